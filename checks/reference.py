"""Checks on gains against the state: their arithmetic, and whether the state's figures can be the right ones."""

import pandas as pd

from checks.recompute import PROGRAM_FAULT, agreement, compare, query
from checks.registry import CheckOutcome, Checks, differs
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads
from valueadded.methods.reference.inputs import FEWEST_TO_JUDGE
from valueadded.methods.reference.matching import named

CHECKS = Checks()
# A grade's mean gain is implausible beyond this many z-scores, and this many standard errors more.
LARGEST_GAIN, BEYOND_CHANCE = 0.4, 3.0
SAME_MEAN = 0.01  # In z-scores. A state's rounding moves a mean by about this much.


@CHECKS.error("student_gains", scores=reads("student_id subject scale_score"))
def gains_follow_from_the_scores(student_gains: pd.DataFrame, scores: pd.DataFrame) -> CheckOutcome:
    """Each student's score is one that was supplied, each z gives its score back, and a gain is their difference."""
    rows = student_gains
    now = rows["mean_score"] + rows["z"] * rows["sd_score"]
    before = rows["earlier_mean"] + (rows["z"] - rows["gain"]) * rows["earlier_sd"]
    is_wrong = rows["z"].notna() & differs(now, rows["scale_score"])
    is_wrong |= rows["gain"].notna() & differs(before, rows["earlier_score"])
    invented = rows.merge(scores, how="left_anti")
    return CheckOutcome(
        pd.concat([rows[is_wrong], invented]), f"Some gains do not follow from their scores. {PROGRAM_FAULT}"
    )


@CHECKS.alarm("student_gains")
def gains_could_be_real(student_gains: pd.DataFrame) -> CheckOutcome:
    """On no test did all the students together gain, or lose, far more against the state than a year can bring."""
    by_test = student_gains.groupby(["year", "subject", "grade", "test"], dropna=False, as_index=False)["gain"]
    tests = by_test.agg(n_students="count", gain="mean", se="sem")
    tests = tests[tests["n_students"] >= FEWEST_TO_JUDGE]
    far = tests[abs(tests["gain"]) > LARGEST_GAIN + BEYOND_CHANCE * tests["se"]]
    return CheckOutcome(
        far,
        f"In {named(far)}, students moved by as much as {abs(far['gain']).max():.2f} standard deviations against the "
        "state in one year, which teaching hardly ever does. Check the figures in reference_scores for that test and "
        "for the one before it. Value-added does not depend on them.",
    )


@CHECKS.warning("student_gains")
def reference_is_not_our_own(student_gains: pd.DataFrame) -> CheckOutcome:
    """The means in reference_scores are not simply those of these same students."""
    tests = student_gains.dropna(subset="z").groupby(["year", "subject", "grade", "test"], dropna=False, as_index=False)
    tests = tests["z"].agg(n_students="size", mean_z="mean")
    tests = tests[tests["n_students"] >= FEWEST_TO_JUDGE]
    are_own = len(tests) > 1 and (abs(tests["mean_z"]) < SAME_MEAN).all()
    return CheckOutcome(
        tests if are_own else tests[:0],
        "On every test, the mean in reference_scores is that of your own students. So all schools together stand and "
        "gain at about 0 whatever they did. Unless your data hold the whole state, put the state's figures there.",
    )


@CHECKS.error("reference_gains", student_gains=THREE_YEARS)
def gains_are_the_students_means(
    reference_gains: pd.DataFrame, student_gains: pd.DataFrame, year: int, settings: Settings
) -> CheckOutcome:
    """Each school's gain in a subject, and everyone's, has the mean and the range that a query finds."""
    expected = query(
        """
        WITH pooled AS (
            SELECT *, CASE WHEN is_all THEN NULL ELSE school_id END AS owner
            FROM students, (VALUES (1), (3)) w ("window"), (VALUES (true), (false)) a (is_all)
            WHERE gain IS NOT NULL AND year > $year - "window" AND (is_all OR school_id IS NOT NULL)),
        sized AS (
            SELECT *, count(*) OVER (PARTITION BY "window", subject, owner, year, school_id, grade) AS n FROM pooled)
        SELECT "window", subject, owner AS school_id, count(*) AS n_students, avg(z) AS mean_z, avg(gain) AS gain,
            sqrt(var_samp(gain) / count(*) + $luck ** 2 * sum(n) / count(*) ** 2) AS se
        FROM sized GROUP BY ALL HAVING count(DISTINCT student_id) >= $fewest""",
        {"year": year, "luck": settings.reference.grade_year_sd, "fewest": settings.reference.min_students},
        students=student_gains[["year", "subject", "student_id", "school_id", "grade", "z", "gain"]],
    )
    margin = settings.reference.interval_z * expected["se"]
    expected = expected.assign(lower=expected["gain"] - margin, upper=expected["gain"] + margin)
    found = reference_gains[reference_gains["grade"].isna()].dropna(subset="gain")
    return agreement(compare("reference_gains", found, expected, ["window", "subject", "school_id"]))


@CHECKS.error("reference_standing")
def standing_is_the_students_mean(
    reference_standing: pd.DataFrame, student_gains: pd.DataFrame, settings: Settings
) -> CheckOutcome:
    """In each subject, all the students together have the mean z and the share proficient that a query finds."""
    found = reference_standing[reference_standing["school_id"].isna()]
    expected = query(
        """
        SELECT subject, count(*) AS n_students, avg(standing_z) AS mean_z, count(level) AS n_levels,
            CASE WHEN count(level) >= $fewest THEN avg((level >= proficient_level)::INT) END AS share_proficient
        FROM students LEFT JOIN cuts USING (subject) WHERE standing_z IS NOT NULL
        GROUP BY subject HAVING count(*) >= $fewest""",
        {"fewest": settings.reference.min_students},
        students=student_gains[["subject", "standing_z", "level"]],
        cuts=found[["subject", "proficient_level"]],
    )
    return agreement(compare("reference_standing", found, expected, ["subject"]))
