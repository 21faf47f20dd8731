"""The district's steps, worked again another way: student by student, or from what must hold of their tables."""

from collections import defaultdict
from typing import Any

import pandas as pd

from checks.recompute import PROGRAM_FAULT, agreement, compare, sampled
from checks.registry import TOLERANCE, CheckOutcome, Checks, differs
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.records.us.shares import NOTHING, READS, STUDENT_SUBJECT, placed_rosters

CHECKS = Checks()
SAMPLED = 500
TERMS_IN_A_YEAR = {"s": 2, "t": 3, "q": 4}


@CHECKS.error("shares", **READS)
def shares_follow_the_rosters(
    shares: pd.DataFrame,
    rosters: pd.DataFrame,
    scores: pd.DataFrame,
    schools: pd.DataFrame,
    year: int,
    settings: Settings,
) -> CheckOutcome:
    """No student's shares total more than 1, and those of a sample of students are what their rows give by hand."""
    sample = sampled(rosters, "student_id", SAMPLED)
    placed = placed_rosters(rosters, scores, schools, year, settings)
    tested = scores[scores["subject"].isin(scores.dropna(subset="scale_score")["subject"].unique())]
    sat = tested[tested["student_id"].isin(sample)].groupby("student_id")["subject"].unique()
    counts = pd.crosstab(tested["grade"], tested["subject"])
    usual = {grade: set(row.index[2 * row >= row.max()]) for grade, row in counts.iterrows()}

    by_student = defaultdict(list)
    for row in placed[placed["student_id"].isin(sample)].itertuples():
        by_student[row.student_id].append(row)
    expected = []
    for student, rows in by_student.items():
        for subject in counts.columns:
            homerooms = [
                row
                for row in rows
                if row.subject == "homeroom"
                and row.elementary
                and (subject in usual.get(row.grade, ()) or subject in sat.get(student, ()))
            ]
            by_teacher = _by_hand([row for row in rows if row.subject == subject], homerooms)
            expected += [(student, subject, teacher, share) for teacher, share in by_teacher.items()]

    key = [*STUDENT_SUBJECT, "teacher_id"]
    found = shares[shares["student_id"].isin(sample)].groupby(key, as_index=False)["share"].sum()
    by_hand = pd.DataFrame(expected, columns=[*key, "share"])
    by_hand = by_hand[by_hand["share"] > NOTHING]
    totals = shares.groupby(STUDENT_SUBJECT, as_index=False)["share"].sum()
    over = totals[totals["share"] > 1 + TOLERANCE]
    return agreement(
        compare("shares", found, by_hand, key),
        compare("students' totals", over, over.assign(share=1.0), STUDENT_SUBJECT),
        students_sampled=len(sample),
    )


def _by_hand(own: list[Any], homerooms: list[Any]) -> dict[str, float]:
    """One student's teachers in one subject."""
    claims: dict[str, float] = defaultdict(float)
    for row in own:
        claims[row.teacher_id] += _claim(row)
    for row in homerooms:
        elsewhere = sum(
            _claim(other)
            * max(0, min(row.ends, other.ends) - max(row.begins, other.begins))
            / (other.ends - other.begins)
            for other in own
            if other.ends > other.begins
        )
        left = max(0, 1 - elsewhere / (row.ends - row.begins)) if row.ends > row.begins else 1
        claims[row.teacher_id] += _claim(row) * left
    named = {teacher: claim for teacher, claim in claims.items() if pd.notna(teacher)}
    return {teacher: claim / max(1, sum(named.values())) for teacher, claim in named.items()}


def _claim(row: Any) -> float:
    if pd.notna(row.share):
        return float(row.share)
    if pd.isna(row.start_date) and pd.isna(row.end_date):
        if pd.isna(row.term):
            return 1
        if row.term[-1].isdecimal():
            return 1 / TERMS_IN_A_YEAR[row.term[0]]
    return float(row.ends - row.begins)


