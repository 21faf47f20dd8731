"""What a method gives to the shared machinery."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from valueadded.aliases import renamed_arguments
from valueadded.core.frames import Array
from valueadded.core.publication import EXCLUSIONS
from valueadded.core.schema import PUPIL_NAME, Table
from valueadded.core.settings import Section, Settings
from valueadded.core.settings.reading import Source
from valueadded.core.simulation import Simulated, Simulation
from valueadded.core.step import AnyStep, InputRows, Load, Reads, YearSelector, step

Fault = tuple[Array, str, str, str]  # Which rows are at fault, the column, the problem and the remedy.


@dataclass(frozen=True)
class Repeats:
    """What becomes of an input's rows that share a key or, if it has no key, are identical."""

    setting: str = "repeated_rows"  # The key of the `input` section that chooses between them.
    value: str = ""  # A row in which this column is blank is no rival to another. The rule "highest" compares it.
    counted: bool = True  # Whether exact repeats are worth a warning.
    scale: str = ""  # Values in rows that differ in this column cannot be compared.
    remedy: str = ""  # In place of choosing between the rows, where they may be two people's.
    complementary: bool = False  # Each may fill the blanks of the others.


@dataclass(frozen=True)
class SettledBy:
    """Another input table, which adds to the mapping of each of a table's sources."""

    table: str
    mapping: Callable[[pd.DataFrame, Source], Source]  # Given that table's rows.


@dataclass(frozen=True)
class ExtraColumns:
    """Flags and numbers that a setting adds to another input table."""

    of: str
    names: Callable[[Settings], Iterable[str]]


@renamed_arguments(stage="year_selector")
@dataclass(frozen=True)
class Input:
    """A table that users supply."""

    table: Table
    year_selector: YearSelector
    # Which rows belong to a year, where that is not simply their `year`. No row of a later year may be among them.
    rows_in: Callable[[InputRows, int], Any] | None = None
    # Rows whose values are each readable but cannot be true together. They are refused.
    faults: Callable[[InputRows, Settings], Iterable[Fault]] | None = None
    file_name: str = ""  # What users call it, if an output already has that name.
    other_files: tuple[str, ...] = ()  # Other names that its file may have, without a suffix.
    repeats: Repeats = field(default_factory=Repeats)
    # Turns a file of some other shape into the table's columns, given its `OpenFile`. None leaves a file as it is.
    convert: Callable[[Any], pd.DataFrame | None] | None = None
    # Makes this table of another's extra columns. It has that table's key, then a column's name, then its value.
    extra_columns: ExtraColumns | None = None
    as_supplied: Table | None = None  # What users supply, if the method's `prepare` makes `table` of something else.
    made_by_prepare: bool = False  # No file holds it.
    # For `init`: rows that the user is to fill in, from as much of the input as can be read.
    draft: Callable[[InputRows], pd.DataFrame] | None = None
    # Like `convert`, for shapes that are read only where a table's `layout` names them.
    layouts: Mapping[str, Callable[[Any], pd.DataFrame | None]] = field(default_factory=dict)
    # What an unread heading looks like, such as "results", given the table's columns that its file has. Else blank.
    lookalike: Callable[[str, Collection[str]], str] | None = None
    lookalike_remedy: str = ""  # What to do about such a column, if not to name it in the table's mapping.
    settled_by: SettledBy | None = None
    # Given one file's typed rows and its `Request`: each reason why some do not belong in the table, and which.
    outside: Callable[[pd.DataFrame, Any], Iterable[tuple[str, pd.Series]]] | None = None
    # Given the same, it may raise `UnreadableFile`. Nothing of such a file is kept for the next run.
    refuses_file: Callable[[pd.DataFrame, Any], None] = lambda rows, request: None
    # Whether its file may name its pupils, and whether a heading there such as `First name` is surely a pupil's.
    pupil_names: Literal["", "if_headed_so", "any_heading"] = ""
    # For `init`: whether a file is of the shape that `convert` takes, given a `SurveyedFile` for each of its sheets.
    converts: Callable[[Sequence[Any]], bool] | None = None
    obtained: str = ""  # Where to get it, in a sentence, if someone else publishes it.
    if_alone: str = ""  # What to say if it is the only table of its method, and so may be meant for another.

    @property
    def as_documented(self) -> Table:
        """The table as users know it: by its file's name, and with the column of names that no run reads."""
        return self.with_pupil_name(replace(self.as_supplied or self.table, name=self.name))

    def with_pupil_name(self, table: Table) -> Table:
        """A form of this input's table, with the column of pupils' names if its file may have one."""
        return replace(table, columns=(*table.columns, PUPIL_NAME)) if self.pupil_names else table

    @property
    def is_supplied(self) -> bool:
        """Whether users supply the table, and the reader does not derive it."""
        return not (self.extra_columns or self.made_by_prepare)

    @property
    def name(self) -> str:
        """The name under which users supply it."""
        return self.file_name or self.table.name


