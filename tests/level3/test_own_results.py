"""A sixth form's own results: titles and grades in place of ids and points, and prior attainment from GCSEs."""

from datetime import datetime

import pandas as pd
import pytest

from tests.support.checking import Checked, steps_of
from tests.support.commands import valueadded
from tests.support.england import Results, award, cohort, write_national_workbook, write_tables
from tests.support.examples import read_text
from tests.support.reading import listed, write
from tests.support.school_files import GRADES, HEADER
from valueadded import DataRefused, load_settings, read_tables
from valueadded.catalog import CATALOG
from valueadded.methods.level3.qualifications import Title
from valueadded.reading.pupil_names import read_pupil_names

BIOLOGY, AS_BIOLOGY, CHEMISTRY = "1111110101", "11211101005", "1111111101"
EXTENDED, CERTIFICATE, DIPLOMA = "3462100011", "34651000105", "3461100012"
MARKSHEET = "UPN,Name,Avg GCSE,Biology,Chemistry,Biology Target\nA1,Ann Lee,6,B,C,A\nA2,Bo Roy,4,,D,A"


@pytest.fixture(scope="module")
def national(tmp_path_factory):
    folder = tmp_path_factory.mktemp("national")
    write_national_workbook(folder / "level3_national" / "2025.xlsx", with_business=True)
    write(folder, {"level3_entries.csv": f"pupil_id,year,school_id,qual_id,points\np,2025,S,{BIOLOGY},30"})
    return Results(folder, load_settings()).dataset.load("level3_national", [2025]).drop(columns=["file", "row"])


def scored(national, *entries, year=2025, prior=6.0, ids=None, **tables):
    rows = pd.DataFrame(entries, columns=["qualification", "subject", "grade"])
    rows = rows.assign(
        pupil_id=ids or [f"p{at}" for at in rows.index], year=year, school_id="S", prior_attainment=prior
    )
    return Results({"level3_entries": rows, "level3_national": national, **tables}, load_settings())


@pytest.mark.parametrize(
    ("entry", "qual_id", "points"),
    [
        (("A level", "Biology", "A*"), BIOLOGY, 60),
        (("GCE A level", "Bio", "U"), BIOLOGY, 0),
        ((None, "AQA Level 3 Advanced GCE in Biology", "b"), BIOLOGY, 40),
        ((None, "Chemistry", "E"), CHEMISTRY, 10),  # Nobody had an E in the workbook's own list for chemistry.
        (("AS", "Biology", "A"), AS_BIOLOGY, 25),
        (("BTEC Ext Cert", "Business", "Distinction*"), EXTENDED, 50),
        (("BTEC National Certificate", "Business Studies", "D"), CERTIFICATE, 17.5),
        (("BTEC", "Business", "D*D"), DIPLOMA, 85),
    ],
)
def test_a_title_and_a_grade_give_the_line_and_the_points(national, entry, qual_id, points):
    found = scored(national, entry)["entry_value_added"]
    assert listed(found[~found["counted_again"]], "qual_id points basis") == [(qual_id, points, "national table")]


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        (("BTEC", "Business", "M"), "could be any of .*Extended Certificate in Business and .*Certificate in Business"),
        ((None, "Business", "D"), "only passes are D"),
        ((None, "Chemistry", "D"), "only passes are D"),
        (("Applied General", "Biology", "B"), "no such qualification"),
        ((None, "Level 3 Biology", "B"), "no such qualification"),
        (("BTEC", None, "D*D"), "could be any of"),
        (("A level", "Biolgy", "A"), "Is it A level Biology"),
        (("GCSE", "Biology", "A"), "no such qualification and subject"),
        (("A level", "Biology", "D*"), "no points for this grade"),
        (("AS level", "Biology", "A*"), "no points for this grade"),
        (("A level", "Biology", None), "no points for this grade"),
        ((None, None, "A"), "nothing says which qualification"),
    ],
)
def test_what_could_be_two_or_none_is_refused(national, entry, said):
    with pytest.raises(DataRefused, match=said):
        scored(national, entry)


