"""The run context as a Dagster resource. It holds the paths and the output folder's lock, and starts nothing."""

from collections.abc import Iterator
from contextlib import ExitStack

import dagster as dg

from assets.failures import reported
from assets.reading import observation
from pipelines.liveness import FOLDER_TAG, alive, close_abandoned_runs
from pipelines.run_context import RunContext, locked
from valueadded.store.workspace import Workspace


def project_resource(workspace: Workspace, already_locked: RunContext | None = None) -> dg.ResourceDefinition:
    @dg.resource(description="The data folder, the configuration and the output folder, locked for this run.")
    def project(context: dg.InitResourceContext) -> Iterator[RunContext]:
        assert context.run and context.instance
        context.instance.add_run_tags(context.run.run_id, {FOLDER_TAG: str(workspace.out.root)})
        with alive(workspace.out, context.run.run_id), ExitStack() as held:
            run_context = already_locked or reported(
                workspace.out, "the run", lambda: held.enter_context(locked(workspace))
            )
            close_abandoned_runs(context.instance, workspace.out)
            # Dagster notes which version of the files a step read from the latest observation, so that must be now.
            context.instance.report_runless_asset_event(observation(run_context.signature))
            yield run_context

    return project
