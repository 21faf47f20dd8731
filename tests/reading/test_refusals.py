import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from assets.failures import format_error
from tests.support.commands import edit, valueadded
from tests.support.examples import read_text, unpack
from tests.support.reading import write
from valueadded import DataRefused, UsageError, compute, load_settings, read_tables
from valueadded.store.folder import OutputFolder

SCORES = "student_id,year,grade,subject,scale_score\n001,2007,4,math,610\n001,2008,5,math,650\n002,2008,5,math,655\n"
ROSTERS = "student_id,year,grade,subject,school_id,teacher_id\n001,2008,5,math,s,t\n002,2008,5,math,s,t\n"


@pytest.fixture
def data(tmp_path):
    return write(tmp_path / "data", {"scores.csv": SCORES, "rosters.csv": ROSTERS})


def path_of(table, data):
    """The English example is added only for a test that needs one of its tables."""
    if not (data / f"{table}.csv").exists():
        unpack("england", data)
    return data / f"{table}.csv"


def refusal(data, settings=""):
    (data / "valueadded.toml").write_text(settings)
    return valueadded("check", "--data", data, "--rows", data.parent / "rows.csv", status=1).err


EDITS = {
    "missing column": (
        "scores",
        "scale_score",
        "scale_scor",
        ["scores.csv: it has no column scale_score", "Did you mean 'scale_scor'"],
    ),
    "column twice": ("scores", "grade,subject", "year,subject", ["2 columns are named year"]),
    "number": (
        "scores",
        "650",
        "6S0",
        ["scores.csv, column scale_score: not a number", "row 3: '6S0'", "input.missing"],
    ),
    "infinite number": ("scores", "650", "1e999", ["not a number", "row 3"]),
    "thousands or decimals": ("scores", "650", '"1,650"', ["could separate thousands or decimals", "input.decimal"]),
    "code": (
        "scores",
        "5,math,650",
        "5,??,650",
        ["column subject: not a known code", "row 3: '??'", "tables.scores.codes.subject"],
    ),
    "year": ("scores", "001,2008", "001,2007/09", ["column year", "row 3: '2007/09'"]),
    "grade": ("scores", "2008,5", "2008,55", ["column grade: out of range", "row 3: '55'"]),
    "blank id": ("scores", "002,", ",", ["column student_id: a required value is missing", "row 4"]),
    "date": ("pupils", "1988-03-01", "1988-02-30", ["pupils.csv, column date_of_birth", "row 2: '1988-02-30'"]),
    "month-first": (
        "pupils",
        "1988-03-01",
        "03/25/1988",
        ["can only be month-first", "row 2: '03/25/1988'", "input.dates"],
    ),
    "flag": ("pupils", "01,1\n", "01,maybe\n", ["column on_roll", "row 2: 'maybe'"]),
    "long row": ("scores", "650", "650,5", ["ragged or cut short", "row 3"]),
    "cut short": ("scores", ",math,655\n", ",ma", ["ragged or cut short", "row 4"]),
    "open quote": ("scores", "655", '"655', ["row 4 has a quotation mark that is not closed"]),
    "nul bytes": ("scores", "655", "6\0", ["row 4 holds NUL bytes"]),
    "no rows": ("scores", SCORES.split("\n", 1)[1], "", ["scores.csv: it has a header but no rows"]),
    "empty": ("scores", SCORES, "", ["scores.csv: it is empty"]),
    "two scores": ("scores", "002", "001", ["rows disagree", "row 3: '650'", "row 4: '655'", "input.repeated_scores"]),
    "two schools": (
        "pupils",
        "B,2004,four-pupils",
        "A,2004,other",
        ["column school_id: rows disagree", "input.repeated_rows"],
    ),
    "lost zeros": (
        "rosters",
        "001",
        "1",
        ["rosters.csv, column student_id", "leading zeros", "row 2: '1'", "student_id = 3"],
    ),
    "rounded id": ("rosters", "001", "1.23E+08", ["column student_id", "row 2: '1.23E+08'", "as text"]),
    "ks3 english level 2": (
        "key_stage_results",
        "CAP,3,english,B",
        "CAP,3,english,2",
        ["column outcome", "row 17: '2'"],
    ),
    "unknown grade": ("qualifications", "A*", "Z", ["qualifications.csv, column grade", "row 6: 'Z'"]),
    "volume without points": ("qualifications", "8,285", "8,", ["a volume without points", "row 2"]),
    "award on no scale": ("qualifications", "8,285", ",", ["needs its own volume and points", "row 2: 'other'"]),
    "no such line": ("median_lines", "all", "special", ["the measure has no such line", "row 2"]),
}


