"""Finding files in a data folder, also inside zip files, and opening one in whatever format it has."""

import bz2
import gzip
import hashlib
import io
import lzma
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from valueadded.core.text import fold
from valueadded.reading.column_audit import CONSULTED, NOT_NEEDED, USED
from valueadded.reading.delimited import read_delimited
from valueadded.reading.fixed_width import read_fixed_width
from valueadded.reading.problems import Findings, UnreadableFile
from valueadded.reading.raw import RawTable, Request, over_limit
from valueadded.reading.row_audit import RowStatus
from valueadded.reading.typed_files import read_frame, read_parquet, read_spss, read_stata
from valueadded.reading.workbook import read_workbook

BINARY_READERS: dict[str, Callable[[bytes, Request], list[RawTable]]] = {
    ".xlsx": read_workbook,
    ".parquet": read_parquet,
    ".dta": read_stata,
    ".sav": read_spss,
}
SUFFIXES = (".csv", ".tsv", *BINARY_READERS)
TEXT_SUFFIXES = (".txt", ".dat")  # Read only where the configuration names them, because they are often notes.
UNREAD_DATA_SUFFIXES = (
    *(".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".zip", ".gz", ".xz", ".bz2", ".7z", ".json", ".jsonl"),
    *(".sas7bdat", ".zsav", ".rds", ".rda", ".rdata", ".feather", ".mdb", ".accdb"),
)
FORMATS = f"{', '.join(SUFFIXES[:-1])} or {SUFFIXES[-1]}"
# A compressed file is read where the configuration names it.
COMPRESSED: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".xz": lzma.open, ".bz2": bz2.open}
TEMPLATES = "templates"  # The folder in which `init` leaves empty tables.
PROPERTIES = "docProps/core.xml"  # Of a workbook.
SOURCE_FILE, SOURCE_ROW = "source_file", "source_row"


@dataclass(frozen=True, order=True)
class DataFile:
    """A file in the data folder, or a member of a zip file there."""

    name: str  # Its path within the data folder. For a member of a zip file, the zip file's path and then its own.
    path: Path  # The file on disk.
    member: str = ""

    @classmethod
    def at(cls, folder: Path, path: Path) -> "DataFile":
        """The file at a path, named from the folder."""
        return cls(path.relative_to(folder).as_posix(), path)

    @property
    def suffix(self) -> str:
        """Its extension, in lower case."""
        return PurePosixPath(self.name).suffix.lower()

    @property
    def format(self) -> str:
        """Its suffix once it is unpacked."""
        return PurePosixPath(self.stem).suffix.lower() if self.suffix in COMPRESSED else self.suffix

    @property
    def stem(self) -> str:
        """Its name without folders or extension."""
        return PurePosixPath(self.name).stem


def visible(paths: Iterable[Path]) -> list[Path]:
    """Some paths in order, without hidden and temporary files."""
    return sorted((path for path in paths if not _is_litter(path.name)), key=Path.as_posix)


def _is_litter(name: str) -> bool:
    """Hidden files, and those that Windows, macOS and Excel leave behind."""
    return name.startswith((".", "~$", "__MACOSX")) or name.lower() in ("thumbs.db", "desktop.ini")


def matching(folder: Path, pattern: str) -> list[DataFile]:
    """The files and folders that a name or pattern stands for. `export.zip/*.csv` looks inside a zip file."""
    zipped = re.fullmatch(r"(.*?\.zip)/(.*)", pattern, re.IGNORECASE)
    if zipped and not (folder / zipped[1]).is_dir():
        inner = zipped[2]
        return [
            file
            for archive in matching(folder, zipped[1])
            for file in members(archive)
            if file.member == inner or fnmatchcase(file.member, inner)
        ]
    try:
        paths = [folder / pattern] if (folder / pattern).exists() else visible(folder.glob(pattern))
    except (ValueError, OSError):  # A name that no file can have.
        return []
    return [DataFile.at(folder, path) for path in paths]


def split_sheet(name: str) -> tuple[str, str | None]:
    """`book.xlsx [Results]` names a sheet of a workbook."""
    found = re.fullmatch(r"(.*\.xlsx) \[(.+)\]", name, re.IGNORECASE)
    return (found[1], found[2]) if found else (name, None)


def members(archive: DataFile) -> list[DataFile]:
    """The files in a zip file, without hidden and temporary ones."""
    try:
        with zipfile.ZipFile(archive.path) as opened:
            names = sorted(member.filename for member in opened.infolist() if not member.is_dir())
    except (OSError, zipfile.BadZipFile, NotImplementedError, ValueError):
        remedy = "It is damaged or cut short. Export it again."
        raise UnreadableFile(f"{archive.name} cannot be opened as a zip file", remedy) from None
    shown = (name for name in names if not any(map(_is_litter, name.split("/"))))
    return [DataFile(f"{archive.name}/{name}", archive.path, name) for name in shown]


def repeated_heading(heading: str, count: int) -> UnreadableFile:
    """The refusal of a file in which several columns have a heading that is needed."""
    if not heading:
        return UnreadableFile(f"{count} columns have no heading", "Give each a heading of its own.")
    return UnreadableFile(f"{count} columns are named {heading}", "Rename or remove all but one.")


