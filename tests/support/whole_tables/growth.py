"""The growth model's tables, worked out a second way."""

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS, WLS

from checks.recompute import PROGRAM_FAULT, agreement, compare, query
from checks.registry import CheckOutcome, Checks, differs
from valueadded.core.step import THREE_YEARS, WITH_LAST_YEAR
from valueadded.methods.growth.memberships import MOST_OF_A_CLASS
from valueadded.methods.growth.similar import flag_shares
from valueadded.methods.growth.tables import QUARTERS, WITHIN_GRADE
from valueadded.methods.growth.validity import MOSTLY_ALONE

CHECKS = Checks()


@CHECKS.error("growth_validity", teacher_growth=WITH_LAST_YEAR)
def evidence_can_be_worked_out_again_in_full(
    growth_validity: pd.DataFrame, teacher_growth: pd.DataFrame, year: int
) -> CheckOutcome:
    """Each statistic is the same when it is worked out with pandas' and SciPy's own functions."""
    rows = growth_validity[growth_validity["statistic"] != WITHIN_GRADE].dropna(subset="value")
    again = []
    for row in rows.itertuples():
        of = teacher_growth[teacher_growth["subject"] == row.subject].set_index("teacher_id")
        now, one_year, last = (
            of[(of["year"] == when) & (of["window"] == window)]
            for when, window in ((year, row.window), (year, 1), (year - 1, row.window))
        )
        again.append(_statistic(row.statistic, now, one_year, last))
    wrong = rows[abs(rows["value"] - np.array(again, dtype=float)).fillna(1) > 1e-6]
    return CheckOutcome(
        wrong, f"Some validity statistics cannot be reproduced. {PROGRAM_FAULT}", {"statistics": len(rows)}
    )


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


@CHECKS.error("growth_validity", teacher_growth=WITH_LAST_YEAR)
def slope_within_grades_is_that_of_statsmodels_in_full(
    growth_validity: pd.DataFrame,
    teacher_growth: pd.DataFrame,
    growth_sections: pd.DataFrame,
    growth_groups: pd.DataFrame,
    year: int,
) -> CheckOutcome:
    """It is the coefficient of a weighted regression with a dummy for each school's grade."""
    groups = query(
        """
        SELECT subject, any_value(school_id || '/' || grade) AS cell, sum(share * value_added) AS forecast,
            any_value(residual) AS residual, any_value(weight) AS weight
        FROM groups JOIN sections USING (section) LEFT JOIN before USING (subject, teacher_id)
        GROUP BY subject, student_group
        HAVING count(*) = count(value_added) AND count(DISTINCT school_id || '/' || grade) = 1""",
        groups=growth_groups,
        sections=growth_sections,
        before=teacher_growth[(teacher_growth["year"] == year - 1) & (teacher_growth["window"] == 3)],
    )
    rows = growth_validity[growth_validity["statistic"] == WITHIN_GRADE].dropna(subset="value")
    again = []
    for own in (groups[groups["subject"] == subject] for subject in rows["subject"]):
        terms = np.column_stack([own["forecast"], pd.get_dummies(own["cell"])]).astype(float)
        again.append(WLS(own["residual"].to_numpy(), terms, own["weight"].to_numpy()).fit().params[0])
    return CheckOutcome(rows[differs(rows["value"], again)], PROGRAM_FAULT)


@CHECKS.error("growth_of_groups_by_subject")
def groups_differ_as_their_students_did_in_full(
    growth_of_groups_by_subject: pd.DataFrame, student_growth: pd.DataFrame, students: pd.DataFrame
) -> CheckOutcome:
    """In each subject, those on free lunch and the others have the figures that a query finds."""
    expected = query(
        """
        WITH gains AS (
            SELECT subject, school_id, grade, CASE WHEN free_lunch THEN 'yes' ELSE 'no' END AS "group",
                z - expected + for_record - avg(z - expected + for_record) OVER (PARTITION BY subject) AS gain
            FROM growth JOIN students USING (student_id)),
        groups AS (
            SELECT subject, "group", count(*) AS n_students, avg(gain) AS growth, stddev(gain) / sqrt(count(*)) AS se
            FROM gains GROUP BY ALL),
        gathered AS (
            SELECT subject, sum(CASE "group" WHEN 'yes' THEN 1 ELSE -1 END / n_students) AS excess
            FROM gains JOIN groups USING (subject, "group") GROUP BY subject, school_id, grade)
        SELECT ours.*, ours.growth - rest.growth AS difference, sqrt(ours.se ** 2 + rest.se ** 2
            + 0.12 ** 2 * (SELECT sum(excess ** 2) FROM gathered WHERE subject = ours.subject)) AS difference_se
        FROM groups ours JOIN groups rest ON ours.subject = rest.subject AND ours."group" <> rest."group\"""",
        growth=student_growth,
        students=students[["student_id", "free_lunch"]],
    )
    found = growth_of_groups_by_subject.query("dimension == 'free_lunch'")
    return agreement(compare("growth_of_groups_by_subject", found, expected, ["subject", "group"]))


