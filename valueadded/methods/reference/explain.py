"""A school's or a student's gain against the state, from each score and the state's figures for it."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import pandas as pd

from valueadded.audit.blocks import Block, Heading, Rows, exact, short, source_rows
from valueadded.audit.hooks import Explainer, Explanation
from valueadded.audit.records import plain
from valueadded.methods.reference.matching import TEST, matched, tests_sat
from valueadded.methods.reference.measure import GAIN
from valueadded.methods.reference.tables import WINDOWS
from valueadded.records.us.subjects import SPRING

Row = dict[str, Any]
STUDENT_HEADINGS = [
    "Year",
    "Subject",
    "Student",
    "Score",
    "Mean",
    "SD",
    "z",
    "From",
    "Score",
    "Mean",
    "SD",
    "z",
    "Gain",
]


class ReferenceExplainer(Explainer):
    """The part of `explain` and `diff` for gains against the state."""

    def school(self, school: str) -> Explanation | None:
        """A school's gains, their arithmetic, and its students."""
        years = range(self.year - max(WINDOWS) + 1, self.year + 1)
        if not (students := [row for year in years for row in self._students(year, school_id=[school])]):
            return None
        results = self.records.where("reference_gains", self.year, school_id=[school])
        results = plain(
            results.sort_values(["window", "subject", "grade"], ascending=[False, True, True], na_position="first")
        )
        standing = plain(self.records.where("reference_standing", self.year, school_id=[school]))
        of_all_grades = [row for row in results if row["grade"] is None and row["gain"] is not None]
        return Explanation(
            {"reference": {"results": results, "standing": standing, "students": students}},
            [GAIN.result(SimpleNamespace(**row), _label(row)) for row in of_all_grades],
            [*self._arithmetic(results), *_standing_blocks(standing)],
            list(_student_blocks(students)),
        )

    def student(self, student: str) -> Explanation | None:
        """A student's gain in each subject."""
        if not (rows := self._students(self.year, student_id=[student])):
            return None
        return Explanation({"reference": {"students": rows}}, arithmetic=list(_student_blocks(rows)))

    def _students(self, year: int, **whose: list[str]) -> list[Row]:
        """Some students' gains, each with the `inputs`: the rows of its scores and of the state's figures."""
        gains = self.records.where("student_gains", year, **whose)
        if gains.empty:
            return []
        scores, reference = (
            pd.concat([self.records.where(table, when) for when in (year - 1, year)], ignore_index=True)
            for table in ("scores", "reference_scores")
        )
        figures = matched(tests_sat(scores), reference).join(reference[["file", "row"]], on="position")
        own = scores[scores["student_id"].isin(gains["student_id"])]
        own = own.merge(figures[[*TEST, "file", "row"]], on=TEST, how="left", suffixes=("", "_of_state"))
        by_key = {
            (*(row[name] for name in ("student_id", "subject", "year", "season", "test")),): row for row in plain(own)
        }
        students = plain(gains.sort_values(["subject", "grade", "student_id"]))
        for row in students:
            earlier = (year - (row["earlier_season"] == SPRING), row["earlier_season"], row["earlier_test"])
            keys = ((row["student_id"], row["subject"], *sitting) for sitting in ((year, SPRING, row["test"]), earlier))
            row["inputs"] = [
                {"file": score[f"file{of}"], "row": int(score[f"row{of}"])}
                for score in filter(None, map(by_key.get, keys))
                for of in ("", "_of_state")
                if score[f"file{of}"]
            ]
        return students

    def _arithmetic(self, results: list[Row]) -> Iterator[Block]:
        if not results:
            return
        rules = self.settings.reference
        yield (
            "A gain is the plain mean of the students' gains: their mean z now less their mean z before. Its "
            "standard error is the root of the sum of two squares. One is the standard deviation of their gains / "
            f"√students. The other, for luck, is {rules.grade_year_sd:g} × √Σ (the share of the students in each grade "
            f"and year)². The range is {rules.interval_z:g} standard errors each way."
        )
        yield Rows(
            ["Covers", "Students", "z now", "z before", "Gain", "Spread", "Luck", "Error", "State's percentile"],
            (
                [
                    *(_label(row), row["n_students"], exact(row["mean_z"])),
                    exact(None if row["gain"] is None else row["mean_z"] - row["gain"]),
                    exact(row["gain"]),
                    *(short(row[name]) for name in ("students_se", "luck_se", "se", "median_percentile")),
                ]
                for row in results
            ),
        )


def _label(row: Row) -> str:
    years = "this year" if row["window"] == 1 else "up to three years"
    return f"{GAIN.label(SimpleNamespace(**row))}, {years}"


def _standing_blocks(standing: list[Row]) -> Iterator[Block]:
    if standing:
        yield "Standing is the mean of this year's students' standing z. The share is of those who have a level."
        yield Rows(
            ["Subject", "Tested", "With a z", "Standing", "With a level", "Proficient from", "Share", "State's share"],
            (
                [
                    *(row["subject"], row["n_tested"], row["n_students"], exact(row["mean_z"])),
                    *(row["n_levels"], row["proficient_level"]),
                    *(short(row[name]) for name in ("share_proficient", "state_proficient")),
                ]
                for row in standing
            ),
        )


def _student_blocks(students: list[Row]) -> Iterator[Block]:
    yield Heading("Against the state: each student's gain")
    yield (
        "A z is the score less the state's mean, over the state's standard deviation (SD). The gain is this spring's z "
        "less the earlier one, from last spring in the grade below, or else from this fall."
    )
    yield Rows(
        [*STUDENT_HEADINGS, "Percentile", "Standing z", "Level", "Input"],
        (
            [
                *(row[name] for name in ("year", "subject", "student_id")),
                *(short(row[name]) for name in ("scale_score", "mean_score", "sd_score")),
                *(exact(row["z"]), row["earlier_season"]),
                *(short(row[name]) for name in ("earlier_score", "earlier_mean", "earlier_sd")),
                *(exact(row["earlier_z"]), exact(row["gain"]), short(row["reported_percentile"])),
                *(exact(row["standing_z"]), row["level"], source_rows(row["inputs"]) or None),
            ]
            for row in students
        ),
    )
