import re
from datetime import date

import openpyxl
import pandas as pd
import pytest

from pipelines.cli import main
from tests.support.checking import Checked
from tests.support.classrooms import YEAR, fill_in, table, with_scores, write_folder
from tests.support.pages import Published
from valueadded import DataRefused, read_tables
from valueadded.audit.blocks import as_lines
from valueadded.audit.records import Records
from valueadded.records.us.explain import DistrictExplainer

ROSTERS = table("""
    student_id,subject,teacher_id,class_id,term
    001,math,a,A,fall
    001,math,a,A,spring
    002,math,a,A,
    002,math,=b,B,
    003,math,,Z,
    004,math,=b,B,
    001,homeroom,h,H,
    002,ela,h,H,
    003,ela,h,H,
""")
HEADINGS = "student_id,subject,teacher_id,change,new_share\n"
TABLES = with_scores(ROSTERS)


def changes(text, **columns):
    return table(HEADINGS + text, **{"year": YEAR, "changed_by": "The principal", "reason": "Timetable"} | columns)


def test_changes_apply_on_top_of_the_export():
    asked = changes("001,math,a,share,60%\n001,math,=b,add,0.4\n002,math,a,remove,\n003,math,a,Add,")
    checked = Checked(TABLES | {"roster_changes": asked})
    shares = checked.load("shares", [YEAR]).query("subject == 'math'")
    assert shares[["student_id", "teacher_id", "class_id", "share"]].to_numpy().tolist() == [
        ["001", "=b", "B", 0.4],
        ["001", "a", "A", 0.6],
        ["002", "=b", "B", 1],
        ["003", "a", "A", 1],
        ["004", "=b", "B", 1],
    ]
    added = checked.load("rosters", [YEAR]).query("student_id == '003' and subject == 'math'")
    assert added[["file", "grade", "school_id"]].to_numpy().tolist() == [["roster_changes", 5, "s"]]


WRONG = [
    ("004,math,a,remove,", {}, "matches nothing"),
    ("004,ela,a,share,0.5", {}, "matches nothing"),
    ("002,math,a,remove,", {"class_id": "B"}, "matches nothing"),
    ("002,math,a,remove,", {"year": YEAR - 1}, "matches nothing"),
    ("999,math,a,add,", {}, "no such student_id"),
    ("004,math,z,add,", {}, "no such teacher_id"),
    ("004,mats,a,add,", {}, "no such subject"),
    ("002,math,a,add,", {}, "already has them"),
    ("001,math,a,remove,", {}, "several changes"),
    ("001,math,a,share,0.5", {}, "several changes"),
    ("003,math,a,add,", {}, "several changes"),
    ("003,math,a,add,0.5", {}, "several changes"),
    ("002,ela,h,share,", {}, "new share is missing"),
    ("003,ela,h,share,0", {}, "new share is 0"),
    ("004,math,=b,remove,0.5", {}, "both removed and given a share"),
    ("002,math,a,,0.5", {}, "has no change"),
    ("002,math,=b,remove,", {"changed_by": ""}, "has no changed_by"),
    ("001,homeroom,h,remove,", {"reason": ""}, "has no reason"),
    ("004,math,a,,", {"changed_by": "", "reason": ""}, "has no change"),
]


def test_each_change_that_cannot_be_applied_is_refused_with_its_row(tmp_path):
    asked = pd.concat(changes(text, **columns) for text, columns, _ in WRONG)
    with pytest.raises(DataRefused) as refusal:
        read_tables(write_folder(tmp_path, TABLES | {"roster_changes": asked}))
    problems = refusal.value.rows().groupby("row")["problem"].agg(" ".join)
    assert [text for row, (text, _, words) in enumerate(WRONG, start=2) if words not in problems[row]] == []


def listing(path):
    rows = pd.read_excel(path, "Roster changes", dtype="str").dropna(subset="Student ID").fillna("")
    return rows.set_index(["Student ID", "Subject", "Teacher ID"])["Needs attention"]


