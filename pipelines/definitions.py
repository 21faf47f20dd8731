"""The Dagster code location. VALUEADDED_DATA, VALUEADDED_OUT and VALUEADDED_CONFIG say where things are."""

import dagster as dg

from pipelines.automation import annual_schedule, input_sensor, watching_sensor
from pipelines.graph import asset_definitions, offered_years, project_resource
from valueadded.catalog import CATALOG
from valueadded.store.workspace import Workspace


def definitions_for(workspace: Workspace) -> dg.Definitions:
    rules, years = workspace.settings().operations, offered_years(workspace)
    assets = asset_definitions(workspace, years, project_resource(workspace))
    automation = dg.Definitions(
        schedules=[annual_schedule(rules.schedule, years)],
        sensors=[watching_sensor(workspace), input_sensor(workspace, rules.sensor, years, list(assets.jobs or []))],
    )
    return dg.Definitions.merge(assets, automation)


defs = definitions_for(Workspace.from_environment(CATALOG))
