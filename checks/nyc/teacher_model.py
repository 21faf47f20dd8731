"""Checks on the teacher model and its variance components."""

import pandas as pd

from checks.nyc.words import results_of, span
from checks.recompute import agreement, compare, query
from checks.registry import CheckOutcome, Checks
from valueadded.core.settings import Settings
from valueadded.methods.nyc.effects import WINDOWS
from valueadded.methods.nyc.tables import CELL_WINDOW, EXPERIENCE_TERMS, TEACHER_TERMS, UNIT_WINDOW

CHECKS = Checks()


@CHECKS.error("teacher_predictions")
def weighted_normal_equations_hold(
    teacher_effects: pd.DataFrame,
    teacher_predictions: pd.DataFrame,
    teacher_coefficients: pd.DataFrame,
    teacher_models: pd.DataFrame,
) -> CheckOutcome:
    """Each prediction is its terms times the published coefficients, and what it leaves is uncorrelated with them."""
    units = teacher_effects[teacher_effects["window"].isin(WINDOWS)].assign(constant=1.0)
    estimates = teacher_coefficients.pivot(index=CELL_WINDOW, columns="term", values="estimate")
    coefficients = units[CELL_WINDOW].join(estimates, on=CELL_WINDOW)[estimates.columns]
    parts = units[estimates.columns] * coefficients
    rebuilt = units[UNIT_WINDOW].assign(
        prediction=parts.sum(axis=1), experience_effect=parts.filter(EXPERIENCE_TERMS).sum(axis=1)
    )

    cell, weight = [units[name] for name in CELL_WINDOW], 1 / units["noise_variance"]
    weighted_residual = weight / weight.groupby(cell).transform("sum") * (units["raw_effect"] - rebuilt["prediction"])
    products = units[estimates.columns].where(coefficients.notna()).mul(weighted_residual, axis=0).groupby(cell).sum()
    reported = teacher_predictions[teacher_predictions["window"].isin(WINDOWS)]
    # linearmodels inverts X'X, which costs digits where terms are nearly alike.
    return agreement(
        compare("teacher_predictions", reported, rebuilt, UNIT_WINDOW),
        compare(
            "teacher_models",
            teacher_models,
            _fits(units, weight, rebuilt["prediction"], coefficients),
            CELL_WINDOW,
            1e-6,
        ),
        compare("the teacher model's normal equations", products, 0 * products, tolerance=1e-6),
    )


def _fits(units: pd.DataFrame, weight: pd.Series, prediction: pd.Series, coefficients: pd.DataFrame) -> pd.DataFrame:
    """Each model's size, and the share of the raw effects that it explains. A lone constant explains none."""
    squares = {"total": weight * units["raw_effect"] ** 2, "left": weight * (units["raw_effect"] - prediction) ** 2}
    cells = units[[*CELL_WINDOW, "years_in_window"]].assign(
        **squares, terms=coefficients.count(axis=1), full=coefficients.filter(TEACHER_TERMS).notna().any(axis=1)
    )
    fits = cells.groupby([*CELL_WINDOW, "years_in_window", "terms", "full"], as_index=False).agg(
        n_teachers=("total", "size"), total=("total", "sum"), left=("left", "sum")
    )
    dof = fits["n_teachers"] - fits["terms"]
    explained = 1 - fits["left"] / dof / (fits["total"] / fits["n_teachers"])
    return fits[[*CELL_WINDOW, "years_in_window", "n_teachers"]].assign(
        dof=dof, adjusted_r2=explained.where(fits["full"])
    )


