"""Checks on teachers' yearly means and raw effects."""

import pandas as pd

from checks.nyc.words import results_of
from checks.recompute import agreement, compare, query, sampled
from checks.registry import CheckOutcome, Checks
from valueadded.core.settings import Settings
from valueadded.core.step import ALL_SO_FAR, THREE_YEARS, reads
from valueadded.core.text import counted
from valueadded.methods.nyc.effects import WINDOWS
from valueadded.methods.nyc.tables import (
    CELL,
    CELL_WINDOW,
    COVARIATES,
    MOBILE,
    TEACHER_TERMS,
    UNIT,
    UNIT_WINDOW,
    UNKNOWN,
)

CHECKS = Checks()
SAMPLED_SCHOOLS = 30
YEARS_IN_GRADE_COUNTED = 4

# Each student of the sampled schools who counts toward a teacher.
TAUGHT = """
    WITH ranked AS (
        SELECT subject, grade, student_id, 2 * rank() OVER (PARTITION BY subject, grade ORDER BY prior)
            + count(*) OVER (PARTITION BY subject, grade, prior) - 1 AS twice_rank,
            count(*) OVER (PARTITION BY subject, grade) AS n
        FROM everyone
    ), modelled AS (
        SELECT samples.* REPLACE (coalesce(samples.other, imputations.other, 0) AS other), residual, outside_main_group,
            alone_in_group, count(*) OVER school AS school_students, ceil(3 * twice_rank / (2 * n)) AS city_third,
            ceil(3 * (2 * rank() OVER (school ORDER BY prior) + count(*) OVER ties - 1) / (2 * school_students))
                AS school_third
        FROM samples JOIN student_residuals USING (subject, grade, student_id)
        JOIN ranked USING (subject, grade, student_id) LEFT JOIN imputations USING (subject, grade, student_id)
        WINDOW school AS (PARTITION BY subject, grade, school_id),
            ties AS (PARTITION BY subject, grade, school_id, prior)
    )
    SELECT *, count(*) OVER school / count(DISTINCT (teacher_id, class_id)) OVER school AS school_class_size
    FROM modelled WHERE teacher_id NOT IN ('MOBILE', 'UNKNOWN')
    WINDOW school AS (PARTITION BY subject, grade, school_id)
"""
SHARES_OF_EXPERIENCE = {
    **{f"district_years_{years}": f"in_district = {years}" for years in (1, 2, 3, 4, 5)},
    "district_years_over_10": "in_district >= 11",
    "district_years_unknown": "in_district IS NULL",
    **{f"grade_years_{years}": f"in_grade = {years}" for years in (2, 3, 4)},
    "grade_years_5_plus": "in_grade >= 5",
}
UNIT_MEANS = f"""
    WITH careers AS (
        SELECT subject, roster_grade, member_id, count(DISTINCT year) AS in_grade FROM assignments GROUP BY ALL
    ), service AS (
        SELECT teacher_id AS member_id, max(if($from_0, floor(experience) + 1, greatest(1, ceil(experience)))) AS years
        FROM teachers WHERE experience IS NOT NULL GROUP BY teacher_id
    ), posts AS (
        SELECT now.subject, now.roster_grade, teacher_id, max(in_grade) AS in_grade, max(years) AS in_district
        FROM (FROM assignments WHERE year = $year) AS now LEFT JOIN service USING (member_id)
        JOIN careers ON (now.subject, now.roster_grade, now.member_id)
            IS NOT DISTINCT FROM (careers.subject, careers.roster_grade, careers.member_id)
        GROUP BY ALL
    )
    SELECT taught.subject, grade, school_id, taught.teacher_id, count(*) AS n_students, avg(residual) AS raw_effect,
        avg(z) - avg(prior) AS actual_gain, count(*) FILTER (outside_main_group) AS n_outside,
        bool_or(alone_in_group) AS alone_in_group,
        {", ".join(f"avg({name}::DOUBLE) AS {name}" for name in ("prior", "other", *COVARIATES))},
        {", ".join(f"count(*) FILTER ({test}) / count(*) AS {name}" for name, test in SHARES_OF_EXPERIENCE.items())},
        avg(ln(class_size)) AS log_class_size, avg(ln(school_class_size)) AS log_school_class_size,
        avg(ln(school_students)) AS log_school_students,
        count(*) FILTER (grade = min_grade OR grade = max_grade) / count(*) AS transition_grade
    FROM taught LEFT JOIN school_spans USING (school_id)
    LEFT JOIN posts ON (taught.subject, taught.roster_grade, taught.teacher_id)
        IS NOT DISTINCT FROM (posts.subject, posts.roster_grade, posts.teacher_id)
    GROUP BY taught.subject, grade, school_id, taught.teacher_id
"""
SUBGROUP_MEANS = """
    SELECT subject, grade, school_id, teacher_id, dimension, "group", count(*) AS n_students,
        avg(residual) AS raw_effect, avg(z) - avg(prior) AS actual_gain, avg(prior) AS prior
    FROM (
        SELECT * REPLACE (
            ['bottom', 'middle', 'top'][city_third::INT] AS city_third,
            ['bottom', 'middle', 'top'][school_third::INT] AS school_third,
            if(female, 'yes', 'no') AS female, if(ell, 'yes', 'no') AS ell, if(special_ed, 'yes', 'no') AS special_ed
        ) FROM taught
    ) UNPIVOT ("group" FOR dimension IN (city_third, school_third, female, ell, special_ed))
    GROUP BY subject, grade, school_id, teacher_id, dimension, "group"
"""


