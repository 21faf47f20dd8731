"""Checks on student growth percentiles."""

from checks.percentiles import cohorts, fits, results, warnings

CHECKS = [*cohorts.CHECKS, *fits.CHECKS, *results.CHECKS, *warnings.CHECKS]
