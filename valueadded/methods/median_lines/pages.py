"""England's median lines on the pages and in the workbook."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from valueadded.core.frames import of_year, split
from valueadded.core.step import Reads, reads
from valueadded.core.text import counted
from valueadded.methods.median_lines.measure import (
    SCORE,
    in_measure_order,
    line_title,
    lines_with_a_revealing_mean,
    with_yardsticks,
)
from valueadded.methods.median_lines.shown_lines import Line
from valueadded.methods.median_lines.tables import LINE, STATISTICS, TABLES
from valueadded.reports.hooks import Fact, Pages, Sheet, meanings, names_in
from valueadded.reports.numbers import whole
from valueadded.reports.rendering import Part, records, records_by
from valueadded.reports.results import Section

SHRUNKEN = ["shrunken_score", "shrunken_lower", "shrunken_upper"]
SHEET = (
    "school_id name measure school_type n_cohort n_included coverage score score_lower score_upper significant "
    f"average_qualifications withheld_reason {' '.join(SHRUNKEN)}"
)


class SchoolPages(Pages):
    """The median lines' parts of the pages and the workbook."""

    reads: ClassVar[Mapping[str, Reads]] = {
        "school_value_added": Reads(years=tuple(range(-4, 1))),
        "pupil_value_added": reads("measure school_type school_id input_score output_score value_added"),
        "institutions": reads("school_id name"),
    }
    in_templates: ClassVar[Mapping[str, Any]] = {"line_title": line_title, "STATISTICS": STATISTICS}
    differs_because = "the median lines use the older point scales, and compare each pupil with a median"

    @cached_property
    def every_year(self) -> pd.DataFrame:
        """Schools' scores in each year shown, with their shrunken scores and yardsticks."""
        scores = self.table("school_value_added").sort_values("year", kind="stable")
        scores = scores.merge(self.table("school_shrunken")[["year", "measure", "school_id", *SHRUNKEN]], how="left")
        scores = SCORE.withheld(scores, scores["score"].isna())
        return with_yardsticks(scores, self.table("national_figures"), self.settings)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """This year's rows of `every_year`."""
        return of_year(self.every_year, self.year)

    @cached_property
    def revealing(self) -> set[tuple[str, str]]:
        """The lines whose mean would reveal a withheld school's score."""
        return lines_with_a_revealing_mean(self.scores)

    @cached_property
    def figures(self) -> dict[tuple[str, str], Any]:
        """The national figures, by measure and type of school."""
        return {(row.measure, row.school_type): row for row in records(self.table("national_figures"))}

    @cached_property
    def lines(self) -> dict[tuple[str, str], Line]:
        """Each line with its schools and pupils, by measure and type of school."""
        schools, pupils = split(self.scores, LINE), split(self.table("pupil_value_added"), LINE)
        return {
            line: Line(bands, schools[line], pupils[line], self.figures[line], line in self.revealing, self.settings)
            for line, bands in in_measure_order(self.table("median_lines")).groupby(LINE, sort=False)
        }

    def school_names(self) -> Mapping[str, str]:
        """Each institution's name, by its id."""
        return names_in(self.table("institutions"), "school_id")

    def facts(self) -> Sequence[Fact]:
        """How many scores each measure has."""
        return [
            Fact(
                f"{line_title(measure)} scores",
                whole(rows["score"].count()),
                f"from {counted(rows['n_included'].sum(), 'pupil')}",
            )
            for measure, rows in self.scores.groupby("measure", sort=False)
        ]

    def about_the_grid(self) -> str:
        """What the scores in the grid of schools are centred on."""
        return (
            "Scores are centred on 1000, or on 100 for some measures. Each kind of school has a line of its own, so "
            "special and mainstream schools' scores cannot be compared. A school's page gives its own yardstick."
        )

    def own_page(self) -> Part:
        """The method's page: each measure's lines and schools, and the evidence on them."""
        measures = dict(iter(self.scores.groupby("measure", sort=False)))
        return self.part("method.html", measures=measures, validity=records_by(self.table("school_validity"), *LINE))

    def schools(self) -> Mapping[str, Section]:
        """Each school's section, by its id."""
        # An earlier year lends its figures alone, so it needs no verdict.
        history = records_by(self.every_year.assign(significant=None), "school_id", "measure")
        sections = {}
        mean_withheld = self.scores.set_index(LINE).index.isin(self.revealing)
        for school, rows in records_by(self.scores.assign(mean_withheld=mean_withheld), "school_id").items():
            results = [SCORE.result(row) for row in rows]
            trends = {row.measure: SCORE.trend(history[school, row.measure]) for row in rows}
            sections[school] = Section(results[0], results[1:], self.part("school.html", rows=rows, trends=trends))
        return sections

    def sheets(self) -> Sequence[Sheet]:
        """The sheet of schools' scores."""
        shrunken = meanings(TABLES["school_shrunken"], " ".join(SHRUNKEN))
        return [self.sheet("Schools", TABLES["school_value_added"], self.scores, SHEET, True, **shrunken)]
