"""Building a year's publication aside: its tables, reports, records and manifest."""

import shutil
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from valueadded.errors import ValueAddedError
from valueadded.frames import to_arrow
from valueadded.parallel import in_threads
from valueadded.store.csv_files import write_csv
from valueadded.store.files import as_json, checksum, sync
from valueadded.store.folder import FORMAT_VERSION, MANIFEST
from valueadded.store.gate import gathered_checks
from valueadded.store.parquet import DamagedFile, read_checked, read_table, write_table
from valueadded.store.project import ABSENT, Job, Project
from valueadded.store.published import record_name
from valueadded.store.versions import code_versions
from valueadded.tables.catalog import PUBLISHED
from valueadded.tables.inputs import INPUT_ASSETS

# What `explain`, `report` and `verify --recompute` need, and for how many earlier years.
RECORDED = {
    **dict.fromkeys(PUBLISHED, 0),
    **dict.fromkeys(("scores", "rosters", "score_distributions"), 3),
    "students": 4,
    **dict.fromkeys(("teachers", "schools", "links", "teaching_assignments", "student_exclusions"), 2),
    **dict.fromkeys(("samples", "imputations", "student_models", "student_coefficients", "student_residuals"), 2),
    **dict.fromkeys(("teacher_effects", "pupils", "key_stage_results", "qualifications", "institutions"), 0),
    **dict.fromkeys(("supplied_lines", "progress", "award_points"), 0),
}


def stage(project: Project, year: int, version: str, run_id: str) -> Path:
    folder = project.out.staging / str(year)
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "records").mkdir(parents=True)
    task = project.tasks["publication"]
    chain = project.chain(project.before(task, year))
    checks = gathered_checks(project, task, year)

    outputs = dict(in_threads(lambda copy: _copy(project, folder, *copy), _copies(project, chain, year)))
    # The published list of checks is longer than the asset: it has those of the asset itself and of the reports.
    name = record_name("check_results", year)
    outputs[name] = write_table(to_arrow(checks), folder / name)

    def as_csv(table: str) -> tuple[str, str]:
        record, path = record_name(table, year), folder / f"{table}.csv"
        write_csv(read_table(folder / record, outputs[record]), path)
        return path.name, checksum(path)

    outputs |= in_threads(as_csv, [table for table in PUBLISHED if record_name(table, year) in outputs])

    input_version, files = project.inputs.up_to(year)
    manifest = {
        "format_version": FORMAT_VERSION,
        "year": year,
        "version": version,
        "published_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "dagster_run_id": run_id,
        "code": code_versions(),
        "inputs": files,
        "input_version": input_version,
        "reading_notices": project.inputs.notices,
        "settings": project.settings.model_dump(exclude={"operations"}, exclude_none=True),
        "checks": _as_records(checks.drop(columns="year")),
        "assets": list(_asset_versions(project, chain)),
        "outputs": dict(sorted(outputs.items())),
    }
    (folder / MANIFEST).write_bytes(as_json(manifest))
    in_threads(sync, (*folder.rglob("*"), folder))
    return folder


def _copy(
    project: Project, folder: Path, table: tuple[str, int], name: str, source: Path, sha256: str
) -> tuple[str, str]:
    try:
        content = read_checked(source, sha256)
    except DamagedFile as error:
        project.forget(*table)
        raise ValueAddedError(f"{error} Run again to make it anew.") from None
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content)
    return name, sha256


def _as_records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return list(frame.to_dict("records"))


def _copies(project: Project, chain: list[Job], year: int) -> Iterator[tuple[tuple[str, int], str, Path, str]]:
    """The table and year that each file belongs to, its published name, where it is now, and its checksum."""
    for task, when in chain:
        for table in task.outputs:
            version = project.data_version(table, when)
            if year - when <= RECORDED.get(table, -1) and version not in (None, ABSENT):
                yield (table, when), record_name(table, when), project.path(table, when), str(version)
                if table in INPUT_ASSETS and (entry := project.inputs.entry(table, when)):
                    rows = project.inputs.path(table, when, lineage=True)
                    yield (table, when), record_name(table, when, lineage=True), rows, entry["lineage_sha256"]
    for path, sha256 in project.load("reports", [year])[["path", "sha256"]].itertuples(index=False):
        yield ("reports", year), f"reports/{path}", project.path("reports", year, "") / path, sha256


def _asset_versions(project: Project, chain: list[Job]) -> Iterator[dict[str, Any]]:
    for task, when in chain:
        record = project.record(task, when) or {}
        for table, output in record["outputs"].items():
            yield {
                "asset": table,
                "year": when,
                "data_version": output["sha256"],
                "rows": output["rows"],
                "dagster_run_id": record["run_id"],
                "reads": " ".join(f"{name}.{read_year}" for name, read_year in project.read_by(task, when)),
                "checks_passed": [
                    result["check"]
                    for result in project.check_results(task, when) or []
                    if result["asset"] == table and result["passed"]
                ],
            }
