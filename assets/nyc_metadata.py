"""The figures and plots that the UI displays for the main steps of New York City's teacher model."""

import numpy as np
import pandas as pd

from assets.asset import Metadata
from assets.metadata import histogram, image, summary, whole_table
from valueadded.reports.charts import BLUE, INK, ORANGE, PALE, drawing

CELL = ["year", "subject", "grade"]
COMPONENTS = {"signal": BLUE, "adjustment": ORANGE, "noise": PALE}


def z_score_metadata(rows: pd.DataFrame, score_distributions: pd.DataFrame) -> Metadata:
    """The mean and standard deviation behind each subject and grade's z-scores, and a histogram of them all."""
    return summary(rows, "z") | whole_table(score_distributions) | histogram(rows, "z", "Z-score", "Scores")


def imputation_metadata(rows: pd.DataFrame) -> Metadata:
    """How many scores were imputed in each subject and grade, and a histogram of them."""
    cells = rows.groupby(CELL, observed=True)["other"].agg(n_students="size", mean="mean", sd="std").reset_index()
    plot = histogram(rows, "other", "Imputed z-score", "Scores") or _counts(cells)
    return {"scores imputed": len(rows)} | summary(rows, "other") | whole_table(cells) | plot


def student_model_metadata(rows: pd.DataFrame, student_coefficients: pd.DataFrame) -> Metadata:
    """Each regression's size and fit, and a plot of its coefficients."""
    return _fits(rows, "scores fitted", rows["n_students"]) | whole_table(rows) | _coefficients(student_coefficients)


def teacher_model_metadata(rows: pd.DataFrame, teacher_coefficients: pd.DataFrame) -> Metadata:
    """Each regression's size and fit, and a plot of its coefficients."""
    return (
        _fits(rows, "raw effects fitted", rows["n_teachers"]) | whole_table(rows) | _coefficients(teacher_coefficients)
    )


def variance_metadata(rows: pd.DataFrame) -> Metadata:
    """The components of each subject, grade and window, as a table and as stacked bars."""
    if rows.empty:
        return {}
    labels = [f"{each.subject} {each.grade}, {each.window}-year" for each in rows.itertuples()]
    with drawing("Variance (z-scores squared)", "", categories=len(rows)) as chart:
        left = np.zeros(len(rows))
        for name, colour in COMPONENTS.items():
            chart.axes.barh(labels, rows[name], left=left, color=colour, label=name.capitalize())
            left += rows[name].to_numpy()
    shares = _range("signal as a share of the total", rows["signal_to_noise"])
    return shares | whole_table(rows) | {"plot": image("The components of variance", chart.uri)}


def _fits(models: pd.DataFrame, label: str, sizes: pd.Series) -> Metadata:
    return {"regressions": len(models), label: int(sizes.sum())} | _range("adjusted R²", models["adjusted_r2"])


def _range(label: str, values: pd.Series) -> Metadata:
    return {label: f"{values.min():.2f} to {values.max():.2f}"} if values.count() else {}


def _coefficients(rows: pd.DataFrame) -> Metadata:
    rows = rows.dropna(subset="estimate")
    if rows.empty:
        return {}
    with drawing("Coefficient (a dot for each regression)", "", categories=rows["term"].nunique()) as chart:
        chart.axes.axvline(0, color=INK, linewidth=1)
        chart.axes.plot(rows["estimate"], rows["term"].tolist(), "o", color=BLUE, markersize=4, alpha=0.6)
    return {"plot": image("Coefficients", chart.uri)}


def _counts(cells: pd.DataFrame) -> Metadata:
    """For a year with too few imputed scores for a histogram."""
    if cells.empty:
        return {}
    with drawing("Scores imputed", "", categories=len(cells)) as chart:
        chart.axes.barh(
            [f"{each.subject} {each.grade}" for each in cells.itertuples()], cells["n_students"], color=PALE
        )
    return {"plot": image("Scores imputed", chart.uri)}
