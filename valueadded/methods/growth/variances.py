"""C5. How much teachers, schools and classes vary in each subject, from how alike their students' results are.

Two groups of students covary by the variances of the effects that they share: the same teacher in two years, two
teachers in a school, and so on. For each component, the sum of its squared totals is set equal to its expectation.
These are the MINQUE equations with diagonal weights. They are then solved as a small Bayesian problem, so that no
variance is negative, and a split that the data cannot make rests on a prior and is marked as uncertain.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads, step
from valueadded.methods.growth.design import (
    COMPONENTS,
    GROUP_READS,
    LASTING,
    SECTION_COLUMNS,
    Panel,
    build_panel,
    fixed_effects,
    loadings,
    of_sections,
)
from valueadded.methods.growth.tables import GROWTH, TABLES
from valueadded.methods.growth.variance_draws import posterior_draws

MOST_STUDENTS = 0.7  # The largest groups that hold this share of students are used. Lone movers add only time.
TYPICAL_CORRELATION, CORRELATION_SD, MOST_CORRELATION = 0.5, 0.3, 0.95


@dataclass(frozen=True)
class Sample:
    """Groups, scaled so that each residual has a variance of about 1, and cleared of the fixed effects."""

    sections: pd.DataFrame
    shares: sparse.csr_array
    residual: Array
    noise: Array
    fixed: Array  # Columns whose outer product projects on the fixed effects.
    between_classes: float  # A rough total of all the variances.


@step(
    GROWTH,
    makes=[TABLES["growth_variances"]],
    obeys=["calibrated"],
    growth_sections=reads(SECTION_COLUMNS, THREE_YEARS),
    growth_groups=GROUP_READS,
)
def estimate_variances(growth_sections: pd.DataFrame, growth_groups: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A row for each subject and component, from this year and the two before."""
    if growth_sections.empty:
        return pd.DataFrame()
    panel = build_panel(growth_sections, growth_groups)
    samples = {
        subject: _sample(panel, rows, settings) for subject, rows in panel.sections.groupby("subject").indices.items()
    }
    variances = pd.concat(_of_subject(sample, settings).assign(subject=name) for name, sample in samples.items())
    correlations = _correlations(samples, variances.set_index(["component", "subject"])["sd"])
    return variances.assign(correlation=variances["component"].map(correlations).fillna(0))


def _sample(panel: Panel, at: Array, settings: Settings) -> Sample:
    sections, shares = panel.sections.iloc[at], panel.shares[:, at]
    in_subject = np.flatnonzero(shares.sum(axis=1))
    sizes = np.sort(panel.n_students[in_subject])[::-1]
    least = sizes[np.searchsorted(sizes.cumsum(), MOST_STUDENTS * sizes.sum())]
    used = in_subject[panel.n_students[in_subject] >= min(least, 3)]
    shares, residual, noise = shares[used], panel.residual[used], 1 / panel.weight[used]

    excess = np.average(residual**2 - noise, weights=1 / noise)
    chance = np.sqrt(2 * len(noise)) / (1 / noise).sum()  # The standard error of that excess, were it 0.
    between_classes = float(max(excess, 0) + chance)
    scale = 1 / np.sqrt(noise + between_classes)
    shares = sparse.diags_array(scale) @ shares
    fixed = (shares @ sparse.hstack(list(fixed_effects(sections, settings).values()))).toarray()
    fixed = fixed @ np.linalg.inv(np.linalg.cholesky(fixed.T @ fixed + np.eye(fixed.shape[1]))).T
    residual = residual * scale
    return Sample(sections, shares, residual - fixed @ (fixed.T @ residual), noise * scale**2, fixed, between_classes)


