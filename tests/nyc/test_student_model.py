import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import AbsorbingLS

from tests.support.districts import small_district
from tests.support.published_methods import Results, small
from valueadded.methods.nyc import absorb
from valueadded.methods.nyc.student_model import fit_student_models
from valueadded.methods.nyc.two_way import fit_two_way

EXACT = {"rtol": 0, "atol": 1e-8}
FLAGS = ["free_lunch", "special_ed", "ell", "retained", "summer_school", "new_to_school", "minority", "female"]


def classes(seed, groups, n=600, per_group=8):
    random = np.random.default_rng(seed)
    group = random.integers(groups, size=n)
    current, prior = (
        np.unique(group * per_group + random.integers(per_group, size=n), return_inverse=True)[1] for _ in "ab"
    )
    terms = random.standard_normal((n, 3)) + 0.1 * prior[:, None] % 1
    z = terms @ [0.7, -0.2, 0.1] + random.standard_normal(current.max() + 1)[current]
    return terms, z + random.standard_normal(prior.max() + 1)[prior] + random.standard_normal(n), current, prior, group


def dummies(codes):
    return np.eye(codes.max() + 1)[codes]


def least_squares(outcome, *blocks):
    design = np.column_stack(blocks)
    coefficients, _, rank, _ = np.linalg.lstsq(design, outcome, rcond=1e-10)
    return coefficients, outcome - design @ coefficients, len(outcome) - rank


@pytest.mark.parametrize("groups", [1, 5])
@pytest.mark.parametrize(
    ("direct_classes", "iterations"), [(600, 1500), (0, 1500), (0, 1)], ids=["direct", "iterative", "fallback"]
)
def test_coefficients_and_effects_match_a_dummy_regression(groups, direct_classes, iterations, monkeypatch):
    monkeypatch.setattr(absorb, "DIRECT_CLASSES", direct_classes)
    monkeypatch.setattr(absorb, "MAX_ITERATIONS", iterations)
    terms, z, current, prior, group = classes(groups, groups)
    coefficients, error, dof = least_squares(z, terms, dummies(prior), dummies(current))
    effect = pd.Series(coefficients[3:][prior])
    effect -= effect.groupby(group).transform("mean")
    residual = z - terms @ coefficients[:3] - effect

    fit = fit_two_way(np.column_stack([terms, z]), current, prior)
    assert (fit.dof, fit.graph.n_groups) == (dof, groups)
    np.testing.assert_allclose(fit.coefficients, coefficients[:3], **EXACT)
    np.testing.assert_allclose(fit.error, error, **EXACT)
    np.testing.assert_allclose(fit.prior_class_effect, effect, **EXACT)
    np.testing.assert_allclose(fit.residual, residual - residual.mean(), **EXACT)


def test_a_large_model_matches_absorbing_least_squares():
    terms, z, current, prior, _ = classes(1, groups=1, n=5000, per_group=650)
    effects = pd.DataFrame({"current": current, "prior": prior}).astype("category")
    theirs = AbsorbingLS(z, terms, absorb=effects).fit(method="lsmr", absorb_options={"atol": 1e-14, "btol": 1e-14})
    fit = fit_two_way(np.column_stack([terms, z]), current, prior)
    np.testing.assert_allclose(fit.coefficients, theirs.params, **EXACT)
    np.testing.assert_allclose(fit.error, theirs.resids, **EXACT)
    both_effects = fit.residual - fit.error + fit.prior_class_effect
    their_effects = theirs.absorbed_effects.to_numpy().ravel()
    np.testing.assert_allclose(both_effects - both_effects.mean(), their_effects - their_effects.mean(), **EXACT)


def test_terms_that_are_already_explained_are_dropped_in_order():
    terms, z, current, prior, _ = classes(2, groups=1)
    columns = [terms[:, 0], current * 2.0, terms[:, 1], terms[:, 0] - terms[:, 1], np.zeros(len(z)), terms[:, 2], z]
    assert fit_two_way(np.column_stack(columns), current, prior).kept == [0, 2, 5]


def test_published_statistics_match_a_dummy_regression():
    names = ("samples", "imputations", "student_coefficients", "student_models")
    cell = {name: small()[name].query("year == 2008 and subject == 'math'") for name in names}
    sample = cell["samples"].set_index("student_id")
    other = sample["other"].fillna(cell["imputations"].set_index("student_id")["other"])
    powers = [score**power for score in (sample["prior"], other) for power in (1, 2, 3)]
    terms = np.column_stack([*powers, sample[[*FLAGS, "log_suspensions", "log_absences"]].astype(float)])
    estimated = cell["student_coefficients"].dropna(subset="estimate")
    assert cell["student_coefficients"]["estimate"].notna().tolist() == terms.any(axis=0).tolist()
    terms = terms[:, terms.any(axis=0)]
    z, current, prior = (
        sample["z"].to_numpy(),
        *(dummies(sample[name].to_numpy()) for name in ("current_class", "prior_class")),
    )
    coefficients, error, dof = least_squares(z, terms, prior, current)
    variance = error @ error / dof

    def f_against(*blocks):
        _, left, their_dof = least_squares(z, *blocks)
        return (left @ left - error @ error) / (their_dof - dof) / variance

    within = least_squares(terms, prior, current)[1]
    np.testing.assert_allclose(estimated["estimate"], coefficients[: len(estimated)], **EXACT)
    np.testing.assert_allclose(estimated["se"], np.sqrt(variance * np.diag(np.linalg.inv(within.T @ within))), **EXACT)
    np.testing.assert_allclose(
        cell["student_models"][["dof", "rmse", "adjusted_r2", "classroom_f", "model_f"]].iloc[0].astype(float),
        [dof, variance**0.5, 1 - variance / z.var(ddof=1), f_against(terms, prior), f_against(current)],
        **EXACT,
    )


def test_a_setting_fits_the_model_with_linearmodels(monkeypatch):
    fitted, fit = [], AbsorbingLS.fit
    monkeypatch.setattr(AbsorbingLS, "fit", lambda model, **options: fitted.append(model) or fit(model, **options))
    theirs = Results(small_district(), {"teacher": {"solver": "linearmodels"}}, [2008])
    for name, columns in (("student_residuals", ["residual", "error"]), ("student_coefficients", ["estimate", "se"])):
        np.testing.assert_allclose(theirs[name][columns], small().load(name, [2008])[columns], **EXACT)
    assert len(fitted) == 2
    assert not theirs.failures(fit_student_models, 2008)


def test_a_wrong_solver_is_caught_by_linearmodels(monkeypatch):
    assert len(small()["student_residuals"])  # Fitted before the solver is broken.
    solve = absorb.solve
    monkeypatch.setattr(absorb, "solve", lambda matrix, right: 1.001 * solve(matrix, right))
    assert list(small().failures(fit_student_models, 2008)) == ["solver_agrees_with_linearmodels"]
