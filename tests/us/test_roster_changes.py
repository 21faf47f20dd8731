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
