"""Ordinary files that are easily read as something that they do not say."""

import zipfile
from datetime import date

import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from tests.support.examples import table
from tests.support.reading import AWARDS, PUPILS, ROSTERS, SCORES, listed, read, refused, write

STUDENTS = [["student_id", "year", "ell"], ["001", 2007, 1], ["002", 2007, 0]]


@pytest.fixture
def district(tmp_path):
    return write(tmp_path, {"scores.csv": SCORES, "rosters.csv": ROSTERS})


@pytest.fixture
def england(tmp_path):
    return write(tmp_path, {"pupils.csv": PUPILS, "qualifications.csv": AWARDS})


def instead(folder, name):
    """A path for a table's file in another format."""
    (folder / name).with_suffix(".csv").unlink(missing_ok=True)
    return folder / name


def workbook(path, rows, **options):
    """A tuple is a formula and its saved result."""
    with xlsxwriter.Workbook(path, options) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            for column, value in enumerate(row):
                if isinstance(value, tuple):
                    sheet.write_formula(at, column, value[0], None, value[1])
                else:
                    sheet.write(at, column, value)
    return path


def with_teachers(*teachers):
    header, *rows = (line.split(",") for line in ROSTERS.splitlines())
    return [header, *([*row[:-1], teacher] for row, teacher in zip(rows, teachers, strict=True))]


def test_a_strict_workbook_is_read(district):
    with zipfile.ZipFile(path := workbook(district / "students.xlsx", STUDENTS)) as usual:
        members = {name: usual.read(name).decode() for name in usual.namelist()}
    with zipfile.ZipFile(path, "w") as strict:
        for name, xml in members.items():
            for part, kind in (("spreadsheetml", "main"), ("officeDocument", "relationships")):
                xml = xml.replace(
                    f"schemas.openxmlformats.org/{part}/2006/{kind}", f"purl.oclc.org/ooxml/{part}/{kind}"
                )
            strict.writestr(name, xml.replace("<workbook ", '<workbook conformance="strict" '))
    assert listed(read(district)[0]["students"], "student_id ell") == [("001", True), ("002", False)]


@pytest.mark.parametrize(("first", "second"), [('"Bob', '"Al'), ('"Bob', 'Al"')])
def test_two_stray_quotation_marks_do_not_swallow_the_rows_between(district, first, second):
    write(
        district, {"students.csv": f"student_id,year,ell,note\n001,2007,1,{first}\n002,2007,0,x\n003,2007,0,{second}"}
    )
    assert "quotation mark" in (message := refused(district)) and "row 2" in message


@pytest.mark.parametrize(
    "text",
    [
        'student_id,year,note,ell\n001,2007,"Moved, in May\nfrom abroad",1\n002,2007,,0',
        'note,student_id,year,ell\n"Moved, in May\nfrom abroad",001,2007,1\n,002,2007,0',
    ],
)
def test_a_note_may_run_over_several_lines(district, text):
    write(district, {"students.csv": text})
    assert listed(read(district)[0]["students"], "student_id ell") == [("001", True), ("002", False)]


def test_stray_quotation_marks_in_the_first_column_are_refused(district):
    write(district, {"students.csv": 'note,student_id,year,ell\n"Bob,001,2007,1\nAl",002,2007,0'})
    assert "row 2 is not closed until 1 line later" in refused(district)


@pytest.mark.parametrize(("shown", "per_day"), [("%tdDD/NN/CCYY", 1), ("%-td", 1), ("%dD_m_Y", 1), ("%tcHH:MM", 864e5)])
def test_a_stata_date_counts_from_1960_however_it_is_shown(england, shown, per_day):
    pupils = table(PUPILS).assign(date_of_birth=float((date(1988, 3, 1) - date(1960, 1, 1)).days * per_day))
    pyreadstat.write_dta(pupils, instead(england, "pupils.dta"), variable_format={"date_of_birth": shown})
    assert read(england)[0]["pupils"]["date_of_birth"][0] == pd.Timestamp("1988-03-01")


def test_a_stata_date_with_no_format_is_refused(england):
    pyreadstat.write_dta(table(PUPILS).assign(date_of_birth=10287.0), instead(england, "pupils.dta"))
    assert "nothing says from which day they count" in refused(england)


def test_a_bare_date_in_a_1904_workbook_counts_from_1904(england):
    days = (date(1988, 3, 1) - date(1904, 1, 1)).days
    workbook(instead(england, "pupils.xlsx"), [list(table(PUPILS)), ["p", 2004, "s", days]], date_1904=True)
    assert read(england)[0]["pupils"]["date_of_birth"][0] == pd.Timestamp("1988-03-01")


def test_ids_too_long_for_statas_float_are_refused(district):
    path = instead(district, "rosters.dta")
    table(ROSTERS).assign(teacher_id=pd.array([100000001, 100000002], "float32")).to_stata(path, write_index=False)
    assert "last digits are lost" in refused(district)
    table(ROSTERS).assign(teacher_id=pd.array([1000001, 1000002], "float32")).to_stata(path, write_index=False)
    assert read(district)[0]["rosters"]["teacher_id"].tolist() == ["1000001", "1000002"]


