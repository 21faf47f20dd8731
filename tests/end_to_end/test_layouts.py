"""Each export on a few made-up rows: what it gives, and what it refuses."""

# ruff: noqa: E501 - Each fault is easiest to read on one line.

import re

import pytest

from tests.support.commands import valueadded
from tests.support.exports import initialised, read_as_configured
from tests.support.layouts import CLEVER, EVERY, LINKS, ROSTERS, SCORES, SDS, SITTINGS
from tests.support.reading import listed, refused, write
from valueadded import load_settings
from valueadded.catalog import CATALOG
from valueadded.reading.pupil_names import read_pupil_names


def links(tables):
    days = {name: tables["rosters"][name].dt.strftime("%Y-%m-%d") for name in ("start_date", "end_date")}
    return listed(tables["rosters"].assign(**days), "student_id subject teacher_id start_date end_date")


def changed(files, name, old, new):
    assert old in files[name]
    return files | {name: files[name].replace(old, new)}


def refusal(folder, files):
    valueadded("init", write(folder, files))
    return refused(folder, (folder / "valueadded.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ROSTERS)
def test_rosters_link_each_teacher_of_a_section_by_the_id_that_the_scores_use(tmp_path, name):
    tables = initialised(write(tmp_path, EVERY[name]), name.split()[0])
    assert links(tables) == LINKS
    assert listed(tables["teachers"], "teacher_id year name") == [("51", 2025, "A Ash"), ("52", 2025, "B Birch")]
    assert listed(tables["schools"], "school_id name") == [("10", "North")]
    if name != "sds classic":
        assert listed(tables["students"], "student_id year free_lunch ell") == [("N1", 2025, 1, 0), ("N2", 2025, 0, 1)]


@pytest.mark.parametrize("name", ["i-ready", "star"])
def test_interim_tests_give_one_score_for_each_season(tmp_path, name):
    scores = initialised(write(tmp_path, EVERY[name]), name)["scores"]
    assert listed(scores, "subject year season grade scale_score school_id") == SITTINGS


def test_an_exports_file_does_not_block_the_users_own_table_of_that_name(tmp_path):
    own = {"students/2025.csv": "student_id,year,special_ed\nN1,2025,1\nN2,2025,0"}
    tables = initialised(write(tmp_path, EVERY["clever"] | own))
    assert links(tables) == LINKS
    assert listed(tables["students"], "student_id special_ed free_lunch") == [("N1", 1, None), ("N2", 0, None)]


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "said"),
    [
        ("clever", "sections.csv", "10,73,", "10,72,", "sections.csv, column Section_id: rows that differ have the same id"),
        ("clever", "students.csv", "10,2,N2", "10,1,N2", "students.csv, column Student_id: rows that differ"),
        ("clever", "enrollments.csv", "10,2,74", "11,2,74", "enrollments.csv, column Section_id: the section with this id is at another school.\n    row 6"),
        ("clever", "sections.csv", "2025-01-13", "2025-13-13", "sections.csv, column Term_start: not a known date.\n    row 5"),
        ("clever", "sections.csv", "10,71,", "10,071,", "differ only in leading zeros"),
        ("sds classic", "Section.csv", "73,10,", "72,11,", "StudentEnrollment.csv, column Section SIS ID: the id is in several rows of Section.csv"),
        ("sds 2.1", "academicSessions.csv", "S,semester", "F,semester", "academicSessions.csv, column sourcedId: rows that differ"),
        ("sds 2.1", "users.csv", "52,b", "51,b", "users.csv, column sourcedId: rows that differ"),
        ("sds 2.1", "scores.csv", "N", "X", "scores.csv has 'X1', 'X2', and enrollments.csv has '1', '2'"),
        ("i-ready", "a.csv", "1,K,", "1,Q,", "a.csv, column Student Grade: not a known grade.\n    row 2: 'Q'"),
        ("clever", "teachers.csv", "10,51", "10,051", "teachers.csv, column Teacher_id: the sections name this teacher by an id that differs only in leading zeros"),
        ("sgp wide", "math.csv", "2,NA", "1,NA", "math.csv, column ID: rows that differ have the same id"),
        ("sgp wide", "math.csv", "399", "3x9", "math.csv, column SS_2025: not a number.\n    row 2: '3x9'"),
        ("sgp wide", "math.csv", "2,NA,4", "2,NA,NA", "math.csv, column GRADE_2025: a required value is missing.\n    row 3"),
    ],
)  # fmt: skip
def test_a_fault_is_refused_with_its_file_row_and_column(tmp_path, name, file, old, new, said):
    message = refusal(tmp_path, changed(EVERY[name], file, old, new))
    assert said in message and "query" not in message


def test_two_people_whom_two_schools_number_alike_are_kept_apart(tmp_path):
    files = dict(EVERY["clever"])
    for name, row in {
        "enrollments.csv": "11,1,71",
        "sections.csv": "11,71,51,,4A,4,,math,2024-08-19,2025-06-06",
        "students.csv": "11,1,N3,903,Three,F,4,N,N,Mother",
        "teachers.csv": "11,51,,Cedar,C",
    }.items():
        files[name] += f"\n{row}"
    rosters = initialised(write(tmp_path, files))["rosters"].query("subject == 'math' and teacher_id != '52'")
    assert listed(rosters, "student_id teacher_id") == [("N1", "10_51"), ("N2", "10_51"), ("N3", "11_51")]


