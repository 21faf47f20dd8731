"""The growth model: value-added for every tested subject, every teacher with a share, and every school."""
