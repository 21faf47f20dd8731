"""New York City's teacher model, from test scores to each teacher's percentile."""

import pandas as pd

from assets.group import Group, Metadata
from assets.metadata import distinct, histogram, summary, whole_table
from valueadded.methods.nyc.descriptives import describe
from valueadded.methods.nyc.effects import teacher_effects as make_teacher_effects
from valueadded.methods.nyc.imputation import impute
from valueadded.methods.nyc.links import link_students
from valueadded.methods.nyc.percentiles import grade_totals as make_grade_totals
from valueadded.methods.nyc.results import teacher_results
from valueadded.methods.nyc.samples import build_samples
from valueadded.methods.nyc.student_model import fit_student_models
from valueadded.methods.nyc.subgroups import subgroup_results
from valueadded.methods.nyc.teacher_model import fit_teacher_models
from valueadded.methods.nyc.teacher_years import summarise_teachers
from valueadded.methods.nyc.variance import decompose_variance
from valueadded.methods.nyc.z_scores import rating_scales, standardise

TEACHER_MODEL = Group("teacher_model")


@TEACHER_MODEL.asset(standardise)
def z_scores(rows: pd.DataFrame) -> Metadata:
    """Each score in standard deviations from the mean of its subject, grade and year."""
    return summary(rows, "z")


@TEACHER_MODEL.asset(standardise)
def score_distributions(rows: pd.DataFrame) -> Metadata:
    """The mean and standard deviation behind each z-score."""
    return whole_table(rows)


@TEACHER_MODEL.asset(link_students)
def links(rows: pd.DataFrame) -> Metadata:
    """The school, class and teacher that each student counts toward, if there is just one."""
    return distinct(rows, teachers="teacher_id", schools="school_id")


@TEACHER_MODEL.asset(rating_scales)
def proficiency_ratings(rows: pd.DataFrame) -> Metadata:
    """The scale that turns z-scores into proficiency ratings."""
    return whole_table(rows)


@TEACHER_MODEL.asset(build_samples)
def samples(rows: pd.DataFrame) -> Metadata:
    """The students who have a score in both years, with their earlier scores and characteristics."""
    return summary(rows, "z", "prior")


@TEACHER_MODEL.asset(build_samples)
def link_summary(rows: pd.DataFrame) -> Metadata:
    """How many students have one teacher, a team, or none that can be named."""
    return whole_table(rows)


@TEACHER_MODEL.asset(impute)
def imputations(rows: pd.DataFrame) -> Metadata:
    """Last year's score in the other subject, predicted for students who lack it."""
    return summary(rows, "other")


@TEACHER_MODEL.asset(fit_student_models, kinds=("scipy", "linearmodels"))
def student_models(rows: pd.DataFrame) -> Metadata:
    """The regression that predicts each student's score, with effects for this year's and last year's class."""
    return whole_table(rows)


@TEACHER_MODEL.asset(fit_student_models, kinds=("scipy", "linearmodels"))
def student_residuals(rows: pd.DataFrame) -> Metadata:
    """How far each student scored above or below their prediction."""
    return summary(rows, "residual")


@TEACHER_MODEL.asset(summarise_teachers)
def teacher_years(rows: pd.DataFrame) -> Metadata:
    """The means of each teacher's students in one year."""
    return distinct(rows, teachers="teacher_id", schools="school_id") | summary(rows, "raw_effect")


@TEACHER_MODEL.asset(make_teacher_effects)
def teacher_effects(rows: pd.DataFrame) -> Metadata:
    """Each teacher's mean residual over one year and over three, before any adjustment."""
    return distinct(rows, teachers="teacher_id", schools="school_id") | summary(rows, "raw_effect")


@TEACHER_MODEL.asset(fit_teacher_models, kinds=("linearmodels",))
def teacher_models(rows: pd.DataFrame) -> Metadata:
    """The regression that allows for a teacher's experience and the make-up of their classes."""
    return whole_table(rows)


@TEACHER_MODEL.asset(decompose_variance)
def variance_components(rows: pd.DataFrame) -> Metadata:
    """How much of the spread among teachers is real, how much moves between years, and how much is noise."""
    return whole_table(rows)


@TEACHER_MODEL.asset(teacher_results)
def teacher_value_added(rows: pd.DataFrame) -> Metadata:
    """Each teacher's value-added, with its range, percentile and category."""
    return (
        distinct(rows, teachers="teacher_id", schools="school_id")
        | summary(rows, "value_added", "se")
        | histogram(rows, "value_added", "Value-added (z-scores)")
    )


@TEACHER_MODEL.asset(subgroup_results)
def teacher_subgroups(rows: pd.DataFrame) -> Metadata:
    """Each teacher's value-added for groups of their students."""
    return summary(rows, "value_added", "se")


@TEACHER_MODEL.asset(make_grade_totals)
def grade_totals(rows: pd.DataFrame) -> Metadata:
    """The mean of a school's teachers' percentiles in each subject and grade."""
    return distinct(rows, schools="school_id")


@TEACHER_MODEL.asset(describe)
def descriptive_statistics(rows: pd.DataFrame) -> Metadata:
    """Who is in the data: students' scores and characteristics, and teachers' classes and experience."""
    return whole_table(rows.loc[rows["report_table"] == "3.1", ["year", "subject", "grade", "n"]])
