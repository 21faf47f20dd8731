"""How much of a result comes from whose scores, worked out again from a publication's records of students.

docs/growth-derivation.md has these symbols.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.audit.records import Records
from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.methods.growth.classes import student_groups
from valueadded.methods.growth.design import build_panel, fixed_effects, random_effects
from valueadded.methods.growth.mixed_model import VALUE_ADDED, from_average, solve_for_parts

OTHER_EVIDENCE = ("from_weighing", "from_their_school", "from_other_schools")


class Evidence:
    """The mixed model of one window."""

    def __init__(self, records: Records, year: int, window: int, settings: Settings) -> None:
        years = [when for when in range(year - window + 1, year + 1) if len(records.where("growth_sections", when))]
        sections = pd.concat(records.where("growth_sections", when) for when in years)
        groups = pd.concat(
            student_groups(records.where("student_growth", when), records.where("shares", when)).assign(year=when)
            for when in years
        )
        self.panel = panel = build_panel(sections, groups)
        variances = records.where("growth_variances", year)
        self.effects = fixed_effects(panel.sections, settings) | random_effects(panel.sections, variances)
        self.L = sparse.hstack([part for name, part in self.effects.items() if name in VALUE_ADDED], format="csr")
        self.N = (panel.shares.T @ sparse.diags_array(panel.weight) @ panel.shares).tocsr()

    def other_evidence(self, key: Mapping[str, Any], from_own_students: float) -> dict[str, float]:
        """For the result that is the mean of the sections with some values, what is not simply its kept raw growth."""
        sections, shares = self.panel.sections, self.panel.shares
        own = np.logical_and.reduce([(sections[name] == value).to_numpy() for name, value in key.items()])
        added = self._weights_of_groups(own) * self.panel.residual
        is_taught = shares @ own > 0
        in_school = shares @ sections["school_id"].isin(sections["school_id"][own].dropna()).to_numpy() > 0
        parts = (
            added[is_taught].sum() - from_own_students,
            added[in_school & ~is_taught].sum(),
            added[~in_school & ~is_taught].sum(),
        )
        return dict(zip(OTHER_EVIDENCE, map(float, parts), strict=True))

    def _weights_of_groups(self, own: Array) -> Array:
        """WAh, of equation 4."""
        size = self.panel.sections["n_effective"].to_numpy() * own
        mean, (on_scale, scale_mean) = size / size.sum(), from_average(self.panel.sections)
        m = mean - scale_mean.T @ (on_scale.T @ mean)
        k = self.L @ (self.L.T @ m)
        # (I + KN)⁻¹ = I − B(I + B'NB)⁻¹B'N, so the model's own equations give h.
        h = k - solve_for_parts(self.effects, self.N, self.N @ k).sum(axis=1).to_numpy()
        return np.asarray(self.panel.weight * (self.panel.shares @ h))
