"""The checks as Dagster asset checks."""

import dagster as dg

from checks.catalog import all_rules
from valueadded.core.settings import Settings


def check_specs(settings: Settings, years: dg.PartitionsDefinition) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            rule.name, asset=rule.asset, description=rule.description, blocking=rule.blocking, partitions_def=years
        )
        for rule in all_rules(settings)
    ]
