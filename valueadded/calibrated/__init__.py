"""Our own teacher estimator, and the evidence on how far to trust either."""
