"""England's median lines, one module per step."""
