"""Whether a published year still stands. Only a change to its input or settings replaces it; an upgrade does not."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from valueadded.core.catalog import RESULTS
from valueadded.core.schema import Column
from valueadded.core.typed_frames import from_arrow
from valueadded.store.folder import OutputFolder
from valueadded.store.parquet import DamagedFile, read_table
from valueadded.store.project import ABSENT, Project
from valueadded.store.publish import manifest_if_whole, readable_years
from valueadded.store.published import PublishedFolder
from valueadded.store.versions import code_versions

MOST_NAMED = 6


def is_published(project: Project, year: int) -> bool:
    """Whether the year's folder is whole, and was made from today's input and settings."""
    try:
        published = PublishedFolder(project.out.year(year))
    except DamagedFile:
        return False
    same = _same_input(project, published) and not _changed_sections(project, published)
    return same and manifest_if_whole(project.out, project.out.read_ledger(), year) is not None


def why_outdated(project: Project, year: int) -> str | None:
    """What has changed since a year was published, in sentences that name no pupil. None if nothing has."""
    try:
        published = PublishedFolder(project.out.year(year))
    except DamagedFile:
        return f"The publication of {year} is missing or damaged. Materialise it to publish it again."
    if year not in project.inputs.years[RESULTS.name]:
        return f"{year} is published, but can no longer be computed from these data. Restore its rows, or withdraw it."
    changes = [f"the settings under [{name}]" for name in _changed_sections(project, published)]
    if not _same_input(project, published):
        earlier = readable_years(project.out, project.out.read_ledger()) if made_by_other_code(published) else []
        changed = _changed_inputs(project, published, earlier)
        changes += [_describe_input(project, *each) for each in changed] or ["the input"]
    if not changes:
        return None
    named = [*changes[:MOST_NAMED], *[f"and {len(changes) - MOST_NAMED} more"] * (len(changes) > MOST_NAMED)]
    return (
        f"{year} is out of date. It rests on what has changed since it was published: {'; '.join(named)}. "
        f"Materialise {year} to publish it again."
    )


def withdrawals(out: OutputFolder) -> dict[int, str]:
    """Each year that has been withdrawn, with a sentence that says when."""
    entries = out.read_ledger()["withdrawn"].items()
    return {int(year): f"{year} was withdrawn at {entry['at']}, and is not published." for year, entry in entries}


def made_by_other_code(published: PublishedFolder) -> bool:
    """Whether the code or the libraries that are installed differ from those that made a publication."""
    return bool(published.manifest["code"] != code_versions())


def reconcile(project: Project) -> None:
    """Note in the ledger which files, and which version of the input, now hold each published year's values.

    Adding a year changes a file's checksum, and an upgrade can change how the same values are stored.
    """
    ledger = project.out.read_ledger()
    years, publications = dict(ledger["years"]), readable_years(project.out, ledger)
    for published in publications:
        entry, (version, files) = years[str(published.year)], project.inputs.up_to(published.year)
        upgraded = made_by_other_code(published) and not _changed_sections(project, published)
        if version in (published.manifest["input_version"], entry.get("input_version")):
            years[str(published.year)] = entry | {"inputs": files}
        elif upgraded and (
            _checksums(files) == _checksums(entry["inputs"])
            or not any(_changed_inputs(project, published, publications))
        ):
            years[str(published.year)] = entry | {"inputs": files, "input_version": version}
    updated = ledger | {"years": years, "data_files": [file["path"] for file in project.inputs.files]}
    if updated != ledger:
        project.out.write_ledger(updated)


def _same_input(project: Project, published: PublishedFolder) -> bool:
    reconciled = project.out.read_ledger()["years"].get(str(published.year), {}).get("input_version")
    return project.inputs.up_to(published.year)[0] in (published.manifest["input_version"], reconciled)


def _changed_sections(project: Project, published: PublishedFolder) -> list[str]:
    then = project.catalog.configuration.as_recorded(published.manifest["settings"]).that_shape_results(published.year)
    now = project.settings.that_shape_results(published.year)
    return [name for name in now | then if now.get(name) != then.get(name)]


def _checksums(files: list[dict[str, Any]]) -> dict[str, str]:
    return {file["path"]: file["sha256"] for file in files}


def _changed_inputs(
    project: Project, published: PublishedFolder, publications: list[PublishedFolder]
) -> Iterator[tuple[str, int]]:
    """Each input table and year that differs. Where some publication has a copy, its values count, not its bytes."""
    inputs = project.catalog.input_assets
    then = {
        (asset["asset"], asset["year"]): asset["data_version"]
        for asset in published.manifest["assets"]
        if asset["asset"] in inputs and asset["data_version"] != ABSENT
    }
    every = ((name, year) for name in inputs for year in project.years(project.maker[name]) if year <= published.year)
    now = {each for each in every if project.inputs.entry(*each)}
    yield from sorted(now.symmetric_difference(then))
    copies = {sha256: each.folder / name for each in publications for name, sha256 in each.manifest["outputs"].items()}
    for each in sorted(now.intersection(then)):
        sha256 = then[each]
        if sha256 != project.data_version(*each) and not (
            sha256 in copies and _same_rows(project, *each, copies[sha256], sha256)
        ):
            yield each


def _describe_input(project: Project, table: str, year: int) -> str:
    files = [file["path"] for file, _ in project.source_files(table, year)]
    where = f"in {', '.join(files)}" if 0 < len(files) <= MOST_NAMED else f"in {len(files)} files"
    return f"{table} for {year}, {where if files else 'which now has no rows'}"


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
