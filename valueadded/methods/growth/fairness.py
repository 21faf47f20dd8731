"""Whom the results favour: their mean and their verdicts, by the school's poverty, by intake and by each program."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from valueadded.core.correlation import clustered_se
from valueadded.core.step import THREE_YEARS, reads, step
from valueadded.methods.growth.design import WINDOWS
from valueadded.methods.growth.similar import POVERTY, flag_shares
from valueadded.methods.growth.tables import BY_HALF, GROWTH, QUARTERS, TABLES

PROGRAMS = ("special_ed", "ell", "gifted")
_OF_A_RESULT = "window value_added verdict mean_expected"


@step(
    GROWTH,
    outputs=[TABLES["growth_fairness"]],
    teacher_growth=reads(f"subject teacher_id {_OF_A_RESULT}"),
    teacher_composite=reads(f"teacher_id {_OF_A_RESULT}"),
    school_growth=reads(f"subject grade school_id {_OF_A_RESULT}"),
    growth_sections=reads("teacher_id school_id n_effective", THREE_YEARS),
    growth_subgroup_years=reads("teacher_id school_id dimension group n_effective", THREE_YEARS),
)
def assess_fairness(
    teacher_growth: pd.DataFrame,
    teacher_composite: pd.DataFrame,
    school_growth: pd.DataFrame,
    growth_sections: pd.DataFrame,
    growth_subgroup_years: pd.DataFrame,
) -> pd.DataFrame:
    """Mean results and shares of verdicts, grouped by poverty, intake and program.

    Takes teachers' and schools' results, with three years of their sections and subgroups.

    Returns a row for each level, subject, dimension and group.
    """
    teachers = pd.concat([teacher_composite, teacher_growth], ignore_index=True)
    teachers["school_id"] = teachers["teacher_id"].map(main_schools(growth_sections))
    parts = []
    for level, results in (("teacher", teachers), ("school", school_growth[school_growth["grade"].isna()])):
        results = results[results["window"] == max(WINDOWS)]
        for dimension, group in _groups(results, level, growth_subgroup_years):
            parts += [
                {"level": level, "subject": subject, "dimension": dimension, "group": name} | _figures(rows)
                for (subject, name), rows in results[group.notna()].groupby(["subject", group], dropna=False)
            ]
    return pd.DataFrame(parts, columns=TABLES["growth_fairness"].names).drop(columns="year")


def main_schools(sections: pd.DataFrame) -> pd.Series:
    """The school at which each teacher had the most students, by share, indexed by teacher."""
    posts = sections.groupby(["teacher_id", "school_id"], as_index=False)["n_effective"].sum().round(9)
    return posts.sort_values("n_effective", kind="stable").groupby("teacher_id")["school_id"].last()


def _groups(results: pd.DataFrame, level: str, subgroup_years: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Each dimension, with every result's group in it. The group is blank where the data do not say."""

    def share_with(flag: str, owner: str) -> pd.Series:
        return results[owner].map(flag_shares(subgroup_years, flag, [owner])).astype(float)

    def quarters(values: pd.Series) -> pd.Series:
        rank = values.round(9).groupby(results["subject"], dropna=False).rank(pct=True)
        return pd.cut(rank, np.linspace(0, 1, 5), labels=QUARTERS).astype("str")

    yield "school_poverty", quarters(share_with(POVERTY, "school_id"))
    yield "intake", quarters(results["mean_expected"])
    for program in PROGRAMS:
        flagged = share_with(program, f"{level}_id").round(9)
        # A class can be given over to a program, as few schools are.
        halves = pd.cut(flagged, (0, 0.5, np.inf), right=False, labels=BY_HALF).astype("str")
        yield program, halves if level == "teacher" else quarters(flagged)


def _figures(results: pd.DataFrame) -> dict[str, float]:
    return {
        "n_results": len(results),
        "mean_value_added": results["value_added"].mean(),
        "se": clustered_se(results["value_added"], [results["school_id"]]),
        "share_above": (results["verdict"] == "above").mean(),
        "share_below": (results["verdict"] == "below").mean(),
    }
