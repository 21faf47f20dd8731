"""Checks on student growth percentiles."""

from checks.percentiles import cohorts, fits, results, warnings

RULES = [*cohorts.RULES, *fits.RULES, *results.RULES, *warnings.RULES]
