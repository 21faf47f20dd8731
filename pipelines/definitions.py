"""The Dagster code location. VALUEADDED_DATA, VALUEADDED_OUT and VALUEADDED_CONFIG say where things are."""

import dagster as dg

from pipelines.automation import annual_schedule, input_sensor
from pipelines.graph import asset_definitions
from pipelines.resource import project_resource
from pipelines.workspace import Workspace
from valueadded.store.inputs import TypedInputs


def definitions_for(workspace: Workspace) -> dg.Definitions:
    settings, inputs = workspace.settings(), TypedInputs.last_read(workspace.out)
    return dg.Definitions.merge(
        asset_definitions(settings, inputs.every_year() if inputs else [], project_resource(workspace)),
        dg.Definitions(
            schedules=[annual_schedule(settings.operations.schedule)],
            sensors=[input_sensor(workspace, settings.operations.sensor)],
        ),
    )


defs = definitions_for(Workspace.from_environment())
