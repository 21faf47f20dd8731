"""Checks on the median lines."""

from checks.school import inputs, steps

RULES = [*inputs.RULES, *steps.RULES]
