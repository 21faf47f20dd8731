"""Checks on the median lines."""

from checks.median_lines import inputs, lines, pupils, schools

RULES = [*inputs.RULES, *pupils.RULES, *lines.RULES, *schools.RULES]
