"""Several sources, fixed-width files, and the other ways in which a mapping reshapes a file."""

import zipfile

import pytest

from tests.support.reading import ROSTERS, SCORES, listed, read, refused, write
from valueadded import UsageError, load_settings


@pytest.fixture
def data(tmp_path):
    return write(tmp_path, {"scores.csv": SCORES, "rosters.csv": ROSTERS})


def test_each_source_has_its_own_columns_and_constants_over_the_common_ones(data):
    write(data, {"m_2007.csv": "Id,grade,SS\n001,4,610", "m_2007-08.csv": "Id,grade,SS\n001,5,650"})
    write(data, {"e.csv": "Id,Yr,grade,Points\n001,2008,5,40"})
    tables, notices = read(
        data,
        """
        [tables.scores]
        columns = { student_id = "Id", scale_score = "SS" }
        from_file_name = ["year"]
        constants.subject = "math"
        sources = [
          { file = "m_*.csv" },
          { file = "e.csv", columns = { scale_score = "Points", year = "Yr" }, constants = { subject = "ela" } },
        ]""",
    )
    assert listed(tables["scores"], "year subject scale_score") == [
        (2007, "math", 610),
        (2008, "ela", 40),
        (2008, "math", 650),
    ]
    assert "was not read: scores.csv." in notices


FIXED = """
[tables.scores]
file = "state.txt"
positions = { student_id = [1, 3], year = [5, 8], grade = [9, 10], code = [11, 11], scale_score = [12, 15] }
constants.subject = "math"
keep.code = ["S"]
"""


def test_a_fixed_width_file_is_cut_at_its_positions(data):
    (data / "state.txt").write_bytes("001É200704S 610\r\n001 200805S1650\r\n\r\n002 200805A0000\r\n".encode("cp1252"))
    assert listed(read(data, FIXED)[0]["scores"], "student_id year grade scale_score") == [
        ("001", 2007, 4, 610),
        ("001", 2008, 5, 1650),
    ]


@pytest.mark.parametrize("last", ["002 200805S16", "002  200805S1650"])
def test_a_fixed_width_line_of_another_length_is_refused(data, last):
    assert "row 3 has" in refused(write(data, {"state.txt": f"001 200704S 610\n001 200805S1650\n{last}"}), FIXED)


def test_a_code_in_any_column_drops_only_its_own_entry_of_a_wide_file(data):
    write(
        data, {"scores.csv": "student_id,year,grade,e_code,e,m_code,m\n001,2007,4,S,500,S,600\n001,2008,5,A,100,S,650"}
    )
    mapping = """tables.scores.wide = [
      { columns = { scale_score = "e" }, constants = { subject = "ela" }, skip = { e_code = ["a"] } },
      { columns = { scale_score = "m" }, constants = { subject = "math" }, skip = { m_code = ["a"] } }]"""
    assert listed(read(data, mapping)[0]["scores"], "scale_score") == [(500,), (600,), (650,)]
    assert "it has no column x_code" in refused(data, mapping.replace("m_code", "x_code"))


def test_an_entry_with_no_grade_and_no_score_is_passed_over(data):
    mapping = """[tables.scores]
    constants.subject = "math"
    wide = [{ columns = { grade = "g7", scale_score = "s7" }, constants = { year = 2007 } },
            { columns = { grade = "g8", scale_score = "s8" }, constants = { year = 2008 } }]"""
    write(data, {"scores.csv": "student_id,g7,g8,s7,s8\n001,4,5,610,650\n002,NA,5,,655"})
    assert listed(read(data, mapping)[0]["scores"], "student_id year") == [("001", 2007), ("001", 2008), ("002", 2008)]
    write(data, {"scores.csv": "student_id,g7,g8,s7,s8\n001,4,5,610,650\n002,,5,600,655"})
    assert "column g7: a required value is missing" in refused(data, mapping)


def in_districts(data, *rows):
    lines = "".join(f"00{at},2008,5,math,s,{row}\n" for at, row in enumerate(rows, start=1))
    write(data, {"rosters.csv": f"student_id,year,grade,subject,school_id,district,staff\n{lines}"})
    return data, 'tables.rosters.columns.teacher_id = ["district", "staff"]'


def test_an_id_can_be_made_of_several_columns(data):
    rosters = read(*in_districts(data, "1,7", "2.0,7", "2,"))[0]["rosters"]
    assert listed(rosters, "student_id teacher_id") == [("001", "1_7"), ("002", "2_7"), ("003", None)]


