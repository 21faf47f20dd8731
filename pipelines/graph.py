"""The assets, their checks, and the job that materialises a year."""

import warnings
from datetime import UTC, datetime

import dagster as dg

from assets.publication import materialise_publication
from assets.tables import materialise_tables
from assets.yearly import yearly_asset
from checks.asset_checks import checks_for
from valueadded.settings import Settings
from valueadded.steps.graph import all_tasks

JOB_NAME = "value_added"
FIRST_YEAR_IF_UNREAD = 1980

warnings.filterwarnings("ignore", category=dg.PreviewWarning)  # Partitioned checks.
warnings.filterwarnings("ignore", category=dg.BetaWarning)  # Column lineage and partition mappings.


def school_years(years_with_data: list[int]) -> dg.TimeWindowPartitionsDefinition:
    """From the first year of data through next year, so that a new year can be run without reloading."""
    now = datetime.now(UTC).year
    first, last = min(years_with_data, default=FIRST_YEAR_IF_UNREAD), max([now + 1, *years_with_data])
    return dg.TimeWindowPartitionsDefinition(
        start=str(first), fmt="%Y", cron_schedule="0 0 1 1 *", end_offset=last - now + 1
    )


def asset_definitions(settings: Settings, years_with_data: list[int], project: dg.ResourceDefinition) -> dg.Definitions:
    years, tasks = school_years(years_with_data), all_tasks(settings)
    return dg.Definitions(
        assets=[
            yearly_asset(task, years, materialise_publication if task.name == "publication" else materialise_tables)
            for task in tasks
        ],
        asset_checks=[checks_for(task, years) for task in tasks],
        jobs=[dg.define_asset_job(JOB_NAME, description="Compute, check and publish one school year.")],
        resources={"project": project},
        # A process for each step would spend longer importing libraries than working.
        executor=dg.in_process_executor,
    )
