"""The user's files, which are observed, and the asset that reads them."""

from collections.abc import Iterator
from typing import Any, NoReturn

import dagster as dg

from assets.asset import Metadata
from assets.dagster_internals import DATA_VERSION_TAG, latest_materialisation, log_check, provenance
from assets.events import READING_VERSION, AssetRecorder, TaskOutcome
from assets.failures import MOST_PROBLEMS, format_error, run_or_fail
from assets.lineage import code_metadata
from assets.metadata import markdown_table
from assets.staleness import keep_staleness_in_view, report_staleness
from valueadded.core import __version__
from valueadded.core.catalog import RESULTS
from valueadded.reading.problems import DataRefused
from valueadded.reading.reader import read_folder
from valueadded.store.folder import OutputFolder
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
    """The asset that stands for the user's files. Dagster observes it, and nothing materialises it."""
    description = "The files in the data folder, and the configuration. An edit to any shows as a new version."

    @dg.observable_source_asset(
        name=SOURCE_FILES,
        group_name="reading",
        description=description,
        metadata={"data folder": dg.MetadataValue.path(workspace.data)},
    )
    def observe() -> dg.DataVersion:
        return dg.DataVersion(workspace.signature())

    return observe


def new_observations(instance: dg.DagsterInstance, signature: str) -> list[dg.AssetObservation]:
    """An observation of the files' version, or none if Dagster's last one has that version."""
    for record in instance.fetch_observations(dg.AssetKey(SOURCE_FILES), limit=1).records:
        if record.asset_observation and record.asset_observation.tags.get(DATA_VERSION_TAG) == signature:
            return []
    return [dg.AssetObservation(SOURCE_FILES, tags={DATA_VERSION_TAG: signature})]


@dg.asset(
    name=READING,
    deps=[SOURCE_FILES],
    group_name="reading",
    kinds={"pandas", "duckdb"},
    check_specs=[ACCEPTED, NO_NOTICES],
    code_version=code_version()[:12],
    metadata=code_metadata(read_folder),
    output_required=False,
    required_resource_keys={"project"},
)
def input_data(context: dg.AssetExecutionContext) -> Iterator[Any]:
    """Every input table for all years, read from your files and given its types. Each row keeps its file and row."""
    found = _read(context)
    if isinstance(found, DataRefused):
        yield (check := _refused(found, context.resources.project.out))
        _fail_with(context, check)
    if context.selected_asset_keys:
        metadata = _metadata(found.inputs, context.resources.project.reading_seconds)
        yield dg.MaterializeResult(data_version=dg.DataVersion(READING_VERSION), metadata=metadata)
    yield from _accepted(found.inputs)
    _mark_what_changed(context, found)


def log_reading(context: dg.AssetExecutionContext) -> None:
    """Do what `input_data` does, in a run that did not choose it but finds that the files have changed."""
    found, run_context = _read(context), context.resources.project
    if isinstance(found, DataRefused):
        log_check(context, check := _refused(found, run_context.out), blocking=True)
        _fail_with(context, check)
    tags = provenance(READING_VERSION, code_version()[:12], {SOURCE_FILES: (run_context.signature, None)})
    metadata = _metadata(found.inputs, run_context.reading_seconds)
    context.log_event(dg.AssetMaterialization(READING, metadata=metadata, tags=tags))
    for check in _accepted(found.inputs):
        log_check(context, check, blocking=check.check_name == ACCEPTED.name)
    _mark_what_changed(context, found)


def _read(context: dg.AssetExecutionContext) -> Project | DataRefused:
    def read() -> Project | DataRefused:
        try:
            project: Project = context.resources.project.read()
        except DataRefused as refusal:
            return refusal
        return project

    return run_or_fail(context.resources.project.out, "reading", read)


def _mark_what_changed(context: dg.AssetExecutionContext, project: Project) -> None:
    """Record each input table and year that now differs from Dagster's record of it, and each outdated publication."""
    recorder, instance = AssetRecorder(context, project), context.instance
    known = set(instance.get_asset_keys())
    for name in project.catalog.input_assets:
        for year in project.inputs.years[RESULTS.name] if dg.AssetKey(name) in known else ():
            record = latest_materialisation(instance, name, year)
            recorded = record.asset_materialization.tags if record and record.asset_materialization else None
            if recorded and not recorder.tags(name, year).items() <= recorded.items():
                rows = {"dagster/partition_row_count": (project.inputs.entry(name, year) or {"rows": 0})["rows"]}
                recorder.log(name, year, rows | TaskOutcome().timing)
    report_staleness(context, project)


def _fail_with(context: dg.AssetExecutionContext, check: dg.AssetCheckResult) -> NoReturn:
    keep_staleness_in_view(context)
    raise dg.Failure(check.description, check.metadata, allow_retries=False)


def _metadata(inputs: TypedInputs, seconds: float) -> Metadata:
    files = {file["path"]: file for file in inputs.files}
    rows = [
        (each["file"], each["table"], f"{each['rows_read']:,}", f"{each['rows_used']:,}")
        for each in inputs.accounts
        if not each["not_read"]
    ]
    unread = [(each["file"], each["not_read"]) for each in inputs.accounts if each["not_read"]]
    return {
        "files": len(files),
        "source files": ", ".join(sorted(files)),
        "checksums": markdown_table(
            ["File", "Bytes", "SHA-256"], ((path, f"{file['bytes']:,}", file["sha256"]) for path, file in files.items())
        ),
        "rows": markdown_table(["File", "Table", "Rows read", "Rows used"], rows),
        **({"files not read": markdown_table(["File", "Why"], unread)} if unread else {}),
        "years with results": ", ".join(map(str, inputs.years[RESULTS.name])),
        "release": __version__,
        "processor seconds": round(seconds, 3),
    }


def _accepted(inputs: TypedInputs) -> list[dg.AssetCheckResult]:
    # A notice may quote a cell, so the log has only their number.
    where = "Each year's front page and check_results list the notices." if inputs.notices else None
    return [_result(ACCEPTED, None, {"problems": 0}), _result(NO_NOTICES, where, {"notices": len(inputs.notices)})]


def _refused(refusal: DataRefused, out: OutputFolder) -> dg.AssetCheckResult:
    metadata: Metadata = {"problems": len(refusal.problems)}
    # The table of a check's past results shows metadata, and not descriptions.
    for number, problem in enumerate(refusal.problems[:MOST_PROBLEMS], start=1):
        metadata[f"problem {number}"] = problem.without_values
    metadata["rows at fault"] = dg.MetadataValue.path(out.refused_rows)
    return _result(ACCEPTED, format_error(refusal, out, "reading"), metadata)


def _result(check: dg.AssetCheckSpec, problem: str | None, metadata: Metadata) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=check.asset_key,
        check_name=check.name,
        passed=problem is None,
        severity=dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN,
        description=problem,
        metadata=metadata,
    )
