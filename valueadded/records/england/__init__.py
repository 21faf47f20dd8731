"""What the present-day English methods share: groups of schools, rounding, bands and fingerprints."""