@renamed_arguments(stage="year_selector", obeys="config_sections")
def left_out(
    year_selector: YearSelector, config_sections: Iterable[str] = (), **tables: Reads
) -> Callable[[Callable[..., Any]], AnyStep]:
    """Declare a function that lists those whom none of a method's steps ever sees, in the columns of `exclusions`."""
    return step(year_selector, [EXCLUSIONS], tuple(config_sections), **tables)


@dataclass(frozen=True, eq=False)
class Method:
    """The declaration of a method: its inputs, steps, settings, pages and explanations."""

    name: str
    title: str
    summary: str  # What it is for, in a sentence.
    # The years in which it has results. A package that only holds what several methods share has none.
    results: YearSelector | None = None
    results_need: str = ""  # What a year's results need of the data, in a sentence.
    # The years with test scores. Each method that builds on this one must say why any of them has no results.
    tested: YearSelector | None = None
    builds_on: tuple["Method", ...] = ()
    inputs: tuple[Input, ...] = ()
    # The input tables that must be there, given the names of those that are.
    requires: Callable[[set[str]], Iterable[str]] = lambda present: ()
    # Called once the tables are read, before anything else sees them. It may replace their rows, or add problems.
    # It is given each table as a `Located`, and the reader's `Findings`.
    prepare: Callable[[dict[str, Any], Settings, Any], None] = lambda tables, settings, findings: None
    # For an export that TOML cannot describe: `init --from NAME` gets its configuration from a `Survey` of the folder.
    # Each raises NotThisExport if the folder holds no such export.
    presets: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    # Warnings about the input as a whole.
    notices: Callable[[InputRows, Settings], Iterable[str]] = lambda tables, settings: ()
    steps: tuple[AnyStep, ...] = ()  # In an order in which they can run.
    settings: Mapping[str, type[Section]] = field(default_factory=dict)
    defaults: str = ""  # TOML text.
    left_out: AnyStep | None = None
    # Tables that a publication keeps for `explain`, with how many earlier years. Published ones are always kept.
    recorded: Mapping[str, int] = field(default_factory=dict)
    # Entries of the manifest: each one's name, and a function that gives its JSON from the year's tables.
    in_manifest: tuple[tuple[str, Callable[[Load, int], Any]], ...] = ()
    pages: type[Any] | None = None  # A kind of `Pages`: its part of the pages and the workbook.
    explainer: type[Any] | None = None  # A kind of `Explainer`: its part of `explain` and `diff`.
    # For `verify --recompute`: each model of a `Publication`, and its largest difference from an independent refit.
    refit: Callable[[Any], Iterable[tuple[str, float]]] | None = None
    simulate: Callable[[Simulation], Simulated] | None = None
    measures: tuple[Any, ...] = ()  # Each `Measure` that it publishes.
    exports: str = ""  # A package of TOML files, each of which describes an export that gives its tables.
    # Corrects a configuration that an earlier release's `init` wrote, and that nobody has edited.
    upgrade: Callable[[dict[str, Any]], dict[str, Any]] | None = None
    is_superseded: bool = False  # It heads a page only where no present-day method has a result.
    # For `init`: drafts its tables from files that are no export's, given the `Survey` and those files.
    drafter: Callable[[Any, Any], list[Any]] | None = None
    # It has no switch, and runs whenever what it builds on does. Pages show it beside the method that heads them.
    is_companion: bool = False
    # It holds a US district's records. The methods that build on it measure the same teachers and schools, so only
    # one of them speaks in a handout, and their pages are in American words and on Letter paper.
    is_district: bool = False
    # The few published tables that most people need, each with the rows to keep so that nothing is counted twice.
    main_tables: Mapping[str, str] = field(default_factory=dict)
    # Of its students. Methods of different ages are no rivals, and stand side by side on a page.
    age: int | None = None

    def stands_beside(self, other: "Method") -> bool:
        """Whether the two measure students of different ages."""
        return None not in (self.age, other.age) and self.age != other.age