@pytest.mark.parametrize(
    ("rows", "said"),
    [(["1_2,3", "1,2_3"], "give the same id"), (["1,7", ",7"], "is blank in row 3"), (["1,7", "1,#REF!"], "error")],
)
def test_columns_that_cannot_make_an_id_are_refused(data, rows, said):
    assert said in refused(*in_districts(data, *rows))


def test_a_tables_years_can_be_shifted(data):
    write(data, {"rosters.csv": ROSTERS.replace("2008", "2007")})
    tables, _ = read(data, "tables.rosters.shift_years = 1")
    assert set(tables["rosters"]["year"]) == {2008} and set(tables["scores"]["year"]) == {2007, 2008}


def test_a_file_is_read_inside_a_zip_file(data):
    with zipfile.ZipFile(data / "export.zip", "w") as archive:
        archive.writestr("2008/tests.csv", SCORES.replace("655", "700"))
        archive.writestr("__MACOSX/2008/._tests.csv", "\0")
    assert read(data, 'tables.scores.file = "*.zip/*tests.csv"')[0]["scores"]["scale_score"].max() == 700


def test_one_column_can_give_both_year_and_season(data):
    terms = "001,Spring 2006-2007,4,math,610\n001,Fall 2007-2008,5,math,620\n001,Spring 2007-2008,5,math,650"
    write(data, {"scores.csv": f"student_id,TermName,grade,subject,scale_score\n{terms}"})
    assert "If they differ in test or season, name that column" in refused(
        data, 'tables.scores.columns.year = "TermName"'
    )
    tables, _ = read(data, 'tables.scores.columns = { year = "TermName", season = "TermName" }')
    assert listed(tables["scores"], "year season") == [(2007, "spring"), (2008, "fall"), (2008, "spring")]


def with_column(data, name, heading, *values):
    header, *rows = (data / name).read_text(encoding="utf-8").splitlines()
    return write(data, {name: "\n".join(map(",".join, zip([header, *rows], [heading, *values], strict=True)))})


@pytest.mark.parametrize(
    ("name", "heading", "column"),
    [("rosters", "INSTRUCTOR_WEIGHT", "share"), ("scores", "TestName", "test"), ("scores", "Test Window", "season")],
)
def test_an_unread_column_that_would_change_results_draws_a_warning(data, name, heading, column):
    with_column(data, f"{name}.csv", heading, *"x" * (2 + (name == "scores")))
    assert f"has no column {column}, so none was read. Its column {heading!r} may be that" in read(data)[1]
    assert f"no column {column}" not in read(data, f'tables.{name}.constants.{column} = ""')[1]


def test_other_unread_columns_draw_none(data):
    assert (
        read(with_column(with_column(data, "scores.csv", "TestDate", *"xxx"), "scores.csv", "Latest", *"xxx"))[1].count(
            "has no column"
        )
        == 0
    )


@pytest.mark.parametrize("written", [("0.5", "1"), ("50", "100"), ("50%", "1"), ("50 %", "100%")])
def test_a_share_may_be_a_fraction_or_a_percentage(data, written):
    assert read(with_column(data, "rosters.csv", "Dosage", *written))[0]["rosters"]["share"].tolist() == [0.5, 1]


def test_fractions_and_percentages_in_one_year_are_refused(data):
    assert "row 3: '50'" in refused(with_column(data, "rosters.csv", "share", "0.5", "50"))


def test_a_setting_adds_columns_to_a_table(data):
    write(data, {"students.csv": "student_id,year,Shelter,moves\n001,2008,yes,2.5\n002,2008,N,"})
    named = 'growth.covariates = ["homeless", "moves"]\n'
    assert "names its column homeless, which has no value" in refused(data, named)
    students = read(data, named + 'tables.students.columns.homeless = "Shelter"')[0]["students"]
    assert listed(students, "student_id homeless moves") == [("001", 1, 2.5), ("002", 0, None)]


@pytest.mark.parametrize(
    ("mapping", "said"),
    [
        ({"file": "a.csv", "sql": "FROM a"}, "not both"),
        ({"sources": [{"file": "..\\other\\a.csv"}]}, "inside the data folder"),
        ({"sources": [{"columns": {"scale_scor": "a"}}]}, "Did you mean 'scale_score'"),
        ({"columns": {"grade": ["a", "b"]}}, "only an id"),
        ({"positions": {"grade": [5, 4]}}, "its first and its last"),
    ],
)
def test_a_mapping_that_makes_no_sense_is_refused(mapping, said):
    with pytest.raises(UsageError, match=said):
        load_settings({"tables": {"scores": mapping}})
