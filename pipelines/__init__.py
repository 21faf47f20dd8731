"""Dagster definitions, automation and the command line."""

import os

# Threaded sums would change a result's last digits. Apple's Accelerate takes its limit only from the environment,
# and only before NumPy is imported.
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
