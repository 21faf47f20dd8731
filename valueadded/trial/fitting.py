"""Each teacher method's results for an invented district, in one shape, beside the truth."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from valueadded.catalog import CATALOG
from valueadded.core.in_memory import InMemory
from valueadded.core.settings import Settings
from valueadded.core.step import Load
from valueadded.methods.percentiles.measure import TYPICAL, with_bounds
from valueadded.reading.reader import read_frames
from valueadded.trial.effects import Invented
from valueadded.trial.students import PROGRAMS

FEWEST_STUDENTS = 10
FIGURES = ["value_added", "lower", "upper"]


class Results(NamedTuple):
    """One method's results at one level, beside the truth."""

    level: str
    key: list[str]
    n_years: int
    rows: pd.DataFrame  # The key, FIGURES, `n_students` and `verdict`.


def _by_bounds(rows: pd.DataFrame, is_significant: pd.Series) -> pd.DataFrame:
    side = np.where(rows["value_added"] > 0, "above", "below")
    return rows.assign(verdict=np.where(is_significant.fillna(False), side, "average"))


def _growth(load: Load, year: int) -> Iterator[Results]:
    yield Results("teacher", ["teacher_id", "subject"], 3, load("teacher_growth", [year]).query("window == 3"))
    for window, schools in load("school_growth", [year]).query("subject.notna() and grade.isna()").groupby("window"):
        yield Results("school", ["school_id", "subject"], int(window), schools)


def _new_york(load: Load, year: int) -> Iterator[Results]:
    rows = load("teacher_value_added", [year]).query("window == 3")
    yield Results("teacher", ["teacher_id", "subject", "grade", "school_id"], 3, _by_bounds(rows, rows["significant"]))


def _percentiles(load: Load, year: int) -> Iterator[Results]:
    """A median percentile p is a gain of σ Φ⁻¹(p), where σ is the spread of z-scores among like students."""
    rows, students = with_bounds(load("teacher_growth_percentiles", [year])), load("student_growth_percentiles", [year])
    sigmas = {name: _spread_among_peers(own) for name, own in students.groupby("subject")}
    sigma = rows["subject"].map(sigmas).astype(float)
    rows = rows.assign(value_added=rows["median_percentile"]).dropna(subset=FIGURES)
    is_significant = (rows["lower"] > TYPICAL) | (rows["upper"] < TYPICAL)
    rows[FIGURES] = ndtri(rows[FIGURES].astype(float) / 100).mul(sigma, axis=0)
    yield Results("teacher", ["teacher_id", "subject"], 1, _by_bounds(rows, is_significant))


def _spread_among_peers(students: pd.DataFrame) -> float:
    """Among students with like priors, a z-score rises by σ for each normal deviate of its percentile."""
    on_scale = students.groupby("grade")["scale_score"]
    z = (students["scale_score"] - on_scale.transform("mean")) / on_scale.transform("std")
    deviate = ndtri(students["percentile"].astype(float) / 100)
    return float(z.cov(deviate) / deviate.var())


METHODS: dict[str, Callable[[Load, int], Iterator[Results]]] = {
    "growth": _growth,
    "teacher": _new_york,
    "percentiles": _percentiles,
}


class Fitting:
    """Runs each teacher method on an invented district."""

    def __init__(self, invented: Invented, settings: Settings) -> None:
        dataset = read_frames(invented.tables, CATALOG, settings)
        self.seats, self.year = invented.seats, int(invented.seats["year"].max())
        self.load = InMemory(CATALOG, settings, dataset.years, dataset.load).load

    def beside_truth(self, method: str) -> pd.DataFrame:
        """The last year's results that have enough students, each with its `truth` and what its students were like."""
        parts = []
        for level, key, n_years, rows in METHODS[method](self.load, self.year):
            rows = rows.loc[rows["n_students"] >= FEWEST_STUDENTS, [*key, *FIGURES, "verdict"]]
            parts.append(rows.merge(self._truth(key, n_years), on=key).assign(level=level, n_years=n_years))
        return pd.concat(parts, ignore_index=True)

    def _truth(self, key: list[str], n_years: int) -> pd.DataFrame:
        """Means by share over the students who had an earlier score. An effect is measured from its test's average."""
        seats = self.seats[self.seats["year"] > self.year - n_years]
        schools = seats.groupby("school")[["free_lunch", "arrived", "prior"]].transform("mean")
        first_year = self.seats.groupby("student_id")["year"].transform("min")
        seats = seats[seats["year"] > first_year[seats.index]]
        test, share = [seats[name] for name in ("year", "subject", "grade")], seats["share"]
        average = (share * seats["true_effect"]).groupby(test).transform("sum") / share.groupby(test).transform("sum")
        values = schools.loc[seats.index].set_axis(["poverty", "arrivals", "intake"], axis=1)
        values = values.assign(
            truth=seats["true_effect"] - average,
            track=seats["track"],
            planted=seats["planted"],
            **{name: seats["program"] == name for name in PROGRAMS},
        )
        by = [seats[name] for name in key]
        means = values.mul(share, axis=0).groupby(by).sum() / values.notna().mul(share, axis=0).groupby(by).sum()
        return means.assign(school=seats["school"].groupby(by).last()).reset_index()
