"""Variance components of the growth model, by the method of moments (MINQUE) and a Gibbs sampler.

They come from how alike the results of students who share a teacher, a school or a class are. The symbols and the
numbered equations are those of "The variances" in docs/growth-derivation.md.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import log_ndtr, ndtri_exp

from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads, step
from valueadded.methods.growth.contrasts import Contrasts, grade_contrasts
from valueadded.methods.growth.design import (
    COMPONENTS,
    GROUP_READS,
    PERSISTENT_COMPONENTS,
    SECTION_COLUMNS,
    build_panel,
    loadings,
    of_sections,
)
from valueadded.methods.growth.tables import GROWTH, TABLES

TYPICAL_CORRELATION, CORRELATION_SD, MOST_CORRELATION = 0.5, 0.3, 0.95
PRIOR_WIDTH, LOOSE_WIDTH = 0.7, 2.0  # Prior standard deviations of a variance, as multiples of its size.
OF_A_CLASS, OF_A_GRADE = ["teacher", "class", "teacher_year"], ["feeder", "grade_year"]
CHAINS, SWEEPS = 500, 20


@step(
    GROWTH,
    outputs=[TABLES["growth_variances"]],
    config_sections=["calibrated"],
    growth_sections=reads(SECTION_COLUMNS, THREE_YEARS),
    growth_groups=GROUP_READS,
)
def estimate_variances(growth_sections: pd.DataFrame, growth_groups: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Variance components by the method of moments (equation 7), with a weak prior that keeps them positive (8).

    Takes the sections and groups of this year and the two before. Each variance is the mean of Gibbs draws from its
    posterior.

    Returns a row for each subject and component: its standard deviation, its correlation between subjects, and the
    relative standard error of the variance that persists between years.
    """
    if growth_sections.empty:
        return pd.DataFrame()
    panel = build_panel(growth_sections, growth_groups)
    samples = {
        subject: grade_contrasts(panel, rows, settings)
        for subject, rows in panel.sections.groupby("subject").indices.items()
    }
    variances = pd.concat(_of_subject(sample, settings).assign(subject=name) for name, sample in samples.items())
    correlations = _correlations(samples, variances.set_index(["component", "subject"])["sd"])
    return variances.assign(correlation=variances["component"].map(correlations).fillna(0))


def _of_subject(sample: Contrasts, settings: Settings) -> pd.DataFrame:
    sections, rules = sample.sections, settings.calibrated
    names = [name for name, component in COMPONENTS.items() if component.sections(sections).any()]
    if sections["district_id"].nunique() == 1:  # A lone district is the average.
        names.remove("district")
    G = [sample.DA @ loadings(sections, name, list(COMPONENTS[name].key)) for name in names]
    overlap = _overlaps([*G, sparse.diags_array(np.sqrt(sample.R), format="csr")], sample.F)
    H = overlap[:-1, :-1]
    q = np.array([((G_c.T @ sample.e) ** 2).sum() for G_c in G]) - overlap[:-1, -1]
    prior = _typical_variances(names, sample)

    kept = np.array([name != "drift" and (rules.drift or name != "school_drift") for name in names])
    if rules.drift and sections["year"].nunique() == 3 and "drift" in names:
        covariance = np.linalg.inv(H / 2 + np.diag(1 / (10 * prior) ** 2))
        drift = names.index("drift")
        kept[drift] = (covariance @ q / 2)[drift] > rules.drift_z * np.sqrt(covariance[drift, drift])
        prior[drift] = prior[names.index("teacher")]
    sizes = np.array([max((G_c.data**2).sum(), 1e-9) for G_c in G])
    draws = posterior_draws(H[np.ix_(kept, kept)], q[kept], sizes[kept], prior[kept])
    variances = pd.DataFrame(draws, columns=np.array(names)[kept])

    named = "teacher" in names
    lasting = variances.filter([name for name in PERSISTENT_COMPONENTS if name != "staff" or not named]).sum(axis=1)
    taught = (
        sections[sections["teacher_id"].notna()].groupby("teacher") if named else sections.groupby(["school", "grade"])
    )
    repeats = int((taught["year"].nunique() > 1).sum())
    return pd.DataFrame({"component": variances.columns, "sd": np.sqrt(variances.mean().to_numpy())}).assign(
        persistent_relative_se=lasting.std() / lasting.mean(),
        n_repeat_teachers=repeats,
        calibrated=repeats >= rules.min_repeat_teachers,
    )


def _typical_variances(names: list[str], sample: Contrasts) -> Array:
    """θ₀: each component's typical share of the rough total, with no more for classes than a grade's differ by."""
    prior = sample.between_classes * pd.Series({name: COMPONENTS[name].typical_share for name in names})
    if "teacher" not in names:  # With no rosters, the variance that was seen is that of whole grades.
        prior *= sample.between_classes / prior.sum()
    elif (surplus := prior[OF_A_CLASS].sum() - sample.within_grades) > 0:
        prior[OF_A_CLASS] *= 1 - surplus / prior[OF_A_CLASS].sum()
        prior[OF_A_GRADE] *= 1 + surplus / prior[OF_A_GRADE].sum()
    return np.array(prior)


