"""Checks on a district's records, and on the tables that every US method shares."""

from checks.us import ratings, recomputed, rosters, scores, shares, subjects

CHECKS = [*scores.CHECKS, *rosters.CHECKS, *recomputed.CHECKS, *shares.CHECKS, *subjects.CHECKS, *ratings.CHECKS]
