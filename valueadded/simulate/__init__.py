"""Seeded data with known true effects."""