def test_two_ids_that_both_match_the_scores_are_left_to_the_user(tmp_path):
    files = changed(changed(EVERY["clever"], "students.csv", "901", "N2"), "students.csv", "902", "N1")
    assert "nobody has said which of the export's ids is the student_id" in refusal(tmp_path, files)
    assert "Student_number and State_id both match" in (tmp_path / "valueadded.toml").read_text(encoding="utf-8")


def test_an_export_with_no_dates_takes_its_year_from_its_folder_or_asks_for_it(tmp_path):
    undated = {name: re.sub(r"\d{4}-\d\d-\d\d", "", text) for name, text in CLEVER.items()}
    assert "options.year = 2025" in refusal(tmp_path / "loose", undated | {"scores.csv": SCORES})
    named = {f"clever 2024-25/{name}": text for name, text in undated.items()} | {"scores.csv": SCORES}
    assert set(initialised(write(tmp_path / "named", named))["rosters"]["year"]) == {2025}


def test_only_the_inactive_rows_whose_end_is_known_count(tmp_path):
    files = {
        "scores.csv": SCORES,
        "academicSessions.csv": SDS["academicSessions.csv"],
        "classes.csv": 'sourcedId,title,schoolSourcedId,termSourcedIds\nm,Math,10,"F,S"\ngone,Math,10,"F,S"',
        "enrollments.csv": """status,classSourcedId,userSourcedId,role,endDate
            ,m,t,teacher,\n,m,N1,student,\ninactive,m,N2,student,2024-11-01\ninactive,m,N3,student,
            tobedeleted,m,N4,student,2024-11-01\ninactive,gone,u,teacher,\ninactive,gone,N1,student,""",
    }
    assert links(initialised(write(tmp_path, files))) == [
        ("N1", "math", "t", "2024-08-19", "2025-06-06"),
        ("N2", "math", "t", "2024-08-19", "2024-10-31"),
    ]
    notices = read_as_configured(tmp_path)[1]
    assert "rows 5, 7, 8: the enrollment or its class is no longer active" in notices
    assert "row 6: the enrollment, its class or its person is marked tobedeleted" in notices


def test_two_exports_that_both_have_local_and_state_ids_and_name_their_schools_are_read_together(tmp_path):
    tests = {
        name: text.replace("Student ID,", "Student ID,Student State ID,").replace("    1,", "N1,901,")
        for name, text in EVERY["i-ready"].items()
    }
    tables = initialised(write(tmp_path, CLEVER | tests))
    assert links(tables) == LINKS and set(tables["scores"]["student_id"]) == {"N1"}
    assert set(tables["rosters"]["school_id"]) == set(tables["scores"]["school_id"]) == {"North"}


def test_i_ready_does_not_merge_two_students_with_one_id(tmp_path):
    header, *rows = EVERY["i-ready"]["a.csv"].splitlines()
    state_ids = ["901", "901", "902", "902", "902"]
    lines = [
        f"Student State ID,{header}",
        *(f"{each},{row.strip()}" for each, row in zip(state_ids, rows, strict=True)),
    ]
    lines += [f"903,2{row.strip()[1:]}" for row in rows]
    scores = initialised(write(tmp_path, {"a.csv": "\n".join(lines)}))["scores"]
    assert set(scores.loc[scores["year"] == 2025, "student_id"]) == {"2"}
    assert "different students have the same id" in read_as_configured(tmp_path)[1]


def test_enrollments_may_come_in_several_files_and_a_cancelled_section_is_left_out(tmp_path):
    files = dict(EVERY["sds classic"])
    header, *rows = files.pop("StudentEnrollment.csv").splitlines()
    files |= {f"StudentEnrollment {at}.csv": "\n".join([header, *rows[at::2]]) for at in (0, 1)}
    statuses = ["Status", "Active", "Inactive", "Inactive", "Active"]
    files["Section.csv"] = "\n".join(map(",".join, zip(files["Section.csv"].splitlines(), statuses, strict=True)))
    assert links(initialised(write(tmp_path, files))) == LINKS[:-1]


@pytest.mark.parametrize("name", ROSTERS)
def test_a_roster_export_gives_its_students_names_under_the_scores_ids(tmp_path, name):
    initialised(write(tmp_path, EVERY[name]), name.split()[0])
    names = read_pupil_names(tmp_path, CATALOG, load_settings(tmp_path / "valueadded.toml"), 2025)
    assert names.of("student_id") == {"N1": "One", "N2": "Two"} and not names.problems


@pytest.mark.parametrize(
    ("name", "headings"), [("i-ready", "First Name,Last Name"), ("star", "StudentFirstName,StudentLastName")]
)
def test_an_export_of_scores_gives_its_students_names(tmp_path, name, headings):
    files = {file: text.replace("\n    ", "\n    Ash,One,") for file, text in EVERY[name].items()}
    initialised(write(tmp_path, {file: f"{headings},{text}" for file, text in files.items()}), name)
    names = read_pupil_names(tmp_path, CATALOG, load_settings(tmp_path / "valueadded.toml"), 2025)
    assert names.of("student_id") == {"1": "Ash One"}


def test_a_roster_export_gives_teachers_and_heads_addresses(tmp_path):
    files = EVERY["clever"] | {
        "teachers.csv": "School_id,Teacher_id,Last_name,Teacher_email\n10,51,Ash,ash@x.example\n10,52,Birch,",
        "schools.csv": "School_id,School_name,Low_grade,Principal_email\n10,North,K,head@x.example",
    }
    tables = initialised(write(tmp_path, files), "clever")
    assert [tables[name]["email"].dropna().tolist() for name in ("teachers", "schools")] == [
        ["ash@x.example"],
        ["head@x.example"],
    ]
