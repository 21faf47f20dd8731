"""Finding the files of an output folder that still hold a pupil who has gone from the input."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow.parquet as pq

from valueadded.core.duck import open_database, quoted
from valueadded.core.ids import NUMBERED
from valueadded.store.files import files_under, read_json
from valueadded.store.folder import MANIFEST, OutputFolder
from valueadded.store.input_pupils import InputPupils
from valueadded.store.removal import own_files
from valueadded.store.writing import own_contents

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".md", ".html", ".htm", ".json", ".toml")
ZIPPED_TEXT_SUFFIXES = (".xlsx", ".docx", ".ods", ".odt")
WORD = re.compile(r"[\w-]+")

Ids = dict[str, set[str]]  # By their column.


@dataclass
class Search:
    """Where pupils who have gone from the input were found."""

    holders: dict[Path, set[str]] = field(default_factory=dict)  # Each file, with the ids that it holds.
    unsearched: list[Path] = field(default_factory=list)  # Other people's files that are neither tables nor text.


def gone_from(folders: Iterable[Path], present: InputPupils) -> set[str]:
    """The ids that some publications' records hold, and the input does not."""
    records = (path for folder in folders for path in folder.glob("records/*.parquet"))
    return set().union(*(_gone(_ids_in(path), present) for path in records))


def search(out: OutputFolder, present: InputPupils, known_gone: set[str]) -> Search:
    """Search an output folder. A table is judged by its column of ids, and any other file by its words.

    Words can be told for ids only if some table has them, or they are `known_gone` from a deleted publication.
    """
    found, others = Search(), []
    published = {path for folder in out.publications_on_disk() for path in own_files(folder)}
    for path in _files_of(out):
        if ids := _ids_in(path):
            found.holders[path] = _gone(ids, present)
        elif path not in published and path not in (out.ledger, out.database) and _may_name_pupils(path):
            others.append(path)
    gone = known_gone.union(*found.holders.values())
    for path in others if gone else ():
        if (book := path.with_suffix(".xlsx")) in found.holders and own_contents(path) and own_contents(book):
            found.holders[path] = found.holders[book]  # A list's page is full of figures that a short id would match.
        elif (text := _text_of(path)) is None:
            found.unsearched.append(path)
        else:
            words = set(WORD.findall(text))
            found.holders[path] = {each for each in gone if (each in words if WORD.fullmatch(each) else each in text)}
    found.holders = {path: ids for path, ids in sorted(found.holders.items()) if ids}
    return found


def _files_of(out: OutputFolder) -> Iterator[Path]:
    """All but what is in hidden folders: Dagster's history and our checksums name no pupil, and `.work` is cleared."""
    for entry in (entry for entry in sorted(out.root.iterdir()) if not entry.name.startswith(".")):
        yield from filter(Path.is_file, (entry, *(entry / name for name in files_under(entry))))


def _may_name_pupils(path: Path) -> bool:
    held = own_contents(path)
    return not held or not held.description or held.pupil_records


def _gone(ids: Ids, present: InputPupils) -> set[str]:
    return set().union(*(present.missing(column, own) for column, own in ids.items()))


def _ids_in(path: Path) -> Ids:
    """The values of a table's id columns. A file that has none, or cannot be read as a table, gives nothing."""
    try:
        if path.suffix == ".duckdb":
            return _ids_in_database(path)
        rows = _id_columns_of(path)
    except (OSError, ValueError, KeyError, zipfile.BadZipFile, duckdb.Error):
        return {}
    ids = {name: set(values.dropna().unique()) for name, values in rows.items()}
    if path.suffix == ".csv":  # An id that a spreadsheet would take for a formula was given an apostrophe.
        return {name: {re.sub(r"^'(?='*[=+\-@\t\r])", "", each) for each in own} for name, own in ids.items()}
    return ids


def _id_columns_of(path: Path) -> pd.DataFrame:
    as_text: dict[str, Any] = {"dtype": "str", "keep_default_na": False, "na_values": [""]}
    if path.suffix == ".parquet":
        return pd.read_parquet(path, columns=[name for name in pq.read_schema(path).names if name in NUMBERED])
    if path.suffix == ".csv":
        return pd.read_csv(path, usecols=lambda name: name in NUMBERED, **as_text)
    if path.suffix == ".xlsx" and path.name != "results.xlsx":
        return pd.read_excel(path, usecols=lambda name: name in NUMBERED, **as_text)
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
    try:
        if path.suffix.lower() in ZIPPED_TEXT_SUFFIXES:
            with zipfile.ZipFile(path) as parts:
                return " ".join(parts.read(name).decode(errors="replace") for name in parts.namelist())
        # Without its zero bytes, the UTF-16 that PowerShell writes reads as other text does.
        is_text = path.suffix.lower() in TEXT_SUFFIXES
        return path.read_bytes().replace(b"\0", b"").decode(errors="replace") if is_text else None
    except (OSError, zipfile.BadZipFile):
        return None
