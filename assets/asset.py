"""What an asset's definition holds: what computes it, what it reads, what checks it, and what the UI displays."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from valueadded.reading.reader import read_folder
from valueadded.store.gate import READING

Metadata = dict[str, Any]


@dataclass(frozen=True)
class Asset:
    """One table, with a partition for each school year. `assets/catalog.py` turns it into Dagster's `AssetSpec`.

    Attributes:
        name: The asset's key, which is its table's name.
        computed_by: The library function that returns the table. Its `@step` declares the columns and years it reads.
        deps: The assets that it reads.
        other_outputs: Further tables from the same call, which have no checks or display of their own.
        checks: Its asset checks. Great Expectations also holds each input and published table to its declaration.
        description: Markdown for its page. The default is the table's declared meaning.
        metadata_fn: Returns what the UI displays of a year's rows. Further parameters name other outputs of the step.
        metadata_columns: The columns that `metadata_fn` needs of a table that is too long to load whole for it.
        kinds: The libraries that do its work.
        passed_through: Each figure that is copied unchanged, with the `table.column` that it is copied from.
        derived: Keys and ids that the call works out. Any other is copied from the inputs' columns of that name.
        amended_by: For an input table, the other inputs that correct it as it is read.
    """

    name: str
    computed_by: Callable[..., Any]
    deps: Sequence[str]
    other_outputs: Sequence[str] = ()
    checks: Sequence[Callable[..., Any]] = ()
    description: str = ""
    metadata_fn: Callable[..., Metadata] = lambda rows: {}
    metadata_columns: Sequence[str] = ()
    kinds: Sequence[str] = ("pandas",)
    passed_through: Mapping[str, str] = field(default_factory=dict)
    derived: Sequence[str] = ()
    amended_by: Sequence[str] = ()

    def metadata(self, load: Callable[..., pd.DataFrame]) -> Metadata:
        """What the UI displays of one year, given a function that loads any table of that year, or some columns."""
        rows = load(self.name, self.metadata_columns) if self.metadata_columns else load(self.name)
        others = list(inspect.signature(self.metadata_fn).parameters)[1:]
        return {"dagster/partition_row_count": len(rows)} | self.metadata_fn(rows, *map(load, others))


@dataclass(frozen=True)
class Group:
    """Assets that the UI draws together."""

    name: str
    assets: Sequence[Asset]


def input_asset(name: str, **fields: Any) -> Asset:
    """One year's rows of a table that users supply, as `input_data` read them."""
    return Asset(name, computed_by=read_folder, deps=[READING], **fields)


def same_names(table: str, columns: str) -> dict[str, str]:
    """For `passed_through`: some columns, with spaces between them, that keep the names that they have in a table."""
    return {column: f"{table}.{column}" for column in columns.split()}
