"""Looking up a few rows of a publication's records, with the file and row that each came from."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valueadded.core.publication import EXCLUSIONS
from valueadded.core.typed_frames import empty, from_arrow
from valueadded.store.published import Publication


class Records:
    """A publication's stored tables, from which a few rows at a time are looked up."""

    def __init__(self, publication: Publication) -> None:
        self.publication = publication
        self._tables: dict[tuple[str, int], pa.Table | None] = {}

    def where(self, table: str, year: int, **allowed: Iterable[Any]) -> pd.DataFrame:
        """The rows whose columns have allowed values. The index is each row's position in the year's table."""
        rows = self._table(table, year)
        if rows is None:
            return empty(self.publication.catalog.tables[table]).assign(file=None, row=None)
        keep = np.ones(len(rows), dtype=bool)
        for column, values in allowed.items():
            keep &= pc.is_in(rows[column], pa.array(list(values), rows[column].type)).to_numpy()
        return from_arrow(self.publication.catalog.tables[table], rows.filter(keep)).set_axis(np.flatnonzero(keep))

    def left_out(self, method: str, year: int, **allowed: Iterable[Any]) -> pd.DataFrame:
        """Some of a method's exclusions. The first release did not name the method, so its rows are for any to sift."""
        rows = self.where(EXCLUSIONS.name, year, **allowed)
        return rows[rows["method"].fillna(method) == method]

    def _table(self, table: str, year: int) -> pa.Table | None:
        if (table, year) not in self._tables:
            rows, lineage = (self.publication.stored(table, year, lineage) for lineage in (False, True))
            if rows is not None and lineage is not None:
                rows = rows.append_column("file", lineage["file"]).append_column("row", lineage["row"])
            self._tables[table, year] = rows
        return self._tables[table, year]

    def provenance(self) -> dict[str, Any]:
        """The publication's version and time, and the checksum of each input file."""
        manifest = self.publication.manifest
        checksums = {file["path"]: file["sha256"] for file in manifest["inputs"]}  # A file may give several tables.
        return {
            "publication": manifest["version"],
            "published_at": manifest["published_at"],
            "files": [{"file": path, "sha256": sha256} for path, sha256 in checksums.items()],
        }


def plain(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as JSON would hold them, at full precision."""
    frame = frame.assign(**{name: frame[name].dt.strftime("%Y-%m-%d") for name in frame.select_dtypes("datetime")})
    rows: list[dict[str, Any]] = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return rows


def as_json_text(value: Any) -> str:
    """A value as indented JSON, with NumPy's numbers as plain ones."""
    return json.dumps(value, indent=1, allow_nan=False, default=lambda number: number.item())


def grouped(frame: pd.DataFrame, column: str) -> dict[str, list[dict[str, Any]]]:
    """A frame's rows as dictionaries, listed under their value in one column."""
    groups: dict[str, list[dict[str, Any]]] = {}
    for row in plain(frame):
        groups.setdefault(row.pop(column), []).append(row)
    return groups
