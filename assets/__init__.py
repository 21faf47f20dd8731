"""Dagster assets: they load, call the library, and record."""
