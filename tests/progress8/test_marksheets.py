"""A school's own marksheet, from `init` to its scores."""

import datetime

import openpyxl
import pytest

from tests.support.commands import valueadded
from tests.support.england import Results
from tests.support.reading import write
from tests.support.school_files import GRADES, HEADER
from valueadded import DataRefused, load_settings
from valueadded.methods.progress8.marksheet_names import school_named, year_named

HEADINGS = "UPN,Name,Year,Pupil Premium,KS2 Reading,KS2 Maths,Maths Set,Maths Target,Attendance %,"
HEADINGS += "English Language,English Lit,Maths Grade,Combined Science,History,BTEC Sport,Marine Navigation"
ROWS = ["A1,Made Up,11,Y,100,104,1,9,9,5,7,6,6-5,,L2M,", "A2,Made Up,11,N,110,,2,9,8,4,,U,44,8,,3"]
SCORES = [14 + 12 + 11 + 5 + 5.5, 4 + 0 + 16 + 3]


def read(folder, files):
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    said = valueadded("init", folder).err
    return Results(folder, load_settings(folder / "valueadded.toml")), said


def test_it_is_read_with_no_edit_and_only_its_results_count(tmp_path):
    results, said = read(tmp_path, {"North Y11 results 2024.csv": ["Summer results", HEADINGS, *ROWS]})
    assert "taken for a marksheet (school North, year 2024, pupil_id from UPN" in said
    pupils = results["pupil_progress8"]
    assert pupils["attainment8"].tolist() == SCORES
    assert pupils[["year", "school_id", "starting_point", "disadvantaged"]].to_numpy().tolist() == [
        [2024, "North", 102, True],
        [2024, "North", 110, False],
    ]
    unknown = results["ks4_subjects"].query("slot_from == 'unknown'")
    assert unknown[["subject", "pupils_in_doubt", "total_points"]].to_numpy().tolist() == [["Marine Navigation", 1, 3]]


@pytest.mark.parametrize("saved", ["06-May", "5-Jun", "Jun-05", "06/05/2024", "6/5/24", "2024-05-06", "45418", "65.0"])
def test_science_grades_that_a_spreadsheet_took_for_a_date(tmp_path, saved):
    results, _ = read(tmp_path, {"2024.csv": [HEADINGS, ROWS[0].replace("6-5", saved), ROWS[1]]})
    assert results["pupil_progress8"]["attainment8"].tolist() == SCORES


def test_a_workbook_with_a_sheet_for_each_school_whose_ids_recur(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["These are made up."])
    for school, row in zip(("North", "South"), ROWS, strict=True):
        sheet = book.create_sheet(school)
        sheet.append(HEADINGS.replace("UPN", "Admission No").split(","))
        cells = [int(cell) if cell.isdecimal() else cell or None for cell in row.split(",")[1:]]
        sheet.append([1, *(datetime.datetime(2024, 5, 6) if cell == "6-5" else cell for cell in cells)])
    book.save(tmp_path / "Trust 2023-24.xlsx")
    pupils = read(tmp_path, {})[0]["pupil_progress8"]
    assert pupils[["pupil_id", "attainment8"]].to_numpy().tolist() == [["North_1", SCORES[0]], ["South_1", SCORES[1]]]


def test_november_mocks_are_next_summers_forecast_with_a_baseline_from_another_file(tmp_path):
    sheet = [HEADINGS.replace("KS2 Reading,KS2 Maths", "House,Form"), *ROWS]
    results, _ = read(tmp_path, {"North mocks Nov 2025.csv": sheet, "cat4.csv": ["UPN,Mean SAS", "A2,131", "A1,84"]})
    pupils = results["pupil_progress8"]
    assert pupils[["year", "starting_point"]].to_numpy().tolist() == [[2026, 84], [2026, 131]]
    assert pupils["basis"].str.startswith("unofficial forecast").all()


