"""Questions an auditor asks of an output folder: explain, verify, diff."""
