"""Each input file's typed rows, kept so that a correction to one file does not have the others parsed again."""

import hashlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valueadded.reading.column_audit import ColumnAudit, Suspect
from valueadded.reading.dataset import SourceFile
from valueadded.reading.parsing import Parsing
from valueadded.reading.problems import Findings
from valueadded.reading.row_audit import RowAudit
from valueadded.reading.rows import Part
from valueadded.store.atomic import delete, replace_file
from valueadded.store.files import as_json, digest, read_json
from valueadded.store.parquet import DamagedFile, read_checked
from valueadded.store.versions import code_version


class ParsedFiles:
    """Anything that is missing or damaged here is simply parsed again."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._in_use: set[str] = set()

    def get(self, inputs: Any) -> Parsing | None:
        """The parsing that was kept for these inputs, or None if there is none or it is damaged."""
        name = self._name(inputs)
        saved = read_json(self.folder / f"{name}.json")
        if not isinstance(saved, dict) or saved.get("digest") != digest(entry := saved.get("entry")) or not entry:
            return None
        try:
            parts = [
                Part(
                    part["source"], _read_rows(self.folder / f"{name}.{at}.arrow", part["sha256"]), {}, part["headings"]
                )
                for at, part in enumerate(entry["parts"])
            ]
            statuses = _read_rows(self.folder / f"{name}.statuses.arrow", entry["statuses"])
        except DamagedFile:
            return None
        row_audit = RowAudit(
            {source: np.frombuffer(held, dtype=np.int8) for source, held in statuses.itertuples(index=False)},
            entry["other_sheets"],
        )
        files = [SourceFile(**file | {"parts": tuple(file["parts"])}) for file in entry["files"]]
        statuses_of_columns = {source: dict(own) for source, own in entry["columns"]}
        column_audit = ColumnAudit(statuses_of_columns, list(map(Suspect._make, entry["suspects"])))
        return Parsing(parts, files, Findings(notices=entry["notices"], row_audit=row_audit, column_audit=column_audit))

    def put(self, inputs: Any, parsing: Parsing) -> None:
        """Keep a parsing under the inputs that it depends on."""
        name, parts = self._name(inputs), []
        for at, part in enumerate(parsing.parts):
            sha256 = _write_rows(part.rows, self.folder / f"{name}.{at}.arrow")
            parts.append({"source": part.source, "headings": part.headings, "sha256": sha256})
        entry: dict[str, Any] = {
            "parts": parts,
            "files": list(map(asdict, parsing.files)),
            "notices": parsing.findings.notices,
            "columns": [[source, list(own.items())] for source, own in parsing.findings.column_audit.statuses.items()],
            "suspects": parsing.findings.column_audit.suspects,
        }
        entry["other_sheets"] = parsing.findings.row_audit.other_sheets
        statuses = [(source, held.tobytes()) for source, held in parsing.findings.row_audit.statuses.items()]
        entry["statuses"] = _write_rows(
            pd.DataFrame(statuses, columns=["file", "statuses"]), self.folder / f"{name}.statuses.arrow"
        )
        replace_file(self.folder / f"{name}.json", as_json({"entry": entry, "digest": digest(entry)}))

    def drop_unused(self) -> None:
        """These are pupils' records, so none outlasts the file that it came from."""
        for path in self.folder.glob("*"):
            if path.name.partition(".")[0] not in self._in_use:
                delete(path)

    def _name(self, inputs: Any) -> str:
        self._in_use.add(name := digest([code_version(), inputs])[:32])
        return name


def _write_rows(rows: pd.DataFrame, path: Path) -> str:
    # Arrow's own format keeps each column's categories in their order, which Parquet does not.
    table, sink = pa.Table.from_pandas(rows, preserve_index=False, nthreads=1), pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
        writer.write_table(table)
    replace_file(path, content := sink.getvalue())
    return hashlib.sha256(content).hexdigest()


def _read_rows(path: Path, sha256: str) -> pd.DataFrame:
    rows = pa.ipc.open_file(read_checked(path, sha256)).read_all().to_pandas(use_threads=False)
    for name, column in rows.select_dtypes("category").items():
        if column.cat.categories.empty:  # With no text to go by, pandas does not know that these are text.
            rows[name] = pd.Categorical.from_codes(column.cat.codes, pd.Index([], dtype="str"))
    return rows
