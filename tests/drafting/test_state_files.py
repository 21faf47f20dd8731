"""States' test files, in layouts that the product has no description of."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.support.commands import valueadded
from tests.support.exports import drafting_case, initialised, read_as_configured, refusal
from tests.support.reading import listed, read, write
from tests.support.state_files import (
    ROWS,
    SCHOOLS,
    SCORE,
    SUBJECT_ANSWERS,
    TWO_YEARS,
    drafted,
    long_layout,
    roster,
    wide,
    write_state_files,
)
from valueadded import load_settings

STAR_ANSWERS = [word for year in (2024, 2025) for word in ("--answer", f"SM_{year}.csv: the subject", "math")]
CAASPP = "CAASPP_LEA_Student_Score_Data_2024.csv: the subject where RecordType is 0"


# The first student's id, and their scores in English and in math in the first spring, as the files have them.
@pytest.mark.parametrize(
    ("name", "student", "ela", "math", "answers"),
    [
        ("caaspp-caret", "7100000001", 2523, 2529, ["--answer", f"{CAASPP}1", "ela", "--answer", f"{CAASPP}2", "math"]),
        ("cmas", "7100000001", 763, 769, []),
        ("ilearn", "7100000001", 5523, 5529, []),
        ("iready-ytd-window", "800100", None, 496, []),
        ("mcas", "7100000001", 523, 529, []),
        ("mstep", "7100000001", 1523, 1529, []),
        ("new-york", "7100000001", 473, 479, []),
        ("nyc-extract", "7100000001", 523, 529, []),
        ("sbac-wide", "7100000001", 2523, 2529, []),
        ("sc-ready", "7100000001", 523, 529, []),
        ("staar", "7100000001", 1523, 1529, []),
        ("star-360", "9800100", 1004, 1043, []),
        ("star-older", "9800100", None, 750, STAR_ANSWERS),
        ("wisconsin", "7100000001", 1573, 1579, []),
    ],
)  # fmt: skip
def test_a_layout_gives_a_lasting_id_and_each_subjects_scale_score(tmp_path, name, student, ela, math, answers):
    scores = read_as_configured(drafting_case(f"state-tests/{name}", tmp_path, *answers))[0]["scores"]
    own = scores[(scores["student_id"] == student) & (scores["season"] == "spring")]
    expected = [(subject, score) for subject, score in (("ela", ela), ("math", math)) if score]
    assert listed(own[own["year"] == 2024], "subject scale_score") == expected
    assert set(listed(own, "year grade")) == {(2024, 4), (2025, 5)}
    assert scores["level"].dropna().isin([2, 3]).all()


def test_windows_are_seasons(tmp_path):
    scores = read_as_configured(drafting_case("state-tests/fast-two-windows", tmp_path))[0]["scores"]
    assert scores.groupby(["year", "season", "subject"]).size().tolist() == [24] * 8
    assert listed(
        scores[scores["student_id"] == "FL000000800100"].query(
            "year == 2025 and season == 'fall' and subject == 'ela'"
        ),
        "scale_score",
    ) == [(214,)]
    assert "no year can be computed" in refusal(drafting_case("state-tests/fast-fall-as-spring", tmp_path))


def test_five_years_and_a_roster_give_the_rows_that_they_were_made_from(tmp_path):
    valueadded("init", write_state_files(tmp_path, ROWS), "--yes", *SUBJECT_ANSWERS)
    tables, notices = read_as_configured(tmp_path)
    assert listed(tables["scores"], f"{SCORE} level school_id") == listed(ROWS, f"{SCORE} level school_id")
    links = "student_id year subject teacher_id school_id"
    assert listed(tables["rosters"], links) == listed(ROWS, links)
    assert set(tables["rosters"]["end_date"].dt.month) == {6}
    assert set(listed(tables["students"], "student_id year free_lunch")) == set(
        listed(ROWS, "student_id year free_lunch")
    )
    assert dict(listed(tables["schools"], "school_id name")) == SCHOOLS
    assert ("T011030", "Teacher Of Alder") in listed(tables["teachers"], "teacher_id name")
    assert not notices


def test_an_id_that_is_new_each_year_is_passed_over(tmp_path):
    rows = wide().rename(columns={"SSID": "Person Key"})
    rows.insert(0, "Student ID", np.arange(len(rows)) + 700_000)
    assert listed(drafted(tmp_path, {"results.csv": rows})[0]["scores"], SCORE) == listed(TWO_YEARS, SCORE)


def test_two_scores_that_are_as_likely_are_asked_about(tmp_path):
    rows = wide().rename(columns={"ELA Scale Score": "Scale Score A", "Math Scale Score": "Scale Score B"})
    rows.to_csv(tmp_path / "math.csv", index=False)
    valueadded("init", tmp_path, "--yes", status=1)
    assert "what is the column of the scale score? It could be Scale Score A or Scale Score B" in refusal(tmp_path)


def test_a_year_that_disagrees_with_the_dates_is_asked_about(tmp_path):
    rows = wide()
    year = rows.pop("Term").str[-4:]
    rows.assign(Year=year.astype(int) - 1, **{"Test Date": "05/14/" + year}).to_csv(tmp_path / "a.csv", index=False)
    valueadded("init", tmp_path, "--yes", status=1)
    assert "what is the column of the year? It could be Year or Test Date" in refusal(tmp_path)


def test_an_absentees_lowest_score_is_left_out(tmp_path):
    rows = wide(**{"Math Score Code": "S"})
    rows.loc[:4, ["Math Score Code", "Math Scale Score"]] = ["A", 200]
    scores = drafted(tmp_path, {"a.csv": rows})[0]["scores"]
    assert len(scores) == len(TWO_YEARS) - 5 and scores["scale_score"].min() > 200


def test_a_score_of_no_known_subject_is_a_warning_even_after_yes(tmp_path):
    notices = drafted(tmp_path, {"a.csv": wide(**{"XQ Scale Score": lambda rows: rows["ela"] + 7})}, "--yes")[1]
    assert "a.csv has columns that look like results, and are not used: XQ Scale Score" in notices


def test_of_two_files_that_disagree_the_user_names_the_outdated_one(tmp_path):
    corrected = wide()
    corrected.loc[0, "Math Scale Score"] = 333
    wide().to_csv(tmp_path / "first.csv", index=False)
    corrected.to_csv(tmp_path / "second.csv", index=False)
    valueadded("init", tmp_path, "--yes")
    assert "rows disagree" in refusal(tmp_path)
    question = "first.csv: the file to leave out, since it disagrees with second.csv"
    tables, notices = drafted(tmp_path, {}, "--yes", "--answer", question, "first.csv")
    assert 333 in set(tables["scores"]["scale_score"]) and "first.csv" not in notices


def test_an_interim_test_does_not_displace_the_states(tmp_path):
    rows = TWO_YEARS.assign(
        TermName=lambda rows: "Spring " + (rows["year"] - 1).astype(str) + "-" + rows["year"].astype(str)
    )
    rows = rows.rename(columns={"student_id": "StudentID"}).assign(TestRITScore=200)
    interim = rows[["TermName", "StudentID", "subject", "grade", "TestRITScore"]]
    scores = drafted(tmp_path, {"map.csv": interim, "state.csv": wide()})[0]["scores"]
    assert listed(scores, SCORE) == listed(TWO_YEARS, SCORE)


def test_lists_of_students_and_of_staff_are_taken_for_what_they_are(tmp_path):
    last = TWO_YEARS[TWO_YEARS["year"] == 2025].drop_duplicates("student_id")
    students = pd.DataFrame({"Student Number": last["student_id"], "School ID": last["school_id"], "IEP": "Y"})
    staff = pd.DataFrame({"Employee ID": last["teacher_id"].unique(), "Name": "A Teacher"})
    files = {"a.csv": wide(), "b.csv": roster(TWO_YEARS), "enrolled 2024-25.csv": students, "staff.csv": staff}
    tables = drafted(tmp_path, files)[0]
    assert set(listed(tables["students"], "year special_ed")) == {(2025, True)} and "schools" not in tables
    assert set(listed(tables["teachers"], "year name")) == {(2024, "A Teacher"), (2025, "A Teacher")}


def test_a_roster_with_titles_and_teachers_with_names_need_no_setting(tmp_path):
    files = {
        "scores.csv": "student_id,year,grade,subject,scale_score\n1,2024,3,math,500\n1,2025,4,math,550",
        "rosters.csv": "student_id,year,class_title,school_id,teacher_id\n1,2025,Math 4,s,t",
        "teachers.csv": "teacher_id,year,name\nt,2025,A Teacher",
    }
    tables = initialised(write(tmp_path, files))
    assert listed(tables["rosters"], "subject") == [("math",)] and len(tables["teachers"]) == 1
    assert "[tables." not in (tmp_path / "valueadded.toml").read_text(encoding="utf-8").replace("[tables.NAME]", "")


def test_the_right_columns_are_found_among_two_thousand(tmp_path):
    rows = long_layout(TWO_YEARS.query("subject == 'math' and grade > 3")).assign(Year=TWO_YEARS["year"])
    items = np.random.default_rng(1).integers(0, 4, (len(rows), 2000))
    rows = rows.join(pd.DataFrame(items, rows.index).add_prefix("Item "))
    scores = drafted(tmp_path, {"math.csv": rows})[0]["scores"]
    assert listed(scores, "year scale_score") == listed(TWO_YEARS.loc[rows.index], "year scale_score")


def test_a_row_of_averages_and_a_code_for_no_score_are_left_out(tmp_path):
    rows = wide()
    rows.loc[0, "SSID"], rows.loc[1, "Math Scale Score"] = "District Average", 9999
    scores = drafted(tmp_path, {"a.csv": rows})[0]["scores"]
    assert scores["scale_score"].count() == len(TWO_YEARS) - 3 and scores["scale_score"].max() < 1000


@pytest.mark.parametrize(("name", "separator"), [("results.tab", "\t"), ("results.psv", "|")])
def test_a_text_file_named_for_its_separator_is_drafted(tmp_path, name, separator):
    wide().to_csv(tmp_path / name, sep=separator, index=False)
    assert listed(initialised(tmp_path)["scores"], SCORE) == listed(TWO_YEARS, SCORE)


@pytest.mark.parametrize(
    ("heading", "usual", "mark", "subjects"),
    [
        ("Math Status", "Tested", "Invalidated", ["math"]),
        ("Irregularity", "", "Cheating - Invalidated", ["ela", "math"]),
        ("Do Not Report", "N", "Y", ["ela", "math"]),
        ("Alternate Assessment", "", "Y", ["ela", "math"]),
        ("Record Type", "Summative", "Interim", ["ela", "math"]),
        ("Outcome", "Not Invalidated", "Invalidated", ["ela", "math"]),
        ("Setting", "Usual", "Alternate location", []),
        ("Alternate Test Location", "N", "Y", []),
    ],
)
def test_a_score_that_its_row_marks_as_not_to_count_is_left_out(tmp_path, heading, usual, mark, subjects):
    rows = wide()
    rows[heading] = np.where(rows["SSID"].str.endswith("7"), mark, usual)
    is_void = TWO_YEARS["student_id"].str.endswith("7") & TWO_YEARS["subject"].isin(subjects)
    assert listed(drafted(tmp_path, {"a.csv": rows})[0]["scores"], SCORE) == listed(TWO_YEARS[~is_void], SCORE)


def test_a_grade_that_never_advances_is_asked_about(tmp_path):
    wide().assign(Grade=5).to_csv(tmp_path / "history.csv", index=False)
    assert "the same in every year for nearly every student?" in valueadded("init", tmp_path, status=1).err


def test_a_rule_for_retests_does_not_settle_two_files_that_disagree(tmp_path):
    retested = pd.concat([wide(), wide()[:1].assign(**{"Math Scale Score": 600})])
    rule = ["--answer", "the row that counts, where rows of scores disagree", "highest"]
    assert 600 in set(drafted(tmp_path, {"first.csv": retested}, "--yes", *rule)[0]["scores"]["scale_score"])
    wide().assign(**{"ELA Scale Score": lambda rows: rows["ELA Scale Score"] + 9}).to_csv(
        tmp_path / "second.csv", index=False
    )
    valueadded("init", tmp_path, "--yes")
    assert "what is the file to leave out, since it disagrees with second.csv?" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("name", "year", "season"),
    [
        ("Scores Oct 2024", 2025, "fall"),
        ("Sept 2024", 2025, "fall"),
        ("Winter (Dec 2024)", 2025, "winter"),
        ("Jan 2025", 2025, "winter"),
        ("Spring 2025, exported in August", 2025, "spring"),
        ("BOY 2024-25", 2025, "fall"),
    ],
)
def test_a_month_in_a_name_gives_the_school_year(tmp_path, name, year, season):
    files = {"Spring 2024.csv": 2024, f"{name}.csv": 2025}
    files = {file: wide(TWO_YEARS[TWO_YEARS["year"] == own]).drop(columns="Term") for file, own in files.items()}
    for file, rows in files.items():
        rows.to_csv(tmp_path / file, index=False)
    said = valueadded("init", tmp_path).err
    assert (
        f"In {name}.csv, the year in which its school year ends is {year}; the season of the test is {season}" in said
    )


def test_a_fall_window_beside_a_lone_year_is_asked_about(tmp_path):
    wide(TWO_YEARS[TWO_YEARS["year"] == 2025]).drop(columns="Term").to_csv(tmp_path / "BOY 2024.csv", index=False)
    assert "school year ends? It could be 2025 or 2024." in valueadded("init", tmp_path, "--yes", status=1).err


def test_the_subject_of_each_of_sgps_wide_files_is_a_proposal_that_outranks_its_name(tmp_path):
    header = "ID,GRADE_2024,GRADE_2025,SS_2024,SS_2025"
    write(tmp_path, {"math.csv": f"{header}\n1,3,4,400,450", "science.csv": f"{header}\n1,3,4,500,550"})
    tables, notices = drafted(tmp_path, {}, "--answer", "science.csv: the setting options.subject", "ela")
    assert listed(tables["scores"].query("year == 2025"), "subject scale_score") == [("ela", 550), ("math", 450)]
    assert "In math.csv, the setting options.subject is math" in notices
    earlier = '[[exports]]\nlayout = "sgp-wide"\ntables = ["scores"]\nfiles.wide = "*.csv"\noptions.subject = "ela"'
    assert set(read(tmp_path, earlier)[0]["scores"]["subject"]) == {"math", "science"}


@pytest.mark.parametrize("name", ["WI Forward 2025", "Spring Hill fall 2024"])
def test_a_name_that_could_mean_two_seasons_is_asked_about(tmp_path, name):
    wide(TWO_YEARS[TWO_YEARS["year"] == 2025]).drop(columns="Term").to_csv(tmp_path / f"{name}.csv", index=False)
    assert "what is the season of the test?" in valueadded("init", tmp_path, "--yes", status=1).err


def test_a_sheets_own_name_gives_its_subject(tmp_path):
    with pd.ExcelWriter(tmp_path / "ELA and Math.xlsx") as book:
        for name in ("ELA", "Math"):
            own = wide().rename(columns={f"{name} Scale Score": "Score"})
            own[["SSID", "Grade", "Term", "Score"]].to_excel(book, sheet_name=name, index=False)
    assert listed(drafted(tmp_path, {})[0]["scores"], SCORE) == listed(TWO_YEARS, SCORE)


def test_a_program_voids_no_score_and_a_level_of_schooling_is_no_level(tmp_path):
    rows = wide(Level="Elementary").rename(columns={"SSID": "Student Test Number"})
    rows["Title I Participation"] = np.where(rows.index % 10 < 7, "Y", "N")
    assert listed(drafted(tmp_path, {"a.csv": rows})[0]["scores"], SCORE) == listed(TWO_YEARS, SCORE)


def test_schools_that_have_one_code_in_two_districts_stay_two(tmp_path):
    rows = wide(**{"School Code": "10"})
    rows = rows.assign(**{"District Code": rows.index % 2 + 41, "School Name": np.where(rows.index % 2, "Elm", "Oak")})
    tables = drafted(tmp_path, {"a.csv": rows})[0]
    assert set(listed(tables["schools"], "school_id name")) == {("41_10", "Oak"), ("42_10", "Elm")}
    assert set(tables["scores"]["school_id"]) == {"41_10", "42_10"}


@pytest.mark.parametrize("has_separators", [False, True])
def test_blank_rows_do_not_change_the_draft(tmp_path, has_separators):
    plain = drafting_case("state-tests/mcas", tmp_path)
    (spaced := tmp_path / "spaced").mkdir()
    for file in plain.glob("*.csv"):
        lines = file.read_text(encoding="utf-8").splitlines()
        blank = "," * lines[0].count(",") if has_separators else ""
        (spaced / file.name).write_text(f"\n{blank}\n{blank}\n".join(lines), encoding="utf-8")
    valueadded("init", spaced)
    assert load_settings(spaced / "valueadded.toml") == load_settings(plain / "valueadded.toml")
    assert listed(read_as_configured(spaced)[0]["scores"], SCORE) == listed(
        read_as_configured(plain)[0]["scores"], SCORE
    )


def titled(folder, title):
    """Two years of a state's files, whose columns and names give no season, with a line above each header."""
    for year in (2024, 2025):
        rows = long_layout(ROWS[ROWS["year"] == year]).drop(columns="Content Code")
        rows["Subject"] = ROWS["subject"]
        text = rows.to_csv(index=False, lineterminator="\n")
        (folder / f"Summative {year}.csv").write_text(f"{title}\n{text}", encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("title", "season"), [("sep=,", "spring"), ("Printed May 30", "spring"), ("Fall test", "fall")]
)
def test_the_season_of_a_file_with_a_title(tmp_path, title, season):
    valueadded("init", titled(tmp_path, title), status=None)
    config = (tmp_path / "valueadded.toml").read_text(encoding="utf-8")
    assert set(re.findall(r'"(fall|winter|spring)"', config)) == {season}


