"""`init --from dfe-checking`, on made-up files with the Department's headings."""

import tomllib

import pandas as pd
import pytest

from tests.support.england import compute, national, write_national_workbook, write_tables
from valueadded import DataRefused
from valueadded.catalog import CATALOG
from valueadded.reading.starter import Drafter
from valueadded.reading.survey import NotThisExport

# Each field's name, and its heading in a school's download.
HEADINGS = {
    "CYPMD_ID": "CYPMD ID",
    "UPN": "UPN",
    "P_INCL": "Pupil Inclusion Status flag",
    "URN": "School URN",
    "LAESTAB": "DfE Establishment Number",
    "INP8CALC": "Pupil included in progress 8 calculations",
    "FSM6CLA1A": "Is the pupil disadvantaged?",
    "SLOT1ENG": "Score achieved in English",
    "SLOT2MAT": "Score achieved in mathematics",
    "EBACSCR": "Score achieved in EBacc slots",
    "OPENSCR": "Score achieved in open slots",
    "ATT8": "Attainment 8 score",
    "P8SCORE": "Pupil's adjusted progress 8 score",
    "P8SCORE_ORIG": "Pupil's unadjusted progress 8 score",
    "CANDNO": "Candidate number",
    "QUALIFICATION_TYPE": "Qualification type",
    "QUALIFICATION_DESCRIPTION": "Qualification description",
    "PTQ_INCLUDE": "KS4 result included in current method",
    "R_INCL": "Result inclusion flag",
    "SEASON_AND_YEAR": "Exam/Assessment SEASON AND YEAR",
    "FIRST_EXAM_DATE": "Exam date",
    "WOLF_DISC_CODE": "Discount code",
    "GNUMBER": "QAN number",
    "GRADE": "Grade/Test/Outcome",
    "A8POINTS": "Point score for qualification in Attainment 8/Progress 8",
    "A8DISC": "Discounted qualifications under Attainment 8",
}
KS2 = [f"KS2_{subject}_{part}" for subject in ("reading", "mathematics") for part in ("Scaled_Score", "TA", "outcome")]
GCSE = "GCSE (9-1) Full Course"


def school_files(urn, year=2024, headed=True):
    ids = [f"0{urn}{number}" for number in range(3)]
    pupils = pd.DataFrame(
        [
            (ids[0], "401", "1", "104", "", "AS", "106", "", "AS", "40.00"),
            (ids[1], "403", "0", "", "PK3", "B", "N", "", "NS", "3.00"),
            (ids[2], "402", "0", "100", "", "AS", "100", "", "AS", ""),
        ],
        columns=["CYPMD_ID", "P_INCL", "FSM6CLA1A", *KS2, "ATT8"],
    ).assign(URN=urn, LAESTAB=f"9{urn}")
    results = pd.DataFrame(
        [
            (ids[0], "401", GCSE, "GCSE (9-1) English Language", "6", "6.00", "Y", "41", ""),
            (ids[0], "401", GCSE, "English Literature", "", "", "Y", "49", ""),
            (ids[0], "401", GCSE, "Mathematics", "9", "9.00", "Y", "42", "Y"),
            (ids[0], "401", GCSE, "Mathematics", "5", "5.00", "Y", "41", ""),
            (ids[0], "401", GCSE, "Combined Science", "65", "11.00", "Y", "41", ""),
            (ids[0], "401", "Cambridge National", "Sport Studies", "D2", "7.00", "Y", "41", ""),
            (ids[0], "401", "GCSE Short Course", "Religious Studies", "9", "", "N", "45", ""),
            (ids[0], "401", "KS2", "Reading", "AS", "", "", "", ""),
            (ids[1], "403", GCSE, "Mathematics", "1", "1.00", "Y", "41", ""),
            (ids[1], "403", GCSE, "History", "Q", "", "Y", "41", ""),
            (ids[2], "402", GCSE, "Mathematics", "9", "9.00", "Y", "41", ""),
        ],
        columns=[
            *("CYPMD_ID", "P_INCL", "QUALIFICATION_TYPE", "QUALIFICATION_DESCRIPTION", "GRADE", "A8POINTS"),
            *("PTQ_INCLUDE", "R_INCL", "A8DISC"),
        ],
    ).assign(SEASON_AND_YEAR=f"S{year}")
    results["GNUMBER"] = results["QUALIFICATION_DESCRIPTION"].map({"Mathematics": "60146084"})
    names = HEADINGS | {field: field.replace("_", " ") for field in KS2} if headed else {}
    return {f"{urn}/ks4autumnpupils": pupils.rename(columns=names), f"{urn}/ks4results": results.rename(columns=names)}


