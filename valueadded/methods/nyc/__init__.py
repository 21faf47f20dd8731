"""New York City's teacher model, one module per step."""
