"""Checks on the growth model's results for New York's teachers and teams, and on the evidence on both."""

import pandas as pd

from checks.growth.students import DEFECT
from checks.rules import Faults, Rules, differs, listed
from checks.second_opinion import query
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, WITH_LAST_YEAR, reads
from valueadded.methods.calibrated.results import UNKNOWN_SD
from valueadded.methods.nyc.tables import CELL, CELL_WINDOW, UNIT, UNIT_WINDOW

RULES = Rules()


def _totals(rows: pd.DataFrame, by: list[str], *means: str) -> pd.DataFrame:
    sums = rows[list(means)].mul(rows["n_students"], axis=0).assign(n_students=rows["n_students"])
    return sums.groupby([rows[name] for name in by]).sum()


def _unlike(found: pd.DataFrame, wanted: pd.DataFrame) -> pd.DataFrame:
    found, wanted = found.align(wanted)
    return found[differs(found, wanted).any(axis=1)].reset_index()


@RULES.error(
    "gain_years",
    samples=reads(["student_id", "z", *UNIT]),
    student_growth=reads("subject student_id residual"),
)
def gains_hold_every_student(
    gain_years: pd.DataFrame,
    teacher_years: pd.DataFrame,
    samples: pd.DataFrame,
    student_expectations: pd.DataFrame,
    student_growth: pd.DataFrame,
) -> Faults:
    """Each teacher has the students that New York's model gives them, with the growth model's residuals."""
    students = samples.merge(student_expectations).merge(teacher_years[UNIT])
    students = students.assign(gain_effect=students["z"] - students["expected"], n_students=1)
    modelled = students.merge(student_growth)
    wrong = [
        _unlike(*(_totals(rows, UNIT, "gain_effect", "expected") for rows in (gain_years, students))),
        _unlike(_totals(gain_years, UNIT), _totals(teacher_years, UNIT)),
        modelled[differs(modelled["gain_effect"], modelled["residual"])],
    ]
    problem = f"Some teachers' gains are not those of their students. {DEFECT}"
    return Faults(pd.concat(wrong), problem, {"teachers": len(gain_years)})


@RULES.error("placebo_years")
def shuffle_keeps_each_school_whole(
    placebo_years: pd.DataFrame, teacher_years: pd.DataFrame, gain_years: pd.DataFrame
) -> Faults:
    """Shuffling moves students only within their school, so its totals are the same."""
    school = [*CELL, "school_id"]
    wrong = [
        _unlike(_totals(placebo_years, school, mean), _totals(real, school, mean))
        for real, mean in ((teacher_years, "raw_effect"), (gain_years, "gain_effect"))
    ]
    problem = f"The placebo's shuffle moved students between schools. {DEFECT}"
    return Faults(pd.concat(wrong), problem, {"teachers": len(placebo_years)})


@RULES.error("teacher_calibrated", teaching_assignments=THREE_YEARS)
def calibrated_results_are_sound(
    teacher_calibrated: pd.DataFrame,
    growth_estimates: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    settings: Settings,
) -> Faults:
    """Each result is the mean of its members' growth estimates, has even bounds, and is significant only if it is
    calibrated and clear of 0."""
    rows = teacher_calibrated
    means = query(
        """
        SELECT avg(coalesce(estimates.value_added, 0)) FILTER (member_id IS NOT NULL) AS value_added,
            avg(coalesce(estimates.se, $unknown)) AS se
        FROM results LEFT JOIN (SELECT DISTINCT teacher_id, member_id FROM assignments) AS members USING (teacher_id)
        LEFT JOIN estimates ON estimates."window" = results."window" AND estimates.subject = results.subject
            AND estimates.teacher_id = members.member_id
        GROUP BY position ORDER BY position""",
        {"unknown": UNKNOWN_SD},
        results=rows[["window", "subject", "teacher_id"]].assign(position=range(len(rows))),
        assignments=teaching_assignments,
        estimates=growth_estimates[["window", "subject", "teacher_id", "value_added", "se"]],
    )
    margin = settings.teacher.interval_z * rows["se"]
    wrong = differs(rows[["value_added", "se"]], means).any(axis=1)
    wrong |= differs(rows["lower"], rows["value_added"] - margin) | differs(rows["upper"], rows["value_added"] + margin)
    wrong |= rows["significant"] != (rows["calibrated"] & (abs(rows["value_added"]) > margin))
    return Faults(
        rows[wrong], f"Some calibrated results differ from the growth model's. {DEFECT}", {"results": len(rows)}
    )


@RULES.warning("calibrated_components")
def teachers_are_seen_twice(calibrated_components: pd.DataFrame) -> Faults:
    """Enough teachers are seen in two years to separate lasting effects from one class's year."""
    rows = calibrated_components[~calibrated_components["calibrated"]]
    return Faults(
        rows,
        f"In {listed(rows['subject'])}, too few teachers are seen twice to tell a teacher from one class's year, so "
        "intervals are not calibrated. Another year of data with the same teachers will mend that.",
    )


@RULES.error("teacher_validity", teacher_value_added=WITH_LAST_YEAR, teacher_calibrated=WITH_LAST_YEAR)
def validity_can_be_worked_out_again(
    teacher_validity: pd.DataFrame,
    category_transitions: pd.DataFrame,
    teacher_value_added: pd.DataFrame,
    teacher_calibrated: pd.DataFrame,
    year: int,
) -> Faults:
    """Shares, spreads, year-to-year correlations and counts of moves are the same by pandas' own statistics."""
    wrong = []
    for estimator, results in {"published": teacher_value_added, "calibrated": teacher_calibrated}.items():
        now, last = (results[results["year"] == when] for when in (year, year - 1))
        pairs = now[now["window"] == 1].merge(last, on=UNIT_WINDOW, suffixes=("", "_last"))
        again = {
            "share_significant": now.groupby(CELL_WINDOW)["significant"].mean(),
            "sd_of_estimates": now.groupby(CELL_WINDOW)["value_added"].std(),
            "year_to_year_correlation": pairs.groupby(CELL_WINDOW)["value_added"].corr(pairs["value_added_last"]),
        }
        own = teacher_validity[teacher_validity["estimator"] == estimator].dropna(subset="value")
        for statistic, values in again.items():
            if len(rows := own[own["statistic"] == statistic]):
                wrong.append(rows[differs(rows["value"], values.reindex(pd.MultiIndex.from_frame(rows[CELL_WINDOW])))])
        moves = category_transitions[category_transitions["estimator"] == estimator]
        if moves["n_teachers"].sum() != len(pairs.dropna(subset=["category", "category_last"])):
            wrong.append(pd.DataFrame({"estimator": [estimator]}))
    problem = f"Some validity statistics cannot be reproduced. {DEFECT}"
    return Faults(pd.concat([teacher_validity[:0], *wrong]), problem, {"statistics": len(teacher_validity)})
