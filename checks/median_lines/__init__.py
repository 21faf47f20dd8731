"""Checks on the median lines."""

from checks.median_lines import inputs, lines, pupils, schools

CHECKS = [*inputs.CHECKS, *pupils.CHECKS, *lines.CHECKS, *schools.CHECKS]
