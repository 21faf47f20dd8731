"""Every asset's definition, and the spec that Dagster is given for it, with its columns and their lineage."""

from functools import cache
from importlib import import_module

import dagster as dg

from assets.group import Asset, Group, Metadata
from assets.metadata import markdown_table
from valueadded.catalog import CATALOG, PACKAGES
from valueadded.core.step import ALL_SO_FAR, Step, Task
from valueadded.store.gate import READING
from valueadded.store.project import all_tasks
from valueadded.store.versions import code_version, own_code_version

YEAR_NAMES = {0: "this year", -1: "last year"}


@cache
def definitions() -> dict[str, Asset]:
    """A table with no definition of its own takes its declared meaning, and the group of its step or its method."""
    modules = [import_module(f"assets.{name}") for name in (*PACKAGES, "publication")]
    groups = [value for module in modules for value in vars(module).values() if isinstance(value, Group)]
    defined = {name: asset for group in groups for name, asset in group.assets.items()}
    for task, method in CATALOG.method_of.items():
        group = next((defined[name].group for name in task.outputs if name in defined), method.name)
        for name in task.outputs:
            defined.setdefault(name, Asset(name, group, CATALOG.tables[name].meaning))
    return defined


def asset_specs(years: dg.PartitionsDefinition, in_use: set[str] | None = None) -> list[dg.AssetSpec]:
    """An asset in use does not depend on one that is not, or the UI would warn that it has never been materialised."""
    specs = []
    for task in all_tasks(CATALOG):
        deps = [name for name in task.reads if in_use is None or name in in_use or task.name not in in_use]
        specs += [_spec(task, definitions()[name], deps or [READING], years) for name in task.outputs]
    return specs


def code_version_of(task: Task) -> str:
    return (own_code_version(task.function) if isinstance(task, Step) else code_version())[:12]


def _spec(task: Task, asset: Asset, deps: list[str], years: dg.PartitionsDefinition) -> dg.AssetSpec:
    # Dependencies are on the same year. A run brings earlier years up to date by itself, and mapping them here would
    # make a backfill of one year reach every later one. The lineage says which years each table reads.
    return dg.AssetSpec(
        asset.name,
        deps=deps,
        description=asset.description,
        group_name=asset.group,
        kinds=set(asset.kinds),
        code_version=code_version_of(task),
        partitions_def=years,
        skippable=True,
        metadata=described_columns(task, asset.name),
    )


def input_columns(task: Task) -> dict[str, list[str]]:
    """The columns of each table that a task is given. Any column that it makes can rest on these, and on no others."""
    tables = CATALOG.tables
    return {name: tables[name].held(read.columns or tables[name].names) for name, read in task.reads.items()}


def described_columns(task: Task, name: str) -> Metadata:
    table = CATALOG.tables.get(name)
    # The open-source UI does not draw column lineage, so it is also given as text.
    metadata: Metadata = {"column lineage": markdown_table(["Made from", "Years", "Columns"], _in_words(task, name))}
    if table:
        columns = [
            dg.TableColumn(column.name, column.kind, column.meaning, dg.TableColumnConstraints(nullable=column.blank))
            for column in table.columns
        ]
        sources = [
            dg.TableColumnDep(dg.AssetKey(asset), at) for asset, found in input_columns(task).items() for at in found
        ]
        lineage = {each: sources or [dg.TableColumnDep(dg.AssetKey(READING), f"{name}.{each}")] for each in table.names}
        metadata |= {
            "dagster/column_schema": dg.TableSchema(columns),
            "dagster/column_lineage": dg.TableColumnLineage(lineage),
            "holds pupil records": table.pupil_level,
        }
    return metadata


def _in_words(task: Task, name: str) -> list[tuple[str, str, str]]:
    rows = [
        (table, _years(task.reads[table].years), ", ".join(columns)) for table, columns in input_columns(task).items()
    ]
    from_files = [(READING, "this year", f"the columns of {name} in your files")]
    return rows or from_files


def _years(offsets: tuple[int, ...]) -> str:
    if offsets == ALL_SO_FAR:
        return "every year so far"
    return ", ".join(YEAR_NAMES.get(offset, f"{-offset} years before") for offset in sorted(offsets, reverse=True))
