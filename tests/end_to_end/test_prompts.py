"""`valueadded init` in a terminal, and the run that follows it."""

import os
import sys

import pandas as pd
import pytest

from tests.support.commands import COMMAND, valueadded
from tests.support.exports import drafting_case
from tests.support.state_files import pupils, write_state_files

if sys.platform == "win32":
    pytest.skip("Windows has no pseudo-terminal for pexpect.", allow_module_level=True)
import pexpect

ROWS = pupils()
ENTER = r"Enter (gives [^:]+|leaves it open): "
CONFIRM = "type the number of one to change: "


def at_a_terminal(folder):
    environment = os.environ | {"COLUMNS": "200", "TERM": "dumb", "LINES": "50"}
    arguments = [*COMMAND[1:], "init", str(folder)]
    return pexpect.spawn(
        COMMAND[0],
        arguments,
        env=environment,
        encoding="utf-8",
        timeout=300,
        dimensions=(50, 200),
    )


def answer(terminal, question, typed):
    """Returns what was shown between the question and its prompt."""
    terminal.expect_exact(question)
    terminal.expect(ENTER)
    terminal.sendline(typed)
    return terminal.before


def test_from_five_years_of_a_states_files_and_a_roster_to_results_with_nothing_edited(tmp_path):
    data, out = write_state_files(tmp_path / "data", ROWS), tmp_path / "out"
    terminal = at_a_terminal(data)
    terminal.expect(r"File +Read for +School +Year +Season +Rows")
    terminal.expect(r"class lists\.csv +rosters, teachers, schools|class lists\.csv +rosters, teachers")
    assert "10, 20" in answer(terminal, "what is the column of the subject?", "")
    answer(terminal, "what is the subject where Content Code is 10?", "1")
    answer(terminal, "what is the subject where Content Code is 20?", "science")  # A slip, which is put right below.
    answer(terminal, "what is the method that should speak?", "nonsense")
    answer(terminal, "nonsense is not an answer", "growth")
    terminal.expect(r"(\d+) +the subject where Content Code is 20 +science")
    number = terminal.match[1]
    terminal.expect_exact(CONFIRM)
    terminal.sendline(number)
    answer(terminal, "what is the subject where Content Code is 20?", "2")
    terminal.expect_exact(CONFIRM)
    terminal.sendline("")
    terminal.expect(r"Summative 2024-25\.txt +scores, students, schools +0110, 0120 +2025 +spring +360")
    terminal.expect(pexpect.EOF)
    assert terminal.wait() == 0

    said = valueadded("run", "--data", data, "--out", out, "--year", "2025").err
    assert "Nobody has confirmed" not in said and not (out / "2025" / "reports" / "methods" / "teacher.html").exists()
    teachers = pd.read_csv(out / "2025" / "teacher_growth.csv").dropna(subset="value_added")
    # Each school's second class was made to gain 0.3 more than its first.
    by_room = teachers.groupby(teachers["teacher_id"].str[-1])["value_added"].mean()
    assert teachers["teacher_id"].nunique() == 8 and by_room["1"] - by_room["0"] > 0.05


def test_stopping_at_a_question_writes_nothing(tmp_path):
    terminal = at_a_terminal(write_state_files(tmp_path, ROWS[ROWS["year"] > 2023]))
    terminal.expect(ENTER)
    terminal.sendeof()
    terminal.expect("nothing was written")
    assert terminal.wait() == 1 and not (tmp_path / "valueadded.toml").exists()


def test_an_unused_column_is_a_warning_on_its_own_schools_page_alone(tmp_path):
    data, out = drafting_case("england/column-dropped", tmp_path, "--yes"), tmp_path / "out"
    oak = pd.read_csv(data / "Oak Y11 results 2024.csv")
    oak.assign(UPN="E" + oak["UPN"]).iloc[:, :-3].to_csv(data / "Elm Y11 results 2024.csv", index=False)
    valueadded("init", data, "--yes")
    for _ in range(2):  # The second run has nothing to do, and still warns.
        assert "are not used: Hosp & Cat" in valueadded("run", "--data", data, "--out", out).err
    pages = {
        page.name[:3]: page.read_text(encoding="utf-8") for page in (out / "2024" / "reports" / "schools").iterdir()
    }
    assert "are not used: Hosp &amp; Cat" in pages["Oak"] and "Hosp" not in pages["Elm"]
