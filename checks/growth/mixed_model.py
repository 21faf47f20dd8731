"""Checks on the mixed model, made with group totals and dense matrices in place of its sparse equations."""

import numpy as np
import pandas as pd

from checks.recompute import PROGRAM_FAULT
from checks.registry import CheckOutcome, Checks, differs
from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS
from valueadded.methods.growth.design import (
    COMPONENTS,
    DRIFTS,
    EXPERIENCE_BANDS,
    INTAKE_SLOPE_SD,
    PERSISTENT_COMPONENTS,
    VAGUE_SD,
    Panel,
    build_panel,
    intakes_within_schools,
)
from valueadded.methods.growth.estimates import PARTS, VALUE_PARTS
from valueadded.methods.growth.standard_errors import SE_PARTS
from valueadded.methods.growth.uncertainty import WHOLE_MODEL_SECTIONS

CHECKS = Checks()
SOLVED = 1e-6  # In z-scores.
# In a large district only one school is inverted here, which leaves out what its teachers' other schools say.
ONE_SCHOOL_TOLERANCE, FEWEST_TEACHERS = 0.15, 5


@CHECKS.error("growth_estimates", growth_sections=THREE_YEARS, growth_groups=THREE_YEARS)
def estimates_solve_the_mixed_model(
    growth_estimates: pd.DataFrame,
    section_effects: pd.DataFrame,
    growth_sections: pd.DataFrame,
    growth_groups: pd.DataFrame,
    growth_variances: pd.DataFrame,
    year: int,
    settings: Settings,
) -> CheckOutcome:
    """Each effect is its variance times the weighted total that its students leave unexplained, as the model requires.
    Each result is its sections' mean by share. Teachers' standard errors match those of a dense inverse."""
    wrong = [growth_estimates[:0]]
    measured: dict[str, float] = {}
    for window, estimates in growth_estimates.groupby("window"):
        panel = build_panel(*(table[table["year"] > year - window] for table in (growth_sections, growth_groups)))
        effects = section_effects[section_effects["window"] == window].drop(columns="year")
        sections = panel.sections.merge(effects.rename(columns={"section_year": "year"}), how="left")
        gap = _equation_gaps(panel, sections, growth_variances)
        dense, tolerance = _dense_errors(panel, growth_variances, settings)
        teachers = estimates.merge(dense, on=["subject", "teacher_id"])
        error = abs(teachers["model_se"] - teachers["dense_se"]) / (teachers["dense_se"] + 1e-3)
        largest = error.median() if tolerance == ONE_SCHOOL_TOLERANCE else error.max()
        wrong += [
            sections[~(gap < SOLVED)],
            _not_the_mean_of_sections(estimates, sections),
            teachers[(error > tolerance) & (largest > tolerance)],
            estimates[differs(estimates["se"] ** 2, (estimates[SE_PARTS] ** 2).sum(axis=1))],
        ]
        measured |= {f"window_{window}_largest_gap": gap.max(), f"window_{window}_se_difference": largest}
    return CheckOutcome(
        pd.concat(wrong), f"Some growth estimates do not solve the mixed model. {PROGRAM_FAULT}", measured
    )


def _sd_and_correlation(sections: pd.DataFrame, variances: pd.DataFrame, name: str) -> tuple[pd.Series, float]:
    own = variances[variances["component"] == name].set_index("subject")
    sd = sections["subject"].map(own["sd"]).fillna(0) * COMPONENTS[name].sections(sections)
    return sd, float(own["correlation"].max()) if len(own) else 0.0


def _equation_gaps(panel: Panel, sections: pd.DataFrame, variances: pd.DataFrame) -> pd.Series:
    growth = sections[list(PARTS)].sum(axis=1, skipna=False).to_numpy()
    unexplained = panel.shares.T @ (panel.weight * (panel.residual - panel.shares @ growth))

    def total(values: pd.Series, key: list[str], years_apart: int = 0) -> Array:
        totals = values.groupby([sections[name] for name in key]).sum().rename("total")
        wanted = sections.assign(year=sections["year"] + years_apart)[key]
        return np.asarray(wanted.join(totals, on=key)["total"].fillna(0))

    def effect(name: str) -> pd.Series:
        sd, correlation = _sd_and_correlation(sections, variances, name)
        own_key, shared_key = [*COMPONENTS[name].key, "subject"], list(COMPONENTS[name].shared_key)
        years = {-1: 0.5, 0: 1.0, 1: 0.5} if name in DRIFTS else {0: 1.0}
        return sd * sum(
            alike * part * total(sd * unexplained, key, apart)
            for apart, alike in years.items()
            for key, part in ((own_key, 1 - correlation), (shared_key, correlation))
            if part and sd.any()
        )

    lasting = sections[["from_school", "from_teacher", "from_subject", "from_feeder"]].sum(axis=1, skipna=False)
    passing = sum(effect(name) for name in ("class", "teacher_year", "grade_year", "staff_year"))
    return abs(lasting - sum(map(effect, (*PERSISTENT_COMPONENTS, "feeder")))) + abs(sections["from_luck"] - passing)


