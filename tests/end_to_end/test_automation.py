"""The schedule and the sensors, tick by tick."""

from datetime import datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from tests.support.commands import configure, edit, valueadded
from tests.support.dagster_runs import definitions_for, history, instance_of, materialise, read_input, workspace_of
from tests.support.examples import published

UP_TO_DATE = "Every year that the files give is up to date, or was withdrawn."


@pytest.mark.parametrize(("month", "when", "year"), [(9, 2004, "2004"), (1, 2001, "2000"), (9, 2090, "2090")])
def test_the_schedule_asks_for_the_school_year_just_ended(england, month, when, year):
    configure(england.data, f"[operations.schedule]\nmonth = {month}\nday = 15\ntime_zone = 'America/New_York'")
    definitions = definitions_for(workspace_of(england))
    schedule = definitions.resolve_schedule_def("annual_run")
    assert (schedule.cron_schedule, schedule.execution_timezone) == (f"0 6 15 {month} *", "America/New_York")
    time = datetime(when, month, 15, 6, tzinfo=ZoneInfo("America/New_York"))
    with dg.build_schedule_context(
        scheduled_execution_time=time, repository_def=definitions.get_repository_def()
    ) as context:
        assert [request.tags["dagster/partition"] for request in schedule.evaluate_tick(context).run_requests] == [year]


class Sensor:
    def __init__(self, run, settings):
        configure(run.data, f"[operations.sensor]\n{settings}")
        self.run, self.cursor, self.definitions = run, None, definitions_for(workspace_of(run))

    def tick(self, name="input_changed"):
        with (
            instance_of(self.run) as instance,
            dg.build_sensor_context(instance, self.cursor, definitions=self.definitions) as context,
        ):
            tick = self.definitions.resolve_sensor_def(name).evaluate_tick(context)
        self.cursor, self.events = tick.cursor, tick.asset_events
        return [request.partition_key or request.job_name for request in tick.run_requests] or tick.skip_message

    def read(self):
        return read_input(self.run).success


def test_the_sensor_reruns_affected_years_even_if_the_folder_is_away_or_a_run_fails(england):
    sensor = Sensor(england, "settle_seconds = 0")
    for old, new in (("8,285", "8,286"), ("8,286", "8,289")):
        edit(england.data / "qualifications.csv", old, new)
        assert "Waiting" in sensor.tick()
    away = england.data.rename(england.root / "away")
    assert "does not exist" in sensor.tick()
    away.rename(england.data)
    assert sensor.tick() == ["read_input"] and sensor.read()
    assert sensor.tick() == ["2004"]
    assert sensor.tick() == ["2004"]  # That run published nothing, so it is asked for again.

    assert materialise(england, 2004).success
    assert sensor.tick() == UP_TO_DATE
    assert sensor.tick() == "The input files have not changed."
    assert published(england.out, "school_value_added").query("school_id == 'four-pupils'")["score"].iloc[0] == "1007.3"
    runs = history(england)
    assert "is up to date" in valueadded(*england.run).out and history(england) == runs


@pytest.mark.parametrize("name", ["input_changed", "watch_folders"])
def test_neither_sensor_reports_a_change_when_there_is_none(england, name):
    sensor = Sensor(england, "settle_seconds = 3600")
    assert sensor.read()
    for _ in range(2):
        assert sensor.tick(name) in (UP_TO_DATE, "The input files have not changed.")
        assert not sensor.events
        (england.data / "pupils.csv").write_bytes((england.data / "pupils.csv").read_bytes())
    edit(england.data / "qualifications.csv", "8,285", "8,286")
    assert "have changed" in sensor.tick(name) or sensor.events


def test_a_withdrawn_year_is_marked_once(england):
    sensor = Sensor(england, "")
    assert sensor.read()
    valueadded("withdraw", "--out", england.out, "--year", 2000, "--yes")
    sensor.tick("watch_folders")
    check, status = sensor.events
    assert not check.passed and check.description.startswith("2000 was withdrawn")
    assert (status.partition, status.metadata["status"].text) == ("2000", check.description)
    assert sensor.tick("watch_folders") == "The input files have not changed."


def test_a_years_status_is_observed_when_it_goes_out_of_date_and_when_the_edit_is_undone(england):
    for old, new in (("8,285", "8,286"), ("8,286", "8,287"), ("8,287", "8,285")):
        edit(england.data / "qualifications.csv", old, new)
        assert read_input(england).success
    with instance_of(england) as instance:
        records = instance.fetch_observations(dg.AssetKey("publication"), limit=9, ascending=True).records
    observed = [(each.partition_key, each.asset_observation.metadata["status"].text[:19]) for each in records]
    assert observed == [("2004", "2004 is out of date"), ("2004", "2004 was published ")]


def test_the_years_offered_are_those_that_the_files_now_give(england):
    def offered():
        return definitions_for(workspace_of(england)).resolve_job_def("value_added").partitions_def.get_partition_keys()

    edit(england.data / "qualifications.csv", "8,285", "8,286")
    assert offered() == ["2000", "2004"]
    (england.data / "progress.csv").write_text("pupil_id,year,school_id,input_score,output_score\np,2010,a,5,6\n")
    assert offered() == ["2000", "2004", "2010"]


def test_the_sensor_waits_out_the_settling_time(england):
    sensor = Sensor(england, "settle_seconds = 3600")
    edit(england.data / "qualifications.csv", "8,285", "8,286")
    assert all("Waiting" in sensor.tick() for _ in range(3))


def test_the_sensor_gives_up_on_refused_data_until_they_change(england):
    sensor = Sensor(england, "settle_seconds = 0\nretries = 1")
    edit(england.data / "pupils.csv", "1988-03-01", "never")
    sensor.tick()
    for _ in range(2):
        assert sensor.tick() == ["read_input"] and not sensor.read()
    assert "failed 2 times" in sensor.tick()
    edit(england.data / "pupils.csv", "never", "1988-03-01")
    assert "Waiting" in sensor.tick() and sensor.tick() == ["read_input"]