@CHECKS.error("teacher_years", teaching_assignments=ALL_SO_FAR, teachers=reads("teacher_id experience"))
def means_match_the_students(
    teacher_years: pd.DataFrame,
    subgroup_years: pd.DataFrame,
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    student_residuals: pd.DataFrame,
    school_spans: pd.DataFrame,
    teachers: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    year: int,
    settings: Settings,
) -> CheckOutcome:
    """In some schools of every subject and grade, teachers' and subgroups' means are those that a query finds."""
    schools = sampled(
        samples[~samples["teacher_id"].isin([MOBILE, UNKNOWN])], "school_id", SAMPLED_SCHOOLS, in_each=CELL
    )
    students, units, groups = (
        rows[rows["school_id"].isin(schools)] for rows in (samples, teacher_years, subgroup_years)
    )
    taught = query(
        TAUGHT, everyone=samples, samples=students, imputations=imputations, student_residuals=student_residuals
    )
    means = query(
        UNIT_MEANS,
        {"year": year, "from_0": settings.district.experience_starts_at == 0},
        taught=taught,
        school_spans=school_spans,
        teachers=teachers,
        assignments=teaching_assignments,
    )
    return agreement(
        compare("teacher_years", units, means, UNIT),
        compare("subgroup_years", groups, query(SUBGROUP_MEANS, taught=taught), [*UNIT, "dimension", "group"]),
        schools=len(schools),
    )


@CHECKS.note("teacher_years", teaching_assignments=reads("year", ALL_SO_FAR))
def rosters_go_back_far_enough(teaching_assignments: pd.DataFrame, year: int) -> CheckOutcome:
    """Rosters begin at least four years back, so that years in the subject and grade are counted in full."""
    first = teaching_assignments["year"].min()  # Blank, and so no fault, if nobody taught.
    rows = pd.DataFrame({"first_roster_year": [first] if first > year - YEARS_IN_GRADE_COUNTED else []})
    problem = (
        f"Rosters begin in {first}, so New York's model counts veterans as newer to their subject and grade than they "
        f"are. It counts up to {YEARS_IN_GRADE_COUNTED} earlier years, so add older rosters if you have them."
    )
    return CheckOutcome(rows, problem, {"first_roster_year": first})


