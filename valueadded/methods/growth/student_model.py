"""One test's expected scores: the forecast from earlier scores, adjusted by comparing classmates.

    expected = forecast + for the curve + for the student's record + for last year's class + for test error

Teachers differ, and their students differ with them. So the adjustments are fitted with a random effect for each
class, and their coefficients come almost wholly from differences between students who shared a teacher.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.methods.growth.forecast import Forecast, fit_forecast
from valueadded.methods.growth.histories import covariate_terms
from valueadded.methods.growth.memberships import Groups
from valueadded.methods.growth.noise import inverse_variance_weights

# Prior standard deviations of coefficients. They matter only in a small grade, or for a term that few students have.
LINE_SD, BEND_SD, TERM_SD = 0.3, 0.03, 0.15
# A school can be full of students who are rare in the district. Any part of their term that is shrunk falls on it.
ARRIVAL_SD = 0.5
CURVE_ENDS = 2.5  # The curve bends no further beyond this many standard deviations, where there are few students.
SUPPORT_GAP = 0.25
LEAST_CLASS_VARIANCE = 0.01
MOST_ERROR_SHARE = 0.25  # Of the variance of forecasts.
PARTS = ("for_curve", "for_record", "for_last_class")
# An end of the scale is a limit only if students pile up on it: at least so many, and so large a share.
FEWEST_AT_A_LIMIT, LEAST_SHARE_AT_A_LIMIT = 5, 0.01
STUDENTS_IN_A_BAND, MOST_BANDS = 50, 40
LEAST_HEADROOM = 0.2


@dataclass(frozen=True)
class Cohort:
    """The students of one test and grade. Arrays of earlier scores have a column for each slot, the latest first."""

    z: Array
    earlier: Array
    error_variance: Array  # Of each earlier score.
    slot_names: list[str]
    last_year: Array  # Which slots are last year's, in this subject.
    older: Array  # Which slots are from before last year.
    grades_ahead: Array  # How far the student is ahead of the grade that their latest score implies.
    covariates: pd.DataFrame
    arrivals: pd.DataFrame
    classes: Groups
    schools: Groups
    last_classes: Groups | None


@dataclass(frozen=True)
class StudentModel:
    """One test's fitted model: its forecast, a row for each student, and the adjustments' coefficients."""

    forecast: Forecast
    students: pd.DataFrame
    coefficients: pd.DataFrame
    student_variance: float
    error_slope: float


def fit_student_model(cohort: Cohort) -> StudentModel:
    """Forecast each score from earlier ones, and adjust it by generalised least squares with random class effects.

    Takes the students of one test and grade. Returns each one's expected score, its parts, the residual and its weight,
    with the coefficients and the variance within classes.
    """
    fitted = fit_forecast(cohort.z, cohort.earlier)
    contributions = fitted.contributions(cohort.earlier)
    forecast = fitted.outcome_mean + contributions.sum(axis=1)
    centred = forecast - forecast.mean()
    forecast_error = np.nansum(fitted.weights[fitted.pattern] ** 2 * cohort.error_variance, axis=1)

    terms, listed = _terms(cohort, centred, contributions)
    listed["estimate"] = _within_classes(terms, listed["prior_sd"].to_numpy(), cohort.z - forecast, cohort.classes)
    parts = {part: terms @ listed["estimate"].where(listed["part"] == part, 0).to_numpy() for part in PARTS}

    # Test error flattens the slope among classmates. It averages out of a class's mean, so classes need a steeper one.
    error_share = min(forecast_error.mean() / max(centred.var(), 1e-12), MOST_ERROR_SHARE)
    slope_so_far = 1 + centred @ sum(parts.values()) / max(centred @ centred, 1e-12)
    error_slope = 1 / (1 - error_share) - slope_so_far
    school_intake, intake = _intakes(centred, cohort)
    parts["for_test_error"] = error_slope * (intake - intake.mean())
    parts["for_curve"] = parts["for_curve"] + (cohort.z - forecast).mean()

    expected = forecast + sum(parts.values())
    residual = cohort.z - expected
    log_forecast_variances = np.log(np.column_stack([fitted.unexplained[fitted.pattern], forecast_error]).clip(1e-6))
    noise_terms = np.column_stack([log_forecast_variances, terms[:, listed["part"] == "for_record"]])
    n_terms = terms.shape[1] + cohort.earlier.shape[1]
    weight, variance = inverse_variance_weights(residual, expected, noise_terms, cohort.classes, n_terms)
    students = pd.DataFrame(parts).assign(
        pattern=fitted.pattern,
        forecast=forecast,
        expected=expected,
        residual=residual,
        weight=weight,
        headroom=headroom(cohort.z, expected),
        intake=intake,
        school_intake=school_intake,
    )
    return StudentModel(fitted, students, listed, variance, error_slope)


def _terms(cohort: Cohort, forecast: Array, contributions: Array) -> tuple[Array, pd.DataFrame]:
    """The centred terms that vary, and a list of them. Those in no `part` are fitted but adjust nothing."""
    bent = np.clip(forecast, -CURVE_ENDS, CURVE_ENDS)
    reliability = 1 / (1 + cohort.error_variance)
    imprecision = np.nansum(contributions * (reliability / np.nanmean(reliability, axis=0) - 1), axis=1)
    last_class = _last_class_gain(cohort)
    record = covariate_terms(cohort.covariates)
    record |= {"repeated_a_grade": cohort.grades_ahead < 0, "skipped_a_grade": cohort.grades_ahead > 0}
    # Students are chosen for a support class by more than their scores show. It is known by its far lower level.
    class_mean = cohort.classes.mean_of_own(forecast)
    record["in_a_lower_class_too"] = np.maximum(class_mean - cohort.classes.lowest_of_own(forecast) - SUPPORT_GAP, 0)
    record |= {f"no_{name}": np.isnan(cohort.earlier[:, slot]) for slot, name in enumerate(cohort.slot_names)}
    candidates = [
        ("forecast", "for_curve", LINE_SD, forecast),
        ("forecast_squared", "for_curve", BEND_SD, bent**2),
        ("forecast_cubed", "for_curve", BEND_SD, bent**3),
        ("imprecise_scores", "for_curve", 1.0, imprecision),
        *((name, "for_record", TERM_SD, values) for name, values in record.items()),
        *((name, "for_record", ARRIVAL_SD, values.to_numpy()) for name, values in cohort.arrivals.items()),
        ("last_class_gain", "for_last_class", LINE_SD, last_class),
        # With its class mean beside it, a term's own coefficient is the one among classmates.
        ("class_mean_forecast", None, 1.0, class_mean),
        ("class_mean_last_class_gain", None, 1.0, cohort.classes.mean_of_own(last_class)),
    ]
    varying = [term for term in candidates if np.std(term[-1]) > 1e-9]
    terms = np.array([values - values.mean() for *_, values in varying]).reshape(-1, len(forecast)).T
    return terms, pd.DataFrame([term[:-1] for term in varying], columns=["term", "part", "prior_sd"])


def _last_class_gain(cohort: Cohort) -> Array:
    """How far last year's classmates then beat their own older scores. Such gains fade faster than others."""
    if cohort.last_classes is None or not cohort.last_year.any() or not cohort.older.any():
        return np.zeros(len(cohort.z))
    last, older = (pd.DataFrame(cohort.earlier[:, slots]).mean(axis=1) for slots in (cohort.last_year, cohort.older))
    known = (last.notna() & older.notna()).to_numpy()
    last, older = last[known] - last[known].mean(), older[known] - older[known].mean()
    gain = np.zeros(len(known))
    gain[known] = last - older * (last @ older) / max(older @ older, 1e-12)
    return cohort.last_classes.shrunken_mean_of_own(gain)


