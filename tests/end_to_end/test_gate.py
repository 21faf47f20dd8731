"""A failed blocking check stops publication, however the last asset is reached."""

import shutil

import dagster as dg
import pytest

from assets import staleness
from tests.support.commands import configure, contents, edit, valueadded
from tests.support.dagster_runs import failures, history, instance_of, materialise, read_input
from tests.support.examples import read_text
from valueadded.methods.median_lines import scores

WRONG_SCORES = (
    "from valueadded.methods.median_lines import scores; scores.round_half_up = lambda values, *_: values + 5"
)


def latest_check(run, asset, name):
    with instance_of(run) as instance:
        events = instance.all_logs(instance.get_runs()[0].run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    found = (event.dagster_event.event_specific_data for event in reversed(events))  # Earlier years come first.
    return next(each for each in found if (each.asset_key.path[0], each.check_name) == (asset, name))


def test_a_failed_check_stops_the_run_and_the_last_asset_alone(england, monkeypatch):
    edit(england.data / "qualifications.csv", "8,285", "8,289")
    before = contents(england.out / "2004")
    assert "failed for 2004" in valueadded(*england.run, status=1, first=WRONG_SCORES).err
    problems = england.out / "problems" / "2004"
    failed = read_text(problems / "check_results.csv").query("passed == 'false' and severity == 'error'").iloc[0]
    assert len(read_text(problems / f"{failed['asset']}.{failed['check']}.csv"))

    # This run selects no failing check, so Dagster itself would let it through.
    monkeypatch.setattr(scores, "round_half_up", lambda values, *_: values + 5)
    assert f"{failed['asset']}.{failed['check']} failed" in failures(materialise(england, 2004, "publication"))
    assert contents(england.out / "2004") == before


def test_the_last_asset_alone_brings_up_to_date_all_that_it_rests_on(england):
    edit(england.data / "qualifications.csv", "8,285", "8,289")
    assert materialise(england, 2004, "publication").success
    assert {"award_points", "school_value_added", "publication"} <= history(england)[-1][2]
    assert b"1007.3" in (england.out / "2004" / "school_value_added.csv").read_bytes()


def test_refused_input_is_a_failed_blocking_check_that_links_to_the_rows(england):
    before = contents(england.out, "20*/**/*"), (england.out / "valueadded.duckdb").read_bytes()
    edit(england.data / "qualifications.csv", "A*", "Z")
    for attempt in (
        lambda: "row 6: 'Z'" in valueadded(*england.run, status=1).err,
        lambda: not materialise(england, 2004).success,
    ):
        assert attempt()
        check = latest_check(england, "input_data", "input_is_accepted")
        assert not check.passed and check.blocking
        assert set(read_text(check.metadata["rows at fault"].value)["value"]) == {"Z"}
    assert (contents(england.out, "20*/**/*"), (england.out / "valueadded.duckdb").read_bytes()) == before


def test_a_users_own_expectation_is_an_asset_check(england):
    own = """
        [[expectations]]
        table = "school_value_added"
        name = "no_tiny_school"
        expectation = "expect_column_values_to_be_between"
        arguments = { column = "n_cohort", min_value = 2 }
        blocking = true
    """
    configure(england.data, own)
    assert "no_tiny_school is not met in" in valueadded(*england.run, "--year", 2004, status=1).err
    check = latest_check(england, "school_value_added", "no_tiny_school")
    assert not check.passed and set(read_text(check.metadata["rows at fault"].value)["n_cohort"]) == {"1"}


def test_a_fault_in_the_input_stops_the_run_before_the_models_are_fitted(run):
    own = """
        [[expectations]]
        table = "scores"
        name = "no_fourth_grade"
        expectation = "expect_column_values_to_be_between"
        arguments = { column = "grade", min_value = 5 }
        blocking = true
    """
    shutil.rmtree(run.out)
    configure(run.data, own)
    assert "no_fourth_grade is not met in" in valueadded(*run.run, status=1).err
    assert not list(run.out.glob(".work/*/student_models.parquet"))


def test_no_pupils_record_reaches_dagsters_storage(england, monkeypatch):
    def log():
        return b"".join(contents(england.out / ".dagster").values())

    def quote_a_pupil(*_):
        raise KeyError("SECRET" + "PUPIL")

    with (england.data / "pupils.csv").open("a") as pupils:
        pupils.write("SECRETPUPIL,2004,special,1988-03-01,1\n" * 2)
    assert materialise(england, 2004).success
    assert b"1 row repeated another" in log()
    assert b"SECRETPUPIL" not in (england.out / "2004" / "expectations.json").read_bytes()

    edit(england.data / "qualifications.csv", "8,285", "8,289")
    monkeypatch.setattr(scores, "round_half_up", quote_a_pupil)
    assert "unexpected KeyError" in failures(materialise(england, 2004))

    edit(england.data / "pupils.csv", "SECRETPUPIL,2004", "SECRETPUPIL,SECRETPUPIL")
    assert not materialise(england, 2004).success
    assert b"The data were refused" in log() and b"SECRETPUPIL" not in log()


def test_whatever_one_asset_needs_of_any_year_is_recorded_with_its_versions_and_its_time(fresh):
    assert materialise(fresh, 2004, "publication", "z_scores").success  # The second has no data.
    assert [run[:2] for run in history(fresh)] == [(2004, "SUCCESS")]
    assert "Verified 2004:" in valueadded("verify", "--out", fresh.out).out
    with instance_of(fresh) as instance:
        assert instance.get_materialized_partitions(dg.AssetKey("school_value_added")) == {"2000", "2004"}
        assert not instance.get_materialized_partitions(dg.AssetKey("z_scores"))
        events = instance.all_logs(instance.get_runs()[0].run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION)
    made = [event.asset_materialization for event in events]
    assert {"input_data", "pupils", "median_lines", "publication"} <= {each.asset_key.path[0] for each in made}
    for each in made:
        assert each.tags["dagster/code_version"] and each.metadata["processor seconds"].value >= 0, each.asset_key
        assert any(name.startswith("dagster/input_data_version/") for name in each.tags), each.asset_key
    assert latest_check(fresh, "input_data", "input_is_accepted").passed

    edit(fresh.data / "qualifications.csv", "A*", "Z")
    assert not materialise(fresh, 2004, "publication").success
    assert not latest_check(fresh, "input_data", "input_is_accepted").passed


@pytest.mark.parametrize(
    ("asset", "said"), [("teacher_growth", "None of the chosen assets"), ("pupils", "An unexpected KeyError stopped")]
)
def test_a_fault_in_finding_outdated_years_neither_hides_a_failure_nor_quotes_data(england, monkeypatch, asset, said):
    assert read_input(england).success
    monkeypatch.setattr(staleness, "why_outdated", lambda *_: {}["SECRET" + "PUPIL"])
    assert said in failures(materialise(england, 2004, asset))
    assert b"SECRETPUPIL" not in b"".join(contents(england.out / ".dagster").values())


def test_choosing_only_assets_that_have_no_data_fails_with_the_reason(fresh):
    said = failures(materialise(fresh, 2004, "teacher_growth"))
    assert "None of the chosen assets has data for 2004. The growth model needs spring scores" in said


def test_a_check_runs_again_only_when_its_own_settings_change(england):
    def written():
        return {path.name: path.stat().st_mtime_ns for path in (england.out / ".work" / "2004").glob("*.check.json")}

    before = written()
    configure(england.data, "[checks]\nmin_match_share = 0.81\n[reports]\nmin_group_students = 7")
    valueadded(*england.run, "--year", 2004)
    again = {name.removesuffix(".check.json") for name, time in written().items() if time != before[name]}
    assert "pupils.pupils_match_results" in again and not [name for name in again if name.startswith("award_points")]