@pytest.mark.parametrize("scores_are_in", [True, False])
def test_the_workbook_marks_the_unclaimed_and_the_over_claimed(tmp_path, scores_are_in):
    earlier = TABLES["scores"].query("year < @YEAR").assign(grade=5)
    data = write_folder(tmp_path / "data", TABLES if scores_are_in else TABLES | {"scores": earlier})
    assert main(["rosters", "--data", str(data), "--to", str(tmp_path / "sent")]) == 0
    marks = listing(tmp_path / "sent" / "2025-s.xlsx")
    assert marks[marks != ""].to_dict() == {
        **dict.fromkeys([("003", "math", ""), ("004", "ela", "")], "Nobody claims this student"),
        **dict.fromkeys([("002", "math", "a"), ("002", "math", "=b")], "Claimed for more than the whole year"),
    }
    assert len(marks) == 9
    sheet = openpyxl.load_workbook(tmp_path / "sent" / "2025-s.xlsx")["Roster changes"]
    assert {cell.data_type for row in sheet for cell in row if cell.value == "=b"} == {"s"}


def test_a_returned_workbook_is_read_and_never_written_over(tmp_path, capsys):
    data = write_folder(tmp_path / "data", TABLES)
    command = ["rosters", "--data", str(data), "--to", str(data / "roster_changes")]
    exported = read_tables(data)["rosters"]
    assert main(command) == 0
    pd.testing.assert_frame_equal(read_tables(data)["rosters"], exported)

    path, signed = data / "roster_changes" / "2025-s.xlsx", {"Changed by": "Teacher a", "Reason": "Moved class"}
    fill_in(path, {"Student ID": "002", "Teacher ID": "a"}, signed | {"Change": "remove"})
    fill_in(path, {"Student ID": "003", "Teacher ID": None}, signed | {"Teacher ID": "a", "Change": "add"})
    spare = {"Student ID": "004", "Teacher ID": "a", "Subject": "Math", "Change": "add", "New share": 0.25}
    fill_in(path, {"Student ID": None}, signed | spare)
    tables = read_tables(data)
    assert len(tables["roster_changes"]) == 3
    own = tables["rosters"].query("teacher_id == 'a'").groupby("student_id")["share"].max()
    assert own.fillna(1).to_dict() == {"001": 1, "003": 1, "004": 0.25}

    returned = path.read_bytes()
    assert main(command) == 1
    assert "Nothing was moved or replaced" in capsys.readouterr().err
    assert path.read_bytes() == returned


def test_explain_shows_who_changed_a_roster_and_why_only_to_those_whom_it_concerns():
    made = changes("004,math,a,add,0.5", reason="Medical leave")
    explainer = DistrictExplainer(Records(Published(TABLES | {"roster_changes": made}, YEAR)), {})
    for answer in (explainer.teacher("a"), explainer.school("s")):
        assert [row["changed_by"] for row in answer.data["roster_changes"]] == ["The principal"]
        assert "added, with a share of 50%  The principal  Medical leave" in "\n".join(as_lines(answer.detail))
    for answer, teacher in ((explainer.teacher("=b"), None), (explainer.student("004"), "a")):
        (row,), text = answer.data["roster_changes"], "\n".join(as_lines(answer.detail))
        assert (row["teacher_id"], row["changed_by"], row["reason"], row["new_share"]) == (teacher, None, None, 0.5)
        assert "added, with a share of 50%" in text and "Medical" not in text and "principal" not in text
        assert ("another teacher" in text) == (teacher is None)
    assert explainer.teacher("h") is None


# The year runs from 1 September to 15 June, which is 288 days.
DATED = with_scores(
    table("""
    student_id,teacher_id,class_id,subject,term,share
    001,a,A,math,,
    002,a,A,math,fall,
    003,a,A,math,spring,
    004,a,A,math,,0.5
    005,a,E,ela,,
    006,b,B,math,,
    """)
)


