"""Each use of what Dagster does not mark as public, against its real storage. A new Dagster must pass these."""

import dagster as dg
import pytest

from assets import dagster_internals as internals
from assets.dagster_internals import latest_materialisation

YEARS = dg.StaticPartitionsDefinition(["2023", "2024"])
CHECK = dg.AssetCheckKey(dg.AssetKey("table"), "holds")


@pytest.fixture
def instance(tmp_path):
    (tmp_path / "dagster.yaml").write_text("telemetry:\n  enabled: false")
    with internals.instance_at(tmp_path) as instance:
        yield instance


def result(passed, year):
    return dg.AssetCheckResult(asset_key="table", check_name="holds", passed=passed, metadata={"year": year})


def run_2024(instance, then):
    """A run whose chosen year passes its check. `then` is called with the run's context."""

    @dg.asset(partitions_def=YEARS, check_specs=[dg.AssetCheckSpec("holds", asset="table", partitions_def=YEARS)])
    def table(context: dg.AssetExecutionContext):
        yield dg.MaterializeResult()
        yield result(True, 2024)
        then(context)

    return dg.materialize([table], instance=instance, partition_key="2024")


def latest(instance):
    return instance.get_latest_asset_check_evaluation_record(CHECK).event.dagster_event.event_specific_data


def test_an_instance_takes_its_folders_settings(instance, tmp_path):
    assert internals.instance_settings(instance, "telemetry") == {"enabled": False}
    assert (tmp_path / "history" / "runs.db").exists()


def test_a_run_can_be_tagged_and_failed_from_outside(instance):
    run = instance.add_run(dg.DagsterRun("job", status=dg.DagsterRunStatus.STARTED))
    internals.tag_run(instance, run.run_id, {"folder": "out"})
    internals.fail_run(instance, run, "Its process died.")
    found = instance.get_run_by_id(run.run_id)
    assert (found.tags, found.status) == ({"folder": "out"}, dg.DagsterRunStatus.FAILURE)


def test_another_years_result_is_stored_under_that_year_and_hides_the_chosen_one(instance):
    run = run_2024(instance, lambda context: internals.log_check(context, result(False, 2023), True, 2023))
    assert run.dagster_run.tags[internals.PARTITION_TAG] == "2024"
    assert (latest(instance).partition, latest(instance).passed, latest(instance).blocking) == ("2023", False, True)


def test_a_restated_result_is_the_latest_however_often_it_is_restated(instance):
    def hide_and_restate(context):
        internals.log_check(context, result(False, 2023), False, 2023)
        internals.restate_check(context, result(True, 2024), blocking=False)

    for _ in range(2):
        run = run_2024(instance, hide_and_restate)
        found = latest(instance)
        assert (found.passed, found.metadata["year"].value, found.metadata["run"].run_id) == (True, 2024, run.run_id)
        assert found.target_materialization_data.run_id == run.run_id


def test_provenance_is_what_dagster_itself_would_record(instance):
    @dg.asset(partitions_def=YEARS)
    def source():
        return dg.MaterializeResult(data_version=dg.DataVersion("first"))

    @dg.asset
    def files():
        return dg.MaterializeResult(data_version=dg.DataVersion("read"))

    @dg.asset(partitions_def=YEARS, deps=[source, files], code_version="code")
    def made():
        return dg.MaterializeResult(data_version=dg.DataVersion("second"))

    dg.materialize([files, source, made], instance=instance, partition_key="2024")
    read = instance.fetch_materializations(dg.AssetKey("files"), limit=1).records[0]
    inputs = {"source": ("first", latest_materialisation(instance, "source", 2024).storage_id)}
    ours = internals.provenance("second", "code", inputs | {"files": ("read", read.storage_id)})
    recorded = latest_materialisation(instance, "made", 2024).asset_materialization.tags
    # Of an input with partitions Dagster stores a digest of the version, and judges staleness by the pointer alone.
    assert ours.keys() == recorded.keys()
    assert [tag for tag in ours if ours[tag] != recorded[tag]] == ["dagster/input_data_version/source"]
