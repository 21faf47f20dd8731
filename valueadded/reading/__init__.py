"""Reading users' files into the declared input tables."""