@pytest.mark.parametrize(("table", "old", "new", "said"), EDITS.values(), ids=EDITS)
def test_a_fault_is_refused_with_its_place_and_remedy(data, table, old, new, said):
    edit(path_of(table, data), old, new)
    message = refusal(data)
    assert [part for part in said if part not in message] == [], message


SECRET = "QXZ"
QUOTING = {
    "a value": {"scores.csv": SCORES.replace("650", SECRET)},
    "rows that disagree": {"scores.csv": SCORES.replace("001", SECRET).replace("002", SECRET)},
    "lost zeros": {"scores.csv": SCORES.replace("001", "0007654"), "rosters.csv": ROSTERS.replace("001", "7654")},
    "other ids": {"rosters.csv": ROSTERS.replace("00", SECRET)},
    "a query": {
        "scores.csv": SCORES.replace("650", SECRET),
        "valueadded.toml": "[tables.scores]\nsql = \"FROM 'scores.csv' WHERE scale_score::INT > 0\"",
    },
    "baselines": {
        "ks4_pupils.csv": f"pupil_id,year,school_id\n{SECRET},2025,a",
        "ks4_results.csv": f"pupil_id,year,subject,grade\n{SECRET},2025,maths,5",
        "ks4_baselines.csv": "pupil_id,baseline\nother,100",
    },
}


def assert_quoted_to_the_user_alone(folder):
    with pytest.raises(DataRefused) as refused:
        read_tables(folder)
    logged = format_error(refused.value, OutputFolder(Path("out")), "reading")
    assert re.search(f"{SECRET}|7654", str(refused.value)) and not re.search(f"{SECRET}|7654", logged), logged


@pytest.mark.parametrize("files", QUOTING.values(), ids=QUOTING)
def test_the_form_of_a_refusal_that_dagster_logs_quotes_no_record(tmp_path, files):
    assert_quoted_to_the_user_alone(write(tmp_path, {"scores.csv": SCORES, "rosters.csv": ROSTERS} | files))


def test_a_cell_that_a_library_quotes_in_its_error_is_not_logged(tmp_path):
    sound = io.BytesIO()
    pd.read_csv(io.StringIO(SCORES)).to_excel(sound, index=False)
    with zipfile.ZipFile(sound) as old, zipfile.ZipFile(tmp_path / "scores.xlsx", "w") as new:
        for name in old.namelist():  # A cell that is marked as a number now holds text.
            new.writestr(name, old.read(name).replace(b"<v>650</v>", f"<v>{SECRET}</v>".encode()))
    assert_quoted_to_the_user_alone(tmp_path)


def test_every_problem_is_listed_at_once_and_its_rows_are_written(data):
    for fault in ("number", "date", "unknown grade", "rounded id"):
        table, old, new, _ = EDITS[fault]
        edit(path_of(table, data), old, new)
    assert "4 problems" in refusal(data)
    rows = read_text(data.parent / "rows.csv")
    assert sorted(rows[["file", "row", "value"]].agg(" ".join, axis=1)) == [
        "pupils.csv 2 1988-02-30",
        "qualifications.csv 6 Z",
        "rosters.csv 2 1.23E+08",
        "scores.csv 3 6S0",
    ]


def test_rows_are_numbered_as_a_spreadsheet_shows_them(data):
    (data / "scores.csv").write_text("Title\n\n" + SCORES.replace("610\n", "610\n\n").replace("650", "x"))
    assert "row 6: 'x'" in refusal(data)


def test_a_missing_table_suggests_the_nearest_file(data):
    (data / "scores.csv").rename(data / "score.csv")
    assert "Did you mean 'score.csv'" in refusal(data)


def test_two_files_for_one_table_are_not_chosen_between(data):
    (data / "scores.tsv").write_text(SCORES)
    assert "could be any of scores.csv, scores.tsv" in refusal(data)


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet", ".dta", ".sav"])
def test_a_damaged_file_is_named(data, suffix):
    (data / "scores.csv").rename(data / f"scores{suffix}")
    assert f"scores{suffix}: it cannot be read as {suffix}" in refusal(data)


