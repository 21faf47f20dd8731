"""Checks on the reported results, their subgroups, and the evidence on them."""

import pandas as pd
from scipy.special import ndtr

from checks.recompute import PROGRAM_FAULT, Comparison, agreement, compare, query
from checks.registry import CheckOutcome, Checks, differs, listed
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads
from valueadded.methods.growth.results import NEARLY_ALL
from valueadded.methods.growth.tables import EXPECTED_THIRD, OF_STUDENTS
from valueadded.methods.growth.validity import rosters_like_a_lottery

CHECKS = Checks()
KEY = ["window", "teacher_id", "school_id", "district_id", "subject", "grade"]


def _uneven(rows: pd.DataFrame, settings: Settings) -> pd.Series:
    width, middle = rows["upper"] - rows["lower"], (rows["upper"] + rows["lower"]) / 2
    return differs(width, 2 * settings.growth.interval_z * rows["se"]) | differs(middle, rows["value_added"])


@CHECKS.error(
    "growth_estimates",
    growth_sections=reads("section teacher_id school_id district_id subject grade", THREE_YEARS),
    section_students=THREE_YEARS,
)
def students_are_counted_once(
    growth_estimates: pd.DataFrame, growth_sections: pd.DataFrame, section_students: pd.DataFrame, year: int
) -> CheckOutcome:
    """Each teacher's and school's number of distinct students, over all subjects, is the one that a query finds."""
    expected = query(
        """
        SELECT "window", teacher_id, school_id, count(DISTINCT student_id) AS n_distinct_students
        FROM section_students JOIN growth_sections USING (year, section) JOIN windows ON year > $year - "window"
        GROUP BY GROUPING SETS (("window", teacher_id), ("window", school_id))
        HAVING coalesce(teacher_id, school_id) IS NOT NULL""",
        {"year": year},
        section_students=section_students,
        growth_sections=growth_sections,
        windows=growth_estimates[["window"]].drop_duplicates(),
    )
    overall = growth_estimates[growth_estimates[["district_id", "subject", "grade"]].isna().all(axis=1)]
    return agreement(compare("growth_estimates", overall, expected, ["window", "teacher_id", "school_id"]))


@CHECKS.error("growth_estimates")
def limit_moves_a_school_toward_its_own_growth(growth_estimates: pd.DataFrame) -> CheckOutcome:
    """The limit on shrinkage moves only schools. It takes a subject's result toward the unshrunken one and never past
    it, and adds no more error than it moves."""
    rows, moved = growth_estimates, growth_estimates["from_limit"]
    is_of_a_subject = rows["subject"].notna() & rows["grade"].isna()
    overshoots = (moved * (rows["unshrunken"] - rows["value_added"]) < -1e-12) | (rows["limit_se"] > abs(moved) + 1e-12)
    return CheckOutcome(
        rows[(is_of_a_subject & overshoots) | (rows["school_id"].isna() & (moved != 0))],
        f"The limit on shrinkage has moved some results wrongly. {PROGRAM_FAULT}",
        {"moved": int((moved[is_of_a_subject] != 0).sum())},
    )


@CHECKS.error("teacher_growth")
def results_are_the_estimates(
    teacher_growth: pd.DataFrame,
    teacher_composite: pd.DataFrame,
    school_growth: pd.DataFrame,
    district_growth: pd.DataFrame,
    growth_estimates: pd.DataFrame,
    settings: Settings,
) -> CheckOutcome:
    """Every estimate that is large enough is reported as it is, and no other. Bounds are even, percentiles imply one
    spread among like results, and levels and verdicts follow from the bounds."""
    reported = pd.concat([teacher_growth, teacher_composite, school_growth, district_growth])
    large = growth_estimates["n_effective"] > settings.growth.min_effective_students - 5e-10
    large &= growth_estimates["n_distinct_students"] >= settings.growth.min_effective_students
    due = growth_estimates[large & (growth_estimates["own_part"] <= NEARLY_ALL)]
    value, se, margin = due["value_added"], due["se"], settings.growth.interval_z * due["se"]
    like = [due["window"], due["subject"], due["grade"], due["teacher_id"].isna(), due["school_id"].isna()]
    spread = ((value**2 + due["model_se"] ** 2).groupby(like, dropna=False).transform("mean") ** 0.5).clip(lower=1e-9)
    carried = [*KEY, *OF_STUDENTS.split(), "value_added", "se", "calibrated", "within_school", "within_school_se"]
    expected = due[[*carried, "n_distinct_students", "raw_se"]].assign(
        lower=value - margin,
        upper=value + margin,
        percentile=100 * ndtr(value / spread),
        percentile_lower=100 * ndtr((value - margin) / spread),
        percentile_upper=100 * ndtr((value + margin) / spread),
        growth_index=value / se,
        level=5 - sum((value / se < cut).astype(int) for cut in (2, 1, -1, -2)),
        significant=((value > margin) | (value < -margin)) & due["calibrated"],
        borrowed=1 - due["own_weight"],
        verdict=_verdicts(due, margin),
    )
    return agreement(compare("the growth results", reported, expected, KEY))


