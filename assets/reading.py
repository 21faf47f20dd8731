"""The user's files, which are observed, and the step that reads them."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from assets.failures import in_words, reported
from assets.group import Metadata
from valueadded.core.catalog import RESULTS
from valueadded.reading.problems import DataRefused
from valueadded.store.gate import READING
from valueadded.store.project import Project
from valueadded.store.workspace import Workspace

SOURCE_FILES = "source_files"
ACCEPTED = dg.AssetCheckSpec(
    "input_is_accepted", asset=READING, blocking=True, description="Every file can be read, and no row is refused."
)
NO_NOTICES = dg.AssetCheckSpec(
    "read_without_notices", asset=READING, description="Nothing had to be guessed or passed over in reading the files."
)


def source_files(workspace: Workspace) -> Any:
    description = "The files in the data folder, and the configuration. An edit to any shows as a new version."

    @dg.observable_source_asset(name=SOURCE_FILES, group_name="reading", description=description)
    def observe() -> dg.DataVersion:
        return dg.DataVersion(workspace.signature())

    return observe


def observation(signature: str) -> dg.AssetObservation:
    return dg.AssetObservation(SOURCE_FILES, tags={"dagster/data_version": signature})


@dg.asset(
    name=READING,
    deps=[SOURCE_FILES],
    group_name="reading",
    kinds={"pandas", "duckdb"},
    check_specs=[ACCEPTED, NO_NOTICES],
    output_required=False,
    required_resource_keys={"project"},
)
def input_data(context: dg.AssetExecutionContext) -> Iterator[Any]:
    """Every input table for all years, read from your files and given its types. Each row keeps its file and row."""
    run_context = context.resources.project

    def read() -> Project | DataRefused:
        try:
            project: Project = run_context.read()
        except DataRefused as refusal:
            return refusal
        return project

    found = reported(run_context.out, "reading", read)
    if isinstance(found, DataRefused):
        rows: Metadata = {
            "problems": len(found.problems),
            "rows at fault": dg.MetadataValue.path(run_context.out.refused_rows),
        }
        description = in_words(found, run_context.out, "reading")
        yield dg.AssetCheckResult(check_name=ACCEPTED.name, passed=False, description=description, metadata=rows)
        return

    inputs = found.inputs
    if context.selected_asset_keys:
        years = ", ".join(map(str, inputs.years[RESULTS.name]))
        metadata: Metadata = {"files": len(inputs.files), "years with results": years}
        yield dg.MaterializeResult(data_version=dg.DataVersion(inputs.version), metadata=metadata)
    yield dg.AssetCheckResult(check_name=ACCEPTED.name, passed=True, metadata={"problems": 0})
    # A notice may quote a cell, so the log has only their number.
    yield dg.AssetCheckResult(
        check_name=NO_NOTICES.name,
        passed=not inputs.notices,
        severity=dg.AssetCheckSeverity.WARN,
        description="Each year's front page and check_results list the notices." if inputs.notices else None,
        metadata={"notices": len(inputs.notices)},
    )