@pytest.mark.parametrize("limit", ["file_megabytes = 0.0001", "columns = 4", "cell_characters = 12"])
def test_input_beyond_a_limit_is_refused(data, limit):
    unpack("england", data)  # It has cells of more than 12 characters.
    assert f"raise input.limits.{limit.split()[0]}" in refusal(data, f"[input.limits]\n{limit}")


def test_a_workbook_is_measured_before_it_is_unpacked(data):
    (data / "scores.csv").unlink()
    with zipfile.ZipFile(data / "scores.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", " " * 2_000_000)
    assert "unpacks to more than 1 MB" in refusal(data, "[input.limits]\nunpacked_workbook_megabytes = 1")


def test_a_formula_with_no_saved_result_is_not_read_as_blank(data):
    (data / "scores.csv").unlink()
    book = openpyxl.Workbook()
    for line in SCORES.replace("650", "=600+50").splitlines():
        book.active.append(line.split(","))
    book.save(data / "scores.xlsx")
    assert "formulas with no saved result" in refusal(data)


@pytest.mark.filterwarnings("ignore:.*repeated row")
@pytest.mark.parametrize(("rule", "score"), [("first", 650), ("last", 640), ("highest", 660)])
def test_a_rule_can_choose_between_scores(data, rule, score):
    (data / "scores.csv").write_text(SCORES + "001,2008,5,math,660\n001,2008,5,math,640\n")
    scores = read_tables(data, load_settings({"input": {"repeated_scores": rule}}))["scores"]
    assert scores.query("student_id == '001' and year == 2008")["scale_score"].item() == score


def test_an_exact_repeat_counts_once_with_a_warning(data):
    (data / "scores.csv").write_text(SCORES + "001,2008,5,math,650\n")
    with pytest.warns(UserWarning, match="scores: 1 repeated row"):
        assert len(read_tables(data)["scores"]) == 3


def test_settings_allow_padding_and_month_first_dates(data):
    edit(data / "rosters.csv", "001", "1")
    edit(path_of("pupils", data), "1988-03-01", "03/25/1988")
    tables = read_tables(data, load_settings({"input": {"pad_ids": {"student_id": 3}, "dates": "month-first"}}))
    assert tables["rosters"]["student_id"][0] == "001"
    assert tables["pupils"]["date_of_birth"][0] == pd.Timestamp("1988-03-25")


def test_check_warns_and_writes_the_rows_without_refusing(data):
    edit(data / "scores.csv", "655", "999")
    said = valueadded("check", "--data", data, "--rows", data.parent / "rows.csv")
    assert "a code for no score" in said.err and "The data can be used" in said.out
    rows = read_text(data.parent / "rows.csv")
    assert rows.loc[rows["problem"].str.contains("code for no score"), ["file", "row"]].to_numpy().tolist() == [
        ["scores.csv", "4"]
    ]


@pytest.mark.parametrize(
    ("table", "change", "said"),
    [
        ("institutions", lambda rows: rows.assign(school_id="x" + rows["school_id"]), "Only 0 of the 9 school ids"),
        (
            "rosters",
            lambda rows: rows.assign(semester="fall"),
            "no column term, so none was read. If it is one of 'semester'",
        ),
    ],
)
def test_what_would_be_silently_ignored_is_a_warning(data, table, change, said):
    path, command = path_of(table, data), ("check", "--data", data, "--rows", data.parent / "rows.csv")
    assert said not in valueadded(*command).err
    change(read_text(path)).to_csv(path, index=False)
    assert said in valueadded(*command).err


def test_frames_are_refused_as_files_are(data):
    progress = pd.DataFrame({"pupil_id": [1], "year": 2008, "school_id": 1, "input_score": "x", "output_score": 1})
    with pytest.raises(DataRefused, match="row 1: 'x'"):
        compute({"progress": progress})
    with pytest.raises(UsageError, match="Did you mean 'progress'"):
        compute({"progres": progress})


def test_only_a_lone_table_of_schools_is_told_what_an_english_list_is_called(data):
    (data / "scores.csv").unlink()
    assert "Add scores" in refusal(data) and "school_groups" not in refusal(data)
    (data / "rosters.csv").unlink()
    write(data, {"schools.csv": "school_id,name\ns,Oak\n"})
    assert "A list of English schools is called school_groups." in refusal(data)