@CHECKS.error("spring_scores", scores=reads("student_id subject test season grade scale_score"))
def spring_scores_are_of_the_main_test(
    scores: pd.DataFrame, spring_scores: pd.DataFrame, other_test_scores: pd.DataFrame
) -> CheckOutcome:
    """Each subject and grade keeps all the scores of its commonest spring test, and lists every other student."""
    scores = scores[scores["subject"].isin(["ela", "math"]) & ~scores["season"].isin(["fall", "winter"])]
    if scores.empty:
        return CheckOutcome(
            spring_scores, f"New York's model was given scores that are not of ela or math. {PROGRAM_FAULT}"
        )
    cell, figures = ["subject", "grade"], ["count", "sum"]
    tests = scores.groupby([*cell, "test"], dropna=False)["scale_score"].agg(figures).reset_index()
    commonest = tests[tests["count"] == tests.groupby(cell)["count"].transform("max")]
    kept = spring_scores.groupby(cell)["scale_score"].agg(figures).reset_index()
    cells = commonest.merge(kept, on=cell, how="outer", suffixes=("", "_kept")).fillna({"count_kept": 0, "sum_kept": 0})
    agrees = (cells["count"] == cells["count_kept"]) & ~differs(cells["sum_kept"], cells["sum"])
    # A student who was tested in two grades is kept in one, so those grades cannot be compared.
    twice = scores[scores.duplicated(STUDENT_SUBJECT, keep=False)]
    twice = twice[twice.groupby(STUDENT_SUBJECT)["grade"].transform("nunique") > 1]
    wrong = cells[~agrees.groupby([cells[name] for name in cell]).transform("any")]
    wrong = wrong.merge(twice[cell].drop_duplicates(), how="left", indicator="twice").query("twice == 'left_only'")

    students = len(scores.drop_duplicates(STUDENT_SUBJECT))
    if (listed := len(spring_scores) + len(other_test_scores)) != students:
        wrong = pd.DataFrame({"expected": [students], "found": [listed]})
    problem = f"The scores kept for New York's model are not those of the test that most students took. {PROGRAM_FAULT}"
    return CheckOutcome(wrong, problem, {"kept": len(spring_scores), "sat_another_test": len(other_test_scores)})


@CHECKS.error("term_rosters", rosters=reads("student_id subject term class_id teacher_id start_date end_date"))
def term_rosters_are_of_fall_and_spring(
    rosters: pd.DataFrame, term_rosters: pd.DataFrame, year: int, settings: Settings
) -> CheckOutcome:
    """For a sample of students, every row that plainly holds in fall or in spring is there, and none that cannot."""
    sample, key = sampled(rosters, "student_id", SAMPLED), [*STUDENT_SUBJECT, "class_id", "teacher_id"]
    given = rosters[rosters["student_id"].isin(sample) & rosters["subject"].isin(["ela", "math", "homeroom"])]
    term = given["term"].fillna("year").where(given["start_date"].isna() & given["end_date"].isna())
    october = pd.Timestamp(year - 1, 10, 31)
    on_the_day = (given["start_date"] <= october) & (given["end_date"] >= october)
    in_fall = term.isin(["year", "fall", "s1", "t1", "q1"])
    given = given[key].assign(
        must_fall=in_fall | (on_the_day & (settings.district.first_day + settings.district.last_day == "")),
        may_fall=in_fall | (term.isna() & ~(given["end_date"] < october)),
        must_spring=term.isin(["year", "spring", "s2", "t3", "q4"]),
        may_spring=term != "fall",
    )
    made = term_rosters[term_rosters["student_id"].isin(sample)]
    made = made[key].assign(fall=made["term"] != "spring", spring=made["term"] != "fall")
    links = pd.concat([given, made]).astype({name: "boolean" for name in (*given, *made) if name not in key})
    links = links.groupby(key, dropna=False).any().astype(bool)
    wrong = pd.Series(False, links.index)
    for name in ("fall", "spring"):
        wrong |= (links[f"must_{name}"] & ~links[name]) | (links[name] & ~links[f"may_{name}"])
    problem = f"The fall and spring rosters of New York's model do not follow the rosters given. {PROGRAM_FAULT}"
    return CheckOutcome(links[wrong].reset_index(), problem, {"students_sampled": len(sample), "links": len(links)})
