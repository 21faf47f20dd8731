"""Checks on the teacher model, in the order of its steps."""

from checks.nyc import effects, links, results, samples, scores, student_model, teacher_model

MODULES = (scores, links, samples, student_model, effects, teacher_model, results)
CHECKS = [check for module in MODULES for check in module.CHECKS]
