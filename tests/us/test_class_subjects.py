"""What decides a class's subject, and that a class which is not tested changes nothing."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.checking import Checked
from tests.support.reading import listed
from valueadded import DataRefused, compute, load_settings
from valueadded.catalog import CATALOG
from valueadded.records.us.classes.deciding import Description, codes_are_sced, decide
from valueadded.records.us.simulate import PresentDistrict, simulate_present_district

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TESTED = {"ela", "math", "science", "algebra 1"}
# Names of courses that US schools teach and states do not test. Many sound like those that are tested.
UNTESTED_COURSES = [
    *("Library and Digital Literacy", "Financial Literacy", "Media Literacy", "Computer Science", "Exercise Science"),
    *("Family and Consumer Sciences", "Spanish Language Arts", "French Literature", "English as a Second Language"),
    *("English Language Development", "Sight Reading", "Reading Music", "Reading Buddies", "Reading - Recovery"),
    *("Read 180", "Math 180", "Math Olympiad", "Math Club", "Consumer Math", "Business English", "Creative Writing"),
    *("Journalism", "Speech and Debate", "American Sign Language", "Language and Culture", "Art", "Band", "Chorus"),
    *("Physical Education", "Health", "Robotics", "STEM Lab", "Study Hall", "Lunch", "Advisory", "Homework Help"),
    *("Home Economics", "Forensic Science", "Political Science", "Science Fiction", "Library Science", "Keyboarding"),
    *("Art and Literature", "Music/Math", "Reading First", "First in Math", "Mrs. English", "Language"),
    *("MS Digital Literacy", "MS Computer Science", "E-Literacy", "A.I. Literacy", "Dr. Seuss Reading", "Math-180"),
]


def subjects(title="", course="", listed="", code="", kind="", teachers="Smith, Ann"):
    return ", ".join(decide(Description(title, course, listed, code, kind, teachers), TESTED, {}, True).subjects)


@pytest.mark.parametrize(
    ("subject", "titles"),
    {
        "math": [
            *("Math", "MATH 4", "Math4", "4th Grade Mathematics", "Fourth Grade Math", "Math - Smith - Period 3",),
            *("Mathematics, Gr. 5 (Sec 02)", "Mrs. Jones's Math 5B", "Smith, Ann - Math K",),
            *("4/5 Math", "Math 7 Honors", "Math_4_0412", "Pre-Algebra"),
            *("Algebra II", "Math 6 2024-25", "3rd Period Math", "MS Math 6", "K Math", "Ms Jones Math"),
        ],
        "ela": ["Reading 4A", "ELA-5", "English I", "Reading/Language Arts 3", "Language Arts (Ms. O'Neil)"],
        "algebra 1": ["Algebra I", "Algebra 1 - P3", "Algebra", "Grade 8 Algebra", "Algebra 1 - 2"],
        "math, science": ["Math & Science 5"],
        "homeroom": ["Homeroom 4B - Smith"],
        "": [*UNTESTED_COURSES, "Grade 4", "Math - Jones", "Smith"],
    }.items(),
)  # fmt: skip
def test_a_title_decides_only_if_all_but_its_grade_section_and_teacher_is_a_usual_name(subject, titles):
    assert {title: subjects(title) for title in titles} == dict.fromkeys(titles, subject)


@pytest.mark.parametrize(
    ("described", "subject"),
    [
        ({"title": "Reading", "code": "05110"}, ""),
        ({"title": "Explorations", "code": "52034"}, "math"),
        ({"title": "Explorations", "code": "02052"}, "algebra 1"),
        ({"title": "ESL", "code": "01008"}, ""),
        ({"title": "Homeroom", "code": "22999"}, "homeroom"),
        ({"title": "Language Arts", "listed": "Foreign Language and Literature"}, ""),
        ({"title": "Core", "listed": "english/language arts, Mathematics, Art"}, "ela, math"),
        ({"title": "Math 4", "listed": "other"}, "math"),
        ({"title": "Algebra I", "listed": "Mathematics"}, "algebra 1"),
        ({"title": "Room 12", "kind": "homeroom"}, "homeroom"),
        ({"title": "Math 4", "kind": "homeroom"}, "math"),
        ({"title": "Lunch", "listed": "homeroom/advisory"}, ""),
        ({"title": "French Literature", "teachers": "French, Ann"}, ""),
        ({"title": "Reading", "course": "Library"}, ""),
        ({"title": "Math 4A", "course": "Grade 4"}, "math"),
    ],
)
def test_a_code_comes_before_a_listed_subject_and_that_before_a_title(described, subject):
    assert subjects(**described) == subject


def test_a_districts_own_codes_are_not_taken_for_sced():
    def believed(*classes):
        return codes_are_sced([Description(title, "", "", code, "", "") for title, code in classes])

    assert believed(("English", "1034"), ("Math", "2036"), ("Band", "5101"))
    assert not believed(("English", "3400"), ("Math", "4100"), ("Band", "1200"))
    assert not believed(("Band", "1200"))


def from_the_rosters(tables):
    """The tables of every step that reads the rosters. Any other step is given only these, and the other input."""
    run = Checked(tables)
    steps = [step for step in CATALOG.steps if {"rosters", "class_subjects"} & step.reads.keys()]
    return {name: run.load(name, [2024, 2025]) for step in steps for name in step.outputs}


@pytest.fixture(scope="module")
def district():
    tables = simulate_present_district(PresentDistrict(students=150, grades=(4, 5), years=(2024, 2025)), seed=2)
    tables = {name: rows for name, rows in tables.items() if "truth" not in name}
    rosters = tables["rosters"]
    tables["rosters"] = rosters.assign(subject=None, class_title=rosters["subject"].str.title())
    return tables, from_the_rosters(tables)


@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(
    titles=st.lists(st.sampled_from(UNTESTED_COURSES), min_size=8, max_size=8),
    around=st.sampled_from(["{}", "{} 4", "5th Grade {} - Period 2"]),
    dates=st.sampled_from([(None, None), ("07-20", "07-30"), ("09-15", "12-01")]),
    grade=st.sampled_from([None, 6, 12]),
    by_own_teacher=st.booleans(),
)
def test_adding_untested_classes_changes_no_result(district, titles, around, dates, grade, by_own_teacher):
    tables, before = district
    seats = tables["rosters"].drop_duplicates(["student_id", "year"])
    added = [
        seats[["student_id", "year", "school_id"]].assign(
            class_id=f"added {at}",
            class_title=around.format(title),
            teacher_id=seats["teacher_id"] if by_own_teacher else f"specialist {at}",
            grade=grade,
            start_date=dates[0] and (seats["year"] - 1).astype(str) + f"-{dates[0]}",
            end_date=dates[1] and (seats["year"] - 1).astype(str) + f"-{dates[1]}",
        )
        for at, title in enumerate(titles)
    ]
    after = from_the_rosters(tables | {"rosters": pd.concat([tables["rosters"], *added])})
    assert len(before["shares"]) and after["class_subjects"]["subject"].isna().any()
    for name in before.keys() - {"class_subjects", "teachers_without_shares"}:
        pd.testing.assert_frame_equal(after[name], before[name], obj=name)


def algebra(seasons, terms):
    """Two classes of twelve. Each student has a list of seasons in which they were tested, and of terms."""
    scores = [(student, 2024, 8, "math", "spring", 400 + student) for student in range(24)]
    scores += [(student, 2025, 9, "ela", "spring", 400 + student) for student in range(24)]
    scores += [(at, 2025, 9, "algebra", season, 500 + at) for at in range(24) for season in seasons(at)]
    rosters = [(at, 2025, "algebra", "s", term, term, f"t{term}") for at in range(24) for term in terms(at)]
    tables = {
        "scores": pd.DataFrame(scores, columns=["student_id", "year", "grade", "subject", "season", "scale_score"]),
        "rosters": pd.DataFrame(
            rosters, columns=["student_id", "year", "subject", "school_id", "class_id", "term", "teacher_id"]
        ),
    }
    results = compute(tables, load_settings({"growth": {"courses": ["algebra"]}}))
    scales = results["growth_scales"].query("subject == 'algebra'")
    return listed(scales, "season test n_students"), results["shares"].groupby("teacher_id")["share"].sum().to_dict()


def test_a_semester_is_the_whole_course_and_a_retake_does_not_replace_its_test():
    found = algebra(
        lambda at: ["fall", "spring"] if at == 0 else ["fall"] if at < 12 else ["spring"],
        lambda at: ["s1", "s2"] if at == 0 else ["s1"] if at < 12 else ["s2"],
    )
    assert found == ([("spring", "fall sitting", 12), ("spring", None, 12)], {"ts1": 12, "ts2": 12})


def test_a_pretest_is_no_outcome_and_a_late_arrival_has_had_half_the_course():
    found = algebra(
        lambda at: ["fall"] if at == 0 else ["spring"] if at == 1 else ["fall", "spring"],
        lambda at: ["s1"] if at == 0 else ["s2"] if at == 1 else ["s1", "s2"],
    )
    assert found == ([("fall", None, 23), ("spring", None, 23)], {"ts1": 11.5, "ts2": 11.5})


@pytest.mark.parametrize(
    ("table", "column"), [("students", "student_id"), ("teachers", "teacher_id"), ("schools", "school_id")]
)
def test_a_table_whose_ids_are_of_another_kind_is_refused_with_some_of_each(district, table, column):
    tables = district[0] | {
        table: district[0][table].assign(**{column: lambda rows: "other " + rows[column].astype(str)})
    }
    with pytest.raises(
        DataRefused, match=f"{table}, column {column}: only 0 of its(?s:.*){table} has 'other .*, and \\w+ has"
    ):
        compute(tables)


def test_the_highest_score_is_not_chosen_across_grades(district):
    scores = district[0]["scores"].dropna(subset="scale_score")
    tables = district[0] | {"scores": pd.concat([scores, scores[:1].assign(grade=8, scale_score=999)])}
    with pytest.raises(DataRefused, match="the highest cannot be chosen across their scales"):
        compute(tables, load_settings({"input": {"repeated_scores": "highest"}}))
