"""The Dagster code location. VALUEADDED_DATA, VALUEADDED_OUT and VALUEADDED_CONFIG say where things are."""

import dagster as dg

from pipelines.automation import annual_schedule, input_sensor, watching_sensor
from pipelines.graph import asset_definitions, project_resource
from valueadded.catalog import CATALOG
from valueadded.store.workspace import Workspace


def definitions_for(workspace: Workspace) -> dg.Definitions:
    """The assets, checks, jobs, schedule and sensors of one data folder and output folder."""
    rules, offered = workspace.settings().operations, workspace.offered()
    assets, years = asset_definitions(workspace, offered, project_resource(workspace)), offered.years
    automation = dg.Definitions(
        schedules=[annual_schedule(rules.schedule, years)],
        sensors=[watching_sensor(workspace), input_sensor(workspace, rules.sensor, years, list(assets.jobs or []))],
    )
    return dg.Definitions.merge(assets, automation)


defs = definitions_for(Workspace.from_environment(CATALOG))