@pytest.mark.parametrize(("labels", "ids"), [(["Lee", "Lee"], ["1", "2"]), (["T7", "T9"], ["T7", "T9"])])
def test_two_ids_with_one_label_stay_two(district, labels, ids):
    named = {"teacher_id": dict(enumerate(labels, start=1))}
    rosters = table(ROSTERS).assign(teacher_id=[1, 2])
    pyreadstat.write_sav(rosters, instead(district, "rosters.sav"), variable_value_labels=named)
    assert read(district)[0]["rosters"]["teacher_id"].tolist() == ids


def test_a_spreadsheets_error_is_no_teacher(district):
    write(district, {"rosters.csv": ROSTERS.replace(",u", ",#VALUE!")})
    assert "row 3: '#VALUE!'" in refused(district)
    workbook(instead(district, "rosters.xlsx"), with_teachers("t", ("=VLOOKUP(A1,#REF!,2,0)", "#REF!")))
    assert "column teacher_id: a spreadsheet's error" in refused(district)


def test_a_line_end_in_a_workbooks_cell_is_no_part_of_an_id(district):
    workbook(instead(district, "rosters.xlsx"), with_teachers("t\r", "t"))
    assert read(district)[0]["rosters"]["teacher_id"].tolist() == ["t", "t"]


def test_formulas_count_only_if_they_have_been_calculated(district):
    def students(*results):
        rows = [[*row[:2], ("=1", result), ("=2", 0)] for row, result in zip(STUDENTS[1:], results, strict=True)]
        workbook(district / "students.xlsx", [[*STUDENTS[0], "unread"], *rows])

    students(0, 0)
    assert "column ell has formulas with no saved result, the first in row 2" in refused(district)
    students(1, 0)
    assert read(district)[0]["students"]["ell"].tolist() == [True, False]


def test_an_outcome_that_spss_declares_missing_is_still_an_outcome(england):
    results = table("pupil_id,key_stage,subject,outcome\np,2,english,B\np,2,maths,4\np,2,science,A")
    pyreadstat.write_sav(results, england / "key_stage_results.sav", missing_ranges={"outcome": ["B", "N", "A"]})
    assert read(england)[0]["key_stage_results"]["outcome"].tolist() == ["B", "4", "A"]


def test_a_number_that_is_declared_missing_is_blank_and_is_counted(district):
    scores = table(SCORES).assign(scale_score=[610, 650, 999])
    pyreadstat.write_sav(
        scores, instead(district, "scores.sav"), missing_ranges={"scale_score": [{"lo": 990, "hi": 999}]}
    )
    tables, notices = read(district)
    assert listed(tables["scores"], "scale_score") == [(610,), (650,), (None,)]
    assert "In 1 row of scores.sav, scale_score has a value that the file declares missing" in notices


def test_statas_lettered_missing_values_are_blank(district):
    scores = table(SCORES).assign(scale_score=pd.Series([610, 650, "a"], dtype=object))
    options = {"missing_user_values": {"scale_score": ["a"]}, "variable_value_labels": {"scale_score": {"a": "Absent"}}}
    pyreadstat.write_dta(scores, instead(district, "scores.dta"), **options)
    assert listed(read(district)[0]["scores"], "scale_score") == [(610,), (650,), (None,)]


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_the_encoding_setting_reaches_stata_and_spss(district, suffix):
    path, rosters = instead(district, f"rosters.{suffix}"), table(ROSTERS).assign(teacher_id=["Ma@ek", "u"])
    pyreadstat.write_dta(rosters, path, version=12) if suffix == "dta" else pyreadstat.write_sav(rosters, path)
    path.write_bytes(path.read_bytes().replace(b"Ma@ek", "Małek".encode("cp1250")))
    assert read(district, "input.encoding = 'cp1250'")[0]["rosters"]["teacher_id"][0] == "Małek"


@pytest.mark.parametrize("name", ["students.txt", "students.csv.xz", "students.rds", "Students.csv.csv"])
def test_a_file_that_is_there_never_passes_for_an_absent_table(district, name):
    write(district, {name: "student_id,year,ell\n001,2007,1"})
    assert name in refused(district)


def test_a_table_of_which_every_row_is_skipped_is_refused(district):
    write(district, {"students.csv": "student_id,year,ell\n001,2007,1"})
    assert "no row of it was read" in refused(district, "tables.students.skip.year = [2007]")


def test_rows_that_take_a_flags_default_are_counted(england):
    rows = "p,2004,s,1988-03-01,NA\nq,2004,s,1988-03-01,\nr,2004,s,1988-03-01,1"
    write(
        england,
        {"pupils.csv": f"pupil_id,year,school_id,date_of_birth,on_roll\n{rows}"},
    )
    assert "In 2 rows of pupils.csv, on_roll has no value, which counts as yes." in read(england)[1]
    assert read(write(england, {"pupils.csv": PUPILS}))[1] == ""