@CHECKS.error("growth_of_groups")
def groups_grew_as_their_students_did_in_full(
    growth_of_groups: pd.DataFrame, student_growth: pd.DataFrame, students: pd.DataFrame
) -> CheckOutcome:
    """Those on free lunch have the count, the growth and the error that a query finds."""
    found = growth_of_groups.query("dimension == 'free_lunch' and group == 'yes'")
    expected = query(
        """
        WITH gains AS (SELECT student_id, z - expected + for_record AS gain FROM growth)
        SELECT 'yes' AS "group", count(*) AS n_students, avg(gain) - (SELECT avg(gain) FROM gains) AS growth,
            stddev(gain) / sqrt(count(*)) AS se
        FROM gains JOIN students USING (student_id) WHERE free_lunch HAVING count(*) > 1""",
        growth=student_growth,
        students=students[["student_id", "free_lunch"]],
    )
    return agreement(compare("growth_of_groups", found, expected, ["group"]))


@CHECKS.error("growth_fairness")
def fairness_errors_are_those_of_the_schools_in_full(
    growth_fairness: pd.DataFrame, school_growth: pd.DataFrame
) -> CheckOutcome:
    """Each school is its own cluster, so a quarter of the schools has the plain standard error of a mean."""
    schools = school_growth.query("window == 3 and subject.isna() and grade.isna()")
    quarter = np.ceil(4 * schools["mean_expected"].rank(pct=True)).map(dict(enumerate(QUARTERS, start=1)))
    expected = schools.groupby(quarter.rename("group"))["value_added"].sem().reset_index(name="se")
    found = growth_fairness.query("level == 'school' and subject.isna() and dimension == 'intake'")
    return agreement(compare("growth_fairness", found, expected, ["group"]))


@CHECKS.error("school_growth", growth_subgroup_years=THREE_YEARS)
def similar_schools_are_those_of_statsmodels_in_full(
    school_growth: pd.DataFrame, growth_estimates: pd.DataFrame, growth_subgroup_years: pd.DataFrame
) -> CheckOutcome:
    """Over all subjects, a school's error among similar ones is its own, less the intake's, and the line's."""
    key = ["window", "school_id", "subject", "grade"]
    schools = school_growth.query("window == 3 and subject.isna() and grade.isna()").dropna(subset="among_similar")
    if schools.empty:
        return CheckOutcome(schools, PROGRAM_FAULT)
    schools = schools.merge(growth_estimates[[*key, "intake_se"]])
    poverty = schools["school_id"].map(flag_shares(growth_subgroup_years, "free_lunch", ["school_id"])).astype(float)
    line = OLS(
        schools["value_added"], np.column_stack([np.ones(len(schools)), schools["mean_expected"], poverty])
    ).fit()
    variance = schools["se"] ** 2 - schools["intake_se"] ** 2 + line.get_prediction().se_mean ** 2
    return CheckOutcome(schools[differs(schools["among_similar_se"] ** 2, variance)], PROGRAM_FAULT)


@CHECKS.error("growth_subgroups")
def subgroups_own_errors_in_full(growth_subgroups: pd.DataFrame, growth_subgroup_years: pd.DataFrame) -> CheckOutcome:
    """In one year, a group's own error is the root of its noise. Two groups differ if they are 3 errors apart."""
    owner = ["subject", "teacher_id", "school_id", "dimension"]
    years = growth_subgroup_years.astype(dict.fromkeys([*owner, "group"], "str"))[
        [*owner, "group", "noise_variance", "for_record"]
    ]
    rows = growth_subgroups.query("window == 1").merge(years)
    pairs = rows.query("group == 'yes'").merge(rows.query("group == 'no'"), on=owner, suffixes=("", "_no"))
    apart = abs(pairs["raw_growth"] - pairs["raw_growth_no"]) > 3 * np.hypot(pairs["raw_se"], pairs["raw_se_no"])
    wrong = [
        rows[differs(rows["raw_se"] ** 2, rows["noise_variance"])],
        pairs[pairs["differs"] != apart],
        pairs[differs(pairs["difference"], pairs["raw_growth"] - pairs["raw_growth_no"])],
        pairs[differs(pairs["difference_se"], np.hypot(pairs["raw_se"], pairs["raw_se_no"]))],
        pairs[differs(pairs["allowed_for"], pairs["for_record"] - pairs["for_record_no"])],
    ]
    return CheckOutcome(pd.concat(wrong), PROGRAM_FAULT)


@CHECKS.error("student_growth")
def one_class_is_most_of_a_class_in_full(student_growth: pd.DataFrame, shares: pd.DataFrame) -> CheckOutcome:
    """A class's share is 0 unless it is most of the class. A student has that, times their part in the class."""
    own = shares.groupby(["subject", "student_id"], as_index=False)["share"].agg(["min", "sum"])
    rows = student_growth.merge(own, how="left").fillna({"min": 1.0, "sum": 0.0})
    unclaimed = (1 - rows["sum"]).where(rows["sum"] < 0.995, 1.0)
    least = MOST_OF_A_CLASS * np.minimum(rows["min"], unclaimed) / rows["sum"].clip(lower=1)
    return CheckOutcome(
        rows[(rows["one_class_share"] > 1e-9) & (rows["one_class_share"] < least - 1e-9)], PROGRAM_FAULT
    )
