"""How `init` takes answers and confirmations, and keeps them."""

import pytest

from tests.support.commands import valueadded
from tests.support.exports import read_as_configured, refusal
from tests.support.reading import listed
from tests.support.state_files import (
    ROWS,
    SCORE,
    SUBJECT_ANSWERS,
    TWO_YEARS,
    drafted,
    long_layout,
    wide,
    write_state_files,
)
from valueadded import load_settings


def test_yes_answers_no_question_that_has_no_proposal(tmp_path):
    valueadded("init", write_state_files(tmp_path, TWO_YEARS), "--yes")
    assert "what is the subject where Content Code is 10? It could be ela or math" in refusal(tmp_path)


def test_a_proposal_is_a_warning_until_it_is_confirmed_and_then_stays_confirmed(tmp_path):
    assert "the column of the student's id is SSID" in drafted(tmp_path, {"results.csv": wide()})[1]
    assert "Nobody has confirmed" not in drafted(tmp_path, {}, "--yes")[1]
    assert "Nobody has confirmed" not in drafted(tmp_path, {})[1]


def test_a_name_is_read_once_by_init_and_never_by_a_run(tmp_path):
    files = {f"{year}.csv": wide(own).drop(columns="Term") for year, own in TWO_YEARS.groupby("year")}
    drafted(tmp_path, files, "--yes")
    (tmp_path / "2025.csv").rename(tmp_path / "fall 1999.csv")
    config = tmp_path / "valueadded.toml"
    config.write_text(config.read_text(encoding="utf-8").replace('"2025.csv"', '"fall 1999.csv"'), encoding="utf-8")
    assert listed(read_as_configured(tmp_path)[0]["scores"], SCORE) == listed(TWO_YEARS, SCORE)


@pytest.mark.parametrize(
    ("method", "on"), [("growth", ["growth"]), ("calibrated", ["growth", "teacher", "calibrated"])]
)
def test_a_method_runs_with_only_what_it_builds_on(tmp_path, method, on):
    drafted(tmp_path, {"a.csv": wide()}, "--method", method)
    settings = load_settings(tmp_path / "valueadded.toml")
    assert [name for name, is_on in settings.methods.items() if is_on] == on and settings.reports.headline == method


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--method", "grwth"], "Did you mean 'growth'?"),
        (["--method", "progress8"], "reads none of these files"),
        (["--answer", "a.csv: the column of the students id", "SSID"], "there is no question"),
        (["--answer", "a.csv: the column of the student's id", "UPN"], "'UPN' does not answer it"),
    ],
)
def test_an_answer_that_does_not_fit_is_refused_and_nothing_is_written(tmp_path, options, said):
    wide().to_csv(tmp_path / "a.csv", index=False)
    assert said in valueadded("init", tmp_path, *options, status=2).err
    assert not (tmp_path / "valueadded.toml").exists()


def test_answers_hold_for_an_earlier_years_file_whose_own_name_is_still_a_proposal(tmp_path):
    later = [word.replace("2020-21", "2023-24") for word in SUBJECT_ANSWERS]
    valueadded("init", write_state_files(tmp_path, TWO_YEARS), "--yes", *later)
    long_layout(ROWS[ROWS["year"] == 2023]).to_csv(tmp_path / "Summative 2022-23 Oct.txt", sep="~", index=False)
    tables, notices = drafted(tmp_path, {})
    assert set(listed(tables["scores"].query("year == 2023"), "season subject")) == {("fall", "ela"), ("fall", "math")}
    assert notices.count("Nobody has confirmed") == 1


def test_scores_whose_heading_misleads_are_read_from_answers_alone(tmp_path):
    wide().drop(columns="ELA Scale Score").rename(columns={"Math Scale Score": "Points"}).to_csv(
        tmp_path / "math.csv", index=False
    )
    assert "what is the table that it holds?" in valueadded("init", tmp_path, status=1).err
    answers = ["--answer", "math.csv: the table that it holds", "scores"]
    answers += ["--answer", "math.csv: the column of the scale score", "Points"]
    assert listed(drafted(tmp_path, {}, *answers)[0]["scores"], SCORE) == listed(
        TWO_YEARS.query("subject == 'math'"), SCORE
    )
