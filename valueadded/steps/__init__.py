"""How a method declares itself. The assets, the Python API and the audit trail all follow these declarations."""