def test_a_conflict_names_the_column_in_which_the_cited_rows_differ(district):
    rows = "001,2007,yes,no\n001,2007,yes,no\n001,2007,Y,Yes\n002,2007,yes,no\n002,2007,no,no"
    message = refused(write(district, {"students.csv": f"student_id,year,free_lunch,ell\n{rows}"}))
    about_ell = message[message.index("column ell") :]
    assert "student_id 001" in about_ell and "row 2: 'no'\n    row 4: 'Yes'" in about_ell
    assert "row 5: 'yes'\n    row 6: 'no'" in message[message.index("column free_lunch") : message.index("column ell")]


@pytest.mark.parametrize("mapping", ["", "tables.scores.sql = 'FROM scores'"])
def test_a_workbooks_numbers_may_be_typed_as_text_with_decimal_commas(district, mapping):
    header, *rows = (line.split(",") for line in SCORES.splitlines())
    scores = [[*row[:-1], score] for row, score in zip(rows, ["27,75", "1.500", 1.125], strict=True)]
    workbook(instead(district, "scores.xlsx"), [header, *scores])
    assert "row 3: '1.500'\n    Set input.decimal" in refused(district, mapping)
    tables, _ = read(district, f"{mapping}\ninput.decimal = 'comma'")
    assert tables["scores"]["scale_score"].tolist() == [27.75, 1500, 1.125]


def test_an_id_is_the_same_however_its_accents_and_spaces_are_stored(district):
    write(district, {"rosters.csv": ROSTERS.replace(",s,t", ",E\u0301cole\u00a0A,t").replace(",s,u", ",École A,u")})
    assert set(read(district)[0]["rosters"]["school_id"]) == {"École A"}


def test_a_label_that_cannot_be_read_is_refused_where_the_numbers_are_only_codes(district):
    frame = table(SCORES).assign(grade=[1, 2, 3])
    labels = {"grade": {1: "4th", 2: "5th", 3: "Ungraded"}}
    pyreadstat.write_sav(frame, instead(district, "scores.sav"), variable_value_labels=labels)
    assert "not a known grade" in refused(district)


def test_rows_of_data_above_the_header_are_refused(district):
    """Sorting a sheet with its header puts the header last."""
    write(district, {"scores.csv": "\n".join(sorted(SCORES.splitlines())) + "\nz,2008,5,math,600"})
    assert "its header is in row 4, but rows 1 to 3 look like data" in refused(district)


def test_a_second_sheet_with_the_tables_columns_is_named(district):
    with pd.ExcelWriter(instead(district, "scores.xlsx")) as book:
        for name in ("Scores", "Late"):
            table(SCORES).rename(columns={"grade": f"{name} grade"} if name == "Late" else {}).to_excel(
                book, sheet_name=name, index=False
            )
    assert "scores.xlsx [Late] has some of a table's columns, but was not read" in read(district)[1]


FIXED = """[tables.scores]
file = "s.txt"
constants.subject = "math"
positions = { student_id = [1, 1], year = [2, 5], grade = [6, 6], scale_score = [12, 14] }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_fixed_width_lines_that_are_padded_by_characters_are_cut_by_characters(tmp_path, encoding):
    (tmp_path / "s.txt").write_text("a20074Zoë  6107\na20085Zoe  6507\n", encoding=encoding)
    assert listed(read(tmp_path, FIXED)[0]["scores"], "scale_score") == [(610,), (650,)]


def test_fixed_width_lines_that_could_be_padded_either_way_are_refused_until_a_setting_says(tmp_path):
    (tmp_path / "s.txt").write_text("a20074Zoë 6107\na20085Zoë 6507\n", encoding="utf-8")
    assert "input.positions_in" in refused(tmp_path, FIXED)
    tables, _ = read(tmp_path, f"input.positions_in = 'bytes'\n{FIXED}")
    assert listed(tables["scores"], "scale_score") == [(610,), (650,)]


def test_a_cell_merged_across_columns_gives_no_value_to_the_later_ones(district):
    with xlsxwriter.Workbook(instead(district, "students.xlsx")) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["student_id", "year", "absences", "suspensions"])
        sheet.write_row(1, 0, ["001", 2007])
        sheet.merge_range(1, 2, 1, 3, 12)
    assert listed(read(district)[0]["students"], "absences suspensions") == [(12, None)]


@pytest.mark.parametrize(
    "above", ["Student ID,Year,Grade,Subject,Score\nid,year,n,name,points", "Report,By,Us,On,1\n" * 2]
)
def test_titles_and_labels_above_the_header_are_not_taken_for_data(district, above):
    assert len(read(write(district, {"scores.csv": f"{above}\n{SCORES}"}))[0]["scores"]) == 3
