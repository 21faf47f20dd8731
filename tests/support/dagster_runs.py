"""Dagster as the UI, the schedule and the sensor use it."""

import dagster as dg

from pipelines.definitions import definitions_for
from pipelines.instance import open_instance, prepare_home
from valueadded.store.workspace import Workspace


def materialise(run, year, *assets):
    workspace = Workspace.at(run.data, run.out)
    job = definitions_for(workspace).resolve_job_def("value_added")
    prepare_home(workspace.out, workspace.settings())
    with open_instance(workspace.out) as instance:
        selection = [dg.AssetKey(asset) for asset in assets] or None
        return job.execute_in_process(
            instance=instance, partition_key=str(year), asset_selection=selection, raise_on_error=False
        )


def failures(result):
    return " ".join(event.step_failure_data.user_failure_data.description for event in result.get_step_failure_events())


def history(run):
    """Each run's year and status, and the assets that it computed anew, oldest first."""
    with open_instance(Workspace.at(run.data, run.out).out) as instance:
        runs = []
        for found in reversed(instance.get_runs()):
            events = instance.all_logs(found.run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION)
            made = [event.asset_materialization for event in events]
            fresh = {
                each.asset_key.path[0]
                for each in made
                if "recomputed" in each.metadata and each.metadata["recomputed"].value
            }
            runs.append((int(found.tags["dagster/partition"]), found.status.name, fresh))
        return runs
