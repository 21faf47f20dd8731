"""England's median lines, from pupils' awards to each school's score."""

import pandas as pd

from assets.group import Group, Metadata
from assets.metadata import distinct, histogram, summary, whole_table
from valueadded.methods.median_lines.awards import output_scores as make_output_scores
from valueadded.methods.median_lines.awards import score_awards
from valueadded.methods.median_lines.cohorts import find_cohorts
from valueadded.methods.median_lines.input_scores import input_scores as make_input_scores
from valueadded.methods.median_lines.lines import choose_lines
from valueadded.methods.median_lines.scores import national_figures as make_national_figures
from valueadded.methods.median_lines.scores import score_pupils, score_schools
from valueadded.methods.median_lines.validity import assess_schools, shrink_schools

INPUTS = Group("school_inputs")
MEDIAN_LINES = Group("median_lines")


@INPUTS.asset()
def pupils(rows: pd.DataFrame) -> Metadata:
    """Each pupil's school and date of birth."""
    return distinct(rows, schools="school_id")


@INPUTS.asset()
def key_stage_results(rows: pd.DataFrame) -> Metadata:
    """The key stage 2 and 3 results of the year's pupils."""
    return distinct(rows, pupils="pupil_id")


@INPUTS.asset()
def qualifications(rows: pd.DataFrame) -> Metadata:
    """The awards that the year's pupils have gained so far."""
    return distinct(rows, pupils="pupil_id")


@INPUTS.asset()
def institutions(rows: pd.DataFrame) -> Metadata:
    """Each school's name and type."""
    return distinct(rows, schools="school_id")


@INPUTS.asset()
def supplied_lines(rows: pd.DataFrame) -> Metadata:
    """Median lines that you supplied, from the input table median_lines."""
    return whole_table(rows)


@INPUTS.asset()
def progress(rows: pd.DataFrame) -> Metadata:
    """Any baseline and outcome, for the custom measure."""
    return summary(rows, "input_score", "output_score")


@MEDIAN_LINES.asset(score_awards)
def award_points(rows: pd.DataFrame) -> Metadata:
    """The points and size of each award that counts."""
    return summary(rows, "points")


@MEDIAN_LINES.asset(find_cohorts)
def cohorts(rows: pd.DataFrame) -> Metadata:
    """The pupils who are eligible for each measure."""
    return distinct(rows, schools="school_id")


@MEDIAN_LINES.asset(make_output_scores)
def output_scores(rows: pd.DataFrame) -> Metadata:
    """Each pupil's result: their best eight GCSEs, or their advanced points."""
    return summary(rows, "output_score")


@MEDIAN_LINES.asset(make_input_scores)
def input_scores(rows: pd.DataFrame) -> Metadata:
    """Each pupil's starting point, or the reason that they have none."""
    return summary(rows, "input_score")


@MEDIAN_LINES.asset(choose_lines)
def median_lines(rows: pd.DataFrame) -> Metadata:
    """The median result for each starting point: supplied, published, or fitted to these pupils."""
    return {"sources": ", ".join(sorted(rows["source"].unique()))}


@MEDIAN_LINES.asset(score_pupils)
def pupil_value_added(rows: pd.DataFrame) -> Metadata:
    """Each pupil's result less the median for their starting point."""
    return summary(rows, "value_added")


@MEDIAN_LINES.asset(make_national_figures)
def national_figures(rows: pd.DataFrame) -> Metadata:
    """The mean and spread of all pupils on each line, and the score that its schools are judged against."""
    return distinct(rows, measures="measure")


@MEDIAN_LINES.asset(score_schools)
def school_value_added(rows: pd.DataFrame) -> Metadata:
    """Each school's score, with its range, or the reason that it is withheld."""
    return (
        distinct(rows, schools="school_id")
        | summary(rows, "coverage")
        | histogram(rows, "value_added", "Value added (points)")
    )


@MEDIAN_LINES.asset(shrink_schools)
def school_shrunken(rows: pd.DataFrame) -> Metadata:
    """Each score drawn toward the average, the more so the smaller the school."""
    return summary(rows, "reliability")


@MEDIAN_LINES.asset(assess_schools)
def school_validity(rows: pd.DataFrame) -> Metadata:
    """Evidence from these data on how far to trust the scores."""
    return whole_table(rows)