@CHECKS.error(
    "teacher_effects",
    teacher_years=THREE_YEARS,
    student_models=THREE_YEARS,
    samples=reads(["student_id", *UNIT], THREE_YEARS),
)
def effects_match_the_years(
    teacher_effects: pd.DataFrame,
    teacher_exclusions: pd.DataFrame,
    teacher_years: pd.DataFrame,
    student_models: pd.DataFrame,
    samples: pd.DataFrame,
    year: int,
    settings: Settings,
) -> CheckOutcome:
    """Each teacher's pooled means and noise are those that a query finds, and those with too few are left out."""
    rules, means = settings.teacher, ("raw_effect", "actual_gain", *TEACHER_TERMS)
    units = query(
        f"""
        WITH windows AS (SELECT unnest([1, 2, 3]) AS "window"), cells AS (
            SELECT "window", subject, grade, count(*) AS years_in_window,
                sum({rules.noise_from}_sum_squares) / sum(dof) AS variance
            FROM student_models JOIN windows ON year > $year - "window" GROUP BY "window", subject, grade
            HAVING max(year) = $year AND ("window" != 2 OR count(*) = 2)
        ), units AS (
            SELECT "window", subject, grade, school_id, teacher_id, count(*) AS years_taught,
                sum(n_students)::BIGINT AS n_students, sum(n_outside) / sum(n_students) > 0.5 AS outside_main_group,
                bool_or(alone_in_group) AS alone_in_group,
                {", ".join(f"weighted_avg({name}, n_students) AS {name}" for name in means)}
            FROM teacher_years JOIN windows ON year > $year - "window" GROUP BY "window", {", ".join(UNIT)}
        ), people AS (
            SELECT "window", {", ".join(UNIT)}, count(DISTINCT student_id) AS n_distinct_students
            FROM samples JOIN teacher_years USING (year, {", ".join(UNIT)}) JOIN windows ON year > $year - "window"
            GROUP BY ALL
        )
        SELECT units.*, n_distinct_students, years_in_window, variance / n_students AS noise_variance,
            n_distinct_students >= $students AND count(*) FILTER (n_distinct_students >= $students)
                OVER (PARTITION BY "window", subject, grade) >= $teachers AS kept
        FROM units JOIN people USING ("window", {", ".join(UNIT)}) JOIN cells USING ("window", subject, grade)""",
        {"year": year, "students": rules.min_teacher_students, "teachers": rules.min_teachers},
        teacher_years=teacher_years,
        student_models=student_models,
        samples=samples,
    )
    kept = units.pop("kept").astype(bool)
    excluded = units.loc[~kept & units["window"].isin(WINDOWS), UNIT_WINDOW]
    return agreement(
        compare("teacher_effects", teacher_effects, units[kept], UNIT_WINDOW),
        compare("teacher_exclusions", teacher_exclusions, excluded, UNIT_WINDOW),
    )


@CHECKS.warning("teacher_effects", teacher_effects=reads(CELL_WINDOW), rosters=reads(()))
def enough_teachers_to_report(
    teacher_effects: pd.DataFrame, student_models: pd.DataFrame, rosters: pd.DataFrame, settings: Settings
) -> CheckOutcome:
    """With rosters, each modelled subject and grade has enough teachers for one-year and three-year results."""
    rules, sizes = settings.teacher, teacher_effects.groupby(CELL_WINDOW).size().rename("n_teachers")
    due = student_models[CELL].merge(pd.DataFrame({"window": WINDOWS}), how="cross").join(sizes, on=CELL_WINDOW)
    missing = due.loc[due["n_teachers"].isna() & (not rosters.empty), CELL_WINDOW]
    problem = (
        f"New York's model leaves out {results_of(missing)}, because fewer than {rules.min_teachers} teachers have "
        f"{counted(rules.min_teacher_students, 'student')} or more who count toward them. The spread among so few "
        "cannot be estimated. If you have more teachers than that, the table exclusions says why they do not count."
    )
    return CheckOutcome(missing, problem, {"fewest_teachers_reported": due["n_teachers"].min()})
