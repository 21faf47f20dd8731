"""The output folder: versioned step results and publications."""
