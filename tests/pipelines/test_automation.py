from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from pipelines.definitions import definitions_for
from pipelines.instance import open_instance
from tests.support.commands import configure, edit, valueadded
from tests.support.dagster_runs import history, materialise
from tests.support.examples import published
from valueadded.store.workspace import Workspace


@pytest.mark.parametrize(("month", "year"), [(9, "2008"), (1, "2007")])
def test_the_schedule_asks_for_the_school_year_just_ended(run, month, year):
    configure(run.data, f"[operations.schedule]\nmonth = {month}\nday = 15\ntime_zone = 'America/New_York'")
    definitions = definitions_for(Workspace.at(run.data, run.out))
    schedule = definitions.resolve_schedule_def("annual_run")
    assert (schedule.cron_schedule, schedule.execution_timezone) == (f"0 6 15 {month} *", "America/New_York")
    when = datetime(2008, month, 15, 6, tzinfo=ZoneInfo("America/New_York"))
    with dg.build_schedule_context(
        scheduled_execution_time=when, repository_def=definitions.get_repository_def()
    ) as context:
        assert [request.partition_key for request in schedule.evaluate_tick(context).run_requests] == [year]


def test_next_year_can_be_asked_for_without_reloading(england):
    job = definitions_for(Workspace.at(england.data, england.out)).resolve_job_def("value_added")
    assert job.partitions_def.has_partition_key(str(datetime.now(UTC).year + 1))


class Sensor:
    def __init__(self, run, settle_seconds):
        configure(run.data, f"[operations.sensor]\nsettle_seconds = {settle_seconds}")
        self.workspace, self.cursor = Workspace.at(run.data, run.out), None
        self.definitions = definitions_for(self.workspace)

    def tick(self):
        with (
            open_instance(self.workspace.out) as instance,
            dg.build_sensor_context(instance, self.cursor, definitions=self.definitions) as context,
        ):
            tick = self.definitions.resolve_sensor_def("input_changed").evaluate_tick(context)
        self.cursor = tick.cursor
        return [request.partition_key for request in tick.run_requests] or tick.skip_message


def test_the_sensor_reruns_affected_years_once_files_have_stopped_changing(england):
    sensor = Sensor(england, settle_seconds=0)
    assert "Waiting" in sensor.tick()
    assert sensor.tick() == "The change affects no year."
    for old, new in (("8,285", "8,286"), ("8,286", "8,289")):
        edit(england.data / "qualifications.csv", old, new)
        assert "Waiting" in sensor.tick()
    assert sensor.tick() == ["2004"]
    assert sensor.tick() == "The input files have not changed."

    assert materialise(england, 2004).success
    assert published(england.out, "school_value_added").query("school_id == 'four-pupils'")["score"].iloc[0] == "1007.3"
    runs = history(england)
    assert "is up to date" in valueadded(*england.run).out and history(england) == runs


def test_the_sensor_waits_out_the_settling_time(england):
    sensor = Sensor(england, settle_seconds=3600)
    edit(england.data / "qualifications.csv", "8,285", "8,286")
    assert all("Waiting" in sensor.tick() for _ in range(3))


def test_the_sensor_reports_refused_data_without_quoting_it(england):
    sensor = Sensor(england, settle_seconds=0)
    edit(england.data / "pupils.csv", "1988-03-01", "SECRET")
    sensor.tick()
    said = sensor.tick()
    assert "refused" in said and "SECRET" not in said