class OpenFile:
    """A file's bytes, read once, so that the checksum is of the very bytes that are parsed."""

    def __init__(self, file: DataFile, request: Request) -> None:
        self.file, self.name = file, file.name
        self.request = replace(request, source=file.name)
        self.parts: list[str] = []  # What its rows call it: its name, with a sheet's if there are several.
        self.repeated: dict[str, int] = {}  # How many columns have each heading of which `text` could give only one.
        try:
            if not file.path.is_file():  # Reading a pipe would never end.
                raise UnreadableFile(
                    "it is not an ordinary file, or is a link to nothing", "Copy the file itself here."
                )
            self._check_size(file.path.stat().st_size)
            self._data = file.path.read_bytes()
        except OSError as error:
            raise UnreadableFile(f"it cannot be opened ({error.strerror})", "Check that you may read it.") from None
        self.sha256, self.size = hashlib.sha256(self._data).hexdigest(), len(self._data)

    def tables(self, request: Request | None = None) -> list[RawTable]:
        """The wanted columns as text: one table, or one for each sheet."""
        request = request or self.request
        tables = self._read(request)
        self.parts += [table.source for table in tables if table.source not in self.parts]
        for table in tables:
            request.findings.row_audit.reach(RowStatus.TITLE, table.source, np.array(table.title_rows, dtype=int))
            request.findings.row_audit.reach(RowStatus.BLANK, table.source, table.rows)
            request.findings.column_audit.mark(table.source, table.header, NOT_NEEDED)
            read = (table.header[at] for at in table.columns)
            request.findings.column_audit.mark(table.source, read, CONSULTED if request.every_column else USED)
        return tables

    def _read(self, request: Request) -> list[RawTable]:
        suffix = self.file.format
        reader = BINARY_READERS.get(suffix, read_fixed_width if request.positions else read_delimited)
        try:
            if not (content := self._content()):
                raise UnreadableFile("it is empty", "Export it again, or remove it if the table is optional.")
            return reader(content, request)
        except (UnreadableFile, MemoryError):
            raise
        except Exception as error:  # Each library fails in its own ways on a damaged file.
            quoted = f" ({str(error)[:120] or type(error).__name__})"  # The library may quote a cell.
            remedy = "It is damaged, cut short or in another format. Export it again."
            raise UnreadableFile(f"it cannot be read as {suffix or 'text'}{quoted}", remedy, quoted) from None

    def headings(self) -> dict[str, list[str]]:
        """The header of each sheet that holds anything, by its name, which is blank in a file of one table.

        This look leaves no mark on what is reported as read.
        """
        tables = self._read(replace(self.request, header_only=True, findings=Findings()))
        return {table.source.removeprefix(self.name)[2:-1]: table.header for table in tables}

    def text(self, headings: Iterable[str] = (), sheet: str | None = None) -> pd.DataFrame:
        """Every column as text, with each row's file and number. `headings` find the header, and give the spelling."""
        spellings = {fold(heading): heading for heading in headings}
        request = replace(
            self.request, wanted=frozenset(spellings), sheet=sheet or self.request.sheet, every_column=True
        )
        frames = []
        for table in self.tables(request):
            names = {at: spellings.get(fold(table.header[at]), table.header[at].strip()) for at in table.columns}
            for heading, count in Counter(names.values()).items():
                if count > 1 and heading in spellings.values():
                    raise repeated_heading(heading, count)
                if count > 1:
                    self.repeated[heading] = count
            columns: dict[str, pd.Series] = {}
            for at, cells in table.columns.items():
                texts = cells.among_text().at(slice(None))
                if names[at] not in columns or texts.ne("").any():  # An empty column must not hide its namesake.
                    columns[names[at]] = texts
            frame = pd.DataFrame(columns)
            frames.append(frame.assign(**{SOURCE_FILE: table.source, SOURCE_ROW: table.rows})[frame.ne("").any(axis=1)])
        return pd.concat(frames, ignore_index=True).fillna("")

    def tables_of(self, converted: pd.DataFrame) -> list[RawTable]:
        """Rows that were made from `text`, as if they had been read so."""
        tables = []
        for source, rows in converted.groupby(SOURCE_FILE, sort=False):
            (table,) = read_frame(rows.drop(columns=[SOURCE_FILE, SOURCE_ROW]), replace(self.request, source=source))
            tables.append(replace(table, rows=rows[SOURCE_ROW].to_numpy(dtype="int32")))
        row_audit = self.request.findings.row_audit
        for looked_up in set(self.parts) - {table.source for table in tables}:
            row_audit.reach(
                RowStatus.UNTRACED, looked_up, np.flatnonzero(row_audit.statuses[looked_up] == RowStatus.BLANK)
            )
        return tables

    def workbook_created(self) -> datetime | None:
        """When a workbook says that it was first saved, if it says."""
        with suppress(KeyError, ValueError, zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(self._content())) as book:
            self._check_size(book.getinfo(PROPERTIES).file_size)
            found = re.search(rb"created[^>]*>\s*(\d{4}-\d\d-\d\d)", book.read(PROPERTIES))
            return datetime.fromisoformat(found[1].decode()) if found else None
        return None

    def _content(self) -> bytes:
        content = self._data
        if self.file.member:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                self._check_size(archive.getinfo(self.file.member).file_size)
                content = archive.read(self.file.member)
        if self.file.suffix in COMPRESSED:
            unpacked = io.BytesIO()
            with COMPRESSED[self.file.suffix](io.BytesIO(content)) as packed:
                while block := packed.read(1 << 24):
                    unpacked.write(block)
                    self._check_size(unpacked.tell())
            content = unpacked.getvalue()
        return content

    def _check_size(self, size: int) -> None:
        limit = self.request.settings.limits.file_megabytes
        if size > limit * 1e6:
            raise over_limit(f"it is larger than {limit:,g} MB", "file_megabytes")
