"""The thresholds of checks on a district's records."""

from valueadded.settings import Count, Section


class DistrictChecks(Section):
    largest_class: Count
    smallest_median_class: Count
