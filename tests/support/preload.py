"""Imported once by the process that the tests' commands are copied from: all that a run would load before its work."""

from importlib import import_module

import dagster as dg

import pipelines.preload  # noqa: F401
from checks.catalog import method_checks
from valueadded.catalog import CATALOG
from valueadded.store.versions import own_code_version

for module in (
    *("pipelines.commands.run", "pipelines.engine", "pipelines.materialise", "tests.support.forking"),
    *("alembic.command", "matplotlib.backends.backend_svg"),
):
    import_module(module)
dg.DagsterInstance.ephemeral().dispose()  # Dagster imports its storage only now.
for each in (*CATALOG.steps, *method_checks()):
    own_code_version(each.function)
