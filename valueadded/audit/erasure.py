"""Finding the files of an output folder that still hold a pupil who has gone from the input."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow.parquet as pq

from valueadded.core.duck import open_database, quoted
from valueadded.core.ids import NUMBERED
from valueadded.core.text import fold
from valueadded.store.atomic import replace_file
from valueadded.store.csv_files import unescaped
from valueadded.store.files import as_json, checksum, files_under, read_json
from valueadded.store.folder import MANIFEST, OutputFolder
from valueadded.store.input_pupils import InputPupils
from valueadded.store.removal import own_files
from valueadded.store.writing import own_contents

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".md", ".html", ".htm", ".json", ".toml")
ZIPPED_TEXT_SUFFIXES = (".docx", ".ods", ".odt")
UNREADABLE = (OSError, ValueError, KeyError, zipfile.BadZipFile, duckdb.Error)
WORD = re.compile(r"[\w-]+")
MENTIONS = "erased_pupils_in.json"
ID_HEADINGS = {fold(name): name for name in NUMBERED}

Ids = dict[str, set[str]]  # By their column.


@dataclass
class Search:
    """Where pupils who have gone from the input were found."""

    tables: dict[Path, set[str]] = field(default_factory=dict)  # Our own, each with the ids that it holds.
    mentions: list[Path] = field(default_factory=list)  # Other files, in which some word is such an id.
    unsearched: list[Path] = field(default_factory=list)  # Other files whose text cannot be had.


def gone_from(folders: Iterable[Path], present: InputPupils) -> set[str]:
    """The ids that some publications' records hold, and the input does not."""
    records = (path for folder in folders for path in folder.glob("records/*.parquet"))
    return set().union(*(_gone(_ids_in(path), present) for path in records))


def search(out: OutputFolder, present: InputPupils, known_gone: set[str]) -> Search:
    """Search an output folder. Our own tables say who has gone, and other files are searched for those ids.

    `known_gone` are ids from publications that have just been deleted. Since no erased id is kept, the files that
    mention one are remembered by their checksums, and are named again for as long as they are unchanged.
    """
    found, others = Search(), []
    published = {out.ledger, out.database}.union(*map(own_files, out.publications_on_disk()))
    for path in _files_of(out):
        held = own_contents(path)
        if (held or path in published) and (ids := _ids_in(path)):
            found.tables[path] = _gone(ids, present)
        elif path not in published and not (held and held.description and not held.pupil_records):
            others.append(path)
    gone, named_before = known_gone.union(*found.tables.values()), read_json(out.work / MENTIONS) or []
    for path in others if gone or named_before else ():
        if (book := path.with_suffix(".xlsx")) in found.tables and own_contents(path):
            found.tables[path] = found.tables[book]  # A list's page is full of figures that a short id would match.
        elif (text := _text_of(path)) is None and not _mentions(path.name, gone):
            found.unsearched.append(path)
        elif _mentions(f"{path.stem} {text}", gone) or checksum(path) in named_before:
            found.mentions.append(path)
    replace_file(out.work / MENTIONS, as_json([checksum(path) for path in found.mentions]))
    found.tables = {path: ids for path, ids in sorted(found.tables.items()) if ids}
    return found


def _mentions(text: str, ids: set[str]) -> bool:
    words = {*WORD.findall(text), *re.findall(r"[^\W_]+", text)}
    return any(each in words if WORD.fullmatch(each) else each in text for each in ids)


def _files_of(out: OutputFolder) -> Iterator[Path]:
    """All but what is hidden: Dagster's history and our checksums name no pupil, and `.work` is cleared."""
    for entry in (entry for entry in sorted(out.root.iterdir()) if not entry.name.startswith(".")):
        yield from filter(Path.is_file, (entry, *(entry / name for name in files_under(entry))))


def _gone(ids: Ids, present: InputPupils) -> set[str]:
    return set().union(*(present.missing(column, own) for column, own in ids.items()))


def _ids_in(path: Path) -> Ids:
    """The values of a table's id columns. A file that has none, or cannot be read as a table, gives nothing."""
    try:
        if path.suffix == ".duckdb":
            return _ids_in_database(path)
        rows = _id_columns_of(path)
    except UNREADABLE:
        return {}
    ids = {name: set(values.dropna().unique()) for name, values in rows.items()}
    if path.suffix == ".csv":
        return {name: set(map(unescaped, own)) for name, own in ids.items()}
    return ids


def _id_columns_of(path: Path) -> pd.DataFrame:
    as_text: dict[str, Any] = {"dtype": "str", "keep_default_na": False, "na_values": [""]}
    if path.suffix == ".parquet":
        return pd.read_parquet(path, columns=[name for name in pq.read_schema(path).names if name in NUMBERED])
    if path.suffix == ".csv":
        return pd.read_csv(path, usecols=lambda name: name in NUMBERED, **as_text)
    if path.suffix == ".xlsx" and path.name != "results.xlsx":
        sheets = pd.read_excel(path, None, usecols=lambda name: fold(str(name)) in ID_HEADINGS, **as_text)
        return pd.concat(sheets.values()).rename(columns=lambda name: ID_HEADINGS[fold(name)])
    if path.name == MANIFEST and isinstance(manifest := read_json(path), dict):
        return pd.DataFrame(manifest.get("roster_changes") or []).filter(NUMBERED)
    return pd.DataFrame()


def _ids_in_database(path: Path) -> Ids:
    ids: Ids = {}
    listed = "SELECT table_schema, table_name, column_name FROM information_schema.columns WHERE column_name IN ?"
    with open_database(str(path), access_mode="read_only") as connection:
        for schema, table, column in connection.execute(listed, [list(NUMBERED)]).fetchall():
            rows = connection.sql(f"SELECT DISTINCT {column}::TEXT FROM {quoted(schema)}.{quoted(table)}").fetchall()
            ids.setdefault(column, set()).update(each for (each,) in rows if each is not None)
    return ids


def _text_of(path: Path) -> str | None:
    """None for a file whose text cannot be had, such as a PDF."""
    suffix = path.suffix.lower()
    with suppress(*UNREADABLE):
        if suffix in TEXT_SUFFIXES:  # Without its zero bytes, the UTF-16 that PowerShell writes reads as other text.
            return path.read_bytes().replace(b"\0", b"").decode(errors="replace")
        if suffix == ".xlsx":
            sheets = pd.read_excel(path, None, header=None, dtype="str", keep_default_na=False)
            return "\n".join(sheet.to_csv(index=False, header=False) for sheet in sheets.values())
        if suffix in ZIPPED_TEXT_SUFFIXES:
            with zipfile.ZipFile(path) as parts:
                texts = (parts.read(name).decode(errors="replace") for name in parts.namelist())
                return re.sub("<[^>]*>", " ", " ".join(texts))
    return " ".join(set().union(*ids.values())) if (ids := _ids_in(path)) else None
