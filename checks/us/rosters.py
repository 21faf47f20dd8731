"""Checks on the rosters, and on the tables of students and of teachers."""

import pandas as pd

from checks.inputs import poorly_matched
from checks.registry import CheckOutcome, Checks, listed
from checks.us.scores import CELL, FEWEST_TO_STOP, cells_of, tested_in
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.core.text import counted
from valueadded.records.us.guards import grade_gaps, on_every_roster
from valueadded.records.us.subjects import ELA_AND_MATH, HOMEROOM
from valueadded.records.us.tables import FLAGS

CLASS = ["subject", "school_id", "class_id", "teacher_id"]
FEWEST_MISPLACED = 10
CHECKS = Checks()


@CHECKS.error("rosters", rosters=reads("student_id grade"), scores=reads("student_id grade"))
def roster_and_tested_grades_agree(
    rosters: pd.DataFrame, scores: pd.DataFrame, year: int, settings: Settings
) -> CheckOutcome:
    """Most students are tested in the grade that their roster gives."""
    students = grade_gaps(rosters, scores)
    differ = students[students["gap"] != 0]
    share = len(differ) / max(len(students), 1)
    measured = {"students": len(students), "share_that_differ": share}
    if len(students) < FEWEST_TO_STOP or share <= settings.checks.max_grade_mismatch:
        return CheckOutcome(differ[:0], "", measured)

    gap = int(differ["gap"].mode().min())
    cause = "Check the grade column of both tables, and that they use the same student ids."
    if 2 * (differ["gap"] == gap).sum() > len(differ):
        cause = (
            f"The roster's grade is mostly {abs(gap)} {'higher' if gap > 0 else 'lower'}, so the rosters marked {year} "
            f"seem to be those of {year + gap}, and results would go to another grade's teachers. A year is named by "
            f"its spring: {year + gap - 1}-{(year + gap) % 100:02} is {year + gap}. If every year of the rosters is "
            f"out by as much, set tables.rosters.shift_years = {gap}."
        )
    problem = (
        f"The grade on the roster differs from the tested grade for {len(differ):,} of {len(students):,} students. "
        f"{cause} If students really are tested outside their grade, set checks.max_grade_mismatch to 1."
    )
    return CheckOutcome(differ, problem, measured)


@CHECKS.warning(
    "rosters", rosters=reads("subject"), scores=reads("subject scale_score"), title_decisions=reads("subject")
)
def roster_subjects_are_tested(
    rosters: pd.DataFrame, scores: pd.DataFrame, title_decisions: pd.DataFrame
) -> CheckOutcome:
    """In a year with scores, every subject that the rosters give is a tested one or homeroom."""
    tested = set(scores.dropna(subset="scale_score")["subject"].unique())
    counts = rosters.groupby("subject", as_index=False).size().rename(columns={"size": "n_rows"})
    rows = counts[~counts["subject"].isin({*tested, HOMEROOM, *title_decisions["subject"]}) & bool(tested)]
    rows = rows.sort_values("n_rows", ascending=False, kind="stable")
    found = listed(f"{subject} ({n_rows:,})" for subject, n_rows in rows.itertuples(index=False))
    problem = (
        f"Subjects that have no scores were passed over, with {counted(int(rows['n_rows'].sum()), 'roster row')}: "
        f"{found}. If one of them leads to a test, map it to that test's subject in tables.rosters.codes.subject. To "
        "drop the others without this warning, list them in tables.rosters.skip."
    )
    return CheckOutcome(rows, problem, {"rows_passed_over": rows["n_rows"].sum()})


