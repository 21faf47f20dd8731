"""A trial of each teacher method on the user's own scores, with invented teachers of known effect."""
