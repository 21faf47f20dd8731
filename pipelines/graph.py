"""The assets, their checks, their resource, and the jobs that read the data and materialise a year."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from datetime import UTC, datetime

import dagster as dg

from assets.catalog import asset_specs
from assets.failures import run_or_fail
from assets.reading import input_data, observation, source_files
from assets.school_year import school_year
from checks.catalog import all_checks
from pipelines.liveness import FOLDER_TAG, JOB_NAME, READING_JOB, alive, close_abandoned_runs
from pipelines.run_context import RunContext, locked
from valueadded.core.catalog import RESULTS
from valueadded.core.errors import ValueAddedError
from valueadded.core.settings import Settings
from valueadded.store.gate import READING
from valueadded.store.inputs import TypedInputs
from valueadded.store.project import Project
from valueadded.store.workspace import Workspace

FIRST_YEAR_IF_UNREAD = 1980


warnings.filterwarnings("ignore", category=dg.PreviewWarning)  # Partitioned checks.
warnings.filterwarnings("ignore", category=dg.BetaWarning)  # Column lineage and observed assets.


def offered_years(workspace: Workspace) -> list[int]:
    """The years that have results. Files that have changed since they were read may hold the next year too."""
    if not (inputs := TypedInputs.last_read(workspace.out)):
        return list(range(FIRST_YEAR_IF_UNREAD, datetime.now(UTC).year + 2))
    known = inputs.years[RESULTS.name]
    with suppress(ValueAddedError, OSError):
        if inputs.index.get("signature") == workspace.signature():
            return known
    return [*known, max(known) + 1]


def reading_definitions(workspace: Workspace, project: dg.ResourceDefinition) -> dg.Definitions:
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


def assets_in_use(workspace: Workspace) -> set[str] | None:
    """Those of the methods that had data when it was last read. None if that is not known."""
    inputs, settings = TypedInputs.last_read(workspace.out), workspace.settings()
    if inputs is None or not inputs.read_under(settings):
        return None
    return Project(workspace.catalog, workspace.out, inputs, settings).assets_in_use()


def asset_definitions(
    workspace: Workspace, years: Iterable[int], project: dg.ResourceDefinition, for_the_ui: bool = True
) -> dg.Definitions:
    """The job holds only the methods in use. If new files bring in another, its publication still makes that too.

    `valueadded run` declares no checks, and logs each one's result. A declared check costs three events, and that one.
    """
    # Years are names and not dates. Dagster's calendar would walk back before 1970, which Windows cannot do.
    partitions, in_use = dg.StaticPartitionsDefinition([str(year) for year in years]), assets_in_use(workspace)
    job = dg.define_asset_job(
        JOB_NAME,
        dg.AssetSelection.assets(READING, *sorted(in_use)) if in_use else dg.AssetSelection.all(),
        description="Compute, check and publish one school year.",
        tags={FOLDER_TAG: str(workspace.out.root)},
    )
    specs = [spec for spec in asset_specs(partitions, in_use) if for_the_ui or not in_use or spec.key.path[0] in in_use]
    assets = school_year(specs, check_specs(workspace.settings(), partitions) if for_the_ui else [])
    return dg.Definitions.merge(reading_definitions(workspace, project), dg.Definitions(assets=[assets], jobs=[job]))


def check_specs(settings: Settings, years: dg.PartitionsDefinition) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            check.name, asset=check.asset, description=check.description, blocking=check.blocking, partitions_def=years
        )
        for check in all_checks(settings)
    ]


def project_resource(workspace: Workspace, already_locked: RunContext | None = None) -> dg.ResourceDefinition:
    @dg.resource(description="The data folder, the configuration and the output folder, locked for this run.")
    def project(context: dg.InitResourceContext) -> Iterator[RunContext]:
        assert context.run and context.instance
        context.instance.add_run_tags(context.run.run_id, {FOLDER_TAG: str(workspace.out.root)})
        with alive(workspace.out, context.run.run_id), ExitStack() as held:
            run_context = already_locked or run_or_fail(
                workspace.out, "the run", lambda: held.enter_context(locked(workspace))
            )
            close_abandoned_runs(context.instance, workspace.out)
            # Dagster notes which version of the files a step read from the latest observation, so that must be now.
            context.instance.report_runless_asset_event(observation(run_context.signature))
            yield run_context

    return project
