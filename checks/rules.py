"""The names that releases 2 and 3 gave to what `checks.registry` holds. Outside methods may import them."""

from checks.registry import TOLERANCE, differs, listed
from checks.registry import Check as Rule
from checks.registry import CheckOutcome as Faults
from checks.registry import Checks as Rules

__all__ = ["TOLERANCE", "Faults", "Rule", "Rules", "differs", "listed"]