def _verdicts(rows: pd.DataFrame, margin: pd.Series) -> pd.Series:
    verdict = pd.Series("average", rows.index, "str")
    for name, side in (("above", 1), ("below", -1)):
        unsupported = (side * rows["raw_growth"] <= 0) | (side * rows["within_school"] < rows["within_school_se"])
        is_beyond = side * rows["value_added"] > margin
        verdict = verdict.mask(is_beyond, name).mask(
            is_beyond & unsupported & rows["teacher_id"].notna(), "like_school"
        )
    return verdict.where(rows["calibrated"])


@CHECKS.error("school_growth")
def similar_schools_average_zero(school_growth: pd.DataFrame) -> CheckOutcome:
    """Among like results, `among_similar` has a mean of 0 and nothing in common with intake."""
    rows = school_growth.dropna(subset="among_similar")
    products = rows[["among_similar"]].assign(with_intake=rows["among_similar"] * rows["mean_expected"])
    means = products.groupby([rows[name] for name in ("window", "subject", "grade")], dropna=False).transform("mean")
    return CheckOutcome(
        rows[(abs(means) > 1e-6).any(axis=1)], f"Results among similar schools are off. {PROGRAM_FAULT}"
    )


@CHECKS.error("growth_subgroups")
def subgroups_make_up_the_whole(
    growth_subgroups: pd.DataFrame, teacher_growth: pd.DataFrame, school_growth: pd.DataFrame, settings: Settings
) -> CheckOutcome:
    """A result's thirds hold its students and their growth. Each subgroup is less certain than the whole, and differs
    from it by a part of what their raw growth differs by."""
    owner = ["window", "subject", "teacher_id", "school_id"]
    wholes = pd.concat([teacher_growth, school_growth[school_growth["grade"].isna()].dropna(subset="subject")])
    if growth_subgroups.empty and wholes.empty:
        return CheckOutcome(growth_subgroups, "", {"subgroups": 0})
    rows = growth_subgroups.merge(wholes, on=owner, how="outer", suffixes=("", "_whole"))
    sums = rows.assign(growth=rows["raw_growth"] * rows["n_effective"]).groupby([*owner, "dimension"], dropna=False)
    sums = sums[["growth", "n_effective", "n_students"]].transform("sum")
    raw_growth = sums["growth"] / sums["n_effective"]
    short = differs(sums["n_students"], rows["n_students_whole"]) | differs(raw_growth, rows["raw_growth_whole"])
    moved, most = rows["value_added"] - rows["value_added_whole"], rows["raw_growth"] - raw_growth
    wrong = ~((moved * (most - moved) > -1e-12) & (rows["se"] > rows["se_whole"] - 1e-12))
    wrong |= (short & (rows["dimension"] == EXPECTED_THIRD)) | _uneven(rows, settings)
    return CheckOutcome(
        rows[wrong],
        f"Some subgroups do not make up their whole result. {PROGRAM_FAULT}",
        {"subgroups": len(growth_subgroups)},
    )


@CHECKS.error("growth_validity")
def evidence_can_be_worked_out_again(growth_validity: pd.DataFrame, teacher_growth: pd.DataFrame) -> CheckOutcome:
    """In each subject and window, the evidence counts the published results and gives their spread."""
    return agreement(spreads_compared("growth_validity", growth_validity, teacher_growth, ["window", "subject"]))


@CHECKS.warning("growth_validity")
def rosters_say_who_taught_whom(growth_validity: pd.DataFrame, growth_variances: pd.DataFrame) -> CheckOutcome:
    """Within a school's grade, teachers differ, and last year's results foretell this year's students' growth."""
    rows = rosters_like_a_lottery(growth_validity, growth_variances)
    return CheckOutcome(
        rows,
        f"In {listed(rows['subject'])}, the rosters may say nothing about who taught whom. Within a school's grade, "
        "students grow alike whichever teacher the rosters give them, as they would if the links were drawn by lot. "
        "That happens if the rosters are wrong, or if a grade's teachers share all its students. Teachers' results "
        "there reflect little but their schools, so have teachers confirm their students with `valueadded rosters` "
        "before you use them. Schools' results still hold.",
    )


def spreads_compared(name: str, validity: pd.DataFrame, results: pd.DataFrame, by: list[str]) -> Comparison:
    """Compare a validity table's `sd_of_estimates` with the standard deviation of the results themselves."""
    expected = results.groupby(by, as_index=False).agg(value=("value_added", "std"), n_teachers=("value_added", "size"))
    return compare(name, validity[validity["statistic"] == "sd_of_estimates"], expected, by)