def leave(*spells, **columns):
    rows = table("\n".join(["start_date,end_date", *spells]))
    return rows.assign(
        **{"year": YEAR, "teacher_id": "a", "change": "leave", "changed_by": "HR", "reason": "Ill"} | columns
    )


@pytest.mark.parametrize(
    ("asked", "days"),
    [
        (leave("2025-03-01,2025-04-11"), [246, 144, 102, 123, 246, 288]),
        (leave("2024-09-01,2024-09-10", "5 June 2025,"), [267, 134, 133, 133.5, 267, 288]),
        (leave("2025-05-20,2025-05-29", subject="math"), [278, 144, 134, 139, 288, 288]),
        (pd.concat([leave("2024-07-15,"), changes("001,math,a,share,0.25\n006,math,a,add,")]).fillna(""), [72, 288]),
    ],
)
def test_leave_takes_its_days_out_of_each_of_the_teachers_shares(asked, days):
    shares = Checked(DATED | {"roster_changes": asked}).load("shares", [YEAR]).sort_values("student_id")
    assert (288 * shares["share"]).tolist() == pytest.approx(days)


def test_leave_gives_the_shares_that_dated_rosters_would():
    def shares(text, **others):
        rosters = table(
            "student_id,teacher_id,start_date,end_date\n"
            + text
            + "\n2,b,2024-08-19,2025-06-06\n3,b,2024-08-19,2025-06-06"
        )
        return Checked(with_scores(rosters) | others).load("shares", [YEAR]).set_index("student_id")["share"].to_dict()

    by_hand = shares("1,a,2024-10-01,2025-01-05\n1,a,2025-03-29,2025-06-06")
    assert by_hand["1"] < 0.6
    assert shares("1,a,2024-10-01,2025-06-06", roster_changes=leave("2025-01-06,2025-03-28")) == pytest.approx(by_hand)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        (leave(",2025-03-01"), "has no start_date"),
        (leave("2025-03-01,2025-02-01"), "ends before it starts"),
        (leave("2025-10-01,2025-11-01"), "not in the school year"),
        (leave("2/3/2025,2025-04-01"), "either way round"),
        (leave("2025-01-01,2025-02-01", "2025-02-01,"), "overlap"),
        (leave("2025-01-01,", teacher_id="z"), "matches nothing"),
        (leave("2025-01-01,", subject="science"), "matches nothing"),
        (leave("2025-01-01,", new_share="0.5"), "the leave has a share"),
        (leave("2025-01-01,", reason=""), "has no reason"),
        (leave("2025-01-01,", change="remove", student_id="001", subject="math"), "only the change leave has dates"),
    ],
)
def test_leave_that_cannot_be_applied_is_refused(asked, words):
    with pytest.raises(DataRefused, match=words):
        Checked(DATED | {"roster_changes": asked})


def test_leave_comes_back_in_a_workbook_and_its_dates_are_shown_only_to_that_teacher(tmp_path):
    data = write_folder(tmp_path / "data", TABLES)
    assert main(["rosters", "--data", str(data), "--to", str(data / "roster_changes")]) == 0
    typed = {"Teacher ID": "a", "Change": "leave", "Start date": date(2025, 2, 3), "Changed by": "a", "Reason": "Ill"}
    fill_in(data / "roster_changes" / "2025-s.xlsx", {"Student ID": None}, typed)
    assert read_tables(data)["rosters"].query("student_id == '002' and teacher_id == 'a'")[
        "share"
    ].item() == pytest.approx(155 / 288)

    explainer = DistrictExplainer(Records(Published(TABLES | {"roster_changes": leave("2025-02-03,")}, YEAR)), {})
    assert "on leave from 2025-02-03 to the end of the year" in "\n".join(as_lines(explainer.teacher("a").detail))
    for answer in (explainer.teacher("=b"), explainer.student("002")):
        text = "\n".join(as_lines(answer.detail)) + str(answer.data)
        assert "share lowered" in text and not re.search("Ill|02-03|leave", text)