def computed(folder):
    return compute(folder, **tomllib.loads(Drafter(folder, CATALOG, ["dfe-checking"]).draft({}).mapping))


def test_a_trusts_files_give_scores_and_the_differences(tmp_path):
    files = school_files("100") | school_files("200") | school_files("300", headed=False)
    results = computed(write_tables(tmp_path, files | national()))
    pupils = results["pupil_progress8"]
    assert list(pupils["school_id"]) == ["100", "100", "200", "200", "300", "300"]
    figures = pupils[["year", "english", "maths", "ebacc", "open", "starting_point"]].drop_duplicates()
    assert figures.to_numpy().tolist() == [[2024, 12, 10, 11, 7, 105], [2024, 0, 2, 0, 0, 74.5]]
    differences = results["progress8_differences"]
    assert differences[["pupil_id", "difference"]].to_numpy().tolist() == [["01001", -1], ["02001", -1], ["03001", -1]]


def test_a_baseline_is_joined_and_dates_stand_in_for_seasons_and_discounts(tmp_path):
    files = school_files("100", 2025)
    files["100/ks4autumnpupils"][[field.replace("_", " ") for field in KS2]] = ""
    files["year 7 tests"] = pd.DataFrame({"CYPMD ID": ["01000", "01001"], "Baseline": [112, 87]})
    results = files["100/ks4results"]
    results["Exam date"] = results[HEADINGS["A8DISC"]].map({"": "5112024", "Y": "15062025"})
    results[[HEADINGS["A8DISC"], HEADINGS["SEASON_AND_YEAR"]]] = ""
    pupils = computed(write_tables(tmp_path, files))["pupil_progress8"]
    assert pupils[["year", "starting_point", "maths"]].to_numpy().tolist() == [[2025, 112, 10], [2025, 87, 2]]


def test_the_16_to_18_file_and_the_workbook_under_its_own_name(tmp_path):
    entry = {"CYPMD ID": "5", "DfE number": "9100", "QUAL_ID": "1111110101", "Prior attainment": 4}
    entry |= {"Actual points (new points)": 30, "Estimated points (new points)": 20, "Disadvantaged status": 1}
    write_national_workbook(tmp_path / "2025R_l3va_step5_outputs_Rversion.xlsx")
    results = computed(write_tables(tmp_path, school_files("100", 2025) | {"ks5va25": pd.DataFrame([entry])}))
    found = results["level3_disadvantaged"][["year", "school_id", "value_added"]].drop_duplicates()
    assert found.to_numpy().tolist() == [[2025, "100", 1]]
    assert results["level3_differences"].empty


def test_a_missing_file_is_named(tmp_path):
    files = school_files("100")
    del files["100/ks4results"]
    with pytest.raises(NotThisExport, match=r"ks4results\.csv is missing"):
        computed(write_tables(tmp_path, files))


def test_late_results_amend_and_an_id_in_two_schools_is_two_pupils(tmp_path):
    pupils = "CYPMD ID,DfE Establishment Number,School URN,Pupil Inclusion Status flag,Attainment 8 score\n"
    results = "CYPMD ID,DfE Establishment Number,Exam/Assessment SEASON AND YEAR,Qualification description,Grade"
    for school, grade in ((1, 4), (2, 7)):
        (tmp_path / f"pupils {school}.csv").write_text(f"{pupils}40,999{school},90{school},401,\n")
        (tmp_path / f"results {school}.csv").write_text(f"{results}\n40,999{school},S2024,Mathematics,{grade}\n")
    late = f"{results},Late result type\n40,9991,S2024,Mathematics,3,Amendment\n40,9992,S2024,History,6,New\n"
    (tmp_path / "late.csv").write_text(late)
    settings = tomllib.loads(Drafter(tmp_path, CATALOG, ["dfe-checking"]).draft({}).mapping)
    scores = compute(tmp_path, **settings)["pupil_progress8"]
    assert scores[["pupil_id", "attainment8"]].to_numpy().tolist() == [["9991-40", 6], ["9992-40", 20]]
    (tmp_path / "late.csv").write_text(late.replace("New", "Amendment"))
    with pytest.raises(DataRefused, match="no result for this row to amend"):
        compute(tmp_path, **settings)
