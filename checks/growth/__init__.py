"""Second opinions on each step of the growth model."""

from checks.growth import classes, mixed_model, results, students

RULES = [*students.RULES, *classes.RULES, *mixed_model.RULES, *results.RULES]
