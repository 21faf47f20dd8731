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


def read_input(run):
    with instance_of(run) as instance:
        job = definitions_for(workspace_of(run)).resolve_job_def("read_input")
        return job.execute_in_process(instance=instance, raise_on_error=False)


def shown(run, asset, year=None):
    """The metadata of an asset's latest materialisation, in one year if it has years."""
    wanted = dg.AssetRecordsFilter(dg.AssetKey(asset), asset_partitions=year and [str(year)])
    with instance_of(run) as instance:
        (record,) = instance.fetch_materializations(wanted, limit=1).records
    return {label: entry.value for label, entry in record.asset_materialization.metadata.items()}


def switch_on_schedule(run, since):
    """Stores what the UI's switch would have stored at an earlier time. Dagster has no public way to backdate that."""
    from dagster._core import remote_origin
    from dagster._core.scheduler import instigation

    location = remote_origin.RegisteredCodeLocationOrigin("valueadded")
    origin = remote_origin.RemoteRepositoryOrigin(location, "__repository__").get_instigator_origin("annual_run")
    cron = definitions_for(workspace_of(run)).resolve_schedule_def("annual_run").cron_schedule
    data = instigation.ScheduleInstigatorData(cron, since.timestamp())
    state = origin, instigation.InstigatorType.SCHEDULE, instigation.InstigatorStatus.RUNNING, data
    with instance_of(run) as instance:
        instance.add_instigator_state(instigation.InstigatorState(*state))
