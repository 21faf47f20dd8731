"""Checks on the samples, their covariates and the imputed scores."""

import numpy as np
import pandas as pd

from checks.nyc.words import cells, span
from checks.recompute import agreement, compare, query, sampled
from checks.registry import TOLERANCE, CheckOutcome, Checks, listed
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, WITH_LAST_YEAR, reads
from valueadded.methods.nyc.regression import column_lengths, independent_terms, qr_r
from valueadded.methods.nyc.tables import CELL, COVARIATES, STUDENT

CHECKS = Checks()
SAMPLE = 2000
LINKS = reads("subject student_id school_id class_id teacher_id roster_grade", WITH_LAST_YEAR)


@CHECKS.error("samples", **dict.fromkeys(("spring_scores", "other_test_scores", "samples"), reads(CELL)))
def every_student_is_accounted_for(
    spring_scores: pd.DataFrame,
    other_test_scores: pd.DataFrame,
    samples: pd.DataFrame,
    student_exclusions: pd.DataFrame,
) -> CheckOutcome:
    """Each student with a spring row in scores is in a sample, or is excluded with a reason."""
    given, placed = (
        pd.concat(tables).groupby(CELL).size().reset_index(name="students")
        for tables in ([spring_scores, other_test_scores], [samples, student_exclusions.dropna(subset="reason")])
    )
    return agreement(compare("samples", placed, given, CELL), sampled=len(samples), excluded=len(student_exclusions))


@CHECKS.error("samples", z_scores=WITH_LAST_YEAR, links=LINKS, students=THREE_YEARS)
def covariates_match_the_records(
    samples: pd.DataFrame,
    z_scores: pd.DataFrame,
    links: pd.DataFrame,
    students: pd.DataFrame,
    year: int,
    settings: Settings,
) -> CheckOutcome:
    """Some students, looked up by a query, have the scores, teacher and covariates that their sample gives them."""
    chosen = sampled(z_scores[z_scores["year"] == year], "student_id", SAMPLE, in_each=CELL)
    flags = ", ".join(
        f"coalesce({'now' if when == year else 'last'}_row.{flag}, false) AS {flag}"
        for when, names in settings.teacher.flags_by_year(year).items()
        for flag in names
    )
    expected = query(
        f"""
        SELECT subject, now.grade, student_id, now.z, last.z AS prior, other.z AS other, school_id, class_id,
            coalesce(teacher_id, 'UNKNOWN') AS teacher_id, roster_grade, {flags},
            ln(greatest(1, counts.suspensions)) AS log_suspensions, ln(greatest(1, counts.absences)) AS log_absences
        FROM (FROM z_scores WHERE year = $year AND z IS NOT NULL) AS now
        SEMI JOIN (SELECT subject, grade + 1 AS grade FROM tested WHERE year < $year) USING (subject, grade)
        JOIN (FROM z_scores WHERE year < $year AND z IS NOT NULL) AS last USING (subject, student_id)
        LEFT JOIN (SELECT student_id, if(subject = 'ela', 'math', 'ela') AS subject, z FROM z_scores WHERE year < $year)
            AS other USING (subject, student_id)
        LEFT JOIN (FROM links WHERE year = $year) USING (subject, student_id)
        LEFT JOIN (FROM students WHERE year = $year) AS now_row USING (student_id)
        LEFT JOIN (FROM students WHERE year = $year - 1) AS last_row USING (student_id)
        LEFT JOIN (FROM students WHERE year = $year - 2) AS counts USING (student_id)""",
        {"year": year},
        tested=z_scores[["year", *CELL]].drop_duplicates(),
        **{
            name: rows[rows["student_id"].isin(chosen)]
            for name, rows in {"z_scores": z_scores, "links": links, "students": students}.items()
        },
    )
    return agreement(compare("samples", samples[samples["student_id"].isin(chosen)], expected, STUDENT))


@CHECKS.error(
    "samples",
    samples=reads([*STUDENT, "school_id", "teacher_id", "class_id", "class_size", "current_class", "prior_class"]),
    links=LINKS,
)
def class_keys_match_the_links(
    samples: pd.DataFrame,
    links: pd.DataFrame,
    link_summary: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    year: int,
    settings: Settings,
) -> CheckOutcome:
    """Students share a class key exactly when they share a class, or are in small classes of one school."""
    fewest = {"fewest": settings.teacher.min_class_students}
    last_year = query(
        """
        SELECT subject, grade, last.school_id, coalesce(last.teacher_id, 'UNKNOWN') AS teacher_id, last.class_id,
            prior_class AS number, count(*) AS students
        FROM samples LEFT JOIN last USING (subject, student_id) GROUP BY ALL""",
        samples=samples,
        last=links[links["year"] < year],
    )
    this_year = query(
        """
        SELECT subject, grade, school_id, teacher_id, class_id, current_class AS number, class_size,
            count(*) AS students
        FROM samples GROUP BY ALL""",
        samples=samples,
    )
    keys = query(
        """
        WITH sized AS (
            SELECT *, sum(students) OVER (PARTITION BY subject, grade, key, school_id, teacher_id, class_id) AS size
            FROM (SELECT *, 'current' AS key FROM this_year UNION ALL BY NAME SELECT *, 'prior' AS key FROM last_year)
        ), named AS (
            SELECT *, [school_id, if(size < $fewest, NULL, teacher_id), if(size < $fewest, NULL, class_id)] AS class
            FROM sized
        )
        SELECT subject, grade, key, count(DISTINCT class) AS classes, count(DISTINCT number) AS numbers,
            count(DISTINCT (class, number)) AS pairs, count(*) FILTER (class_size != size) AS wrong_sizes
        FROM named GROUP BY subject, grade, key""",
        fewest,
        this_year=this_year,
        last_year=last_year,
    )
    summary = query(
        """
        SELECT subject, grade,
            CASE WHEN teacher_id = 'MOBILE' THEN 'mobile student' WHEN teacher_id = 'UNKNOWN' THEN 'unassigned teacher'
                WHEN class_size < $fewest THEN 'small class'
                WHEN teacher_id IN (SELECT teacher_id FROM assignments WHERE member_id != teacher_id) THEN 'co-teacher'
                ELSE 'assigned teacher' END AS assignment,
            sum(students)::BIGINT AS n_students,
            n_students / sum(n_students) OVER (PARTITION BY subject, grade) AS share,
            if(assignment IN ('assigned teacher', 'co-teacher'), count(DISTINCT (school_id, teacher_id)), NULL)
                AS n_teachers
        FROM this_year GROUP BY subject, grade, assignment""",
        fewest,
        this_year=this_year,
        assignments=teaching_assignments,
    )
    one_to_one = keys.assign(numbers=keys["classes"], pairs=keys["classes"], wrong_sizes=0)
    return agreement(
        compare("the class keys of samples", keys, one_to_one, [*CELL, "key"]),
        compare("link_summary", link_summary[link_summary["n_students"] > 0], summary, [*CELL, "assignment"]),
    )


