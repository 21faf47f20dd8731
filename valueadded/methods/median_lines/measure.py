"""A school's score as a reader meets it: on its own scale, and judged against its line's yardstick."""

from typing import Any

import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.text import counted
from valueadded.methods.median_lines.scores import score_base
from valueadded.methods.median_lines.tables import LINE, MEASURES, TABLES
from valueadded.reports.measure import Judgement, Measure
from valueadded.reports.numbers import is_blank, number
from valueadded.reports.results import verdict_of

MEASURE_TITLES = {
    "ks2": "Key stage 2 to age 15",
    "ks3": "Key stage 3 to age 15",
    "post16": "Post-16",
    "custom": "Progress",
}


def line_title(measure: str, school_type: str = "all") -> str:
    """A line as pages name it."""
    return MEASURE_TITLES[measure] + ("" if school_type == "all" else f", {school_type} schools")


def in_measure_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Some rows, in the order in which pages show the measures."""
    return rows.sort_values("measure", key=lambda names: names.map(MEASURES.index), kind="stable", ignore_index=True)


def with_yardsticks(scores: pd.DataFrame, figures: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Scores with their base and their line's number of schools.

    The first release published no yardstick and no bounds on the score's scale. It judged by the line's mean.
    """
    rows = scores.merge(figures[["year", *LINE, "n_schools", "score"]].rename(columns={"score": "mean"}), how="left")
    base = rows["measure"].map({measure: score_base(measure, settings) for measure in MEASURES}).astype(float)
    first_release = rows["score_lower"].isna() & rows["lower"].notna()
    rows.loc[first_release, "score_lower"] = base + rows["lower"]
    rows.loc[first_release, "score_upper"] = base + rows["upper"]
    rows.loc[first_release, "yardstick"] = rows["mean"]
    rows.loc[first_release, "yardstick_kind"] = "these_schools"
    return in_measure_order(rows.assign(base=base))


def lines_with_a_revealing_mean(scores: pd.DataFrame) -> set[tuple[str, str]]:
    """Lines whose mean, less the published schools', would give the score of their only withheld school."""
    withheld = scores[scores["score"].isna() & (scores["n_included"] > 0)]
    lines = {line for line, count in withheld.groupby(LINE).size().items() if count == 1}
    return lines | {(measure, "all") for measure, _ in lines}


def yardstick_words(row: Any, mean_withheld: bool) -> str:
    """What a school's score is judged against, in words. A mean that would reveal a withheld score is left out."""
    if row.yardstick_kind == "national":
        return f"the national score of {number(row.yardstick, 1)}"
    if row.yardstick_kind == "line":
        return f"the line itself, which scores {number(row.yardstick, 1)}"
    figure = "" if mean_withheld else f", which is {number(row.yardstick, 1)}"
    return f"the average of the {counted(int(row.n_schools), 'school')} in these data{figure}"


def _judge(row: Any) -> Judgement:
    verdict = verdict_of(row.significant, row.base + row.value_added - row.yardstick)
    if is_blank(row.score):
        return None, f"The score is withheld because {row.withheld_reason}."
    if row.yardstick_kind == "these_schools" and row.n_schools == 1:
        alone = "the line is fitted to this school's own pupils, so there is nobody to compare with"
        return None, f"There is no verdict: {alone}."
    if verdict is None:
        return None, "There are too few pupils to give a range or a verdict."
    yardstick = yardstick_words(row, getattr(row, "mean_withheld", False))
    if verdict == "average":
        return verdict, f"This cannot be told apart from {yardstick}."
    return verdict, f"By more than chance would usually explain, this is {verdict} {yardstick}."


# Its rows go through `with_yardsticks`.
SCORE = Measure(
    tables=(TABLES["school_value_added"],),
    estimate="value_added",
    shown_as="score",
    bounds=("score_lower", "score_upper"),
    unit="points",
    label=lambda row: line_title(row.measure),
    size=lambda row: f"{row.n_included:,} of {counted(row.n_cohort, 'pupil')}",
    judge=_judge,
    decimals=1,
    with_sign=False,
    listed=True,
    decides="significant",
    followed=("score", "withheld_reason", "n_included"),
    also_withheld=("average_qualifications", "mean_input"),
)