def _overlaps(G: list[sparse.csr_array], F: Array) -> Array:
    """‖Gc'MGd‖² for each pair, as ‖Gc'Gd‖² − 2⟨GcGc'F, GdGd'F⟩ + ⟨F'GcGc'F, F'GdGd'F⟩. M itself would be dense."""
    GtF = [G_c.T @ F for G_c in G]
    GGtF = [G_c @ part for G_c, part in zip(G, GtF, strict=True)]
    FtGGtF = [part.T @ part for part in GtF]
    H = np.zeros((len(G), len(G)))
    for c, d in zip(*np.triu_indices(len(G)), strict=True):
        plain = ((G[c].T @ G[d]).data ** 2).sum()
        H[c, d] = H[d, c] = plain - 2 * np.vdot(GGtF[c], GGtF[d]) + np.vdot(FtGGtF[c], FtGGtF[d])
    return H


def _correlations(samples: dict[str, Contrasts], sd: pd.Series) -> dict[str, float]:
    """How alike each component's effects are between subjects, by the same equations on pairs from two subjects."""
    names = [name for name, component in COMPONENTS.items() if component.shared_key and name in sd.index]
    if len(samples) < 2:
        return {}
    sections = pd.concat(sample.sections for sample in samples.values())
    shares = sparse.block_diag([sample.DA for sample in samples.values()], format="csr")
    residual = np.concatenate([sample.e for sample in samples.values()])
    G = [
        shares @ loadings(sections, name, list(COMPONENTS[name].shared_key), of_sections(sd.to_dict(), name, sections))
        for name in names
    ]

    def equations(rows: slice) -> tuple[Array, Array]:
        parts = [G_c[rows] for G_c in G]
        q = np.array([((part.T @ residual[rows]) ** 2).sum() for part in parts])
        return _overlaps(parts, np.zeros((len(residual[rows]), 0))), q

    H, q = equations(slice(None))
    edges = np.cumsum([0, *(len(sample.e) for sample in samples.values())])
    for within, own_q in map(equations, map(slice, edges[:-1], edges[1:])):
        H, q = H - within, q - own_q
    # A student's own luck is alike in two subjects too. It shows in this year's components, which may then exceed 1.
    prior_precision = (
        np.array([CORRELATION_SD if name in PERSISTENT_COMPONENTS else 2 * CORRELATION_SD for name in names]) ** -2
    )
    found = np.linalg.solve(H / 2 + np.diag(prior_precision), q / 2 + prior_precision * TYPICAL_CORRELATION)
    return dict(zip(names, np.clip(found, 0, MOST_CORRELATION), strict=True))


def posterior_draws(H: Array, q: Array, sizes: Array, prior: Array) -> Array:
    """Gibbs sampling of the variances from their normal posterior (equation 8), truncated at 0.

    Takes the moment equations' `H`, of components × components, and `q`. For the effects that happen to be in the data,
    q ~ N(H × their variances, 2 × H). `sizes` is each component's total weight, and `prior` its typical variance.

    Returns an array of draws × components.
    """
    # A component that the data show to be larger than is typical gets a wider prior.
    loose = 1 / (LOOSE_WIDTH * prior) ** 2
    scale = np.maximum(prior, np.linalg.solve(H / 2 + np.diag(loose), q / 2 + loose * prior))
    # A few teachers or schools say little of the variance of all, however many students they have.
    S = 2 * scale**2 * np.diag(H).clip(0) / sizes**2 + 4 * scale / sizes
    T = np.linalg.inv(np.eye(len(prior)) + H / 2 * S)
    prior_precision = 1 / (PRIOR_WIDTH * scale) ** 2
    precision = T @ H / 2 + np.diag(prior_precision)
    mean = np.linalg.solve(precision, T @ q / 2 + prior_precision * prior)

    # Steps along the columns of this factor are independent, so chains mix even where two variances are confounded.
    directions = np.linalg.cholesky(np.linalg.inv(precision))
    draws = np.tile(np.maximum(mean, prior / 100), (CHAINS, 1))
    position = np.linalg.solve(directions, (draws - mean).T).T
    random = np.random.default_rng(0)
    for _ in range(SWEEPS):
        for axis, direction in enumerate(directions.T):
            rest = draws - np.outer(position[:, axis], direction)
            lowest = np.max(-rest[:, direction > 0] / direction[direction > 0], axis=1, initial=-np.inf)
            highest = np.min(-rest[:, direction < 0] / direction[direction < 0], axis=1, initial=np.inf)
            position[:, axis] = _truncated_normal(lowest, highest, random.random(CHAINS))
            draws = np.maximum(rest + np.outer(position[:, axis], direction), 0)
    return draws


def _truncated_normal(lowest: Array, highest: Array, uniform: Array) -> Array:
    """Quantiles of a standard normal between two limits. Logs of the lower tail keep distant limits exact."""
    upper = lowest > 0
    low, high = np.where(upper, -highest, lowest), np.where(upper, -lowest, highest)
    uniform = np.where(upper, 1 - uniform, uniform)
    found = ndtri_exp(np.logaddexp(log_ndtr(low) + np.log1p(-uniform), log_ndtr(high) + np.log(uniform)))
    return np.asarray(np.where(upper, -found, found))
