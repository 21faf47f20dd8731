"""Exports that once credited the wrong teacher, or gave the wrong score, with no sign."""

import tomllib

import pytest

from tests.support.commands import valueadded
from tests.support.exports import drafting_case, read_as_configured
from tests.support.reading import listed, refused
from valueadded import load_settings
from valueadded.catalog import CATALOG
from valueadded.core.in_memory import InMemory
from valueadded.reading.reader import read_folder


@pytest.fixture
def case(tmp_path):
    return lambda name: drafting_case(f"us/{name}", tmp_path)


def shares(folder):
    configuration = tomllib.loads((folder / "valueadded.toml").read_text(encoding="utf-8"))
    dataset = read_folder(folder, CATALOG, load_settings(configuration))
    return InMemory(CATALOG, dataset.settings, dataset.years, dataset.load).load("shares", [2025])


@pytest.mark.parametrize(
    ("name", "subjects"),
    [
        ("clever-enroll-section-departmental", {"math": 80}),
        ("clever-titles", {"ela": 24, "math": 24}),
        ("teacher-called-lang", {"ela": 100, "math": 100}),
        ("title-with-newline", {"ela": 50, "math": 50}),
        ("oneroster-backwards", {"math": 24}),
    ],
)
def test_each_student_has_one_teacher_all_year(case, name, subjects):
    rows = shares(case(name))
    assert rows["subject"].value_counts().to_dict() == subjects and rows["share"].tolist() == pytest.approx(
        [1] * len(rows)
    )


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("clever-enroll-section", "credited to Pat FamHEAD (HEAD) and Pat FamOPS (OPS), beside their own teachers"),
        ("oneroster-support-teachers", "get about 67% of those classes. If only the primary teacher should count, set"),
        ("oneroster-backwards", "row 29: the end is before the start, so the enrollment is left out"),
        ("iready-spanish", "reading_spanish_CONFIDENTIAL.csv, the kind of i-Ready file is none"),
    ],
)
def test_a_warning_says_what_is_in_doubt(case, name, warning):
    assert warning in read_as_configured(case(name))[1]


def test_a_students_own_grade_comes_before_the_sections(case):
    assert set(read_as_configured(case("clever-titles"))[0]["rosters"]["grade"]) == {4}


def test_a_teacher_who_left_has_no_student_who_came_later(case):
    assert listed(shares(case("sds-role-dates")).query("teacher_id == '51'"), "student_id") == [("N2",)]


def test_enrollments_are_rosters_under_the_id_that_the_scores_use(case):
    rows = shares(case("powerschool-cc")).query("share > 0.5")
    assert listed(rows, "student_id teacher_id") == [(str(800100 + at), str(500 + at % 2)) for at in range(24)]


def test_a_reading_file_from_a_school_called_mathews_is_reading(case):
    assert set(read_as_configured(case("iready-mathews"))[0]["scores"]["subject"]) == {"ela"}


def test_spanish_reading_does_not_replace_english(case):
    scores = read_as_configured(case("iready-spanish"))[0]["scores"]
    assert listed(scores.query("student_id == '800100'"), "year scale_score") == [(2026, 532), (2027, 574)]


def test_a_corrected_file_is_never_settled_by_a_tie_break(case):
    folder = case("map-correction-ignored")
    said = refused(folder, (folder / "valueadded.toml").read_text(encoding="utf-8"))
    assert "row 61: '167'" in said and "map.csv, row 61: '197'" in said


def test_json_is_refused_by_its_name(case):
    query = "[tables.rosters]\nsql = \"SELECT * FROM 'studentSectionAssociations.jsonl'\""
    assert "it is JSON, which is not read" in refused(case("edfi-jsonl"), query)


def test_students_at_a_school_that_does_not_teach_their_grade_draw_a_warning(case, tmp_path):
    said = valueadded("check", "--data", case("school-overwritten"), "--rows", tmp_path / "rows.csv", status=None).err
    assert "The rosters put 3 students at a school that does not teach the grade in which they were tested" in said