def test_a_month_in_a_title_may_be_that_of_the_printing(tmp_path):
    said = valueadded("init", titled(tmp_path, "Printed September 12"), "--yes", status=1).err
    assert "what is the season of the test?" in said


def test_a_date_of_printing_is_not_taken_for_the_year(tmp_path):
    rows = long_layout(ROWS[ROWS["year"] == 2025]).assign(**{"Content Code": ROWS["subject"], "Season": "Spring"})
    (tmp_path / "Summative.csv").write_text(f"Printed 12 September 2025\n{rows.to_csv(index=False)}", encoding="utf-8")
    said = valueadded("init", tmp_path, "--yes", status=1).err
    assert "the year in which its school year ends" in said and "2025" in said


def test_the_states_growth_percentile_is_read_and_its_codes_for_none_are_not(tmp_path):
    given = np.resize([0, 1, 50, 99, 999], len(wide()))
    files = {"State.csv": wide(**{"Math SGP": given, "Math Percentile Rank": 7})}
    scores = drafted(tmp_path, files)[0]["scores"].groupby("subject")["reported_percentile"]
    assert scores.count().to_dict() == {"ela": 0, "math": np.isin(given, [1, 50, 99]).sum()}


@pytest.mark.parametrize("lowest", [0, 1])
def test_a_level_is_the_same_with_a_decimal_point(tmp_path, lowest):
    rows = ROWS[ROWS["year"] >= 2024]
    levels = pd.qcut(rows["scale_score"], 4, labels=False) + 1
    written = rows[[*SCORE.split(), "school_id"]].rename(columns={"scale_score": "Overall Scale Score"})
    written["Performance Level"] = levels - 1 + lowest
    files = {
        "State 2024.csv": written[rows["year"] == 2024].astype({"Performance Level": float}),
        "State 2025.csv": written[rows["year"] == 2025],
    }
    scores = drafted(tmp_path, files)[0]["scores"]
    assert set(listed(scores, "scale_score level")) == set(zip(rows["scale_score"], levels, strict=True))
