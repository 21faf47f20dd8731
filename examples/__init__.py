"""Runs on real, public data."""
