"""Independent recomputations of each step of the growth model."""

from checks.growth import classes, fairness, mixed_model, results, students

CHECKS = [*students.CHECKS, *classes.CHECKS, *mixed_model.CHECKS, *results.CHECKS, *fairness.CHECKS]