def test_real_results_come_before_mocks_of_the_same_pupils(tmp_path):
    mocks = [HEADINGS, ROWS[0].replace("5,7,6", "9,9,9"), ROWS[1]]
    results, said = read(tmp_path, {"North 2024.csv": [HEADINGS, *ROWS], "North mocks 2024.csv": mocks})
    assert "mocks 2024.csv: not read" in said
    assert results["pupil_progress8"]["attainment8"].tolist() == SCORES


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"N 2024.csv": [HEADINGS.replace("Maths Target", "Maths Mock"), *ROWS]}, "both grades in Mathematics"),
        ({"N 2024.csv": [HEADINGS, *ROWS], "S 2024.csv": [HEADINGS, ROWS[0]]}, "If they are two, give each an id"),
        ({"N 2024.csv": [HEADINGS, *ROWS], "cat4.csv": ["UPN,Mean SAS", "B1,100"]}, "no pupil has this id"),
        ({"N 2024.csv": [HEADINGS, ROWS[0], ROWS[1].replace(",44,8", ",44,B")]}, "no such GCSE grade"),
    ],
)
def test_what_cannot_be_known_is_refused(tmp_path, files, message):
    with pytest.raises(DataRefused, match=message):
        read(tmp_path, files)


@pytest.mark.parametrize(
    ("name", "school", "year"),
    [
        ("Spring Hill summer 2024.csv", "Spring Hill", 2024),
        ("West Nov mocks 2023.csv", "West", 2024),
        ("East mocks 2023-11-20.csv", "East", 2024),
        ("NorthMocks2024.csv", "North", 2024),
        ("North autumn 2023-24.xlsx [Students]", "North", 2024),
        ("School 12/results 2024 (1).csv", "School 12", 2024),
    ],
)
def test_a_name_gives_the_school_and_the_cohort(name, school, year):
    assert (school_named(name), year_named(name)) == (school, year)


def test_a_marksheet_with_no_rows_is_said_to_have_none(tmp_path):
    (tmp_path / "N 2024.csv").write_text(f"{HEADINGS}\n", encoding="utf-8")
    assert "a header but no rows" in valueadded("init", tmp_path, status=1).err


def test_targets_and_earlier_mocks_are_never_taken(tmp_path):
    nines = [HEADINGS, ROWS[0].replace("5,7,6", "9,9,9"), ROWS[1]]
    files = {"N mocks Feb 2024.csv": [HEADINGS, *ROWS], "N mocks Nov 2023.csv": nines, "N targets 2024.csv": nines}
    assert read(tmp_path, files)[0]["pupil_progress8"]["attainment8"].tolist() == SCORES


def test_tiers_two_science_columns_footers_and_other_year_groups(tmp_path):
    sheet = [
        "Year 11 mock results",
        "UPN,Year,KS2 Re,KS2 Ma,Maths (Higher),Maths (Foundation),Science 1,Science 2,French (EBacc),Art,History (MTG)",
        *(
            "A1,11,90,110,7,,6,5,4,,9",
            "A2,11,100,100,,3,Abs,Abs,,2,9",
            "A3,10,100,100,,,,,9,,9",
            "Average,,95,105,7,3,,,,,",
        ),
    ]
    pupils = read(tmp_path, {"N 2024.csv": sheet})[0]["pupil_progress8"]
    assert pupils[["starting_point", "attainment8"]].to_numpy().tolist() == [[100, 29], [100, 8]]
    assert pupils["basis"].str.startswith("unofficial forecast").all()


@pytest.mark.parametrize("second", ["Drama,1", ","])
def test_two_columns_of_grades_under_one_heading_are_refused(tmp_path, second):
    header = f"{HEADER},Option 1,Grade,Option 2,Grade"
    write(tmp_path, {"Oak 2024.csv": f"{header}\nA1,N,100,100,{GRADES},French,9,{second}"})
    assert "2 columns are named Grade" in valueadded("init", tmp_path, "--yes", status=None).err


def test_a_leavers_grades_on_their_old_schools_sheet_are_a_warning(tmp_path):
    oak = f"{HEADER},Leaving Date,Dance\nA1,N,100,100,{GRADES},2023-10-20,8\nA2,N,100,100,{GRADES},,7"
    write(
        tmp_path,
        {
            "Oak 2024.csv": oak,
            "Elm 2024.csv": f"{HEADER}\nA1,N,100,100,{GRADES}\nA3,N,100,100,{GRADES}\nA4,N,100,100,{GRADES}",
        },
    )
    valueadded("init", tmp_path, "--yes")
    said = valueadded("check", "--data", tmp_path).err
    assert "Oak 2024.csv has grades of 1 pupil who moved to Elm" in said and "Elm 2024.csv has grades" not in said
