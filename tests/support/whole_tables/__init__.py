"""Whole tables worked out a second way. A run checks only what must hold of them, and the tests do the rest."""

from tests.support.whole_tables import calibrated, growth, median_lines, nyc, percentiles, progress8, reference, us

CHECKS = [
    check
    for module in (calibrated, growth, median_lines, nyc, percentiles, progress8, reference, us)
    for check in module.CHECKS
]