def _of_subject(sample: Sample, settings: Settings) -> pd.DataFrame:
    sections, rules = sample.sections, settings.calibrated
    names = [name for name, component in COMPONENTS.items() if component.sections(sections).any()]
    if sections["district_id"].nunique() == 1:  # A lone district is the average.
        names.remove("district")
    designs = [sample.shares @ loadings(sections, name, list(COMPONENTS[name].key)) for name in names]
    overlap = _overlaps([*designs, sparse.diags_array(np.sqrt(sample.noise), format="csr")], sample.fixed)
    information = overlap[:-1, :-1]
    squares = np.array([((design.T @ sample.residual) ** 2).sum() for design in designs]) - overlap[:-1, -1]
    prior = sample.between_classes * np.array([COMPONENTS[name].typical_share for name in names])
    if "teacher" not in names:  # With no rosters, the variance that was seen is that of whole grades.
        prior *= sample.between_classes / prior.sum()

    kept = np.array([name != "drift" for name in names])
    if rules.drift and sections["year"].nunique() == 3 and not kept.all():
        covariance = np.linalg.inv(information / 2 + np.diag(1 / (10 * prior) ** 2))
        drift = names.index("drift")
        kept[drift] = (covariance @ squares / 2)[drift] > rules.drift_z * np.sqrt(covariance[drift, drift])
        prior[drift] = sample.between_classes * COMPONENTS["teacher"].typical_share
    sizes = np.array([max((design.data**2).sum(), 1e-9) for design in designs])
    draws = posterior_draws(information[np.ix_(kept, kept)], squares[kept], sizes[kept], prior[kept])
    variances = pd.DataFrame(draws, columns=np.array(names)[kept])

    named = "teacher" in names
    lasting = variances.filter([name for name in LASTING if name != "staff" or not named]).sum(axis=1)
    taught = (
        sections[sections["teacher_id"].notna()].groupby("teacher") if named else sections.groupby(["school", "grade"])
    )
    repeats = int((taught["year"].nunique() > 1).sum())
    return pd.DataFrame({"component": variances.columns, "sd": np.sqrt(variances.mean().to_numpy())}).assign(
        lasting_doubt=lasting.std() / lasting.mean(),
        n_repeat_teachers=repeats,
        calibrated=repeats >= rules.min_repeat_teachers,
    )


def _overlaps(designs: list[sparse.csr_array], fixed: Array) -> Array:
    """‖Zc' M Zd‖² for each pair of designs, where M = I − fixed × fixed' clears the fixed effects."""
    on_fixed = [design.T @ fixed for design in designs]
    returned = [design @ part for design, part in zip(designs, on_fixed, strict=True)]
    squared = [part.T @ part for part in on_fixed]
    overlap = np.zeros((len(designs), len(designs)))
    for c, d in zip(*np.triu_indices(len(designs)), strict=True):
        plain = ((designs[c].T @ designs[d]).data ** 2).sum()
        overlap[c, d] = overlap[d, c] = plain - 2 * np.vdot(returned[c], returned[d]) + np.vdot(squared[c], squared[d])
    return overlap


def _correlations(samples: dict[str, Sample], sd: pd.Series) -> dict[str, float]:
    """How alike each component's effects are between subjects, by the same equations on pairs from two subjects."""
    names = [name for name, component in COMPONENTS.items() if component.shared_key and name in sd.index]
    if len(samples) < 2:
        return {}
    sections = pd.concat(sample.sections for sample in samples.values())
    shares = sparse.block_diag([sample.shares for sample in samples.values()], format="csr")
    residual = np.concatenate([sample.residual for sample in samples.values()])
    designs = [
        shares @ loadings(sections, name, list(COMPONENTS[name].shared_key), of_sections(sd.to_dict(), name, sections))
        for name in names
    ]

    def equations(rows: slice) -> tuple[Array, Array]:
        parts = [design[rows] for design in designs]
        squares = np.array([((part.T @ residual[rows]) ** 2).sum() for part in parts])
        return _overlaps(parts, np.zeros((len(residual[rows]), 0))), squares

    information, squares = equations(slice(None))
    edges = np.cumsum([0, *(len(sample.residual) for sample in samples.values())])
    for within, own_squares in map(equations, map(slice, edges[:-1], edges[1:])):
        information, squares = information - within, squares - own_squares
    # A student's own luck is alike in two subjects too. It shows in this year's components, which may then exceed 1.
    prior_precision = np.array([CORRELATION_SD if name in LASTING else 2 * CORRELATION_SD for name in names]) ** -2
    found = np.linalg.solve(
        information / 2 + np.diag(prior_precision), squares / 2 + prior_precision * TYPICAL_CORRELATION
    )
    return dict(zip(names, np.clip(found, 0, MOST_CORRELATION), strict=True))