@CHECKS.warning("teacher_models")
def full_model_is_fitted(teacher_models: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """There are enough teachers to allow for experience and class make-up."""
    small = teacher_models[teacher_models["form"] == "constant"]
    problem = (
        f"In New York's model, {results_of(small)} do not allow for teachers' experience or the make-up of their "
        f"classes. That takes {settings.teacher.min_teachers_full_model} teachers in a subject and grade, and there "
        f"are {span(small['n_teachers'])}. This is usual outside large districts, and each student's own scores and "
        "characteristics are still allowed for."
    )
    return CheckOutcome(small, problem, {"fewest_teachers": teacher_models["n_teachers"].min()})


@CHECKS.error("variance_components")
def components_add_up(
    variance_components: pd.DataFrame, teacher_effects: pd.DataFrame, teacher_predictions: pd.DataFrame
) -> CheckOutcome:
    """The total, adjustment, noise and signal are those that a query finds from the teachers' residuals."""
    expected = query(
        """
        WITH units AS (
            SELECT *, raw_effect - prediction AS r
            FROM teacher_effects JOIN teacher_predictions USING (year, "window", subject, grade, school_id, teacher_id)
        ), unadjusted AS (
            SELECT "window", subject, grade, weighted_avg(r * r, noise_variance ** -2) AS total,
                sum(1 / noise_variance) / sum(noise_variance ** -2) AS noise
            FROM units GROUP BY "window", subject, grade
        ), adjustments AS (
            SELECT one."window", one.subject, one.grade,
                one."window" = 3 OR two.total IS NOT NULL AS adjustment_estimated,
                greatest(0, one.total - two.total - one.noise) AS adjustment
            FROM unadjusted AS one LEFT JOIN unadjusted AS two
            ON one."window" = 1 AND two."window" = 2 AND one.subject = two.subject AND one.grade = two.grade
            WHERE one."window" != 2
        ), components AS (
            SELECT "window", subject, grade, adjustment, adjustment_estimated, years_in_window, count(*) AS n_teachers,
                weighted_avg(r * r, (adjustment + noise_variance) ** -2) AS total,
                weighted_avg(noise_variance, (adjustment + noise_variance) ** -2) AS noise,
                greatest(0, total - adjustment - noise) AS signal, signal / nullif(total, 0) AS signal_to_noise,
                weighted_avg(experience_effect, n_students) AS experience
            FROM units JOIN adjustments USING ("window", subject, grade)
            GROUP BY "window", subject, grade, adjustment, adjustment_estimated, years_in_window
        ), centres AS (
            SELECT "window", subject, grade,
                weighted_avg(experience + r * signal / (signal + adjustment + noise_variance), n_students) AS mu,
                sqrt(weighted_avg(signal + (experience_effect - experience) ** 2, n_students)) AS sigma
            FROM units JOIN components USING ("window", subject, grade) GROUP BY "window", subject, grade
        )
        SELECT * EXCLUDE (experience) FROM components JOIN centres USING ("window", subject, grade)""",
        teacher_effects=teacher_effects,
        teacher_predictions=teacher_predictions,
    )
    return agreement(compare("variance_components", variance_components, expected, CELL_WINDOW))


@CHECKS.note("variance_components")
def adjustment_is_estimated(variance_components: pd.DataFrame) -> CheckOutcome:
    """Last year was modelled, so one-year results allow for year-to-year movement."""
    rows = variance_components[~variance_components["adjustment_estimated"]]
    problem = (
        f"In New York's model, {results_of(rows)} count a class's good or bad year as the teacher's own effect, so "
        "their ranges are too narrow. Telling the two apart takes a model of the year before, and there is none. Add "
        "an earlier year of scores and rosters if you have one."
    )
    return CheckOutcome(rows, problem, {"largest_adjustment": round(variance_components["adjustment"].max(), 6)})


@CHECKS.warning("variance_components")
def teachers_can_be_told_apart(variance_components: pd.DataFrame) -> CheckOutcome:
    """Teachers differ by more than noise."""
    rows = variance_components[variance_components["signal"] <= 0]
    problem = (
        f"In New York's model, {results_of(rows)} vary no more than chance alone would make them. The data cannot tell "
        f"these {span(rows['n_teachers'])} teachers apart, so none has a percentile or a category. More years of data "
        "may separate them."
    )
    return CheckOutcome(rows, problem, {"smallest_signal": round(variance_components["signal"].min(), 6)})
