"""Checks on the reported results, their subgroups, and the evidence on them."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from checks.growth.students import DEFECT
from checks.rules import Faults, Rules, differs
from valueadded.core.settings import Settings
from valueadded.core.step import WITH_LAST_YEAR
from valueadded.methods.growth.results import NEARLY_ALL
from valueadded.methods.growth.tables import EXPECTED_THIRD
from valueadded.methods.growth.validity import MOSTLY_ALONE

RULES = Rules()
KEY = ["window", "teacher_id", "school_id", "district_id", "subject", "grade"]


def _uneven(rows: pd.DataFrame, settings: Settings) -> pd.Series:
    width, middle = rows["upper"] - rows["lower"], (rows["upper"] + rows["lower"]) / 2
    return differs(width, 2 * settings.growth.interval_z * rows["se"]) | differs(middle, rows["value_added"])


@RULES.error("teacher_growth")
def results_are_the_estimates(
    teacher_growth: pd.DataFrame,
    teacher_composite: pd.DataFrame,
    school_growth: pd.DataFrame,
    district_growth: pd.DataFrame,
    growth_estimates: pd.DataFrame,
    settings: Settings,
) -> Faults:
    """Every estimate that is large enough is reported as it is, and no other. Bounds are even, percentiles imply one
    spread among like results, and levels and verdicts follow from the bounds."""
    reported = pd.concat([teacher_growth, teacher_composite, school_growth, district_growth])
    large = growth_estimates["n_effective"] > settings.growth.min_effective_students - 5e-10
    due = growth_estimates[large & (growth_estimates["own_part"] <= NEARLY_ALL)]
    if reported.empty and due.empty:
        return Faults(reported, "", {"results": 0})
    rows = reported.merge(
        due[[*KEY, "value_added", "se", "model_se", "own_weight"]], on=KEY, how="outer", suffixes=("", "_due")
    )
    value, index = rows["value_added"], rows["growth_index"]
    like = [rows["window"], rows["subject"], rows["grade"], rows["teacher_id"].isna(), rows["school_id"].isna()]
    spread = (value**2 + rows["model_se"] ** 2).groupby(like, dropna=False).transform("mean") ** 0.5
    clear = ((rows["lower"] > 0) | (rows["upper"] < 0)) & rows["calibrated"].eq(True)
    wrong = differs(value, rows["value_added_due"]) | differs(rows["se"], rows["se_due"]) | _uneven(rows, settings)
    wrong |= differs(index * rows["se"], value) | (rows["significant"] != clear)
    wrong |= rows["level"] != 5 - sum((index < cut).astype(int) for cut in (2, 1, -1, -2))
    for percentile, of in (
        ("percentile", value),
        ("percentile_lower", rows["lower"]),
        ("percentile_upper", rows["upper"]),
    ):
        wrong |= differs(rows[percentile], 100 * ndtr(of / spread.clip(lower=1e-9)))
    wrong |= differs(rows["borrowed"], 1 - rows["own_weight"])
    return Faults(
        rows[wrong], f"Some reported growth results differ from their estimates. {DEFECT}", {"results": len(reported)}
    )


@RULES.error("growth_subgroups")
def subgroups_make_up_the_whole(
    growth_subgroups: pd.DataFrame, teacher_growth: pd.DataFrame, school_growth: pd.DataFrame, settings: Settings
) -> Faults:
    """A result's thirds hold its students and their growth. Each subgroup is less certain than the whole, and differs
    from it by a part of what their raw growth differs by."""
    owner = ["window", "subject", "teacher_id", "school_id"]
    wholes = pd.concat([teacher_growth, school_growth[school_growth["grade"].isna()].dropna(subset="subject")])
    if growth_subgroups.empty and wholes.empty:
        return Faults(growth_subgroups, "", {"subgroups": 0})
    rows = growth_subgroups.merge(wholes, on=owner, how="outer", suffixes=("", "_whole"))
    sums = rows.assign(growth=rows["raw_growth"] * rows["n_effective"]).groupby([*owner, "dimension"], dropna=False)
    sums = sums[["growth", "n_effective", "n_students"]].transform("sum")
    raw_growth = sums["growth"] / sums["n_effective"]
    short = differs(sums["n_students"], rows["n_students_whole"]) | differs(raw_growth, rows["raw_growth_whole"])
    moved, most = rows["value_added"] - rows["value_added_whole"], rows["raw_growth"] - raw_growth
    wrong = ~((moved * (most - moved) > -1e-12) & (rows["se"] > rows["se_whole"] - 1e-12))
    wrong |= (short & (rows["dimension"] == EXPECTED_THIRD)) | _uneven(rows, settings)
    return Faults(
        rows[wrong], f"Some subgroups do not make up their whole result. {DEFECT}", {"subgroups": len(growth_subgroups)}
    )


@RULES.error("growth_validity", teacher_growth=WITH_LAST_YEAR)
def evidence_can_be_worked_out_again(growth_validity: pd.DataFrame, teacher_growth: pd.DataFrame, year: int) -> Faults:
    """Each statistic is the same when it is worked out with pandas' and SciPy's own functions."""
    rows = growth_validity.dropna(subset="value")
    again = []
    for row in rows.itertuples():
        of = teacher_growth[teacher_growth["subject"] == row.subject].set_index("teacher_id")
        now, one_year, last = (
            of[(of["year"] == when) & (of["window"] == window)]
            for when, window in ((year, row.window), (year, 1), (year - 1, row.window))
        )
        again.append(_statistic(row.statistic, now, one_year, last))
    wrong = rows[abs(rows["value"] - np.array(again, dtype=float)).fillna(1) > 1e-6]
    return Faults(wrong, f"Some validity statistics cannot be reproduced. {DEFECT}", {"statistics": len(rows)})


def _statistic(name: str, now: pd.DataFrame, one_year: pd.DataFrame, last: pd.DataFrame) -> float:
    match name:
        case "year_to_year_correlation":
            return float(now["value_added"].corr(last["value_added"]))
        case "forecast_slope":
            alone = one_year[one_year["n_effective"].round(9) >= MOSTLY_ALONE * one_year["n_students"]]
            forecast, outcome = last["value_added"].align(alone["raw_growth"], join="inner")
            return float(np.polyfit(forecast, outcome, deg=1)[0])
        case "correlation_with_expected":
            return float(now["value_added"].corr(now["mean_expected"]))
        case "sd_of_estimates":
            return float(np.std(now["value_added"], ddof=1))
    return float(np.mean(now["significant" if name == "share_significant" else "borrowed"]))
