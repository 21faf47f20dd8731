"""The account of a data folder: each file's rows and columns, used or set aside, and the files that were not read."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

from valueadded.core.settings.loading import CONFIG_NAME
from valueadded.core.settings.reading import InputSettings
from valueadded.core.text import counted, some_of
from valueadded.reading.column_audit import ColumnAudit
from valueadded.reading.files import TEMPLATES, DataFile, members, visible
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.row_audit import REASONS, RowAudit, RowStatus

UNCLAIMED = "no table is read from it"
OTHER_SHEET = "no table is read from this sheet"
MOST_NAMED = 30


@dataclass(frozen=True)
class FileAccount:
    """One file or sheet, as one table read it. rows_read = rows_used + rows_untraced + all that are set aside."""

    file: str
    table: str | None = None
    rows_read: int = 0
    rows_used: int = 0
    rows_untraced: int = 0  # Consulted by a query whose rows cannot be followed back to them.
    set_aside: dict[str, int] = field(default_factory=dict)  # By reason.
    not_read: str | None = None  # Why.
    columns: dict[str, list[str]] = field(default_factory=dict)  # Its headings: used by any table, or why not.

    def __str__(self) -> str:
        if self.not_read:
            return f"{self.file}: not read, as {self.not_read}"
        parts = [f"{counted(self.rows_read, 'row')} read", f"{self.rows_used:,} used"]
        parts += [f"{self.rows_untraced:,} only looked up"] * bool(self.rows_untraced)
        aside = "".join(f"\n    set aside: {count:,} {reason}" for reason, count in self.set_aside.items())
        return f"{self.file}, for {self.table}: {', '.join(parts)}{aside}"

    @property
    def of_columns(self) -> str:
        """What became of its columns, as lines to print."""
        statuses = "".join(f"\n    {status}: {some_of(headings)}" for status, headings in self.columns.items())
        return f"{self.file}: {counted(sum(map(len, self.columns.values())), 'column')}{statuses}"


def accounts_of_files(row_audits: Mapping[str, RowAudit], column_audit: ColumnAudit) -> Iterator[FileAccount]:
    """The account of each file that was read, from each table's audit, and of each sheet that was passed over."""
    for table, row_audit in row_audits.items():
        for source in row_audit.statuses:
            counts = row_audit.counts(source)
            aside = {reason: counts[status] for status, reason in REASONS.items() if counts[status]}
            rows = sum(counts.values()), counts[RowStatus.USED], counts[RowStatus.UNTRACED]
            yield FileAccount(source, table, *rows, aside, columns=column_audit.by_status(source))
    yield from (FileAccount(sheet, not_read=OTHER_SHEET) for sheet in unread_sheets(row_audits))


def unread_sheets(row_audits: Mapping[str, RowAudit]) -> dict[str, bool]:
    """Those that no table reads, and whether each has some of the columns of a table in its workbook."""
    every = RowAudit()
    for row_audit in row_audits.values():
        for sheet, in_doubt in row_audit.other_sheets.items():
            every.pass_over(sheet, in_doubt)
    read = {source for row_audit in row_audits.values() for source in row_audit.statuses}
    return {sheet: in_doubt for sheet, in_doubt in every.other_sheets.items() if sheet not in read}


def unread_files(folder: Path, read: Iterable[DataFile], settings: InputSettings) -> list[FileAccount]:
    """Every other file in the folder, at any depth, and in any zip file of which a part is read."""
    read = set(read)
    opened, files = {file.path for file in read if file.member}, []
    for file in _files_under(folder, folder):
        with suppress(UnreadableFile):  # The reader has refused it.
            files += members(file) if file.path in opened else [file]
    others = (file for file in files if file not in read and file.name != CONFIG_NAME)
    return [FileAccount(file.name, not_read=_why_unread(file, settings)) for file in others]


def _files_under(folder: Path, place: Path) -> Iterator[DataFile]:
    for path in visible(place.iterdir()):
        goes_round = path.is_symlink() and place.resolve().is_relative_to(path.resolve())
        if not path.is_dir() or goes_round or not os.access(path, os.R_OK | os.X_OK):
            yield DataFile.at(folder, path)
        elif not (path / ".work").is_dir():  # Otherwise it is an output folder.
            yield from _files_under(folder, path)


def _why_unread(file: DataFile, settings: InputSettings) -> str:
    if any(fnmatch(file.name, pattern) or file.name == pattern for pattern in settings.expected_unread):
        return "input.expected_unread lists it"
    if file.suffix == ".toml":
        return "it is a configuration"
    return "it is an empty template" if _is_empty_template(file) else UNCLAIMED


def _is_empty_template(file: DataFile) -> bool:
    if not file.name.startswith(f"{TEMPLATES}/") or file.suffix != ".csv" or not file.path.is_file():
        return False
    with file.path.open("rb") as lines:
        return len(lines.read(10_000).strip().splitlines()) <= 1


def unread_notice(accounts: Iterable[FileAccount]) -> list[str]:
    """A notice that names the files which no table claimed, if there are any."""
    names = [each.file for each in accounts if each.not_read == UNCLAIMED]
    if not names:
        return []
    more = f", and {len(names) - MOST_NAMED:,} more that `valueadded check` lists" * (len(names) > MOST_NAMED)
    return [
        f"{counted(len(names), 'file in the data folder was', 'files in the data folder were')} not read: "
        f"{', '.join(names[:MOST_NAMED])}{more}. A table is read from the file with its name, from the files directly "
        "inside a folder with its name, or as tables.NAME says. List any that is not input in input.expected_unread."
    ]


def fruitless_notices(
    row_audits: Mapping[str, RowAudit], with_expected_repeats: Collection[str], to_fill_in: Collection[str]
) -> Iterator[str]:
    """A notice for each file that gave no row, and for each unread sheet that looks like a table."""
    for sheet in (sheet for sheet, in_doubt in unread_sheets(row_audits).items() if in_doubt):
        yield f"{sheet} has some of a table's columns, but was not read. Say which sheets to read in tables.NAME.sheet."
    for table, row_audit in row_audits.items():
        for source, statuses in row_audit.statuses.items():
            expected_in = {RowStatus.REPEAT: with_expected_repeats, RowStatus.NOT_NEEDED: to_fill_in}
            if statuses.max() < RowStatus.CORRECTED and table not in expected_in.get(statuses.max(), ()):
                counts = row_audit.counts(source)
                why = "; ".join(f"{counts[status]:,} {reason}" for status, reason in REASONS.items() if counts[status])
                cause = f"All of its rows were set aside: {why}." if why else "It is empty."
                yield f"{source} gives no row of {table}. {cause}"
