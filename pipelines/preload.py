"""Imported once by the process that workers are copied from, so that they start at once and share its memory."""

import os
import signal
from importlib import import_module

from pipelines.collector import loading_libraries

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process, and the run answers for them all.
os.environ["GX_ANALYTICS_ENABLED"] = "false"
with loading_libraries():
    for module in (
        "pipelines.tasks",
        "great_expectations",
        "linearmodels.iv",
        "matplotlib.figure",
        "scipy.interpolate",
    ):
        import_module(module)
