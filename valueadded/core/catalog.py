"""Some methods taken together: all their tables, tasks and settings by name."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from valueadded.core.method import Input, Method
from valueadded.core.publication import CHECK_RESULTS, EXCLUSIONS, REPORTS, SCHOOL_DIRECTORY, TEACHER_RATINGS
from valueadded.core.schema import Column, Table, by_name
from valueadded.core.settings import Settings
from valueadded.core.settings.loading import Configuration
from valueadded.core.step import AnyStep, InputRows, Load, Reads, Task, YearSelector
from valueadded.core.typed_frames import stack

# The years in which any method has results. `Catalog.years` works them out.
RESULTS = YearSelector("results", lambda tables, settings: ())


class Unmodelled(NamedTuple):
    """A year for which a method has no results, with what it lacks."""

    year: int
    method: Method
    lacking: str  # What the data plainly lack, in a sentence. Otherwise `results_need` is the whole reason.


class Catalog:
    """The tables, tasks and settings of some methods, by name."""

    def __init__(self, methods: Iterable[Method]) -> None:
        self.methods = {each.name: each for method in methods for each in _with_foundations(method)}
        every = self.methods.values()
        self.inputs: dict[str, Input] = {each.name: each for method in every for each in method.inputs}
        self.input_assets = by_name(*(each.table for each in self.inputs.values()))
        self.steps: list[AnyStep] = [step for method in every for step in method.steps]
        declared = [
            *(each.table for method in every for each in method.inputs),
            *(table for step in self.steps for table in step.output_tables),
            *(EXCLUSIONS, TEACHER_RATINGS, SCHOOL_DIRECTORY, REPORTS, CHECK_RESULTS),
        ]
        self.tables: dict[str, Table] = by_name(*declared)
        self.published = {name: table for name, table in self.tables.items() if table.published}
        # Each method's input tables, and then its steps.
        self.method_of: dict[Task, Method] = {
            task: method
            for method in every
            for task in (
                *(Task((each.table.name,), each.year_selector, {}, ()) for each in method.inputs),
                *method.steps,
            )
        }
        self._require_sound(declared)

    def _require_sound(self, declared: Sequence[Table]) -> None:
        names = [table.name for table in declared]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"Two methods declare the table {min(twice)}.")
        made = set(self.input_assets)
        for step in self.steps:
            for name, read in step.reads.items():
                if name not in made:
                    raise ValueError(f"The step {step.name} reads {name}, which no earlier step makes.")
                if unknown := set(self.tables[name].held(read.columns or ())) - set(self.tables[name].names):
                    raise ValueError(f"The step {step.name} reads {name}.{min(unknown)}, which is not declared.")
            made.update(step.outputs)

    @cached_property
    def configuration(self) -> Configuration:
        """The defaults and the sections of every method, with which a configuration is loaded."""
        every = self.methods.values()
        switches = "".join(f"{f'{each.name} = true':<26} # {each.summary}\n" for each in every if each.results)
        return Configuration(
            [section for method in every for section in method.settings.items()],
            [f"[methods]\n{switches}", *(method.defaults for method in every)],
            self._mappable_tables,
            self.tables,
            [method.upgrade for method in every if method.upgrade],
        )

    def supplied_tables(self, settings: Settings) -> dict[str, Table]:
        """The input tables as users know them: by their files' names, and with any columns that settings add."""
        supplied = (each for each in self.inputs.values() if each.is_supplied)
        tables = {each.name: replace(each.as_supplied or each.table, name=each.name) for each in supplied}
        for extra in (each.extra_columns for each in self.inputs.values() if each.extra_columns):
            table = tables[extra.of]
            added = (
                Column(name, "float", "Named in the configuration.", blank=True, optional=True, yes_or_no=True)
                for name in dict.fromkeys(extra.names(settings))
                if name not in table.names
            )
            tables[extra.of] = replace(table, columns=(*table.columns, *added))
        return tables

    def _mappable_tables(self, settings: Settings) -> dict[str, Table]:
        """A mapping may also say where pupils' names are."""
        return {
            name: self.inputs[name].with_pupil_name(table) for name, table in self.supplied_tables(settings).items()
        }

    def switched_on(self, settings: Settings) -> list[Method]:
        """The methods that are on, with all that they build on. One is off if anything that it builds on is."""
        chains = (_with_foundations(method) for method in self.methods.values() if method.results)
        on = {each for chain in chains if all(settings.methods.get(m.name, True) for m in chain) for each in chain}
        on |= {method for method in self.methods.values() if method.is_companion and on.issuperset(method.builds_on)}
        return [method for method in self.methods.values() if method in on]

    def needed_by(self, name: str) -> list[str]:
        """The names of a method, and of the others with results that it builds on."""
        return [each.name for each in dict.fromkeys(_with_foundations(self.methods[name])) if each.results]

    def is_of_a_district(self, method: Method) -> bool:
        """Whether a method builds on a US district's records."""
        return any(each.is_district for each in _with_foundations(method))

    def fed_by(self, tables: Collection[str]) -> list[Method]:
        """The methods with results that read any of some input tables, themselves or through what they build on."""
        return [
            method
            for method in self.methods.values()
            if method.results and any(each.name in tables for base in _with_foundations(method) for each in base.inputs)
        ]

    def years(self, tables: InputRows, settings: Settings) -> dict[str, list[int]]:
        """The years of each `YearSelector` of the methods that are on, by its name."""
        methods = self.switched_on(settings)
        selectors = {task.year_selector for task, method in self.method_of.items() if method in methods}
        selectors |= {method.results for method in methods if method.results}
        selectors |= {method.tested for method in methods if method.tested}
        selectors |= {method.left_out.year_selector for method in methods if method.left_out}
        years = {selector.name: sorted(set(map(int, selector.years(tables, settings)))) for selector in selectors}
        with_results = {year for method in methods if method.results for year in years[method.results.name]}
        return dict(sorted(years.items())) | {RESULTS.name: sorted(with_results)}

    def unmodelled(self, years: dict[str, list[int]], settings: Settings) -> list[Unmodelled]:
        """Each tested year in which a method that is on has no results."""
        found = [
            Unmodelled(year, method, _what_is_lacking(year, tested))
            for method in self.switched_on(settings)
            if method.results
            for tested in (years.get(base.tested.name, []) for base in set(_with_foundations(method)) if base.tested)
            for year in tested
            if year not in years[method.results.name]
        ]
        return sorted(found, key=lambda each: each.year)

    @cached_property
    def exclusions_task(self) -> Task:
        """The task that gathers every method's exclusions, with all that it reads."""
        wanted: dict[str, list[Reads]] = {}
        lists = [method.left_out for method in self.methods.values() if method.left_out]
        of_steps = [(name, _exclusions_in(table)) for name, table in self.tables.items() if table.left_out is not None]
        for name, read in (*of_steps, *(pair for each in lists for pair in each.reads.items())):
            wanted.setdefault(name, []).append(read)
        reads = {
            name: Reads(
                tuple(dict.fromkeys(column for read in several for column in read.columns or ())),
                tuple(sorted({offset for read in several for offset in read.years})),
            )
            for name, several in wanted.items()
        }
        config_sections = dict.fromkeys(("methods", *(section for each in lists for section in each.config_sections)))
        return Task((EXCLUSIONS.name,), RESULTS, reads, tuple(config_sections))

    def exclusions(
        self,
        load: Load,
        listed: Callable[[AnyStep], pd.DataFrame],
        year: int,
        years: dict[str, list[int]],
        settings: Settings,
    ) -> pd.DataFrame:
        """One list of everyone whom any method left out."""
        parts = []
        for method in self.switched_on(settings):
            for table in (table for step in method.steps for table in step.output_tables if table.left_out is not None):
                rows = load(table.name, [year], _exclusions_in(table).columns).dropna(subset="reason")
                parts.append(rows.assign(**table.left_out or {}, method=method.name))
            if method.left_out and year in years[method.left_out.year_selector.name]:
                parts.append(listed(method.left_out).assign(method=method.name))
        # A year with no results has no list of its own, so it is named in the next one.
        last_list = max((when for when in years[RESULTS.name] if when < year), default=0)
        gaps = [
            {
                "reason": " ".join(f"{when} is not modelled. {lacking} {method.results_need}".split()),
                "method": method.name,
            }
            for when, method, lacking in self.unmodelled(years, settings)
            if last_list < when <= year
        ]
        return stack(EXCLUSIONS, [*parts, pd.DataFrame(gaps).assign(kind="year", left_out_of="results")], year)


def _what_is_lacking(year: int, tested: list[int]) -> str:
    if year == min(tested):
        return "It is the first year with scores."
    return "" if year - 1 in tested else f"There are no scores for {year - 1}."


def _with_foundations(method: Method) -> list[Method]:
    return [*(each for base in method.builds_on for each in _with_foundations(base)), method]


def _exclusions_in(table: Table) -> Reads:
    return Reads(tuple(name for name in table.names if name in EXCLUSIONS.names))
