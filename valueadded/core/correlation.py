"""Correlations, slopes and errors that are blank, not a failure, where the data cannot give them."""

from typing import Any

import numpy as np
import pandas as pd

MIN_PAIRS = 5
FLAT = 1e-12


def correlation(x: Any, y: Any) -> float:
    """Pearson's correlation of two sequences, or NaN if they are too short or either does not vary."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if len(x) < MIN_PAIRS or np.ptp(x) < FLAT or np.ptp(y) < FLAT:
        return np.nan
    return float(np.corrcoef(x, y)[0, 1])


def slope(x: Any, y: Any) -> tuple[float, float]:
    """The least-squares slope of y on x, and its heteroskedasticity-robust (HC1) standard error."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if len(x) < MIN_PAIRS or np.ptp(x) < FLAT:
        return np.nan, np.nan
    x, y = x - x.mean(), y - y.mean()
    estimate = x @ y / (x @ x)
    return float(estimate), float(np.sqrt(x**2 @ (y - estimate * x) ** 2 * len(x) / (len(x) - 2)) / (x @ x))


def slope_within(x: pd.Series, y: pd.Series, weight: pd.Series, cluster: pd.Series) -> tuple[float, float]:
    """The weighted least-squares slope of y on x with a fixed effect for each cluster, and its clustered error."""
    total = weight.groupby(cluster).transform("sum")
    x, y = (each - (weight * each).groupby(cluster).transform("sum") / total for each in (x, y))
    n, squares = cluster.nunique(), (weight * x**2).sum()
    if n < MIN_PAIRS or squares < FLAT:
        return np.nan, np.nan
    estimate = (weight * x * y).sum() / squares
    scores = (weight * x * (y - estimate * x)).groupby(cluster).sum()
    return float(estimate), float(np.sqrt((scores**2).sum() * n / (n - 1)) / squares)


def clustered_se(values: pd.Series, clusters: list[pd.Series]) -> float:
    """The standard error of a mean of values that share their errors within a cluster, as a school's results do."""
    totals = (values - values.mean()).groupby(clusters, dropna=False).sum()
    n = len(totals)
    return float(np.sqrt((totals**2).sum() * n / (n - 1)) / len(values)) if n > 1 else np.nan
