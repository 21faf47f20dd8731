"""Cases small enough to work with a pencil. Each expected figure is derived beside it."""

import numpy as np
import pandas as pd
import pytest

from valueadded import load_settings
from valueadded.core.typed_frames import empty
from valueadded.methods.nyc.imputation import completed_cells, impute, student_terms
from valueadded.methods.nyc.results import teacher_results
from valueadded.methods.nyc.tables import COVARIATES, TABLES
from valueadded.methods.nyc.variance import decompose_variance

CELL = {"year": 2008, "subject": "math", "grade": 5}


def test_an_imputed_score_is_the_fitted_value_and_is_squared_afterwards():
    # At each of four priors the two boys average prior / 2, and the girl scores 1 more. Four priors fix a cubic, so the
    # fit is prior / 2 + female, and a girl whose prior is 4 gets 3.
    known = [
        (prior, female, prior / 2 + gap) for prior in (-1, 0, 1, 2) for female, gap in ((0, -0.3), (0, 0.3), (1, 1))
    ]
    samples = pd.DataFrame([*known, (4, 1, np.nan), (-3, 0, np.nan)], columns=["prior", "female", "other"], dtype=float)
    samples = samples.assign(**CELL, **{name: 0.0 for name in COVARIATES if name != "female"})
    samples["student_id"] = samples.index.astype("str")
    imputations = impute(samples, 2008)
    assert imputations.set_index("student_id")["other"].to_dict() == pytest.approx({"12": 3, "13": -1.5})
    terms = student_terms(completed_cells(samples, imputations)["math", 5])
    assert [terms[name][-2] for name in ("other", "other_sq", "other_cu")] == pytest.approx([3, 9, 27])


def teachers(*windows):
    """Effects and predictions, from each window's residuals and noise. Experience predicts 0.05 for everyone."""
    rows = pd.concat(
        pd.DataFrame({"window": window, "r": residuals, "noise_variance": noise, "teacher_id": list("ab")})
        for window, residuals, noise in windows
    ).assign(**CELL, school_id="s", n_students=20, years_in_window=1, years_taught=1, prior=0.0, actual_gain=0.0)
    effects = rows.assign(raw_effect=rows.pop("r") + 0.05, outside_main_group=False, alone_in_group=False)
    key = ["year", "window", "subject", "grade", "school_id", "teacher_id"]
    return effects.reset_index(drop=True), rows[key].assign(prediction=0.05, experience_effect=0.05)


def components(*windows):
    return decompose_variance(*teachers(*windows), 2008)[["total", "adjustment", "noise", "signal"]].iloc[0].tolist()


ONE_YEAR = (1, [0.3, -0.2], [0.01, 0.02])
TWO_YEARS = (2, [0.2, -0.2], [0.005, 0.01])


def test_the_adjustment_is_what_a_second_year_removes_beyond_noise():
    # Weights of 1 / noise² stand as 4 to 1. So the one-year total is (4 × 0.09 + 0.04) / 5 = 0.08, its noise is
    # (4 × 0.01 + 0.02) / 5 = 0.012, and the two-year total is 0.04. The adjustment is 0.08 − 0.04 − 0.012 = 0.028.
    # The weights are then 1 / 0.038² and 1 / 0.048², which stand as 576 to 361.
    total, noise = (576 * 0.09 + 361 * 0.04) / 937, (576 * 0.01 + 361 * 0.02) / 937
    assert components(ONE_YEAR, TWO_YEARS) == pytest.approx([total, 0.028, noise, total - 0.028 - noise])


@pytest.mark.parametrize(
    "windows",
    [[ONE_YEAR], [ONE_YEAR, (2, [0.3, -0.3], [0.005, 0.01])], [(3, *ONE_YEAR[1:]), TWO_YEARS]],
    ids=["no earlier year", "it would be negative", "three years"],
)
def test_with_no_adjustment_signal_is_the_total_less_noise(windows):
    assert components(*windows) == pytest.approx([0.08, 0, 0.012, 0.068])


def test_signal_is_never_negative():
    assert components((3, [0.05, -0.05], [0.01, 0.01])) == pytest.approx([0.0025, 0, 0.01, 0])


def test_shrinkage_keeps_the_signals_share_of_a_residual():
    # With signal 0.04 and adjustment 0.01, noise of 0.03 keeps 0.04 / 0.08 = 1/2, and noise of 0.11 keeps 1/4.
    effects, predictions = teachers((1, [0.5, -0.4], [0.03, 0.11]))
    parts = pd.DataFrame([CELL | {"window": 1, "signal": 0.04, "adjustment": 0.01, "mu": 0.1, "sigma": 0.2}])
    found = teacher_results(effects, predictions, parts, empty(TABLES["proficiency_ratings"]), 2008, load_settings())
    assert found["reliability"].tolist() == pytest.approx([0.5, 0.25])
    assert found["peer_value_added"].tolist() == pytest.approx([0.25, -0.1])
    assert found["value_added"].tolist() == pytest.approx([0.3, -0.05])
    assert found["se"].tolist() == pytest.approx([0.02**0.5, 0.03**0.5])
    assert found["upper"].tolist() == pytest.approx([0.3 + 0.277186, -0.05 + 0.339482], abs=1e-6)
    # They lie 1 and −0.75 standard deviations from the mean.
    assert found["percentile"].tolist() == pytest.approx([84.1345, 22.6627], abs=1e-4)
    assert found["category"].tolist() == ["high", "middle"]
