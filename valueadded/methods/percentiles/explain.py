"""How a student's growth percentile came about, and a teacher's or school's median."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from valueadded.audit.blocks import Block, Heading, Rows, short, source_rows
from valueadded.audit.hooks import Explainer, Explanation, Summary
from valueadded.audit.records import plain
from valueadded.core.text import counted
from valueadded.methods.percentiles.cohorts import tested_in_spring
from valueadded.methods.percentiles.curves import curves_by_group, cuts_below
from valueadded.methods.percentiles.measure import MEDIAN, with_bounds
from valueadded.methods.percentiles.summaries import MEDIAN_TO_MEAN_ERROR, STUDENT, school_shares
from valueadded.methods.percentiles.tables import OUT_OF_REACH, PROJECTED, TO_LEVEL
from valueadded.records.us.pages import cell_title, subject_title
from valueadded.reports.numbers import school_year
from valueadded.reports.rendering import records
from valueadded.reports.results import Result

METHOD = "percentiles"
STUDENTS = "student_growth_percentiles"
CUTS_EACH_SIDE = 3
LISTED = ["student_id", "grade", "prior_2", "prior_1", "scale_score", "percentile", "share"]


class PercentileExplainer(Explainer):
    """The growth percentiles' part of `explain` and `diff`."""

    def student(self, student: str) -> Explanation | None:
        """A student's percentiles and projections, with the scores behind them."""
        ranked = plain(self.records.where(STUDENTS, self.year, student_id=[student]))
        projections = plain(self.records.where("growth_projections", self.year, student_id=[student]))
        left_out = plain(self._left_out(student_id=[student])[["subject", "reason"]])
        if not (ranked or projections or left_out):
            return None
        ranked = [row | self._scores_behind(row) | self._cuts_around(row) for row in ranked]
        blocks = [block for row in ranked for block in self._student_blocks(row)]
        blocks += [f"{subject_title(row['subject'])} has no growth percentile: {row['reason']}." for row in left_out]
        blocks += [block for row in projections for block in _projection_blocks(row)]
        data = {"results": ranked, "projections": projections, "left_out": left_out}
        return Explanation({METHOD: data}, [_student_result(row) for row in ranked], blocks)

    def teacher(self, teacher: str) -> Explanation | None:
        """A teacher's medians, with their students."""
        shares = self.records.where("shares", self.year, teacher_id=[teacher])[[*STUDENT, "share"]]
        students = self.records.where(STUDENTS, self.year, student_id=shares["student_id"].unique())
        results = self.records.where("teacher_growth_percentiles", self.year, teacher_id=[teacher])
        left_out = self._left_out(student_id=shares["student_id"].unique()).merge(shares[STUDENT].drop_duplicates())
        found = _averaged(results, shares.merge(students, on=STUDENT), left_out)
        return replace(found, summary=_summary(found)) if found and found.results else found

    def school(self, school: str) -> Explanation | None:
        """A school's medians, with its students."""
        results = self.records.where("school_growth_percentiles", self.year, school_id=[school])
        if results.empty:
            return None
        students = school_shares(self.records.where(STUDENTS, self.year), self.records.where("shares", self.year))
        taught = self.records.where("shares", self.year, school_id=[school])[STUDENT].drop_duplicates()
        left_out = self._left_out(kind=["student"])
        left_out = pd.concat([left_out.merge(taught), left_out[left_out["school_id"] == school]])
        return _averaged(results, students[students["school_id"] == school], left_out.drop_duplicates(STUDENT))

    def _left_out(self, **allowed: Any) -> pd.DataFrame:
        rows = self.records.left_out(METHOD, self.year, **allowed)
        return rows[rows["method"] == METHOD]

    def _scores_behind(self, student: dict[str, Any]) -> dict[str, Any]:
        """The input rows of the student's score and priors, the latest first."""
        group = self.records.where("norm_groups", self.year, norm_group=[student["norm_group"]]).sort_values("prior")
        tests = [(self.year, student["subject"], group["test"].iloc[0])]
        tests += group[["prior_year", "prior_subject", "prior_test"]].itertuples(index=False, name=None)
        scores = []
        for year, subject, test in tests:
            rows = self.records.where("scores", year, student_id=[student["student_id"]], subject=[subject])
            rows = tested_in_spring(rows[rows["test"].isna() if pd.isna(test) else rows["test"] == test])
            scores += plain(rows[["year", "subject", "grade", "test", "scale_score", "file", "row"]])
        return {"scores": scores, "norm_group_students": int(group["n_students"].iloc[0])}

    def _cuts_around(self, student: dict[str, Any]) -> dict[str, Any]:
        rows = self.records.where("percentile_coefficients", self.year, norm_group=[student["norm_group"]])
        one = pd.DataFrame([student])
        cuts = curves_by_group(rows)[student["norm_group"]].cut_scores(one)
        return {
            "baseline_year": plain(rows.head(1))[0]["baseline_year"],
            "cut_scores": cuts[0].tolist(),
            "cuts_below": int(cuts_below(cuts, one["scale_score"].to_numpy())[0]),
        }

    def _student_blocks(self, row: dict[str, Any]) -> Iterator[Block]:
        yield Heading(cell_title(row["subject"], row["grade"]))
        yield Rows(
            ["year", "subject", "grade", "score", "from"],
            ([s["year"], s["subject"], s["grade"], short(s["scale_score"]), source_rows([s])] for s in row["scores"]),
        )
        peers = counted(row["norm_group_students"], "student")
        source = f"saved from {school_year(row['baseline_year'])}" if row["baseline_year"] else f"fitted to its {peers}"
        below, score = row["cuts_below"], row["scale_score"]
        yield (
            f"The norm group is “{row['norm_group']}”. Its curves, {source}, turn the student's earlier scores into "
            f"100 rising cut scores. The score of {short(score)} is above {below} of them. These are the nearest:"
        )
        near = list(enumerate(row["cut_scores"], start=1))[max(0, below - CUTS_EACH_SIDE) : below + CUTS_EACH_SIDE]
        yield Rows(
            ["cut", "cut score", "the score is above it"],
            ([number, f"{cut:.5f}", "yes" if cut < score else "no"] for number, cut in near),
        )
        if row["percentile"] == below:
            yield f"So the growth percentile is {below}."
        elif below in (0, 100) and abs(row["percentile"] - below) == 1:
            yield f"Percentiles run from 1 to 99, so the growth percentile is {row['percentile']}."
        else:
            yield "The score is at the top of the scale, so percentiles.top_score_gets_99 makes the percentile 99."


