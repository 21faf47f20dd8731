"""A failed blocking check stops publication, however the last asset is reached."""

import json

import pytest

from tests.support.commands import contents, edit, valueadded
from tests.support.dagster_runs import failures, materialise
from tests.support.examples import read_text
from valueadded.school import scores


@pytest.fixture
def wrong_scores(england, monkeypatch):
    """A correction to 2004, and a fault in the arithmetic."""
    edit(england.data / "qualifications.csv", "8,285", "8,289")
    monkeypatch.setattr(scores, "round_half_up", lambda values, *_: values + 5)
    return england


def test_a_failed_check_stops_the_run_and_the_last_asset_alone(wrong_scores):
    before = contents(wrong_scores.out / "2004")
    assert "school_value_added.scores_are_pupil_means failed" in valueadded(*wrong_scores.run, status=1).err
    problems = wrong_scores.out / "problems" / "2004"
    assert "four-pupils" in set(read_text(problems / "school_value_added.scores_are_pupil_means.csv")["school_id"])
    assert "scores_are_pupil_means" in set(
        read_text(problems / "check_results.csv").query("passed == 'false'")["check"]
    )

    # Each of these runs holds no failing check, so Dagster itself would let it through.
    materialise(wrong_scores, 2004, "school_shrunken", "school_validity", "exclusions", "check_results", "reports")
    result = materialise(wrong_scores, 2004, "publication")
    assert "2004 is not published: the check school_value_added.scores_are_pupil_means failed" in failures(result)
    assert contents(wrong_scores.out / "2004") == before


def test_checks_that_passed_on_other_data_do_not_count(england):
    before = contents(england.out / "2004")
    edit(england.data / "qualifications.csv", "8,285", "8,289")
    assert "missing or out of date" in failures(materialise(england, 2004, "publication"))
    assert contents(england.out / "2004") == before


def test_checks_that_never_ran_do_not_count(england):
    (england.out / ".work" / "2004" / "school_value_added.checks.json").unlink()
    assert "has checks that are missing" in failures(materialise(england, 2004, "publication"))


def test_warnings_are_published_and_do_not_block(shared_run):
    checks = read_text(shared_run.out / "2008" / "check_results.csv")
    failed = checks[checks["passed"] == "false"]
    assert "full_model_is_fitted" in set(failed["check"]) and set(failed["severity"]) == {"warning"}
    assert len(json.loads((shared_run.out / "2008" / "manifest.json").read_text())["checks"]) == len(checks)


def test_no_pupils_record_reaches_dagsters_storage(england, monkeypatch):
    def log():
        return b"".join(contents(england.out / ".dagster").values())

    def quote_a_pupil(*_):
        raise KeyError("SECRET" + "PUPIL")

    with (england.data / "pupils.csv").open("a") as pupils:
        pupils.write("SECRETPUPIL,2004,special,1988-03-01,1\n" * 2)
    assert materialise(england, 2004).success
    assert b"Rows were repeated exactly" in log()

    edit(england.data / "qualifications.csv", "8,285", "8,289")
    monkeypatch.setattr(scores, "round_half_up", quote_a_pupil)
    assert "unexpected KeyError" in failures(materialise(england, 2004))

    edit(england.data / "pupils.csv", "SECRETPUPIL,2004", "SECRETPUPIL,SECRETPUPIL")
    assert not materialise(england, 2004).success
    assert b"The data were refused" in log() and b"SECRETPUPIL" not in log()