def test_a_distinction_beside_a_merit_is_never_taken_for_an_a_levels_d(national):
    with pytest.raises(DataRefused, match="could be any of Pearson"):
        scored(national, (None, "Business", "D"), (None, "Business", "M"))
    both = scored(national, (None, "Business", "D"), (None, "Business", "B"))["entry_value_added"]
    assert set(both["points"]) == {20, 40}


def test_the_users_table_settles_a_title_or_leaves_it_out(national):
    headings = pd.DataFrame(
        {"heading": ["btec business", "T level Health"], "subject": ["BTEC Ext Cert Business", "None"]}
    )
    entries = [("BTEC", "Business", "M"), ("T level", "Health", "M"), ("A level", "Biology", "X")]
    results = scored(national, *entries, level3_headings=headings)
    assert listed(results["entry_value_added"], "qual_id points") == [(EXTENDED, 25)]
    assert "have the grade X or Q" in " ".join(results.dataset.notices)


def test_a_later_year_is_unofficial_and_a_fine_grade_is_a_forecast(national):
    later = scored(national, ("A level", "Biology", "B"), year=2026)["level3_value_added"]
    assert set(later["basis"]) == {"unofficial: an earlier year's national lines"}
    assert later["national_table"].str.startswith("2025-").all() and set(later["value_added"]) == {1}
    mocks = scored(national, ("A level", "Biology", "B+"))["level3_value_added"]
    assert mocks["basis"].str.startswith("unofficial forecast: mocks").all() and set(mocks["value_added"]) == {1}


def test_last_years_workbook_does_not_pass_for_this_years_by_its_name(tmp_path):
    write_national_workbook(tmp_path / "level3_national" / "2026.xlsx", created=datetime(2026, 3, 18))
    write(
        tmp_path,
        {"level3_entries.csv": f"pupil_id,year,school_id,qual_id,prior_attainment,points\np,2026,S,{BIOLOGY},6,40"},
    )
    results = Results(tmp_path, load_settings())
    assert results["entry_value_added"]["basis"].str.startswith("unofficial").all()
    assert "was made in March 2026" in " ".join(results.dataset.notices)


GCSES = [
    award("Maths", 5, date="2022-11-05"),
    award("Maths", 7, date="2023-06-01"),
    award("Combined Science", "6-5"),
    award("History", "U"),
    award("French", "X"),
    award("BTEC Sport", "L2D*"),
]


@pytest.mark.parametrize(
    ("pupil", "school", "more", "prior"),
    [
        ("A123456789012", "Other", {}, (7 + 11 + 0) / 4),
        ("S001", "Other", {}, None),
        ("123", "S", {}, 4.5),
        ("123", "Other", {}, None),  # Another school's number 123 is someone else.
        ("A123", "S", {"forecast": True}, None),
    ],
)
def test_prior_attainment_is_the_mean_of_the_students_real_gcses(national, pupil, school, more, prior):
    earlier = cohort({pupil: [each | more for each in GCSES]}, year=2023, school_id=school)
    results = scored(national, ("AS", "Biology", "A"), prior=None, ids=[pupil], **earlier)
    assert listed(results["entry_value_added"][:1], "prior_attainment") == [(prior,)]
    assert ("had no prior attainment" in " ".join(results.dataset.notices)) == (prior is None)
    if prior:
        assert results["entry_value_added"]["prior_from"][0] == f"18 points in 4 GCSEs, as pupil {pupil} in 2023"


def test_a_start_of_0_in_a_schools_own_file_means_none(national):
    results = scored(national, ("AS", "Biology", "A"), prior=0.0, ids=["A"], **cohort({"A": GCSES}, year=2023))
    assert set(results["entry_value_added"]["prior_attainment"]) == {4.5}


def test_two_titles_for_one_a_level_are_refused(national):
    with pytest.raises(DataRefused, match="two titles for one A level"):
        scored(national, (None, "Bio", "A"), ("A level", "Biology", "B"), ids=["p", "p"])


