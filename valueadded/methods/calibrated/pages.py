"""The calibrated estimate on the pages, in the workbook and in `explain`, with the evidence on both estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any, ClassVar

import pandas as pd

from valueadded.audit.blocks import Rows, exact
from valueadded.audit.hooks import Explainer, Explanation
from valueadded.audit.records import plain
from valueadded.core.step import Reads
from valueadded.core.text import counted
from valueadded.methods.calibrated.tables import STATISTICS, TABLES
from valueadded.methods.growth import measure as growth
from valueadded.methods.nyc.explain import title
from valueadded.methods.nyc.measure import without_repeats
from valueadded.methods.nyc.pages import LONG_WINDOW, MEMBERS, taught
from valueadded.methods.nyc.tables import CELL, UNIT, UNIT_WINDOW
from valueadded.records.us.pages import cell_title, period_title
from valueadded.reports.hooks import Fact, Pages, Sheet
from valueadded.reports.numbers import share
from valueadded.reports.rendering import Part, pivot, records, records_by
from valueadded.reports.results import Section

IN_THE_SHEET = {
    "calibrated_value_added": "The growth model's value-added, in z-scores. A team has the mean of its members'.",
    "calibrated_lower": "Lower bound of calibrated_value_added.",
    "calibrated_upper": "Upper bound of calibrated_value_added.",
    "calibrated": TABLES["teacher_calibrated"].column("calibrated").meaning,
}


CALIBRATED = replace(
    growth.VALUE_ADDED,
    tables=(TABLES["teacher_calibrated"],),
    size=lambda row: counted(row.n_students, "student"),
    decides="category",
    followed=("percentile", "significant", "n_students"),
)


class CalibratedPages(Pages):
    """The calibrated estimate's parts of the pages and the workbook."""

    reads: ClassVar[Mapping[str, Reads]] = MEMBERS
    in_templates: ClassVar[Mapping[str, Any]] = {"cell_title": cell_title, "period_title": period_title}
    differs_because = "this estimate counts only what tends to repeat between years"

    @cached_property
    def results(self) -> pd.DataFrame:
        """The calibrated results, without a longer window that only repeats a shorter one."""
        years = self.table("teacher_value_added")[[*UNIT_WINDOW, "years_in_window"]]
        return without_repeats(self.table("teacher_calibrated").merge(years)).sort_values([*UNIT, "window"])

    def facts(self) -> Sequence[Fact]:
        """The share of results whose range leaves out the average."""
        pooled = self.results[(self.results["window"] == LONG_WINDOW) & self.results["calibrated"]]
        if pooled.empty:
            return [Fact("Ranges that leave out the average", "None yet", "too few teachers are seen in two years")]
        note = f"of {counted(len(pooled), 'calibrated result')}"
        return [Fact("Ranges that leave out the average", share(pooled["significant"].mean()), note)]

    def own_page(self) -> Part:
        """The method's page: the evidence on both estimators, and the variance components."""
        moves = records_by(self.table("category_transitions"), *CELL)
        cells = [
            (cell_title(*cell), _validity(rows), pivot(moves.get(cell, []), ["estimator", "last_category"], "category"))
            for cell, rows in sorted(records_by(self.table("teacher_validity"), *CELL).items())
        ]
        return self.part("method.html", cells=cells, components=records(self.table("calibrated_components")))

    def teachers(self, school: str | None) -> Mapping[str, Section]:
        """The estimate now repeats the growth model's, so only the first release's publications show it."""
        if len(self.table("growth_models")):
            return {}
        return {
            member: Section(
                parts=[CALIBRATED.result(windows[-1], title) for title, windows in units.items()],
                body=self.part("teacher.html", units=units),
            )
            for member, units in taught(self, self.results, school).items()
        }

    def extended(self, sheet: Sheet) -> Sheet:
        """New York's sheet of teachers, with the calibrated columns added. Any other sheet is unchanged."""
        if sheet.name != "Teachers":
            return sheet
        own = self.table("teacher_calibrated").set_index(UNIT_WINDOW)
        own = pd.DataFrame({name: own[name.removeprefix("calibrated_")] for name in IN_THE_SHEET})
        columns = list(sheet.meanings.items())
        at = list(sheet.meanings).index("caution")
        columns[at:at] = IN_THE_SHEET.items()
        return replace(sheet, rows=sheet.rows.join(own, on=UNIT_WINDOW), meanings=dict(columns))


def _validity(statistics: list[Any]) -> list[dict[str, Any]]:
    """Each statistic over the longest window that has it."""
    found = pivot(statistics, ["statistic", "window"], "estimator")
    return [
        {"label": label, "window": window, "is_share": "share" in name.split("_") or "disagreement" in name}
        | {"by": found[name, window]}
        for name, label in STATISTICS.items()
        if (name, window := LONG_WINDOW if (name, LONG_WINDOW) in found else 1) in found
    ]


class CalibratedExplainer(Explainer):
    """The calibrated estimate's part of `explain` and `diff`."""

    def teacher(self, teacher: str) -> Explanation | None:
        """In the JSON, each estimate lies inside New York's result for the same class."""
        rows = []
        for result in self.earlier["results"]:
            own = self.records.where("teacher_calibrated", self.year, **{name: [result[name]] for name in UNIT_WINDOW})
            result["calibrated"] = next(iter(plain(own.drop(columns=["year", *UNIT_WINDOW]))), None)
            if result["calibrated"]:
                rows.append(SimpleNamespace(**result | result["calibrated"]))
        if not rows or "growth" in self.earlier:  # The first release had no growth model for it to repeat.
            return None
        table = Rows(
            ["class", "years", "before allowing for chance", "estimate", "lower", "upper"],
            (
                (
                    title(row, teacher),
                    period_title(row.window, row.years_in_window).lower(),
                    *map(exact, (row.adjusted_effect, row.value_added, row.lower, row.upper)),
                )
                for row in rows
            ),
        )
        longest = {title(row, teacher): row for row in rows}
        return Explanation({}, [CALIBRATED.result(row, label) for label, row in longest.items()], [table])
