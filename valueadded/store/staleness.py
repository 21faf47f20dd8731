"""Whether a published year still stands. Only a change to its input or settings replaces it; an upgrade does not."""

from pathlib import Path
from typing import Any

import pandas as pd

from valueadded.core.schema import Column
from valueadded.core.typed_frames import from_arrow
from valueadded.store.parquet import DamagedFile, read_table
from valueadded.store.project import ABSENT, Project
from valueadded.store.publish import manifest_if_whole, readable_years
from valueadded.store.published import PublishedFolder
from valueadded.store.versions import code_versions


def is_published(project: Project, year: int) -> bool:
    """Whether the year's folder is whole, and was made from today's input and settings."""
    ledger = project.out.read_ledger()
    try:
        published = PublishedFolder(project.out.year(year))
    except DamagedFile:
        return False
    versions = (published.manifest["input_version"], ledger["years"].get(str(year), {}).get("input_version"))
    same = project.inputs.up_to(year)[0] in versions and _same_settings(project, published)
    return same and manifest_if_whole(project.out, ledger, year) is not None


def made_by_other_code(published: PublishedFolder) -> bool:
    return bool(published.manifest["code"] != code_versions())


def reconcile(project: Project) -> None:
    """Note in the ledger which files, and which version of the input, now hold each published year's values.

    Adding a year changes a file's checksum, and an upgrade can change how the same values are stored.
    """
    ledger = project.out.read_ledger()
    years, publications = dict(ledger["years"]), readable_years(project.out, ledger)
    for published in publications:
        entry, (version, files) = years[str(published.year)], project.inputs.up_to(published.year)
        upgraded = made_by_other_code(published) and _same_settings(project, published)
        if version in (published.manifest["input_version"], entry.get("input_version")):
            years[str(published.year)] = entry | {"inputs": files}
        elif upgraded and (
            _checksums(files) == _checksums(entry["inputs"]) or _same_values(project, published, publications)
        ):
            years[str(published.year)] = entry | {"inputs": files, "input_version": version}
    updated = ledger | {"years": years, "data_files": [file["path"] for file in project.inputs.files]}
    if updated != ledger:
        project.out.write_ledger(updated)


def _same_settings(project: Project, published: PublishedFolder) -> bool:
    then = project.catalog.configuration.as_recorded(published.manifest["settings"])
    return then.that_shape_results() == project.settings.that_shape_results()


def _checksums(files: list[dict[str, Any]]) -> dict[str, str]:
    return {file["path"]: file["sha256"] for file in files}


def _same_values(project: Project, published: PublishedFolder, publications: list[PublishedFolder]) -> bool:
    """Compare each year of each input with the copy of it in any publication's records."""
    inputs = project.catalog.input_assets
    then = {
        (asset["asset"], asset["year"]): asset["data_version"]
        for asset in published.manifest["assets"]
        if asset["asset"] in inputs and asset["data_version"] != ABSENT
    }
    now = {(name, year) for name in inputs for year in project.years(project.maker[name]) if year <= published.year}
    if then.keys() != {each for each in now if project.inputs.entry(*each)}:
        return False
    copies = {sha256: each.folder / name for each in publications for name, sha256 in each.manifest["outputs"].items()}
    return all(
        sha256 == project.data_version(*each)
        or (sha256 in copies and _same_rows(project, *each, copies[sha256], sha256))
        for each, sha256 in then.items()
    )


def _same_rows(project: Project, name: str, year: int, copy: Path, sha256: str) -> bool:
    table = project.catalog.tables[name]
    try:
        then = from_arrow(table, read_table(copy, sha256))
    except DamagedFile:
        return False
    now = project.load(name, [year])
    added = (column for column in table.columns if column.name not in then)
    return now.reindex(columns=then.columns).equals(then) and all(_says_nothing(each, now[each.name]) for each in added)


def _says_nothing(column: Column, values: pd.Series) -> bool:
    """Whether a column that the earlier release did not read holds only what it would if the file lacked it."""
    return bool((values.isna() | values.isin([column.when_blank, column.when_absent])).all())