def test_f_maths_is_further_maths():
    assert {Title.parse(each).subject for each in ("F Maths", "F. Maths", "A level F/Maths")} == {"further maths"}


def test_a_column_comes_before_the_gcses_and_this_years_never_count(national):
    tables = cohort({"A": GCSES}, year=2023)
    assert set(
        scored(national, ("AS", "Biology", "A"), ids=["A"], **tables)["entry_value_added"]["prior_attainment"]
    ) == {6}
    tables = cohort({"A": GCSES[2:]}, year=2025)
    found = scored(national, ("AS", "Biology", "A"), prior=None, ids=["A"], **tables)["entry_value_added"]
    assert found["prior_attainment"].isna().all()


def drafted(folder, files, *options):
    write_national_workbook(folder / "2025R_l3va_step5_outputs_Rversion.xlsx", with_business=True)
    return valueadded("init", write(folder, files), "--yes", *options).err


def entries_in(folder, columns="year school_id pupil_id qual_id points prior_attainment"):
    return listed(Results(folder, load_settings(folder / "valueadded.toml")).dataset.rows["level3_entries"], columns)


OAK = [
    (2025, "Oak", "A1", BIOLOGY, 40, 6),
    (2025, "Oak", "A1", CHEMISTRY, 30, 6),
    (2025, "Oak", "A2", CHEMISTRY, 20, 4),
]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Oak Y13 A level results 2025.csv", MARKSHEET),
        ("Oak_Sixth_Form_2025.csv", MARKSHEET + "\nAverage,,5,3.5,4,"),
        ("Oak 2025.csv", MARKSHEET),
        ("Oak 2025.csv", "UPN,Year Group,APS,A level Biology,Chem (A2)\nA1,13,6,B,C\nA2,13,4,-,D\nA3,12,5,A,A"),
        (
            "Oak 2025.csv",
            "UPN,Prior,Level,Course,Result\nA1,6,A Level,Biology,B\nA1,6,A Level,Chemistry,C\nA2,4,A Level,Chemistry,D",
        ),
        ("Oak KS5 2025.csv", "UPN,Mean GCSE,Biology Mock,Biology,Chemistry Mock,Chemistry\nA1,6,E,B,E,C\nA2,4,,,E,D"),
    ],
)
def test_init_reads_a_sixth_forms_file_and_the_workbook_under_its_own_name(tmp_path, name, text):
    assert "taken for a sixth form's results (school Oak, year 2025" in drafted(tmp_path, {name: text})
    assert entries_in(tmp_path) == OAK


def test_real_results_come_before_mocks_and_year_12_is_left_out(tmp_path):
    others = dict.fromkeys(
        ("Oak Y13 mocks Jan 2025.csv", "Oak Y12 results 2025.csv"), MARKSHEET.replace(",B,C", ",E,E")
    )
    drafted(tmp_path, {"Oak Y13 results 2025.csv": MARKSHEET, **others})
    assert entries_in(tmp_path) == OAK


def test_a_column_of_year_12s_grades_is_no_result(tmp_path):
    drafted(tmp_path, {"Oak Y13 2025.csv": "UPN,Avg GCSE,Biology Y13,Chemistry Y12\nA1,6,B,A"})
    assert entries_in(tmp_path) == OAK[:1]


@pytest.mark.parametrize(
    ("at_16", "at_18", "prior"),
    [
        ("UPN", "UPN", 29 / 6),
        ("Admission No", "Adm No", 29 / 6),
        ("Candidate Number", "Candidate Number", None),
        ("Candidate Number", "Admission No", None),
        ("Student ID", "Admission No", None),
        ("Pupil No", "Student ID", None),
        ("Student ID", "Student ID", 29 / 6),
    ],
)
def test_year_11s_marksheet_gives_the_start_unless_its_ids_may_be_others(tmp_path, at_16, at_18, prior):
    files = {
        "Oak Y11 results 2023.csv": f"{HEADER}\n1001,N,100,100,{GRADES}".replace("UPN", at_16),
        "Oak Y13 results 2025.csv": f"{at_18},Biology\n1001,B",
    }
    drafted(tmp_path, files)
    assert entries_in(tmp_path, "prior_attainment") == [(prior,)]


