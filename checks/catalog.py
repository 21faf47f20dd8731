"""Every check: Great Expectations' on what users bring and what we publish, and each method's own."""

from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec

from checks.expectations import declaration_rule, own_rule
from checks.inputs import repeats_rule
from valueadded.catalog import CATALOG, PACKAGES
from valueadded.core.check import Rule
from valueadded.core.errors import UsageError
from valueadded.core.settings import Settings


def method_rules() -> list[Rule]:
    """A method's RULES are in `checks.NAME`, or at its package's entry point in the group `valueadded.checks`."""
    modules = [import_module(f"checks.{name}") for name in PACKAGES if find_spec(f"checks.{name}")]
    added = [entry.load() for entry in entry_points(group="valueadded.checks")]
    repeats = [repeats_rule(each.table.name) for each in CATALOG.inputs.values() if each.repeats.counted]
    return [*repeats, *(rule for rules in (*(module.RULES for module in modules), *added) for rule in rules)]


def all_rules(settings: Settings) -> list[Rule]:
    judged = (CATALOG.input_assets | CATALOG.published).values()
    rules = [*(declaration_rule(table, settings) for table in judged), *method_rules()]
    taken = {(rule.asset, rule.name) for rule in rules}
    for own in settings.expectations:
        if (own.table, own.name) in taken:
            raise UsageError(f"expectations.{own.name}: {own.table} already has a check of that name. Choose another.")
    return [*rules, *(own_rule(own, CATALOG.tables[own.table]) for own in settings.expectations)]
