"""Building a year's publication aside: its tables, reports, records and manifest."""

import shutil
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from valueadded.core.catalog import Catalog
from valueadded.core.errors import ValueAddedError
from valueadded.core.frames import to_arrow
from valueadded.core.publication import CHECK_RESULTS, REPORTS
from valueadded.core.settings import Settings
from valueadded.reports.guide import index_of_tables
from valueadded.reports.workbook import write_workbook
from valueadded.store.atomic import delete_tree, move, sync
from valueadded.store.csv_files import write_csv
from valueadded.store.files import as_json, checksum, copy_file, thread_map
from valueadded.store.folder import FORMAT_VERSION, MANIFEST
from valueadded.store.gate import Gate
from valueadded.store.parquet import write_table
from valueadded.store.project import ABSENT, PUBLICATION, Project, TaskPartition
from valueadded.store.published import record_name
from valueadded.store.versions import code_versions

EVIDENCE = "expectations.json"
SYNC_THREADS = 16  # They only wait for the disk, which takes many files at once.

Copy = tuple[str, int, str, Path, str]  # A file's table and year, its published name, where it is now, its checksum.


def write_table_files(project: Project, year: int) -> dict[str, str]:
    """Write the year's CSV files and workbook where `stage` will find them, and return each file's checksum."""
    delete_tree(folder := _waiting(project, year))
    written = {}
    try:
        for table in project.catalog.published:
            if table != CHECK_RESULTS.name and project.data_version(table, year) != ABSENT:
                write_csv(project.stored(table, year), file := folder / f"{table}.csv")
                sync(file)
                written[file.name] = checksum(file)
        book = write_workbook(project.catalog, project.load, year, project.settings, folder / REPORTS.name)
        written[book.relative_to(folder).as_posix()] = checksum(book)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return written


def _waiting(project: Project, year: int) -> Path:
    return project.out.staging / f"{year} tables"


def stage(gate: Gate, year: int, run_id: str, table_files: Mapping[str, str]) -> None:
    """Build the year in the staging folder, if it passes the gate. `table_files` is from `write_table_files`."""
    project = gate.project
    gate.require_passed(project.tasks[PUBLICATION], year)
    folder = project.out.staging / str(year)
    delete_tree(folder)
    try:
        _fill(gate, folder, year, run_id, table_files)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def _fill(gate: Gate, folder: Path, year: int, run_id: str, table_files: Mapping[str, str]) -> None:
    project, task = gate.project, gate.project.tasks[PUBLICATION]
    chain = gate.before(task, year)
    # A cluster repeats this if its worker dies, and by then the first attempt may have taken the files.
    outputs = dict(table_files) if _waiting(project, year).exists() else write_table_files(project, year)
    move(_waiting(project, year), folder)
    copies = [*_records(project, chain, year), *_reports(project, year)]
    for parent in {(folder / name).parent for _, _, name, _, _ in copies}:
        parent.mkdir(parents=True, exist_ok=True)
    placed = thread_map(partial(_place, folder), copies)
    for (table, when, name, source, sha256), is_whole in zip(copies, placed, strict=True):
        if not is_whole:
            project.invalidate(table, when)
            raise ValueAddedError(f"{source} has changed since it was written. Run again to make it anew.")
        outputs[name] = sha256

    # The published list of checks is longer than the asset: it has those of the asset itself and of the reports.
    checks, name = gate.check_results(task, year), record_name(CHECK_RESULTS.name, year)
    outputs[name] = write_table(to_arrow(checks), folder / name)
    (folder / EVIDENCE).write_bytes(as_json(gate.evidence(task, year)))
    outputs[EVIDENCE] = checksum(folder / EVIDENCE)
    write_csv(checks, file := folder / f"{CHECK_RESULTS.name}.csv")
    outputs[file.name] = checksum(file)

    assets = list(_asset_versions(gate, chain))
    sizes = {each["asset"]: each["rows"] for each in assets if each["year"] == year} | {CHECK_RESULTS.name: len(checks)}
    (folder / "index.html").write_bytes(index_of_tables(project.catalog, project.settings, year, sizes))
    outputs["index.html"] = checksum(folder / "index.html")

    input_version, files = project.inputs.up_to(year)
    noted = (each for method in project.catalog.switched_on(project.settings) for each in method.in_manifest)
    manifest = {
        "format_version": FORMAT_VERSION,
        "year": year,
        "version": project.version(task, year),
        "published_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "dagster_run_id": run_id,
        "code": code_versions(),
        "inputs": files,
        "input_version": input_version,
        "input_rows": project.inputs.accounts,
        "reading_notices": project.inputs.notices,
        **{name: note(project.load, year) for name, note in noted},
        "settings": project.settings.that_shape_results(year),
        "checks": checks.drop(columns=["year", "measured"]).to_dict("records"),
        "assets": assets,
        "outputs": dict(sorted(outputs.items())),
    }
    (folder / MANIFEST).write_bytes(as_json(manifest))
    thread_map(sync, (*folder.rglob("*"), folder), SYNC_THREADS)


def _place(folder: Path, copy: Copy) -> bool:
    """Copy a file, and say whether it is whole. A hard link would save space, but Windows locks its every name."""
    _, _, name, source, sha256 = copy
    try:
        return copy_file(source, folder / name) == sha256
    except FileNotFoundError:
        return False


def years_recorded(catalog: Catalog, settings: Settings) -> dict[str, int]:
    """The tables that a publication keeps, each with how many earlier years: its own, and all that its pages read."""
    years_back = dict.fromkeys(catalog.published, 0)
    for method in catalog.switched_on(settings):
        shown = {name: -min(read.years) for name, read in (method.pages.reads if method.pages else {}).items()}
        for name, back in (*method.recorded.items(), *shown.items()):
            years_back[name] = max(back, years_back.get(name, 0))
    return years_back


def _records(project: Project, chain: list[TaskPartition], year: int) -> Iterator[Copy]:
    """What `handouts`, `explain`, `report`, `diff` and `verify --recompute` need."""
    years_back = years_recorded(project.catalog, project.settings)
    del years_back[CHECK_RESULTS.name]
    for task, when in chain:
        for table in task.outputs:
            version = project.data_version(table, when)
            if year - when <= years_back.get(table, -1) and version not in (None, ABSENT):
                yield table, when, record_name(table, when), project.path(table, when), str(version)
                if entry := project.inputs.entry(table, when):
                    rows = project.inputs.path(table, when, lineage=True)
                    yield table, when, record_name(table, when, lineage=True), rows, entry["lineage_sha256"]


def _reports(project: Project, year: int) -> Iterator[Copy]:
    folder = project.path(REPORTS.name, year, "")
    for path, sha256 in project.load(REPORTS.name, [year], ["path", "sha256"]).itertuples(index=False):
        yield REPORTS.name, year, f"reports/{path}", folder / path, sha256


def _asset_versions(gate: Gate, chain: list[TaskPartition]) -> Iterator[dict[str, Any]]:
    for task, when in chain:
        record, results = gate.project.record(task, when) or {}, gate.results(task, when) or []
        for table, output in record["outputs"].items():
            yield {
                "asset": table,
                "year": when,
                "data_version": output["sha256"],
                "step_version": record["version"],
                "rows": output["rows"],
                "dagster_run_id": record["run_id"],
                "reads": " ".join(f"{name}.{year}" for name, year in gate.project.slices(task.reads, when)),
                "checks_passed": [each["check"] for each in results if each["asset"] == table and each["passed"]],
            }
