"""Rosters and lists in layouts that the product has no description of."""

import numpy as np
import pandas as pd
import pytest

from tests.support.commands import valueadded
from tests.support.reading import listed, read, refused
from tests.support.state_files import TWO_YEARS, drafted, roster, wide

UNDATED = roster(TWO_YEARS).drop(columns="Exit Date")
LINKS = "student_id year subject teacher_id"


def rosters_from(folder, rows, *options):
    return drafted(folder, {"a.csv": wide(), "b.csv": rows}, *options)[0]["rosters"]


@pytest.mark.parametrize(
    ("heading", "current", "ended"),
    [("Status", "Active", "Dropped"), ("Enrollment Status", "A", "W"), ("Active", "Y", "N"), ("Dropped", "0", "1")],
)
def test_a_dropped_enrollment_with_no_date_counts_for_nobody(tmp_path, heading, current, ended):
    dropped = UNDATED[:3].assign(**{heading: ended, "Staff ID": "T9"})
    rosters = rosters_from(tmp_path, pd.concat([UNDATED.assign(**{heading: current}), dropped]))
    assert listed(rosters, LINKS) == listed(TWO_YEARS, LINKS)


def test_a_students_mark_is_neither_a_grade_nor_a_share(tmp_path):
    marks = np.arange(len(UNDATED)) % 50 + 50
    rosters = rosters_from(tmp_path, UNDATED.assign(Grade=np.where(marks > 80, "A", "B"), Percent=marks))
    assert listed(rosters, LINKS) == listed(TWO_YEARS, LINKS) and rosters[["grade", "share"]].isna().all(axis=None)


def test_dates_in_and_out_are_read(tmp_path):
    rosters = rosters_from(
        tmp_path, roster(TWO_YEARS).rename(columns={"Entry Date": "Date In", "Exit Date": "Date Out"})
    )
    assert set(rosters["start_date"].dt.month) == {8} and set(rosters["end_date"].dt.month) == {6}


def test_a_school_year_among_terms_is_the_whole_year_and_a_bare_number_is_asked_about(tmp_path):
    rows = UNDATED[TWO_YEARS["year"] == 2025]
    is_first = np.arange(len(rows)) < 10
    assert set(rosters_from(tmp_path, rows.assign(Term=np.where(is_first, "S1", "24-25")))["term"]) == {"s1", "year"}
    rows.assign(Term=np.where(is_first, 1, 2)).to_csv(tmp_path / "b.csv", index=False)
    assert "what is the term where Term is 2?" in valueadded("init", tmp_path, "--yes").err


def test_teachers_who_have_one_number_in_two_schools_stay_two(tmp_path):
    rows = roster(TWO_YEARS).assign(**{"Staff ID": TWO_YEARS["teacher_id"].str[-2:]})
    tables = drafted(tmp_path, {"a.csv": wide(), "b.csv": rows})[0]
    assert tables["rosters"]["teacher_id"].nunique() == TWO_YEARS["teacher_id"].nunique()
    assert ("0110_30", "Teacher Of Alder") in listed(tables["teachers"], "teacher_id name")


def test_a_roster_gives_programs_where_the_scores_have_none(tmp_path):
    rows = roster(TWO_YEARS).assign(SpEd=TWO_YEARS["free_lunch"].map({True: "Y", False: "N"}))
    students = drafted(tmp_path, {"a.csv": wide(), "b.csv": rows})[0]["students"]
    assert set(listed(students, "student_id special_ed")) == set(listed(TWO_YEARS, "student_id free_lunch"))
    assert students["free_lunch"].isna().all()


def test_a_roster_whose_headings_say_nothing_is_read_from_answers_alone(tmp_path):
    rows = TWO_YEARS.query("year == 2025")[["student_id", "subject", "teacher_id"]].set_axis(
        ["A", "subject", "C"], axis=1
    )
    answers = {
        "the table that it holds": "rosters",
        "the year in which its school year ends": "2025",
        "the column of the teacher": "C",
    }
    options = [word for topic, answer in answers.items() for word in ("--answer", f"b.csv: {topic}", answer)]
    assert listed(rosters_from(tmp_path, rows, *options), LINKS) == listed(TWO_YEARS.query("year == 2025"), LINKS)


def test_an_aide_is_not_credited_and_a_co_teacher_is(tmp_path):
    rows = roster(TWO_YEARS).assign(Role="Lead Teacher")
    others = [rows[:9].assign(Role=role, **{"Staff ID": role[0]}) for role in ("Paraprofessional", "Co-Teacher")]
    credited = set(rosters_from(tmp_path, pd.concat([rows, *others]))["teacher_id"])
    assert credited == {*TWO_YEARS["teacher_id"], "C"}


def test_a_roster_with_no_dates_or_grades_that_names_a_year_by_its_fall_is_refused(tmp_path):
    rows = UNDATED.drop(columns="Entry Date").assign(Year=TWO_YEARS["year"])
    assert set(rosters_from(tmp_path, rows.query("Year == 2024"))["year"]) == {2024}  # It only lacks a year.
    rows.assign(Year=rows["Year"] - 1).to_csv(tmp_path / "b.csv", index=False)
    configuration = (tmp_path / "valueadded.toml").read_text(encoding="utf-8")
    assert "list 100% of the students who were tested in 2025, and only 67%" in refused(tmp_path, configuration)
    shifted = read(tmp_path, configuration.replace("[tables.rosters]", "[tables.rosters]\nshift_years = 1"))[0]
    assert set(shifted["rosters"]["year"]) == {2024, 2025}
