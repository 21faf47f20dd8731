"""A package for each method."""
