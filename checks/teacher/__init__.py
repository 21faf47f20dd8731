"""Checks on the teacher model."""

from checks.teacher import students, teachers

RULES = [*students.RULES, *teachers.RULES]
