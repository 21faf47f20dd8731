"""Imported once by the process that workers are copied from, so that they start at once and share its memory."""

import os
from importlib import import_module

from pipelines.collector import loading_libraries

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
