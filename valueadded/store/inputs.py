"""Typed input, kept by table and year, so that unchanged files are not read twice."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valueadded.core.catalog import Catalog
from valueadded.core.schema import LINEAGE, Table
from valueadded.core.settings import Settings
from valueadded.reading.account import OTHER_SHEET
from valueadded.reading.dataset import Dataset
from valueadded.reading.problems import Findings
from valueadded.reading.reader import read_folder
from valueadded.reading.sources import find_sources, find_unread
from valueadded.store.atomic import delete, replace_file
from valueadded.store.files import as_json, cached_checksum, checksum, digest, read_json, size_and_time, thread_map
from valueadded.store.folder import OutputFolder
from valueadded.store.input_pupils import InputPupils
from valueadded.store.parquet import write_table
from valueadded.store.parsed_files import ParsedFiles
from valueadded.store.versions import code_version


@dataclass(frozen=True)
class TypedInputs:
    """Values are stored apart from their file and row, so that moving a row changes no data version."""

    folder: Path
    index: dict[str, Any]

    @classmethod
    def last_read(cls, out: OutputFolder) -> "TypedInputs | None":
        """The input as it was last stored in an output folder, or None if it has not been."""
        index = read_json(out.work / "inputs" / "index.json")
        return cls(out.work / "inputs", index) if index else None

    @property
    def files(self) -> list[dict[str, Any]]:
        """Each file that was read, with its table and checksum."""
        return list(self.index["files"])

    @property
    def notices(self) -> list[str]:
        """What had to be guessed or passed over in reading."""
        return list(self.index["notices"])

    def schools_affected(self, notice: str, year: int) -> list[str]:
        """The schools on whose pages of a year a notice belongs."""
        return [school for when, school in self.index.get("affected", {}).get(notice, ()) if when == year]

    @property
    def accounts(self) -> list[dict[str, Any]]:
        """Each file's rows read, used and set aside, as the fields of a `FileAccount`."""
        return list(self.index.get("accounts", []))

    @property
    def years(self) -> dict[str, list[int]]:
        """The years of each `YearSelector`, by its name."""
        years: dict[str, list[int]] = self.index["years"]
        return years

    @property
    def signature(self) -> str | None:
        """The workspace's signature when it was read."""
        return self.index.get("signature")

    @property
    def version(self) -> str:
        """A digest of the files, and of how they were read."""
        return digest([self.index["years"], self.index["notices"], self.files, self.accounts, self.index["rules"]])

    def entry(self, table: str, year: int) -> dict[str, Any] | None:
        """The checksums, rows and files of one year of a table, or None if it has no rows."""
        found: dict[str, Any] | None = self.index["slices"].get(f"{table}.{year}")
        return found

    def path(self, table: str, year: int, lineage: bool = False) -> Path:
        """The stored file of one year of a table, or with `lineage` that of its rows' origins."""
        return self.folder / f"{table}.{year}{'.rows' if lineage else ''}.parquet"

    def up_to(self, year: int) -> tuple[str, list[dict[str, Any]]]:
        """A version of all the values up to a year, and the files that hold them."""
        slices = {name: entry for name, entry in self.index["slices"].items() if int(name[-4:]) <= year}
        used = {part for entry in slices.values() for part in entry["parts"]}
        version = digest({name: entry["sha256"] for name, entry in slices.items()})
        return version, [file for file in self.files if used.intersection(file["parts"])]

    def read_under(self, settings: Settings) -> bool:
        """Whether it was read by today's code with these settings."""
        return bool(self.index["rules"] == _rules(settings))

    def as_checked(self, year: int) -> str:
        """A version of all that checks can see of the input up to a year."""
        dropped = {name: entry["dropped"] for name, entry in self.index["slices"].items() if int(name[-4:]) <= year}
        return digest([self.up_to(year)[0], dropped, self.notices, self.accounts])

    def save(self, **changes: Any) -> None:
        """Write the index, with some entries changed."""
        self.index.update(changes)
        replace_file(self.folder / "index.json", as_json(self.index))

    def invalidate(self) -> None:
        """Delete the index, so that the files are read again."""
        delete(self.folder / "index.json")

    def is_whole(self) -> bool:
        """Whether every stored file is as the index records."""
        return all(
            (path := self.path(name[:-5], int(name[-4:]), lineage)).exists()
            and (size_and_time(path) == entry["stats"][lineage] or checksum(path) == entry[key])
            for name, entry in self.index["slices"].items()
            for lineage, key in ((False, "sha256"), (True, "lineage_sha256"))
        )


