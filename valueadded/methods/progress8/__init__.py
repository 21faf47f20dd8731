"""Attainment 8 and Progress 8: the English measures of results and progress at age 16."""
