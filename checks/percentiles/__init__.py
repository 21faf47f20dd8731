"""Checks on student growth percentiles."""

from checks.percentiles import cohorts, doubts, fits, results

RULES = [*cohorts.RULES, *fits.RULES, *results.RULES, *doubts.RULES]
