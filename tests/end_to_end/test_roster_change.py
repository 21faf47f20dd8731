import json

import pandas as pd

from tests.support.classrooms import YEAR, fill_in, plain_district, write_folder
from tests.support.commands import configure, valueadded


def test_a_change_in_a_returned_workbook_reaches_the_results_and_diff(tmp_path):
    tables, out = plain_district(), tmp_path / "out"
    data = configure(write_folder(tmp_path / "data", tables), 'methods = ["teacher", "growth"]')
    valueadded("run", "--data", data, "--out", out)
    exported = (data / "rosters.csv").read_bytes()

    valueadded("rosters", "--data", data, "--to", tmp_path / "sent")
    (data / "roster_changes").mkdir()
    returned = (tmp_path / "sent" / "2025-s0.xlsx").rename(data / "roster_changes" / "2025-s0.xlsx")
    student = tables["rosters"].query("year == @YEAR and teacher_id == 't5-0'")["student_id"].iloc[0]
    change = {"Change": "remove", "Changed by": "The principal", "Reason": "Taught at home all year"}
    fill_in(returned, {"Student ID": student, "Subject": "math"}, change)
    valueadded("run", "--data", data, "--out", out)
    assert (data / "rosters.csv").read_bytes() == exported

    manifest = json.loads((out / "2025" / "manifest.json").read_text(encoding="utf-8"))
    (noted,) = manifest["roster_changes"]
    assert (noted["student_id"], noted["teacher_id"], noted["changed_by"]) == (student, "t5-0", "The principal")
    assert "roster_changes/2025-s0.xlsx" in [file["path"] for file in manifest["inputs"]]

    (found,) = json.loads(valueadded("diff", out, "--json").out)["years"]
    for results in ("teacher_value_added", "teacher_growth"):
        moves = pd.DataFrame(found["results"][results]).query("teacher_id == 't5-0' and subject == 'math'")
        assert moves[["old_n_students", "new_n_students"]].drop_duplicates().to_numpy().tolist() == [[20, 19]]
    for command in (["diff", out], ["explain", "--out", out, "--year", YEAR, "--teacher", "t5-0"]):
        said = valueadded(*command).out
        assert "The principal" in said and "Taught at home all year" in said
    valueadded("verify", "--out", out, "--data", data)
