"""Imported once by the process that workers are copied from, so that they start at once and share its memory."""

import gc
import os
from importlib import import_module

os.environ["GX_ANALYTICS_ENABLED"] = "false"
gc.disable()
for module in ("pipelines.tasks", "great_expectations", "linearmodels.iv", "matplotlib.figure", "scipy.interpolate"):
    import_module(module)
gc.freeze()  # The collector then leaves the libraries' objects alone, which is much of its work.
gc.set_threshold(50_000)
gc.enable()