@CHECKS.note("samples", students=reads("year", THREE_YEARS), rosters=reads(()))
def covariate_years_are_present(
    students: pd.DataFrame, rosters: pd.DataFrame, year: int, settings: Settings
) -> CheckOutcome:
    """Where there are rosters, students has the years from which flags, absences and suspensions are taken."""
    needed = {year - 2: ["absences", "suspensions"]} | settings.teacher.flags_by_year(year)
    absent = sorted(needed.keys() - set(students["year"].unique())) if len(rosters) else []
    problem = (
        f"The students table has no rows for {listed(absent)}, so New York's model cannot allow for "
        f"{listed(name for when in absent for name in needed[when])}. Add those rows if you have them."
    )
    return CheckOutcome(pd.DataFrame({"missing_year": absent}), problem, {"years_needed": len(needed)})


def _high_shares(shares: pd.DataFrame, limit: float, which: str, remedy: str) -> CheckOutcome:
    high = shares[shares["share"] > limit]
    problem = (
        f"In {cells(high)}, {span(high['share'], '.0%')} of students ({high['n_students'].sum():,} in all) {which}. "
        f"More than {limit:.0%} is unusual. {remedy}"
    )
    return CheckOutcome(high, problem, {"largest_share": shares["share"].max()})


@CHECKS.warning("link_summary")
def few_students_are_mobile(link_summary: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """Few students changed school or teacher during the year, or had several teachers in several classes."""
    return _high_shares(
        link_summary[link_summary["assignment"] == "mobile student"],
        settings.checks.max_mobile_share,
        "count toward no teacher in New York's model, because they changed school or teacher, or had different "
        "teachers in several classes at once",
        "The table exclusions says which. Check that ids are written the same way in every term.",
    )


@CHECKS.warning("link_summary", rosters=reads(()))
def few_students_are_unknown(link_summary: pd.DataFrame, rosters: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """Where there are rosters, few students lack a school, class or teacher."""
    return _high_shares(
        link_summary[(link_summary["assignment"] == "unassigned teacher") & (not rosters.empty)],
        settings.checks.max_unknown_share,
        "count toward no teacher in New York's model, because the rosters give them no school, class or teacher",
        "Check that the rosters are complete, and that students' ids match those of the scores.",
    )


@CHECKS.error("imputations", samples=reads([*STUDENT, "prior", "other", *COVARIATES]))
def imputations_match_least_squares(samples: pd.DataFrame, imputations: pd.DataFrame) -> CheckOutcome:
    """Each imputed score is the one that NumPy's own least squares predicts, and no gap that can be filled is left."""
    expected, worst = [imputations[[*STUDENT, "other"]][:0]], 1.0
    for _, cell in samples.groupby(CELL):
        known = cell["other"].notna().to_numpy()
        if known.any() and not known.all():
            design = np.hstack([np.vander(cell["prior"], 4, increasing=True), cell[list(COVARIATES)].astype(float)])
            design = design[:, independent_terms(qr_r(design[known]), column_lengths(design[known]))]
            coefficients, _, _, singular = np.linalg.lstsq(design[known], cell["other"][known], rcond=1e-15)
            expected.append(cell.loc[~known, STUDENT].assign(other=design[~known] @ coefficients))
            worst = max(worst, singular[0] / singular[-1])
    # With barely more students than terms, two correct solvers agree to fewer digits.
    tolerance = TOLERANCE + 1e-15 * worst**2
    return agreement(compare("imputations", imputations, pd.concat(expected), STUDENT, tolerance))


@CHECKS.warning("imputations", samples=reads(CELL))
def few_scores_are_imputed(samples: pd.DataFrame, imputations: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """Few students needed their other subject's score imputed."""
    imputed = imputations.groupby(CELL).size()
    return _high_shares(
        imputed.to_frame("n_students")
        .assign(share=imputed / samples.groupby(CELL).size().reindex(imputed.index))
        .reset_index(),
        settings.checks.max_imputed_share,
        "have no score in the other subject last year, so it was predicted from their other data",
        "Check that last year's scores are complete in both subjects.",
    )