def _within_classes(terms: Array, prior_sd: Array, outcome: Array, classes: Groups) -> Array:
    """Generalised least squares with a random effect for each class, by taking part of each class's mean away."""
    outcome = outcome - outcome.mean()
    between, within = classes.variances(outcome)
    within = max(within, 1e-6)
    taken = 1 - np.sqrt(within / (within + classes.sizes * max(between, LEAST_CLASS_VARIANCE)))
    terms, outcome = terms - classes.mean_of_own(terms, taken), outcome - classes.mean_of_own(outcome, taken)
    return np.asarray(
        np.linalg.solve(terms.T @ terms + np.diag(within / prior_sd.astype(float) ** 2), terms.T @ outcome)
    )


def _intakes(forecast: Array, cohort: Cohort) -> tuple[Array, Array]:
    """The level of each student's school, and of their class, apart from the chance of who is in it."""
    school = cohort.schools.shrunken_mean_of_own(forecast)
    within_school = forecast - cohort.schools.mean_of_own(forecast)
    return school, school + cohort.classes.shrunken_mean_of_own(within_school, cohort.schools.n_means)


def headroom(z: Array, expected: Array) -> Array:
    """How much of each student's real growth their score can show. It is 1 for all on a test with no limit.

    A score at the top or the bottom of its scale does not move with teaching. So a small effect moves a score, on
    average, by that effect times the chance that a student who is expected to do as well scores in between.
    """
    at_a_limit = np.zeros(len(z), dtype=bool)
    for at_the_end in (z == z.min(), z == z.max()):
        if at_the_end.sum() >= max(FEWEST_AT_A_LIMIT, LEAST_SHARE_AT_A_LIMIT * len(z)):
            at_a_limit |= at_the_end
    if not at_a_limit.any():
        return np.ones(len(z))
    n_bands = np.clip(len(z) // STUDENTS_IN_A_BAND, 1, MOST_BANDS)
    band = (pd.Series(expected.round(9)).rank(method="min") - 1) * n_bands // len(z)
    bands = pd.DataFrame({"expected": expected, "between": ~at_a_limit}).groupby(band).mean()
    return np.asarray(np.interp(expected, bands["expected"], bands["between"]).clip(LEAST_HEADROOM, 1))
