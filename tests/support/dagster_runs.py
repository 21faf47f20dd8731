"""Dagster as the UI, the schedule and the sensor use it."""

from contextlib import contextmanager

import dagster as dg

from pipelines.definitions import definitions_for
from pipelines.instance import dagster_home, open_instance
from valueadded.catalog import CATALOG
from valueadded.store.workspace import Workspace


def workspace_of(run):
    return Workspace.at(CATALOG, run.data, run.out)


@contextmanager
def instance_of(run):
    workspace = workspace_of(run)
    with dagster_home(workspace.out, workspace.settings()) as home, open_instance(home) as instance:
        yield instance


def materialise(run, year, *assets):
    job = definitions_for(workspace_of(run)).resolve_job_def("value_added")
    with instance_of(run) as instance:
        selection = [dg.AssetKey(asset) for asset in assets] or None
        return job.execute_in_process(
            instance=instance, partition_key=str(year), asset_selection=selection, raise_on_error=False
        )


def failures(result):
    return " ".join(event.step_failure_data.user_failure_data.description for event in result.get_step_failure_events())


def history(run):
    """Each yearly run's year and status, and the assets that it computed anew, oldest first."""
    with instance_of(run) as instance:
        runs = []
        for found in reversed(instance.get_runs()):
            if "dagster/partition" not in found.tags:
                continue
            events = instance.all_logs(found.run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION)
            made = [event.asset_materialization for event in events]
            fresh = {
                each.asset_key.path[0]
                for each in made
                if each.partition == found.tags["dagster/partition"] and each.metadata["recomputed"].value
            }
            runs.append((int(found.tags["dagster/partition"]), found.status.name, fresh))
        return runs
