"""The order of work. Dagster's assets, the Python API and the audit trail all follow these declarations."""
