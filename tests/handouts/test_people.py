"""Students' names, addresses, the levels' words, and which school a teacher belongs to."""

import pytest

from tests.support.checking import Checked
from tests.support.classrooms import YEAR, table, with_scores, write_folder
from valueadded import DataRefused, load_settings, read_tables
from valueadded.catalog import CATALOG
from valueadded.handouts import pdf
from valueadded.reading.pupil_names import read_pupil_names
from valueadded.records.us.pages import level_names
from valueadded.records.us.posts import teachers_schools

TABLES = with_scores(table("student_id,teacher_id\n1,a\n2,a\n3,b\n4,b"))
NAMES = {"1": "Ash One", "2": "Birch Two", "3": "Cedar Three", "4": "Elm Four"}


def with_names(rows, **columns):
    """Each heading takes the whole name, or with 0 or 1 one half of it."""
    whole = rows["student_id"].map(NAMES)
    return rows.assign(
        **{heading: whole if at is None else whole.str.split().str[at] for heading, at in columns.items()}
    )


STUDENTS = table("student_id\n1\n2\n3\n4", year=YEAR)
MAPPED = {"tables": {"students": {"columns": {"name": ["Given", "Family"]}}}}


@pytest.mark.parametrize(
    ("tables", "settings", "names"),
    [
        ({"students": with_names(STUDENTS, name=None)}, None, NAMES),
        ({"students": with_names(STUDENTS, **{"First Name": 0, "Last Name": 1}).assign(Name="Oak")}, None, NAMES),
        ({"students": with_names(STUDENTS, Given=0, Family=1, Surname=0)}, MAPPED, NAMES),
        ({"students": STUDENTS, "scores": with_names(TABLES["scores"], **{"Student Name": None})}, None, NAMES),
        ({"rosters": with_names(TABLES["rosters"], StudentFirstName=0, StudentLastName=1)}, None, NAMES),
        ({"rosters": with_names(TABLES["rosters"], name=None)}, None, {}),
        ({"scores": TABLES["scores"].assign(name="State test")}, None, {}),
        (
            {"students": table("student_id,year,name\n1,2024,Old\n1,2025,New\n2,2024,Gone")},
            None,
            {"1": "New", "2": "Gone"},
        ),
        ({"students": table("student_id,year,name\n1,2025,Ash\n1,2025,Oak\n1,2025,ASH")}, None, {"1": "Ash or Oak"}),
    ],
)
def test_names_are_read_for_handouts_and_never_by_a_run(tmp_path, tables, settings, names):
    data, settings = write_folder(tmp_path, TABLES | tables), load_settings(settings)
    assert read_pupil_names(data, CATALOG, settings, YEAR).of("student_id") == names
    assert "Ash" not in "".join(rows.to_csv() for rows in read_tables(data, settings).values())


def test_an_address_is_kept_only_where_it_is_the_one_that_a_teacher_or_school_has():
    teachers = table("teacher_id,experience,email\na,1,a@x.example\na,2,\nb,1,b@x.example\nb,1,c@x.example", year=YEAR)
    schools = table("school_id,Principal email\ns,head@x.example\ns,HEAD@x.example")
    checked = Checked(TABLES | {"teachers": teachers, "schools": schools})
    assert checked.load("teachers", [YEAR])["email"].fillna("").tolist() == ["a@x.example", "a@x.example", ""]
    assert checked.load("schools", [YEAR])["email"].tolist() == ["head@x.example"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"reports": {"level_names": ["Low", "Met"]}}, {1: "Low", 2: "Met"}),
        (
            {"tables": {"scores": {"codes": {"level": {"NOT MET": 1, "met": "2", "Level 3": 3, "absent": ""}}}}},
            {1: "Not met", 2: "Met"},
        ),
        ({"tables": {"scores": {"codes": {"level": {"basic": 1, "below": 1, "met": 2}}}}}, {2: "Met"}),
        ({"tables": {"scores": {"sources": [{"file": "a", "codes": {"level": {"met": 2}}}, {"file": "b"}]}}}, {}),
    ],
)
def test_a_level_has_a_word_only_where_the_state_gives_it_one(settings, words):
    assert level_names(load_settings(settings)) == words


def test_a_student_who_moved_does_not_make_their_teacher_another_schools():
    sizes = {("a", "north"): 20, ("a", "south"): 2, ("b", "north"): 6, ("b", "south"): 9, ("c", None): 1}
    seats = [(teacher, school) for (teacher, school), size in sizes.items() for _ in range(size)]
    rows = table(
        "teacher_id,school_id\n" + "\n".join(f"{t},{s or ''}" for t, s in seats), subject="math", season="spring"
    )
    rows = rows.assign(student_id=rows.index, school_id=rows["school_id"].replace("", None))
    unplaced = rows.assign(school_id=rows["school_id"].mask(rows.index >= 0))
    assert teachers_schools(unplaced, rows) == {"a": ["north"], "b": ["south", "north"], "c": []}
    assert teachers_schools(rows, rows)["a"] == ["north", "south"]


def test_edge_is_found_where_windows_installs_it(tmp_path, monkeypatch):
    monkeypatch.delenv(pdf.BROWSER_VARIABLE, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PROGRAMFILES(X86)", str(tmp_path))
    (edge := tmp_path / "Microsoft/Edge/Application/msedge.exe").parent.mkdir(parents=True)
    edge.touch()
    assert pdf.find_browser() == edge


@pytest.mark.parametrize("name", ["teachers", "schools"])
def test_students_names_are_never_taken_for_their_teachers_or_their_schools(tmp_path, name):
    data = write_folder(tmp_path, TABLES | {"rosters": with_names(TABLES["rosters"].assign(teacher_id="a"), name=None)})
    with pytest.raises(DataRefused, match=f"many names, so they cannot be those of {name}") as refusal:
        read_tables(data, load_settings({"tables": {name: {"file": "rosters.csv"}}}))
    assert "Ash" not in refusal.value.rows().to_csv()
