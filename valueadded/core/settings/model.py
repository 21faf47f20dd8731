"""The whole configuration: the sections that every run has, and those that methods add."""

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, Self

import pandas as pd
from pydantic import ConfigDict, Field, StringConstraints

from valueadded.core.schema import LAST_YEAR
from valueadded.core.settings.conditions import rows_meeting
from valueadded.core.settings.operations import OperationSettings
from valueadded.core.settings.reading import Export, InitSettings, InputSettings, TableMapping
from valueadded.core.settings.section import Count, Positive, Section, Share
from valueadded.core.text import suggestion


class CheckSettings(Section):
    """The section `[checks]`, to which methods add."""

    whole_table_rows: Count
    min_match_share: Share
    max_size_change: Positive
    max_mean_change: Positive
    sentinel_scores: list[float]


class Acknowledgement(Section):
    """An alarm that the analyst has looked into, with why the results can still be used."""

    check: str
    year: int
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class ReportSettings(Section):
    """The section `[reports]`, to which methods add."""

    headline: str
    min_group_students: Count
    acknowledged: list[Acknowledgement]


class OwnExpectation(Section):
    """One of Great Expectations' expectations that a user asks of a table."""

    table: str
    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9_]{1,80}$")]
    expectation: str
    arguments: dict[str, Any] = {}
    blocking: bool = False

    def mistakes_on(self, rows: pd.DataFrame) -> Iterator[str]:
        """What is wrong with the expectation, in sentences, given a frame with its table's columns."""
        named = [self.arguments.get(name) for name in ("column", "column_A", "column_B")]
        for column in map(str, filter(None, named)):
            if column not in rows:
                yield f"{self.table} has no column {column!r}.{suggestion(column, list(rows))}"
        if re.search(r"""['"]\$(id|\w*[rR]ef)['"]: ['"][^#]""", repr(self.arguments.get("json_schema"))):
            yield "its json_schema refers to another document, which would have to be fetched."
        try:
            self.rows_of(rows)
        except ValueError as error:
            yield f"its row_condition is wrong: {error}{'' if str(error).endswith('?') else '.'}"

    def rows_of(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows that it is asked of."""
        condition = self.arguments.get("row_condition")
        return rows_meeting(condition, table) if condition else table


# Methods may add settings of their own to these sections.
SHARED_SECTIONS: dict[str, type[Section]] = {"checks": CheckSettings, "reports": ReportSettings}


class Settings(Section):
    """Each method's section is an attribute too, named as in the configuration file."""

    model_config = ConfigDict(extra="allow")

    methods: dict[str, bool]
    init: InitSettings
    input: InputSettings
    tables: dict[str, TableMapping]
    exports: list[Export]
    expectations: list[OwnExpectation]
    operations: OperationSettings

    if TYPE_CHECKING:

        def __getattr__(self, section: str) -> Any: ...

    def only(self, sections: Iterable[str]) -> Self:
        """These sections and no others, so that a step cannot use a setting that it has not declared."""
        return self.model_construct(**{name: getattr(self, name) for name in sections})

    def that_shape_results(self, year: int = LAST_YEAR) -> dict[str, Any]:
        """The settings whose change makes a year's publication out of date. A later year's acknowledgement does not."""
        idle: Any = {"operations": True, "input": {"expected_unread"}, "init": {"answers", "proposed"}}
        idle["reports"] = {
            "acknowledged": {at for at, each in enumerate(self.reports.acknowledged) if each.year > year}
        }
        return self.model_dump(exclude=idle, exclude_none=True)
