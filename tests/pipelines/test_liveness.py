import dagster as dg
import pytest

from pipelines.liveness import FOLDER_TAG, close_abandoned_runs
from valueadded.store.folder import OutputFolder


@pytest.mark.parametrize(
    ("job", "tags", "status"),
    [
        ("value_added", {FOLDER_TAG: "{out}"}, "FAILURE"),
        ("__ASSET_JOB", {"dagster/code_location": "valueadded"}, "FAILURE"),
        ("value_added", {FOLDER_TAG: "another folder"}, "STARTED"),
        ("__ASSET_JOB", {"dagster/code_location": "warehouse"}, "STARTED"),
        ("payroll", {}, "STARTED"),
    ],
)
def test_only_our_own_dead_runs_are_marked_as_failed(tmp_path, job, tags, status):
    with dg.DagsterInstance.ephemeral() as instance:
        tags = {name: value.format(out=tmp_path) for name, value in tags.items()}
        run = instance.add_run(dg.DagsterRun(job, status=dg.DagsterRunStatus.STARTED, tags=tags))
        close_abandoned_runs(instance, OutputFolder(tmp_path), grace_seconds=0)
        assert instance.get_run_by_id(run.run_id).status.name == status
