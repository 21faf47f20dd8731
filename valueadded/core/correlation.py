"""Correlations and slopes that are blank, not an error, where the data cannot give them."""

from typing import Any

import numpy as np

MIN_PAIRS = 5
FLAT = 1e-12


def correlation(x: Any, y: Any) -> float:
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
