"""Median-line results as the overview and the schools' pages show them."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, of_year, positions, split
from valueadded.reports import charts
from valueadded.reports.pages import records
from valueadded.reports.withholding import lines_with_a_revealing_mean
from valueadded.school.input_tables import MEASURES
from valueadded.school.scores import score_base
from valueadded.school.tables import LINE, STATISTICS
from valueadded.settings import Settings

# The plotting area of a school's chart, inside a 480 by 300 picture.
LEFT, RIGHT, TOP, BOTTOM = 58, 466, 14, 250


def shown_scores(tables: Mapping[str, pd.DataFrame], settings: Settings) -> pd.DataFrame:
    """Every year's rows, with bounds on the score's scale and this year's shrunken score."""
    shrunken = tables["school_shrunken"][
        ["year", "measure", "school_id", "shrunken_score", "shrunken_lower", "shrunken_upper"]
    ]
    rows = tables["school_value_added"].merge(shrunken, how="left")
    base = rows["measure"].map({measure: score_base(measure, settings) for measure in MEASURES}).astype(float)
    rows = rows.assign(score_lower=base + rows["lower"], score_upper=base + rows["upper"])
    return rows.sort_values("measure", key=lambda names: names.map(MEASURES.index), kind="stable", ignore_index=True)


class Line:
    """One median line, and the published schools and their pupils on it."""

    def __init__(
        self, bands: pd.DataFrame, schools: pd.DataFrame, pupils: pd.DataFrame, figure: Any, settings: Settings
    ) -> None:
        self.measure, self.school_type, self.source = bands[[*LINE, "source"]].iloc[0]
        self.bands, self.figure, self.settings = records(bands), figure, settings
        self.edges, self.medians = bands["input_from"].to_numpy(), bands["median"].to_numpy()
        self.schools = schools.dropna(subset="score")
        self.base = score_base(self.measure, settings)
        self.margin = settings.school.interval_z * figure.sd
        self.mean_withheld = False
        self.validity: list[tuple[str, Any]] = []
        self.too_few = figure.n_pupils < settings.reports.min_group_students

        school = positions(pupils["school_id"], self.schools["school_id"])
        order = np.argsort(school, kind="stable")[(school < 0).sum() :]
        self.inputs, self.outputs, self.gains = (
            pupils[name].to_numpy()[order] for name in ("input_score", "output_score", "value_added")
        )
        ends = np.cumsum(self.schools["n_included"].to_numpy())
        self._rows = dict(
            zip(self.schools["school_id"], map(slice, ends - self.schools["n_included"], ends), strict=True)
        )
        if len(order):
            corners = charts.line_corners(self.edges, self.medians, self.inputs)
            self._x, self._y = _Axis(self.inputs, LEFT, RIGHT), _Axis(np.r_[self.outputs, corners[1]], BOTTOM, TOP)
            self.x_ticks, self.y_ticks = self._x.ticks(), self._y.ticks()
            self.path = " ".join(f"{x},{y}" for x, y in zip(self._x(corners[0]), self._y(corners[1]), strict=True))
            self._dots = self._x(self.inputs) * 1000 + self._y(self.outputs)

        large = self.schools.loc[self.schools["n_included"] > settings.reports.rough_guide_students, "score"]
        self.middle_half = (
            large.quantile([0.25, 0.75]).tolist() if self.measure == "post16" and len(large) >= 4 else None
        )

    def chart(self) -> str:
        return charts.median_line(self.edges, self.medians, self.inputs, self.outputs)

    def funnel(self) -> str:
        centre = self.gains.mean() if self.mean_withheld else self.figure.value_added
        return charts.funnel(self.schools, self.base + centre, self.margin)

    def pupils_of(self, school_id: str) -> dict[str, Any] | None:
        """A school's pupils as unnamed dots. None if there are so few that a dot could be recognised."""
        gains = self.gains[self._rows[school_id]]
        if len(gains) < self.settings.reports.min_group_students:
            return None
        dots = "".join(
            [f"M{dot // 1000} {dot % 1000}h0" for dot in np.unique(self._dots[self._rows[school_id]]).tolist()]
        )
        above, below = int((gains > 1e-9).sum()), int((gains < -1e-9).sum())
        return {"dots": dots, "above": above, "below": below, "on": len(gains) - above - below}


class _Axis:
    def __init__(self, values: Array, start: int, end: int) -> None:
        room = 0.04 * np.ptp(values) or 1
        self.span, self.pixels = (values.min() - room, values.max() + room), (start, end)

    def __call__(self, values: Any) -> Array:
        return np.asarray(np.rint(np.interp(values, self.span, self.pixels)), dtype=int)

    def ticks(self) -> list[tuple[int, str]]:
        from matplotlib.ticker import MaxNLocator

        values = [
            value
            for value in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*self.span)
            if self.span[0] <= value <= self.span[1]
        ]
        return [(int(pixel), f"{value:zg}") for pixel, value in zip(self(values), values, strict=True)]


def school_lines(
    tables: Mapping[str, pd.DataFrame], scores: pd.DataFrame, year: int, settings: Settings
) -> dict[tuple[str, str], Line]:
    now = of_year(scores, year)
    schools, validity = split(now, LINE), split(tables["school_validity"], LINE)
    pupils = split(
        tables["pupil_value_added"][[*LINE, "school_id", "input_score", "output_score", "value_added"]], LINE
    )
    figures = {(row.measure, row.school_type): row for row in records(tables["national_figures"])}
    revealing = lines_with_a_revealing_mean(now)
    lines = {}
    for key, bands in sorted(split(tables["median_lines"], LINE).items(), key=lambda item: MEASURES.index(item[0][0])):
        line = lines[key] = Line(bands, schools[key], pupils[key], figures[key], settings)
        line.mean_withheld = key in revealing
        line.validity = [(STATISTICS[row.statistic], row) for row in records(validity[key])]
    return lines


def scores_by_school(scores: pd.DataFrame, year: int) -> dict[str, list[dict[str, Any]]]:
    """Each school's measures this year, each with its earlier years, latest first."""
    earlier = defaultdict(list)
    for row in records(scores[scores["year"] < year].sort_values("year", ascending=False, kind="stable")):
        earlier[row.school_id, row.measure].append(row)
    schools = defaultdict(list)
    for row in records(of_year(scores, year)):
        schools[row.school_id].append({"now": row, "earlier": earlier[row.school_id, row.measure]})
    return schools