@CHECKS.warning("rosters", rosters=reads([*CLASS, "term", "start_date"]), scores=reads("subject"))
def class_sizes_are_plausible(rosters: pd.DataFrame, scores: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """No teacher's class in a tested subject is too large, and the typical class is not tiny."""
    largest, smallest = settings.checks.largest_class, settings.checks.smallest_median_class
    rosters = rosters[rosters["subject"].isin([*scores["subject"].unique(), HOMEROOM]) & rosters["teacher_id"].notna()]
    # Students who join on different days are not all there at once, so a class is measured at its fullest start.
    sizes = rosters.groupby([*CLASS, "term", "start_date"], dropna=False).size()
    classes = sizes.groupby(CLASS).max().rename("students").reset_index()
    # The typical class is the typical student's, so that helpers with a few students each do not count for much.
    in_tiny = classes["students"].where(classes["students"] < smallest, 0)
    tiny = 2 * in_tiny.groupby(classes["subject"]).transform("sum") > classes.groupby("subject")["students"].transform(
        "sum"
    )
    large = classes["students"] > largest
    problems = {
        f"There are more than {largest} students in {counted(int(large.sum()), 'class', 'classes')}.": large.any(),
        f"The typical class in {listed(classes.loc[tiny, 'subject'])} has fewer than {smallest} students.": tiny.any(),
        "Check that class_id tells each school's classes apart, and is the same for all of a class's students.": True,
    }
    problem = " ".join(sentence for sentence, applies in problems.items() if applies)
    return CheckOutcome(classes[tiny | large], problem, {"largest_class": classes["students"].max()})


@CHECKS.warning("rosters", scores=reads("student_id"))
def roster_grades_are_given(rosters: pd.DataFrame, scores: pd.DataFrame) -> CheckOutcome:
    """A tested student's homeroom rows have a grade, or all lack one and take that of the score."""
    homerooms = rosters[rosters["subject"] == HOMEROOM]
    graded = homerooms.loc[homerooms["grade"].notna(), "student_id"]
    rows = homerooms[homerooms["grade"].isna()]
    rows = rows[rows["student_id"].isin(graded) & rows["student_id"].isin(scores["student_id"])]
    problem = (
        f"The grade is blank on {counted(len(rows), 'homeroom row')} of students whose other homeroom rows have one. "
        "New York's model does not use those rows. Fill in the grade."
    )
    return CheckOutcome(rows, problem)


@CHECKS.warning("rosters")
def roster_dates_are_in_the_year(rosters: pd.DataFrame, year: int, settings: Settings) -> CheckOutcome:
    """Each roster row with dates overlaps its school year, and rows do not mostly begin before it."""
    if settings.district.last_day:  # The user has said when the year runs, and it may be any part of the calendar.
        opens, closes = pd.Timestamp(year - 1, 1, 1), pd.Timestamp(year, 12, 31)
    else:
        opens, closes = pd.Timestamp(year - 1, 7, 1), pd.Timestamp(year, 8, 31)
    early, late = rosters["start_date"] < opens, rosters["end_date"].between(closes, f"{year}-12-31", "right")
    outside = (rosters["end_date"] < opens) | (rosters["start_date"] > closes)
    rows = rosters[outside | ((early | late) & (2 * (early | late).sum() > rosters["start_date"].count()))]
    problem = (
        f"The dates of {counted(len(rows), 'roster row')} lie partly or wholly outside the school year {year - 1}-"
        f"{year % 100:02}, and give no share for that time. Check the year, and whether input.dates has day and month "
        "in your order. For a school year that does not run from about August to June, set district.first_day and "
        "district.last_day."
    )
    return CheckOutcome(rows, problem)


@CHECKS.warning("rosters", rosters=reads([*CLASS, "term", "student_id"]), scores=reads("subject"))
def no_staff_on_every_roster(rosters: pd.DataFrame, scores: pd.DataFrame) -> CheckOutcome:
    """Nobody is listed beside the teachers of nearly all of a school's students in a tested subject."""
    rows = on_every_roster(rosters[rosters["subject"].isin([*scores["subject"].unique(), HOMEROOM])])
    problem = (
        f"In {counted(rows['school_id'].nunique(dropna=False), 'school')}, nearly every roster in "
        f"{listed(rows['subject'])} also lists the same member of staff, as it would a coach or a principal. They "
        "take a share of each student from the student's own teacher. If they do not teach those classes, set "
        "district.leave_out_schoolwide_staff = true, or list their ids in tables.rosters.skip.teacher_id."
    )
    return CheckOutcome(rows, problem)


@CHECKS.warning(
    "rosters",
    rosters=reads("student_id school_id"),
    scores=reads("student_id grade school_id"),
    schools=reads("school_id min_grade max_grade"),
)
def students_are_in_their_schools_grades(
    rosters: pd.DataFrame, scores: pd.DataFrame, schools: pd.DataFrame
) -> CheckOutcome:
    """No school's rosters have a student who was tested elsewhere, in a grade that it does not teach."""
    spans = schools.dropna(subset=["min_grade", "max_grade"], how="all")[["school_id", "min_grade", "max_grade"]]
    rows = rosters[["student_id", "school_id"]].drop_duplicates().merge(spans)
    tested = scores[["student_id", "grade", "school_id"]].drop_duplicates().rename(columns={"school_id": "tested_at"})
    rows = rows.merge(tested)
    rows = rows[((rows["grade"] < rows["min_grade"]) | (rows["grade"] > rows["max_grade"])).fillna(False)]
    # A few students sit another grade's test at their own school, so without the tested school it takes a class.
    are_many = rows.groupby(["school_id", "grade"])["student_id"].transform("size") >= FEWEST_MISPLACED
    rows = rows[(rows["tested_at"] != rows["school_id"]) & (rows["tested_at"].notna() | are_many)]
    problem = (
        f"The rosters put {counted(rows['student_id'].nunique(), 'student')} at a school that does not teach the grade "
        f"in which they were tested ({listed(rows['school_id'])}), and their progress would count for it. An export "
        "that is made after the year has ended often gives each student's next school. Export the rosters as they were."
    )
    return CheckOutcome(rows, problem)


@CHECKS.note("students", scores=reads("subject"))
def covariates_vary(students: pd.DataFrame, scores: pd.DataFrame) -> CheckOutcome:
    """Each student covariate is present and takes more than one value."""
    names = [*FLAGS, "absences", "suspensions"]
    flat = [name for name in names if len(scores) and students[name].astype(float).fillna(0).nunique() < 2]
    problem = (
        f"Results are not adjusted for these, as they are absent from students or the same for everyone: "
        f"{', '.join(flat)}. Add any that you have."
    )
    return CheckOutcome(pd.DataFrame({"covariate": flat}), problem)


@CHECKS.warning("students", students=reads("student_id"))
def students_match_scores(students: pd.DataFrame, scores: pd.DataFrame, year: int, settings: Settings) -> CheckOutcome:
    """If the students table has the year, most tested students are in it."""
    tested = tested_in(scores, year)
    matched = tested["student_id"].isin(students["student_id"]) | students.empty
    rows = poorly_matched(tested, matched, CELL, settings.checks.min_match_share)
    problem = (
        f"In {cells_of(rows)}, under {settings.checks.min_match_share:.0%} of tested students have a row in students, "
        "and the rest count as having no flag. Check that the table is whole, and uses the same ids as scores."
    )
    return CheckOutcome(rows, problem)


@CHECKS.note("teachers", teachers=reads("teacher_id experience"), rosters=reads("subject teacher_id"))
def teachers_match_rosters(teachers: pd.DataFrame, rosters: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """Most teachers of ela, math and homerooms have a known experience."""
    named = rosters.loc[rosters["subject"].isin([*ELA_AND_MATH, HOMEROOM]), ["teacher_id"]].dropna().drop_duplicates()
    known = named["teacher_id"].isin(teachers.dropna(subset="experience")["teacher_id"])
    rows = named[~known & (known.mean() < settings.checks.min_match_share)]
    problem = (
        f"The experience of {len(rows):,} of {len(named):,} rostered teachers is not known, so New York's model cannot "
        "compare them with their peers. Give it in the teachers table, under the ids that the rosters use."
    )
    return CheckOutcome(rows, problem, {"share_known": known.mean()})


@CHECKS.warning("teachers", teachers=reads("teacher_id experience"))
def experience_starts_at_1(teachers: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """No teacher has 0 years of experience, unless district.experience_starts_at is 0."""
    most = teachers.groupby("teacher_id", as_index=False)["experience"].max()
    rows = most[(most["experience"] == 0) & (settings.district.experience_starts_at == 1)]
    problem = (
        f"Experience is 0 for {counted(len(rows), 'teacher')}, but a first year is taken to be 1. If your records "
        "count completed years, every teacher is a year out: set district.experience_starts_at = 0."
    )
    return CheckOutcome(rows, problem, {"least_experience": most["experience"].min()})
