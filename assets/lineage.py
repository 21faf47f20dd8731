"""What an asset rests on, as its page shows it: its code, the columns that it reads, and the user's files."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import dagster as dg

from assets.asset import Asset, Metadata
from assets.metadata import markdown_table
from valueadded.catalog import CATALOG
from valueadded.core import __version__
from valueadded.core.schema import Column
from valueadded.core.step import ALL_SO_FAR, Step, Task
from valueadded.store.gate import READING
from valueadded.store.project import Project, TaskPartition

YEAR_NAMES = {0: "this year", -1: "last year"}
TEST_COLUMNS = ("subject", "test", "season")  # They name a test, and so travel with the keys.

TableYear = tuple[str, int]


def code_metadata(computed_by: Callable[..., Any], checks: Sequence[Callable[..., Any]] = ()) -> Metadata:
    """The release, and the file and line of an asset's function and of each of its checks."""
    references = [code_reference(function) for function in (computed_by, *checks)]
    metadata: Metadata = {
        "computed by": references[0].label,
        "release": __version__,
        "dagster/code_references": dg.CodeReferencesMetadataValue(code_references=[*references]),
    }
    if checks:
        metadata["checked by"] = markdown_table(["Check"], ([each.label] for each in references[1:]))
    return metadata


def code_reference(function: Callable[..., Any]) -> dg.LocalFileCodeReference:
    """The file and line of a function, or of a step's."""
    function = function.function if isinstance(function, Step) else function
    function = inspect.unwrap(getattr(function, "func", function))  # Past `functools.partial` and any decorator.
    file, line = Path(function.__code__.co_filename), function.__code__.co_firstlineno
    in_project = "/".join(file.parts[-len(function.__module__.split(".")) :])
    label = f"{function.__qualname__} in {in_project}, line {line}"
    return dg.LocalFileCodeReference(file_path=str(file), line_number=line, label=label)


def column_metadata(task: Task, asset: Asset) -> Metadata:
    """An asset's columns, and the columns of other assets that each comes from."""
    read = [(name, _years(task.reads[name].years), ", ".join(found)) for name, found in input_columns(task).items()]
    from_files = [(READING, "this year", f"the columns of {asset.name} in your files")]
    metadata: Metadata = {"reads": markdown_table(["Asset", "Years", "Columns"], read or from_files)}
    if not (table := CATALOG.tables.get(asset.name)):
        return metadata
    copied = {column.name: copied_from(task, asset, column) for column in table.columns}
    every = [(name, column) for name, found in input_columns(task).items() for column in found]
    sources = {name: copied[name] or every or [(READING, f"{asset.name}.{name}")] for name in table.names}
    # The open-source UI does not draw column lineage, so it is also given as text.
    computed = "Computed from the columns under reads" if every else "Read from your files"
    as_text = [(name, ", ".join(map(".".join, found)) or computed) for name, found in copied.items()]
    schema = [
        dg.TableColumn(column.name, column.kind, column.meaning, dg.TableColumnConstraints(nullable=column.blank))
        for column in table.columns
    ]
    lineage = {name: [dg.TableColumnDep(dg.AssetKey(at), own) for at, own in found] for name, found in sources.items()}
    return metadata | {
        "column lineage": markdown_table(["Column", "Comes from"], as_text),
        "dagster/column_schema": dg.TableSchema(schema),
        "dagster/column_lineage": dg.TableColumnLineage(lineage),
        "holds pupil records": table.pupil_level,
        "can describe a few pupils": table.small_groups,
    }


def input_columns(task: Task) -> dict[str, list[str]]:
    """The columns of each table that a task is given. Any column that it makes can rest on these, and on no others."""
    tables = CATALOG.tables
    return {name: tables[name].held(read.columns or tables[name].names) for name, read in task.reads.items()}


def copied_from(task: Task, asset: Asset, column: Column) -> list[tuple[str, str]]:
    """Each table and column whose values a column passes on unchanged. It is empty for a column that is computed."""
    if source := asset.passed_through.get(column.name):
        table, _, name = source.partition(".")
        return [(table, name)]
    is_key = column.name in CATALOG.tables[asset.name].key and column.kind != "float"
    is_label = is_key or column.kind in ("id", "grade") or column.name in TEST_COLUMNS
    if not is_label or column.name in (*asset.derived, "reason"):
        return []
    return [(table, column.name) for table, found in input_columns(task).items() if column.name in found]


def _years(offsets: tuple[int, ...]) -> str:
    if offsets == ALL_SO_FAR:
        return "every year so far"
    return ", ".join(YEAR_NAMES.get(offset, f"{-offset} years before") for offset in sorted(offsets, reverse=True))


class SourceTracer:
    """Follows a year of an asset back through every step to the rows of the user's files."""

    def __init__(self, project: Project, assets: Mapping[str, Asset]) -> None:
        self.project, self.assets = project, assets
        self._inputs: dict[TaskPartition, set[TableYear]] = {}

    def metadata(self, task: Task, year: int) -> Metadata:
        """The years and files that one materialisation rests on, and the tables that it read directly."""
        inputs = self.inputs_behind(task, year)
        files = self._files(inputs)
        metadata: Metadata = {
            "years of data": _joined(sorted({when for _, when in inputs})) or "none",
            "source files": _joined(dict.fromkeys(path for path, *_ in files)) or "none",
            "source files in full": markdown_table(["File", "Table", "Rows in each year", "SHA-256"], files),
        }
        read = _years_by_table(self.project.slices(task.reads, year))
        return metadata | ({"tables read": markdown_table(["Asset", "Years"], read.items())} if read else {})

    def inputs_behind(self, task: Task, year: int) -> set[TableYear]:
        """Each input table and year, of those that have rows, on which a task rests at any remove."""
        if (task, year) not in self._inputs:
            if task.name in self.project.catalog.input_assets:
                names = (task.name, *self.assets[task.name].amended_by)
                found = {(name, year) for name in names if self.project.inputs.entry(name, year)}
            else:
                found = set().union(*(self.inputs_behind(*each) for each in self.project.makers(task.reads, year)))
            self._inputs[task, year] = found
        return self._inputs[task, year]

    def _files(self, inputs: set[TableYear]) -> list[tuple[str, str, str, str]]:
        rows: dict[tuple[str, str, str], dict[int, int]] = defaultdict(dict)
        for table, year in sorted(inputs):
            for file, count in self.project.source_files(table, year):
                rows[file["path"], table, file["sha256"]][year] = count
        # They are not totalled, since a row such as a school's serves several years.
        return [
            (path, table, "; ".join(f"{year}: {f'{n:,}' if n else 'looked up'}" for year, n in counts.items()), sha256)
            for (path, table, sha256), counts in sorted(rows.items())
        ]


def _years_by_table(slices: Iterable[TableYear]) -> dict[str, str]:
    years = defaultdict(list)
    for table, year in slices:
        years[table].append(year)
    return {table: _joined(found) for table, found in years.items()}


def _joined(values: Iterable[Any]) -> str:
    return ", ".join(map(str, values))