def unchanged_inputs(catalog: Catalog, data: Path, out: OutputFolder, settings: Settings) -> TypedInputs | None:
    """What was last read, if reading again would give the same."""
    known = TypedInputs.last_read(out)
    if known is None or not known.read_under(settings) or not known.is_whole():
        return None
    findings = Findings()
    sources = find_sources(data, catalog, settings, findings)
    found = {(name, path.relative_to(data).as_posix()) for name, paths in sources.items() for path in paths}
    if findings.problems or found != {(file["table"], file["path"]) for file in known.files}:
        return None
    if {(each.file, each.not_read) for each in find_unread(data, catalog, settings)} != {
        (each["file"], each["not_read"]) for each in known.accounts if each["not_read"] not in (None, OTHER_SHEET)
    }:
        return None
    return known if all(cached_checksum(data / file["path"]) == file["sha256"] for file in known.files) else None


def read_inputs(catalog: Catalog, data: Path, out: OutputFolder, settings: Settings) -> TypedInputs:
    """Read a data folder, and store each table by year in the output folder. It raises `DataRefused` for bad input."""
    parsed = ParsedFiles(out.work / "inputs" / "parsed")
    try:
        dataset = read_folder(data, catalog, settings, parsed)
    finally:
        parsed.drop_unused()
    with ThreadPoolExecutor(1) as thread:
        pupils = thread.submit(InputPupils.of, dataset)
        inputs = _store(dataset, out)
    pupils.result().save(out)
    pa.default_memory_pool().release_unused()  # Workers need the memory now, and this process does not.
    return inputs


def _store(dataset: Dataset, out: OutputFolder) -> TypedInputs:
    inputs = TypedInputs(out.work / "inputs", {})
    inputs.invalidate()

    def store(wanted: tuple[str, int]) -> tuple[str, dict[str, Any] | None]:
        name, year = wanted
        table, rows = dataset.catalog.inputs[name].table, dataset.rows_for(name, year)
        return f"{table.name}.{year}", _store_slice(rows, inputs, table, year) if len(rows) else None

    slices = {name: entry for name, entry in thread_map(store, dataset.slices()) if entry}
    for path in inputs.folder.glob("*.*"):
        if ".".join(path.name.split(".")[:2]) not in slices:
            delete(path)
    inputs.save(
        rules=_rules(dataset.settings),
        files=[asdict(file) | {"parts": list(file.parts)} for file in dataset.files],
        notices=dataset.notices,
        affected={notice: sorted(schools) for notice, schools in dataset.affected.items()},
        accounts=list(map(asdict, dataset.accounts)),
        years=dataset.years,
        slices=slices,
    )
    return inputs


def _rules(settings: Settings) -> str:
    return digest([code_version(), settings.that_shape_results()])


def _store_slice(rows: pd.DataFrame, inputs: TypedInputs, table: Table, year: int) -> dict[str, Any]:
    paths = inputs.path(table.name, year), inputs.path(table.name, year, lineage=True)
    # Other tables keep release 1's bytes, which after an upgrade are the surest sign that nothing has changed.
    is_long = any(column.categorical for column in table.columns)
    values, lineage = (
        pa.table({column: _arrow(rows[column]) for column in part}) for part in (rows.columns.drop(LINEAGE), LINEAGE)
    )
    return {
        "sha256": write_table(values, paths[0], in_one_piece=is_long),
        "lineage_sha256": write_table(lineage, paths[1]),
        "stats": list(map(size_and_time, paths)),
        "rows": len(rows),
        "dropped": [int(rows[column].sum()) for column in ("repeats", "overruled")],
        "parts": {str(part): int(count) for part, count in rows["file"].value_counts().items() if count},
    }


def _arrow(column: pd.Series) -> pa.Array:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return pa.array(column, from_pandas=True)
    # The dictionary holds this year's values alone, in their own order, or other years would change its bytes.
    codes = column.cat.codes.to_numpy()
    used = pd.unique(codes)
    used = used[used >= 0]
    renumbered = np.zeros(len(column.cat.categories) + 1, dtype=np.int32)
    renumbered[used] = np.arange(len(used))
    texts = pa.array(column.cat.categories.take(used), pa.string())
    texts = texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
    return pa.DictionaryArray.from_arrays(pa.array(renumbered[codes], mask=codes < 0), texts)
