"""How much of a result comes from whose scores, worked out again from a publication's records of students.

docs/growth-derivation.md has these symbols.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.audit.records import Records, plain
from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.methods.growth.classes import student_groups
from valueadded.methods.growth.design import build_panel, fixed_effects, random_effects
from valueadded.methods.growth.histories import SLOT
from valueadded.methods.growth.mixed_model import SCHOOLS_ALONE, VALUE_ADDED, from_average, solve_for_parts
from valueadded.methods.growth.scales import FEWEST_ON_A_SCALE
from valueadded.methods.growth.tables import ADJUSTMENTS, YEARS_BACK
from valueadded.methods.growth.uncertainty import covariances
from valueadded.records.us.subjects import SEASONS, SPRING

OTHER_EVIDENCE = ("from_weighing", "from_their_school", "from_other_schools")
STUDENT = ["subject", "student_id"]
SHOWN = ["year", *STUDENT, "grade", "actual_score", "expected_score", "z", "mean_forecast", "forecast", *ADJUSTMENTS]
OF_EARLIER = ["year", "earlier_subject", "earlier_test", "season", "grade", "scale_score", "z", "earlier_mean"]


class Evidence:
    """The mixed model of one window."""

    def __init__(self, records: Records, year: int, window: int, settings: Settings) -> None:
        years = [when for when in range(year - window + 1, year + 1) if len(records.where("growth_sections", when))]
        sections = pd.concat(records.where("growth_sections", when) for when in years)
        groups = pd.concat(
            student_groups(records.where("student_growth", when), records.where("shares", when)).assign(year=when)
            for when in years
        )
        if sections["one_class_share"].isna().all():  # Release 2 had one slope, on the whole of a class's intake.
            sections = sections.assign(school_intake=0.0)
        self.panel = panel = build_panel(sections, groups)
        variances = records.where("growth_variances", year)
        self.effects = fixed_effects(panel.sections, settings) | random_effects(panel.sections, variances)
        self.L = sparse.hstack([part for name, part in self.effects.items() if name in VALUE_ADDED], format="csr")
        self.L_feeder = sparse.hstack([self.effects[name] for name in SCHOOLS_ALONE], format="csr")
        self.N = (panel.shares.T @ sparse.diags_array(panel.weight) @ panel.shares).tocsr()

    def other_evidence(self, key: Mapping[str, Any], from_own_students: float, with_feeder: bool) -> dict[str, float]:
        """For the result that is the mean of the sections with some values, what is not simply its kept raw growth."""
        sections, shares = self.panel.sections, self.panel.shares
        own = np.logical_and.reduce([(sections[name] == value).to_numpy() for name, value in key.items()])
        added = self._weights_of_groups(own, with_feeder) * self.panel.residual
        is_taught = shares @ own > 0
        in_school = shares @ sections["school_id"].isin(sections["school_id"][own].dropna()).to_numpy() > 0
        parts = (
            added[is_taught].sum() - from_own_students,
            added[in_school & ~is_taught].sum(),
            added[~in_school & ~is_taught].sum(),
        )
        return dict(zip(OTHER_EVIDENCE, map(float, parts), strict=True))

    def _weights_of_groups(self, own: Array, with_feeder: bool) -> Array:
        """WAh, of equation 4."""
        size = self.panel.sections["n_effective"].to_numpy() * own
        mean, (on_scale, scale_mean) = size / size.sum(), from_average(self.panel.sections)
        m = mean - scale_mean.T @ (on_scale.T @ mean)
        k = covariances(self.L, self.L_feeder, m, with_feeder)
        # (I + KN)⁻¹ = I − B(I + B'NB)⁻¹B'N, so the model's own equations give h.
        h = k - solve_for_parts(self.effects, self.N, self.N @ k).sum(axis=1).to_numpy()
        return np.asarray(self.panel.weight * (self.panel.shares @ h))


def trace_students(records: Records, year: int, students: Collection[str]) -> dict[tuple[str, str], dict[str, Any]]:
    """By subject and student: the expected score, and what each earlier score added to it."""
    growth = records.where("student_growth", year, student_id=students)
    if growth.empty:
        return {}
    growth = growth.merge(records.where("growth_models", year)[["model", "mean_forecast", "test"]], on="model")
    scores = pd.concat(_scores(records, when, students) for when in range(year - YEARS_BACK, year + 1))
    earlier = scores[(scores["year"] < year) | (scores["season"] == "fall")].dropna(subset="z")
    earlier = earlier.rename(columns={"subject": "earlier_subject", "test": "earlier_test"})
    earlier = earlier.assign(years_back=year - earlier["year"], order=earlier["season"].map(SEASONS.index))
    earlier = earlier.sort_values("order").drop_duplicates(["student_id", *SLOT], keep="last")

    weights = records.where("forecast_weights", year)[["model", "pattern", *SLOT, "coefficient", "earlier_mean"]]
    terms = growth[[*STUDENT, "model", "pattern"]].merge(weights).merge(earlier, on=["student_id", *SLOT])
    terms["contribution"] = terms["coefficient"] * (terms["z"] - terms["earlier_mean"])
    spring = scores[(scores["year"] == year) & (scores["season"] == SPRING)]
    growth = growth.merge(spring[[*STUDENT, "test", "file", "row"]], on=[*STUDENT, "test"], how="left")

    traces: dict[tuple[str, str], dict[str, Any]] = {
        (row["subject"], row["student_id"]): row | {"earlier_scores": []}
        for row in plain(
            growth[[*SHOWN, "expected", "residual", "weight", "headroom", "years_since_test", "file", "row"]]
        )
    }
    for row in plain(terms[[*STUDENT, *OF_EARLIER, "coefficient", "contribution", "file", "row"]]):
        traces[row.pop("subject"), row.pop("student_id")]["earlier_scores"].append(row)
    return traces


def _scores(records: Records, year: int, students: Collection[str]) -> pd.DataFrame:
    """The scores as they were supplied, each with its z-score."""
    scores = records.where("scores", year, student_id=students).dropna(subset="scale_score").fillna({"season": SPRING})
    scales = records.where("growth_scales", year)
    scales = scales[["subject", "test", "season", "scale_grade", "n_students", "mean_score", "sd_score"]]
    rows = scores.merge(scales, on=["subject", "test", "season"])
    rows = rows[rows["scale_grade"].fillna(rows["grade"]) == rows["grade"]]
    usable = (rows["n_students"] >= FEWEST_ON_A_SCALE) & (rows["sd_score"] > 0)
    return rows.assign(z=((rows["scale_score"] - rows["mean_score"]) / rows["sd_score"]).where(usable))
