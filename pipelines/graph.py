"""The assets, their checks, their resource, and the jobs that read the data and materialise a year."""

from collections.abc import Iterator
from contextlib import ExitStack

import dagster as dg

from assets import publication
from assets.catalog import asset_specs
from assets.dagster_internals import tag_run
from assets.failures import run_or_fail
from assets.reading import input_data, new_observations, source_files
from assets.school_year import school_year
from checks.catalog import all_checks
from pipelines.liveness import FOLDER_TAG, JOB_NAME, READING_JOB, alive, close_abandoned_runs
from pipelines.run_context import RunContext, locked
from valueadded.core.settings import Settings
from valueadded.store.gate import READING
from valueadded.store.workspace import Offered, Workspace


def reading_definitions(workspace: Workspace, project: dg.ResourceDefinition) -> dg.Definitions:
    """The user's files, the asset that reads them, and a job that does only that."""
    job = dg.define_asset_job(
        READING_JOB,
        [input_data],
        description="Read and check the input files.",
        tags={FOLDER_TAG: str(workspace.out.root)},
    )
    return dg.Definitions(
        assets=[source_files(workspace), input_data],
        jobs=[job],
        resources={"project": project},
        # The ops share the folder's lock, and hand their work to workers themselves.
        executor=dg.in_process_executor,
    )


def asset_definitions(
    workspace: Workspace, offered: Offered, project: dg.ResourceDefinition, for_the_ui: bool = True
) -> dg.Definitions:
    """The job holds only the methods in use. If new files bring in another, its publication still makes that too.

    `valueadded run` declares no checks, and logs each one's result. A declared check costs three events, and that one.
    """
    # Years are names and not dates. Dagster's calendar would walk back before 1970, which Windows cannot do.
    partitions, in_use = dg.StaticPartitionsDefinition([str(year) for year in offered.years]), offered.assets
    job = dg.define_asset_job(
        JOB_NAME,
        dg.AssetSelection.assets(READING, *sorted(in_use)) if in_use else dg.AssetSelection.all(),
        description="Compute, check and publish one school year.",
        tags={FOLDER_TAG: str(workspace.out.root)},
    )
    files_match, up_to_date = publication.check_specs(partitions)
    checks = [*check_specs(workspace.settings(), partitions), up_to_date] if for_the_ui else []
    assets = school_year(asset_specs(partitions, in_use, for_the_ui), [*checks, files_match])
    return dg.Definitions.merge(reading_definitions(workspace, project), dg.Definitions(assets=[assets], jobs=[job]))


def check_specs(settings: Settings, years: dg.PartitionsDefinition) -> list[dg.AssetCheckSpec]:
    """The spec of each method's checks, of Great Expectations' and of the user's own."""
    return [
        dg.AssetCheckSpec(
            check.name, asset=check.asset, description=check.description, blocking=check.blocking, partitions_def=years
        )
        for check in all_checks(settings)
    ]


def project_resource(workspace: Workspace, already_locked: RunContext | None = None) -> dg.ResourceDefinition:
    """The resource that gives an op its `RunContext`. It takes the folder's lock, unless the caller holds that."""

    @dg.resource(description="The data folder, the configuration and the output folder, locked for this run.")
    def project(context: dg.InitResourceContext) -> Iterator[RunContext]:
        assert context.run and context.instance
        tag_run(context.instance, context.run.run_id, {FOLDER_TAG: str(workspace.out.root)})
        with alive(workspace.out, context.run.run_id), ExitStack() as held:
            run_context = already_locked or run_or_fail(
                workspace.out, "the run", lambda: held.enter_context(locked(workspace))
            )
            close_abandoned_runs(context.instance, workspace.out)
            # Dagster notes which version of the files a step read from the latest observation, so that must be now.
            for observation in new_observations(context.instance, run_context.signature):
                context.instance.report_runless_asset_event(observation)
            yield run_context

    return project
