"""Exact arithmetic where it matters: rounding half up.

A float here stands for its shortest decimal, so 8.15 is 163/20. A score that no short decimal gives, such as a third
of an award, carries its fraction as text beside it. Floats do the bulk work; fractions settle what lies near a tie.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from valueadded.core.frames import Array

MILLION = 10**6
NEAR_TIE = 1e-6
TENTH = Fraction(1, 10)


def exact(value: float, fraction: Any = None) -> Fraction:
    """A value as a fraction: the one written in `fraction` if there is one, or else its shortest decimal."""
    return Fraction(fraction if isinstance(fraction, str) else repr(float(value)))


def fraction_text(value: Fraction) -> str | None:
    """The fraction, unless its float already stands for it."""
    return None if exact(float(value)) == value else str(value)


def exact_sum(values: Iterable[float], fractions: Iterable[Any]) -> Fraction:
    """The sum of some values, each taken as `exact` takes it."""
    pairs = Counter(
        (value, text if isinstance(text, str) else None) for value, text in zip(values, fractions, strict=True)
    )
    return sum((exact(*pair) * count for pair, count in pairs.items()), Fraction(0))


def millionths(values: Any) -> Array:
    """Points and volumes as whole numbers, which add exactly. They are read to six decimals."""
    return np.asarray(np.rint(np.asarray(values, dtype=float) * MILLION), dtype=np.int64)


def tenths_half_up(numerator: pd.Series, denominator: pd.Series) -> pd.Series:
    """A ratio of whole numbers to 1 decimal. It is blank where the denominator is 0."""
    tenths = (20 * numerator + denominator) // (2 * denominator).clip(lower=1)
    return (tenths / 10).where(denominator > 0)


def round_half_up(values: Array, step: Fraction, exactly: Callable[[int], Fraction]) -> Array:
    """Round to a multiple of `step`, a half going toward +∞. `exactly` gives the true value at a position."""
    steps = values / float(step) + 0.5
    rounded = np.floor(steps)
    for at in np.flatnonzero(abs(steps - np.rint(steps)) < NEAR_TIE * (1 + abs(steps) / MILLION)):
        rounded[at] = math.floor(exactly(int(at)) / step + Fraction(1, 2))
    return np.asarray(rounded * step.numerator / step.denominator + 0.0)
