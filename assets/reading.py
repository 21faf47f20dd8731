"""The user's files, which are observed, and the step that reads them."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from assets.failures import format_error, run_or_fail
from assets.group import Metadata
from assets.metadata import provenance
from valueadded.core.catalog import RESULTS
from valueadded.reading.problems import DataRefused
from valueadded.store.gate import READING
from valueadded.store.inputs import TypedInputs
from valueadded.store.project import Project
from valueadded.store.versions import code_version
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
    code_version=code_version()[:12],
    output_required=False,
    required_resource_keys={"project"},
)
def input_data(context: dg.AssetExecutionContext) -> Iterator[Any]:
    """Every input table for all years, read from your files and given its types. Each row keeps its file and row."""
    inputs, metadata, checks = _read(context)
    if inputs and context.selected_asset_keys:
        yield dg.MaterializeResult(data_version=dg.DataVersion(inputs.version), metadata=metadata)
    yield from (dg.AssetCheckResult(**check) for check in checks)


def log_reading(context: dg.AssetExecutionContext) -> None:
    """For a run that did not choose `input_data`, but finds that the files have changed."""
    inputs, metadata, checks = _read(context)
    if inputs:
        tags = provenance(
            inputs.version, code_version()[:12], {SOURCE_FILES: (context.resources.project.signature, None)}
        )
        context.log_event(dg.AssetMaterialization(READING, metadata=metadata, tags=tags))
    for check in checks:
        context.log_event(dg.AssetCheckEvaluation(**check, blocking=check["check_name"] == ACCEPTED.name))
    if not inputs:
        raise dg.Failure(checks[0]["description"], allow_retries=False)


def _read(context: dg.AssetExecutionContext) -> tuple[TypedInputs | None, Metadata, list[dict[str, Any]]]:
    """The input unless it is refused, what the UI shows of it, and the results of its checks."""
    run_context = context.resources.project

    def read() -> Project | DataRefused:
        try:
            project: Project = run_context.read()
        except DataRefused as refusal:
            return refusal
        return project

    def result(check: dg.AssetCheckSpec, description: str | None, metadata: Metadata) -> dict[str, Any]:
        severity = dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN
        about = {"asset_key": check.asset_key, "check_name": check.name, "severity": severity}
        return about | {"passed": description is None, "description": description, "metadata": metadata}

    found, out = run_or_fail(run_context.out, "reading", read), run_context.out
    if isinstance(found, DataRefused):
        rows: Metadata = {"problems": len(found.problems), "rows at fault": dg.MetadataValue.path(out.refused_rows)}
        return None, {}, [result(ACCEPTED, format_error(found, out, "reading"), rows)]
    inputs = found.inputs
    metadata: Metadata = {
        "files": len(inputs.files),
        "years with results": ", ".join(map(str, inputs.years[RESULTS.name])),
        "processor seconds": round(run_context.reading_seconds, 3),
    }
    # A notice may quote a cell, so the log has only their number.
    where = "Each year's front page and check_results list the notices." if inputs.notices else None
    return (
        inputs,
        metadata,
        [result(ACCEPTED, None, {"problems": 0}), result(NO_NOTICES, where, {"notices": len(inputs.notices)})],
    )