def _not_the_mean_of_sections(estimates: pd.DataFrame, sections: pd.DataFrame) -> pd.DataFrame:
    share, scale = sections["n_effective"], [sections["year"], sections["scale"]]

    def from_average(values: pd.Series) -> pd.Series:
        return share * (
            values - (share * values).groupby(scale).transform("sum") / share.groupby(scale).transform("sum")
        )

    sections = sections.assign(
        total=from_average(sections[VALUE_PARTS].sum(axis=1)),
        feeder=from_average(sections["from_feeder"]),
        growth=share * sections["raw_growth"],
    )
    keys, wrong = ["teacher_id", "school_id", "district_id", "subject", "grade"], []
    for given, rows in estimates.groupby([estimates[name].notna() for name in keys]):
        key = [name for name, is_given in zip(keys, given, strict=True) if is_given]
        sums = rows[key].join(sections.groupby(key)[["total", "feeder", "growth", "n_effective"]].sum(), on=key)
        sums["total"] += sums["feeder"] * ("teacher_id" not in key)
        plain = sums[["total", "growth"]].div(sums["n_effective"], axis=0).join(sums["n_effective"])
        found = rows[["raw_growth", "n_effective"]].assign(total=rows["value_added"] - rows["from_limit"])
        wrong.append(rows[differs(found[["total", "raw_growth", "n_effective"]], plain).any(axis=1)])
    return pd.concat(wrong)


def _dense_errors(panel: Panel, variances: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, float]:
    """Teachers' standard errors, from the whole model if it is small, and else from one school of middling size."""
    every, whole = panel.sections, len(panel.sections) <= WHOLE_MODEL_SECTIONS
    sizes = every["school_id"].value_counts().loc[lambda size: size <= WHOLE_MODEL_SECTIONS]
    sections = every if whole else every[every["school_id"].isin(sizes.index[len(sizes) // 2 :][:1])]
    elsewhere = every.drop(sections.index)["teacher_id"]
    own = sections[sections["teacher_id"].notna() & ~sections["teacher_id"].isin(elsewhere)]
    if own["teacher_id"].nunique() < (1 if whole else FEWEST_TEACHERS):
        return own[["subject", "teacher_id"]][:0].assign(dense_se=0.0), SOLVED

    def same(*key: str) -> Array:
        level = sections.groupby(list(key), dropna=False).ngroup().to_numpy()
        return np.asarray(level[:, None] == level)

    def covariance(name: str) -> Array:
        sd, correlation = _sd_and_correlation(sections, variances, name)
        keys, in_time = (COMPONENTS[name].key, COMPONENTS[name].shared_key), 1.0
        if name in DRIFTS:
            keys = (keys[0][:1], keys[0][:1])
            in_time = 1 - abs(np.subtract.outer(*[sections["year"].to_numpy()] * 2)) / 2
        alike = (1 - correlation) * same(*keys[0], "subject") + correlation * same(*keys[1] or keys[0])
        return np.asarray(np.outer(sd, sd) * alike * in_time)

    present = [name for name in COMPONENTS if name in set(variances["component"])]
    lasting = sum(
        (covariance(name) for name in present if name in PERSISTENT_COMPONENTS), np.zeros((len(sections),) * 2)
    )
    passing = sum(covariance(name) for name in present if name not in PERSISTENT_COMPONENTS)
    by_teacher = own.groupby(["subject", "teacher_id"])
    weights = (
        pd.get_dummies(by_teacher.ngroup())
        .reindex(sections.index, fill_value=False)
        .mul(sections["n_effective"], axis=0)
    )
    weights = weights / weights.sum()
    if whole:
        sections = sections.assign(band=np.searchsorted(EXPERIENCE_BANDS, sections["experience"]))
        named = sections["teacher_id"].notna() * settings.calibrated.experience_sd
        levels = intakes_within_schools(sections).to_numpy() * settings.calibrated.class_context
        lasting = lasting + np.outer(named, named) * same("band")
        slopes = sum(sd**2 * same(key) for key, sd in INTAKE_SLOPE_SD.items())
        passing = passing + VAGUE_SD**2 * same("test") + levels @ levels.T * slopes
        scale = [sections["year"], sections["scale"]]
        part = sections["n_effective"] / sections["n_effective"].groupby(scale).transform("sum")
        weights = weights - weights.groupby(scale).transform("sum").mul(part, axis=0)

    shares = panel.shares[:, sections.index.to_numpy()]
    values, vectors = np.linalg.eigh(((shares.T * panel.weight) @ shares).toarray())
    root = vectors * np.sqrt(np.maximum(values, 0))
    seen = root.T @ lasting @ weights.to_numpy()
    explained = seen * np.linalg.solve(np.eye(len(root)) + root.T @ (lasting + passing) @ root, seen)
    variance = (weights.to_numpy() * (lasting @ weights.to_numpy())).sum(axis=0) - explained.sum(axis=0)
    errors = by_teacher.size().index.to_frame(index=False).assign(dense_se=np.sqrt(np.maximum(variance, 0)))
    return errors, 1e-3 if whole else ONE_SCHOOL_TOLERANCE
