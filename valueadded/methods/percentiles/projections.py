"""Each student's score next year: "Projections" and "Chances" in docs/percentiles-method.md."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.step import reads, step
from valueadded.methods.percentiles.cohorts import AFTER, COMPARED, members_of, scale_names
from valueadded.methods.percentiles.curves import CURVE_COLUMNS, HIGHEST, Curves, curves_by_group, in_batches
from valueadded.methods.percentiles.tables import NORM_GROUPS, OUT_OF_REACH, PRIORS, PROJECTED, TABLES, TO_LEVEL

TEST = ["subject", "grade", "test"]
CHANCES_BETWEEN = (0.01, 0.99)  # A hundred curves cannot show that anything is certain.
GROUP_FLAGS = ("free_lunch", "special_ed", "ell", "gifted", "minority", "female")
CHANCE_OF = {level: f"chance_of_{level}" for level in TO_LEVEL}


class Projections(NamedTuple):
    """The tables that `project_scores` returns."""

    growth_projections: pd.DataFrame
    level_chances: pd.DataFrame


@step(
    COMPARED,
    outputs=[TABLES[name] for name in Projections._fields],
    percentile_priors=reads([*TEST, "student_id", "scale_score", "level", *PRIORS, *NORM_GROUPS]),
    norm_groups=reads([*TEST, "norm_group", "n_priors", "n_students", "prior", "prior_year"]),
    percentile_coefficients=reads(CURVE_COLUMNS),
)
def project_scores(
    percentile_priors: pd.DataFrame, norm_groups: pd.DataFrame, percentile_coefficients: pd.DataFrame, year: int
) -> Projections:
    """Growth projections: each student's latest scores, put through this year's curves for the grade above.

    Takes students' scores, the norm groups and their coefficients. Returns each student's projected scores, and their
    chance of reaching each level.
    """
    curves_of = curves_by_group(percentile_coefficients)
    students = percentile_priors.assign(scale=scale_names(*(percentile_priors[name] for name in TEST)))
    # What a norm group's name will say of each student's earlier tests, a year from now.
    history = [students["scale"], students["norm_group_1"].str.replace(AFTER, " and ", n=1)]
    next_year = pd.DataFrame(
        {"student_id": students["student_id"], "prior_1": students["scale_score"], "prior_2": students["prior_1"]}
    )
    # Curves that span a year without tests say nothing of one year's growth.
    usable = norm_groups[(norm_groups["prior"] == 1) & (norm_groups["prior_year"] == year - 1)]
    usable = usable[usable["norm_group"].isin(curves_of)]
    usable = usable.assign(scale=scale_names(*(usable[name] for name in TEST)))
    parts = []
    for group in usable.sort_values(["n_priors", "n_students", "norm_group"], ascending=False).itertuples():
        heading_there = next_year[history[group.n_priors - 1] == group.norm_group.removeprefix(group.scale + AFTER)]
        curves, cohort = curves_of[group.norm_group], students[students["scale"] == group.scale]
        # A cubic can swing wildly beyond its data, so nobody is taken to start or end where no student did.
        seen = members_of(students, group.norm_group, group.n_priors)[curves.priors]
        within = heading_there.assign(**heading_there[curves.priors].clip(seen.min(), seen.max(), axis=1))
        about = {"subject": group.subject, "next_grade": group.grade, "norm_group": group.norm_group}
        cuts, ends = level_cuts(cohort), (cohort["scale_score"].min(), cohort["scale_score"].max())
        parts += [
            _project(batch, curves, ends, cuts).assign(**about, n_priors=group.n_priors) for batch in in_batches(within)
        ]
    if not parts:
        return Projections(pd.DataFrame(), pd.DataFrame())
    # The groups came with the most earlier scores first, and then the largest.
    rows = pd.concat(parts, ignore_index=True).drop_duplicates(["subject", "student_id"])
    chances = [
        rows[["subject", "student_id", "next_grade"]].assign(level=level, chance=rows[name]).dropna(subset="chance")
        for level, name in CHANCE_OF.items()
        if name in rows
    ]
    return Projections(rows, pd.concat(chances).sort_index(kind="stable") if chances else pd.DataFrame())


def level_cuts(cohort: pd.DataFrame) -> dict[int, float]:
    """The lowest score at each level above the first. It is found by rank, so one mistyped level hardly moves it."""
    rated = cohort.dropna(subset="level")
    scores, levels = np.sort(rated["scale_score"].to_numpy()), rated["level"].to_numpy(int)
    return {level: scores[(levels < level).sum()] for level in TO_LEVEL if (levels == level).any()}


def _project(students: pd.DataFrame, curves: Curves, ends: tuple[float, float], cuts: dict[int, float]) -> pd.DataFrame:
    """The score at growth percentile p is the p-th cut score: anything above it earns at least p."""
    hundred = curves.cut_scores(students).clip(*ends)
    scores = hundred[:, :HIGHEST]
    chances = {CHANCE_OF[level]: (hundred >= cut).mean(axis=1).clip(*CHANCES_BETWEEN) for level, cut in cuts.items()}
    least = {
        TO_LEVEL[level]: np.where(scores[:, -1] >= cut, (scores < cut).sum(axis=1) + 1, OUT_OF_REACH)
        for level, cut in cuts.items()
    }
    return students[["student_id"]].assign(
        **{name: scores[:, at - 1] for at, name in PROJECTED.items()}, **least, **chances
    )


class Outcomes(NamedTuple):
    """The tables that `compare_chances` returns."""

    chance_outcomes: pd.DataFrame
    chance_outcomes_by_group: pd.DataFrame


@step(
    COMPARED,
    outputs=[TABLES[name] for name in Outcomes._fields],
    level_chances=reads("subject student_id next_grade level chance", (-1,)),
    percentile_priors=reads("subject student_id grade level"),
    students=reads(["student_id", *GROUP_FLAGS]),
)
def compare_chances(level_chances: pd.DataFrame, percentile_priors: pd.DataFrame, students: pd.DataFrame) -> Outcomes:
    """Calibration tables of last year's chances, for the students who then took the test that they were for.

    Takes last year's chances, and this year's levels and students' records. Returns the chances' mean and the share
    that came true: in each fifth of their range, and for each group of students among the chances that were open.
    """
    reached = percentile_priors.dropna(subset="level").rename(columns={"grade": "next_grade", "level": "reached"})
    rows = level_chances.merge(reached, on=["subject", "student_id", "next_grade"])
    fifth = (rows["chance"] * 5 + 1e-9).floordiv(1).clip(upper=4) / 5
    rows = rows.assign(chances_from=fifth, was_reached=rows["reached"] >= rows["level"])
    # Nearly certain chances come true for everyone, and would hide a group's bias.
    in_doubt = rows[fifth.between(0, 0.8, inclusive="neither")].merge(students, on="student_id")
    flags = (flag for flag in GROUP_FLAGS if in_doubt[flag].any())
    by_group = [
        _record(in_doubt.assign(group=np.where(in_doubt[flag].fillna(False), "yes", "no")), "group").assign(
            dimension=flag
        )
        for flag in flags
    ]
    return Outcomes(_record(rows, "chances_from"), pd.concat(by_group) if by_group else pd.DataFrame())


def _record(chances: pd.DataFrame, by: str) -> pd.DataFrame:
    return chances.groupby(by, as_index=False).agg(
        n_chances=("chance", "size"),
        n_students=("student_id", "nunique"),
        mean_chance=("chance", "mean"),
        share_reached=("was_reached", "mean"),
    )