@pytest.mark.parametrize(("name", "prior"), [('"Lee, Ann"', 29 / 6), ("Bo Roy", None)])
def test_the_same_number_beside_another_name_gives_no_start(tmp_path, name, prior):
    header = f"{HEADER},Exam Number,Candidate Name".replace("UPN", "Adm No")
    files = {
        "Oak Y11 results 2023.csv": f"{header}\n1001,N,100,100,{GRADES},5001,Ann Lee",
        "Oak Y13 results 2025.csv": f"Adm No,Name,Biology\n1001,{name},B",
    }
    assert ("no GCSEs are matched" in drafted(tmp_path, files)) == (prior is None)
    assert entries_in(tmp_path, "prior_attainment") == [(prior,)]


@pytest.mark.parametrize(("name", "prior"), [("Ann Lee", 29 / 6), ("Bo Roy", None)])
def test_only_its_own_schools_names_say_whether_a_number_is_the_same_students(tmp_path, name, prior):
    header = f"{HEADER},School,Name".replace("UPN", "Pupil ID")
    files = {
        "Y11 results 2023.csv": f"{header}\n1001,N,100,100,{GRADES},Oak,Ann Lee\n1001,N,100,100,{GRADES},Elm,Bo Roy",
        "Oak Y13 results 2025.csv": f"Student ID,Student,Biology\n1001,{name},B",
        "Oak Y13 tutor list 2025.csv": f"Student ID,Name,Tutor\n1001,{name},AB",
    }
    drafted(tmp_path, files)
    assert entries_in(tmp_path, "prior_attainment") == [(prior,)]


@pytest.mark.parametrize("row", ["Biology,Oak School,Chemistry", "Biology Grade,Oak,Chemistry"])
def test_a_schools_own_row_that_fits_no_entry_is_refused(tmp_path, row):
    sheet, settled = "UPN,Avg GCSE,Biology Grade\nA1,6,B", f"heading,school_id,subject\n{row}"
    drafted(tmp_path, {"Oak Y13 2025.csv": sheet, "level3_headings.csv": settled})
    with pytest.raises(DataRefused, match=r"level3_headings.csv.* it fits no entry"):
        entries_in(tmp_path)


def test_an_empty_column_of_schools_in_another_file_is_no_hindrance(tmp_path):
    files = {
        "Oak Y11 results 2023.csv": f"{HEADER}\n1001,N,100,100,{GRADES}".replace("UPN", "Adm No"),
        "Oak Y13 results 2025.csv": "Adm No,Biology\n1001,B",
        "contacts.csv": "Adm No,School\n1001,",
    }
    drafted(tmp_path, files)
    assert entries_in(tmp_path, "prior_attainment") == [(29 / 6,)]


def test_a_number_that_two_cohorts_have_gives_no_start_and_one_at_both_ages_is_a_warning(tmp_path):
    year_11 = f"{HEADER}\n1,N,100,100,{GRADES}".replace("UPN", "Student ID")
    files = {f"Oak Y11 results {year}.csv": year_11 for year in (2023, 2025)}
    said = drafted(tmp_path, files | {"Oak Y13 results 2025.csv": "Student ID,Biology\n1,B"})
    assert entries_in(tmp_path, "prior_attainment") == [(None,)]
    said += valueadded("check", "--data", tmp_path, status=None).err
    assert "In 2025, Year 11 and the sixth form have 1 id in common" in said


def test_a_name_is_kept_beside_a_legal_one_and_in_two_sixth_forms(tmp_path):
    sheet = "UPN,Forename,Surname,Legal Forename,Legal Surname,Avg GCSE,{}\nA1,Annie,,Ann,Lee,6,B\nA2,{},Roy,,,6,B"
    drafted(
        tmp_path,
        {"Oak Y13 2025.csv": sheet.format("Biology", "Bo"), "Elm Y13 2025.csv": sheet.format("Chemistry", "Cy")},
    )
    names = read_pupil_names(tmp_path, CATALOG, load_settings(tmp_path / "valueadded.toml"), 2025)
    assert names.in_table("level3_entries") == {"A1": "Annie Lee"}