def _student_result(row: dict[str, Any]) -> Result:
    return Result(
        cell_title(row["subject"], row["grade"]),
        row["percentile"],
        unit="growth percentile",
        sentence=f"This is {row['growth']} growth, among students who had the same earlier scores.",
        size=counted(row["n_priors"], "earlier score"),
        decimals=0,
        with_sign=False,
    )


def _projection_blocks(row: dict[str, Any]) -> Iterator[Block]:
    yield Heading(f"Next year: {cell_title(row['subject'], row['next_grade'])}")
    yield f"These hold if next year's students grow as the norm group “{row['norm_group']}” did."
    yield Rows(["growth percentile", "score"], ([at, f"{row[name]:.2f}"] for at, name in PROJECTED.items()))
    needed = {level: row[name] for level, name in TO_LEVEL.items() if row[name] is not None}
    if needed:
        yield Rows(
            ["level", "least growth percentile that reaches it"],
            ([level, "more than 99" if least == OUT_OF_REACH else least] for level, least in needed.items()),
        )


def _averaged(results: pd.DataFrame, students: pd.DataFrame, left_out: pd.DataFrame) -> Explanation | None:
    """A teacher's or school's results, with the students and shares that make them."""
    if results.empty and left_out.empty:
        return None
    students = students.assign(share=students.groupby(STUDENT)["share"].transform("sum")).drop_duplicates(STUDENT)
    students = students.sort_values(["subject", "percentile", "student_id"])[["subject", *LISTED]]
    left_out = left_out[[*STUDENT, "reason"]].sort_values(STUDENT)
    whole = [row for row in records(results) if pd.isna(getattr(row, "grade", None))]
    arithmetic = [block for row in whole for block in _arithmetic(row, students[students["subject"] == row.subject])]
    detail: list[Block] = []
    for subject, rows in students.groupby("subject"):
        listed = rows.assign(running=rows["share"].cumsum())[[*LISTED, "running"]].itertuples(index=False)
        headings = [
            "student",
            "grade",
            "score before last",
            "last score",
            "score",
            "percentile",
            "share",
            "shares so far",
        ]
        detail += [Heading(subject_title(subject)), Rows(headings, ([row[0], *map(short, row[1:])] for row in listed))]
    if len(left_out):
        detail += [Heading("Students with no growth percentile")]
        detail += [Rows(["subject", "student", "reason"], left_out.itertuples(index=False))]
    data = {"results": plain(results), "students": plain(students), "left_out": plain(left_out)}
    return Explanation(
        {METHOD: data}, [MEDIAN.result(row) for row in records(with_bounds(results))], arithmetic, detail
    )


def _summary(found: Explanation) -> Summary:
    """A teacher's medians in their own terms. This method expects no score, so the list has each percentile."""
    data = found.data[METHOD]
    steps = [
        "Each student's score is ranked among those of all students who had the same earlier scores. That rank is "
        "their growth percentile: 60 means that they scored higher than 60% of those students.",
        *(
            f"In {subject_title(row['subject'])}, {counted(row['n_students'], 'student counts', 'students count')} "
            "toward you, each by your share of their year. Put in order, their middle percentile is "
            f"{short(row['median_percentile'])}, and that is your result."
            for row in data["results"]
        ),
        "The range allows for how few students there are and how much they differ. If it holds 50, the result cannot "
        "be told apart from average.",
    ]
    lists: dict[str, list[list[str]]] = {}
    for row in data["students"]:
        cells = [row["student_id"], *(short(row[name]) for name in ("prior_1", "scale_score", "percentile"))]
        lists.setdefault(subject_title(row["subject"]), []).append(cells)
    headings = ["Student", "Last score", "Score", "Percentile"]
    return Summary(found.results, steps, students={title: Rows(headings, rows) for title, rows in lists.items()})


def _arithmetic(row: Any, students: pd.DataFrame) -> Iterator[Block]:
    total, shares, percentiles = row.n_effective, students["share"], students["percentile"]
    below, above = shares[percentiles < row.median_percentile].sum(), shares[percentiles > row.median_percentile].sum()
    yield Heading(subject_title(row.subject))
    yield (
        f"The shares of {counted(row.n_students, 'student')} total {short(total)}. The median is "
        f"{short(row.median_percentile)}, because {short(below)} of that lies below it and {short(above)} above, and "
        "neither is more than half."
    )
    yield (
        f"The mean is the sum of share × percentile over the sum of shares: {short(shares @ percentiles)} / "
        f"{short(total)} = {short(row.mean_percentile)}."
    )
    if pd.notna(row.mean_se):
        squares = shares @ (percentiles - row.mean_percentile) ** 2
        yield (
            f"The sum of share × squared distance from the mean is {short(squares)}, so the mean's standard error is "
            f"√({short(squares)} / {short(total - 1)}) / √{row.n_students} = {short(row.mean_se)}. The median's is "
            f"{MEDIAN_TO_MEAN_ERROR} times that, {short(row.median_se)}."
        )
