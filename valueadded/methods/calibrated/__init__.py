"""The growth model's results for the teachers and teams of New York's model, and evidence on both."""