def test_each_school_settles_an_unclear_title_for_itself(tmp_path):
    sheet = "UPN,Avg GCSE,Biology,BTEC Business\n{}1,6,B,M"
    drafted(tmp_path, {f"{school} Y13 2025.csv": sheet.format(school[0]) for school in ("Elm", "Oak")})
    draft = read_text(tmp_path / "level3_headings.csv")
    assert listed(draft, "heading school_id") == [("BTEC Business", "Elm"), ("BTEC Business", "Oak"), ("Biology", "")]
    sizes = ["BTEC Extended Certificate in Business", "BTEC National Certificate in Business", ""]
    for schools in (["Elm", "Oak", ""], ["", "Oak", ""]):
        write_tables(tmp_path, {"level3_headings": draft.assign(subject=sizes, school_id=schools)})
        found = entries_in(tmp_path, "school_id qual_id")
        assert found == [("Elm", BIOLOGY), ("Elm", EXTENDED), ("Oak", BIOLOGY), ("Oak", CERTIFICATE)]


@pytest.mark.parametrize("heading", ["Biology (Y12-13)", "Biology Y12/13", "Biology Year 12 & 13"])
def test_a_course_of_both_years_is_a_result(tmp_path, heading):
    drafted(tmp_path, {"Oak Y13 2025.csv": f"UPN,Avg GCSE,{heading}\nA1,6,B"})
    assert entries_in(tmp_path) == OAK[:1]


def test_a_fault_in_a_marksheets_row_is_listed_once(tmp_path):
    said = drafted(
        tmp_path, {"Oak Y13 2025.csv": MARKSHEET.replace("Lee,6", "Lee,-6") + "\nA3,,5,B,B,\nA4,,5,B,B,\nA5,,5,B,B,"}
    )
    assert said.count("row 2") == 1


def test_a_sixth_former_never_takes_the_name_of_a_younger_pupil_with_the_same_number(tmp_path):
    files = {
        "Elm Y11 results 2025.csv": f"{HEADER},Name\n1001,N,100,100,{GRADES},Ann Lee".replace("UPN", "Admission No"),
        "Oak Y13 results 2025.csv": "Admission No,Biology\n1001,B",
    }
    drafted(tmp_path, files)
    names = read_pupil_names(tmp_path, CATALOG, load_settings(tmp_path / "valueadded.toml"), 2025)
    assert names.in_table("ks4_pupils") == {"1001": "Ann Lee"}
    assert names.in_table("level3_entries") == names.of("pupil_id") == {}


def test_init_drafts_the_headings_that_need_settling(tmp_path):
    said = drafted(tmp_path, {"Oak Y13 2025.csv": "UPN,Avg GCSE,Biology,BTEC Business,Chemistry\nA1,6,B,M,72"})
    assert "could be any of" in said
    draft = read_text(tmp_path / "level3_headings.csv")
    assert list(zip(draft["heading"], draft["counts_for"], strict=True)) == [
        ("Chemistry", "nothing yet"),
        ("BTEC Business", "nothing yet"),
        ("Biology", "A level Biology"),
    ]
    write_tables(
        tmp_path, {"level3_headings": draft.assign(subject=["none", draft["might_be"][1].split(" or ")[0], ""])}
    )
    assert entries_in(tmp_path, "qual_id points") == [(BIOLOGY, 40), (EXTENDED, 25)]
    checked = Checked(read_tables(tmp_path))
    assert not [found for step in steps_of("level3") if (found := checked.failures(step, 2025))]


def test_a_us_schools_letter_grades_are_not_a_sixth_forms(tmp_path):
    write(tmp_path, {"marks 2025.csv": "Student ID,Prior Level,Biology,History\n1,3,A,B\n2,2,C,B"})
    assert "sixth form" not in valueadded("init", tmp_path, status=None).err
