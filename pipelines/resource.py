"""The project as a Dagster resource, for runs that the UI, the schedule or the sensor start."""

from collections.abc import Iterator
from contextlib import ExitStack

import dagster as dg

from pipelines.instance import HOLDS_LOCK, close_abandoned_runs
from pipelines.materialise import Materialiser, computing
from pipelines.planning import plan_jobs
from pipelines.workspace import REFUSED_ROWS, Workspace
from valueadded.errors import ValueAddedError, explain_os_error
from valueadded.reading.problems import DataRefused
from valueadded.store.project import Project

PARTITION_TAG = "dagster/partition"


def refusal_for_log(error: ValueAddedError | OSError, workspace: Workspace) -> str:
    if isinstance(error, DataRefused):  # Its message quotes pupils' rows.
        return f"{error.summary}. They are listed in {workspace.out.problems / REFUSED_ROWS}."
    return explain_os_error(error) if isinstance(error, OSError) else str(error)


def project_resource(workspace: Workspace) -> dg.ResourceDefinition:
    @dg.resource(description="The data folder, the configuration and the output folder, locked for this run.")
    def project(context: dg.InitResourceContext) -> Iterator[Project]:
        assert context.run and context.instance
        with ExitStack() as contexts:
            try:
                opened = contexts.enter_context(workspace.opened())
                close_abandoned_runs(context.instance, workspace.out)
                context.instance.add_run_tags(context.run.run_id, {HOLDS_LOCK: str(workspace.out.root)})
                contexts.enter_context(computing(opened))
                _catch_up(opened, context.run, context.instance)
            except (ValueAddedError, OSError) as error:
                message = refusal_for_log(error, workspace)
            else:
                yield opened
                return
        raise dg.Failure(message, allow_retries=False)

    return project


def _catch_up(project: Project, run: dg.DagsterRun, instance: dg.DagsterInstance) -> None:
    """Materialise what this run needs of earlier years, in runs of their own, so that picking one year is enough."""
    years = project.inputs.every_year()
    year = int(run.tags.get(PARTITION_TAG, 0))
    if year not in years:
        raise ValueAddedError(f"There are no data for {year or 'this run'}. Pick one of {', '.join(map(str, years))}.")
    chosen = run.asset_selection
    tasks = {project.maker[key.path[-1]] for key in chosen} if chosen else project.tasks.values()
    needed = [
        job for task in tasks if project.applies(task, year) for job in project.before(task, year) if job[1] < year
    ]
    if plan := plan_jobs(project, needed):
        materialiser = Materialiser(project, instance)
        for earlier, names in plan.items():
            materialiser.run(earlier, names)
