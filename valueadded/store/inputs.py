"""Typed input, kept by table and year, so that unchanged files are not read twice."""

import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valueadded.parallel import in_threads
from valueadded.reading.dataset import Dataset
from valueadded.reading.located import LINEAGE
from valueadded.reading.problems import Findings
from valueadded.reading.reader import read_folder
from valueadded.reading.sources import find_sources
from valueadded.settings import Settings
from valueadded.steps.step import Stage
from valueadded.store.files import as_json, checksum, digest, read_json, replace_file
from valueadded.store.folder import OutputFolder
from valueadded.store.parquet import write_table
from valueadded.store.versions import code_version
from valueadded.tables.inputs import INPUTS, asset_name


@dataclass(frozen=True)
class TypedInputs:
    """Values are stored apart from their file and row, so that moving a row changes no data version."""

    folder: Path
    index: dict[str, Any]

    @classmethod
    def last_read(cls, out: OutputFolder) -> "TypedInputs | None":
        index = read_json(out.work / "inputs" / "index.json")
        return cls(out.work / "inputs", index) if index else None

    @property
    def files(self) -> list[dict[str, Any]]:
        return list(self.index["files"])

    @property
    def notices(self) -> list[str]:
        return list(self.index["notices"])

    def years(self, stage: Stage) -> list[int]:
        return list(self.index["years"][stage])

    def every_year(self) -> list[int]:
        return sorted({year for stage in Stage for year in self.years(stage)})

    def entry(self, table: str, year: int) -> dict[str, Any] | None:
        found: dict[str, Any] | None = self.index["slices"].get(f"{table}.{year}")
        return found

    def path(self, table: str, year: int, lineage: bool = False) -> Path:
        return self.folder / f"{table}.{year}{'.rows' if lineage else ''}.parquet"

    def up_to(self, year: int) -> tuple[str, list[dict[str, Any]]]:
        """A version of all the values up to a year, and the files that hold them."""
        slices = {name: entry for name, entry in self.index["slices"].items() if int(name[-4:]) <= year}
        used = {part for entry in slices.values() for part in entry["parts"]}
        version = digest({name: entry["sha256"] for name, entry in slices.items()})
        return version, [file for file in self.files if used.intersection(file["parts"])]

    def forget(self) -> None:
        (self.folder / "index.json").unlink(missing_ok=True)

    def is_whole(self) -> bool:
        return all(
            self.path(name[:-5], int(name[-4:]), lineage).exists()
            for name in self.index["slices"]
            for lineage in (False, True)
        )


def unchanged_inputs(data: Path, out: OutputFolder, settings: Settings) -> TypedInputs | None:
    """What was last read, if reading again would give the same."""
    known = TypedInputs.last_read(out)
    if known is None or known.index["rules"] != _rules(settings) or not known.is_whole():
        return None
    findings = Findings()
    paths = [(name, path) for name, found in find_sources(data, settings, findings).items() for path in found]
    listed = [(name, path.relative_to(data).as_posix(), path.stat().st_size) for name, path in paths]
    if findings.problems or listed != [(file["table"], file["path"], file["bytes"]) for file in known.files]:
        return None
    same = in_threads(checksum, (path for _, path in paths)) == [file["sha256"] for file in known.files]
    return known if same else None


def read_inputs(data: Path, out: OutputFolder, settings: Settings) -> TypedInputs:
    inputs = _store(read_folder(data, settings), out, settings)
    pa.default_memory_pool().release_unused()  # Workers need the memory now, and this process does not.
    return inputs


def _store(dataset: Dataset, out: OutputFolder, settings: Settings) -> TypedInputs:
    inputs = TypedInputs(out.work / "inputs", {})
    inputs.forget()
    shutil.rmtree(inputs.folder, ignore_errors=True)
    slices = list(dataset.slices())
    entries = in_threads(lambda each: _store_slice(dataset, inputs, *each), slices)
    inputs.index.update(
        rules=_rules(settings),
        files=[asdict(file) | {"parts": list(file.parts)} for file in dataset.files],
        notices=dataset.notices,
        years={str(stage): years for stage, years in dataset.years.items()},
        slices={
            f"{asset_name(name)}.{year}": entry for (name, year), entry in zip(slices, entries, strict=True) if entry
        },
    )
    replace_file(inputs.folder / "index.json", as_json(inputs.index))
    return inputs


def _rules(settings: Settings) -> str:
    return digest([code_version(), settings.model_dump(include={"input", "tables", "school"})])


def _store_slice(dataset: Dataset, inputs: TypedInputs, name: str, year: int) -> dict[str, Any] | None:
    rows = dataset.rows_for(name, year)
    if rows.empty:
        return None
    values, lineage = (
        pa.table({column: _arrow(rows[column]) for column in part}) for part in (INPUTS[name].names, LINEAGE)
    )
    return {
        "sha256": write_table(values, inputs.path(asset_name(name), year)),
        "lineage_sha256": write_table(lineage, inputs.path(asset_name(name), year, lineage=True)),
        "rows": len(rows),
        "dropped": [int(rows[column].sum()) for column in ("repeats", "overruled")],
        "parts": rows["file"].unique().tolist(),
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
