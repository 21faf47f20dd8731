"""Every check: Great Expectations' on what users bring and what we publish, and each method's own."""

from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec

from checks.expectations import declaration_check, user_check
from checks.inputs import repeats_check
from valueadded.catalog import CATALOG, PACKAGES
from valueadded.core.check import Check
from valueadded.core.errors import UsageError
from valueadded.core.settings import Settings


def method_checks() -> list[Check]:
    """Each method's `CHECKS`, from `checks.NAME` or from its package's entry point in the group `valueadded.checks`."""
    modules = [import_module(f"checks.{name}") for name in PACKAGES if find_spec(f"checks.{name}")]
    added = [entry.load() for entry in entry_points(group="valueadded.checks")]
    repeats = [repeats_check(each.table.name) for each in CATALOG.inputs.values() if each.repeats.counted]
    return [*repeats, *(check for checks in (*(module.CHECKS for module in modules), *added) for check in checks)]


def all_checks(settings: Settings) -> list[Check]:
    """Every check under some settings: each table's declaration, each method's own, and the user's expectations."""
    judged = (CATALOG.input_assets | CATALOG.published).values()
    checks = [*(declaration_check(table, settings) for table in judged), *method_checks()]
    taken = {(check.asset, check.name) for check in checks}
    for own in settings.expectations:
        if (own.table, own.name) in taken:
            raise UsageError(f"expectations.{own.name}: {own.table} already has a check of that name. Choose another.")
    return [*checks, *(user_check(own, CATALOG.tables[own.table]) for own in settings.expectations)]
