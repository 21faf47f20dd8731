"""C4 to C7. Fit the mixed model in each window, and take each teacher's, school's and district's mean by share."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads, step
from valueadded.methods.growth.design import (
    GROUP_READS,
    SECTION_COLUMNS,
    WINDOWS,
    build_panel,
    fixed_effects,
    indicators,
    of_sections,
    random_effects,
)
from valueadded.methods.growth.mixed_model import Fit, fit_mixed_model, from_average
from valueadded.methods.growth.tables import GROWTH, TABLES
from valueadded.methods.growth.uncertainty import uncertainty

# Each kind of result is a mean over the sections that agree in these columns. A column that is left out means all.
RESULT_KEYS = (
    ("teacher_id", "subject"),
    ("teacher_id",),
    ("school_id", "subject", "grade"),
    ("school_id", "subject"),
    ("school_id", "grade"),
    ("school_id",),
    ("district_id", "subject", "grade"),
    ("district_id", "subject"),
    ("district_id", "grade"),
    ("district_id",),
)
NUMBERED = {"teacher_id": "teacher", "school_id": "school", "district_id": "district", "subject": "subject_number"}
# The parts of a section's growth, and the effects in each. The first four add up to its value-added.
PARTS = {
    "from_experience": ["experience"],
    "from_school": ["district", "district_shared", "school", "school_shared"],
    "from_teacher": ["teacher_shared", "staff_shared", "drift_shared"],
    "from_subject": ["teacher", "staff", "drift"],
    "from_luck": [
        *("class", "class_shared", "teacher_year"),
        *("grade_year", "grade_year_shared", "staff_year", "staff_year_shared"),
    ],
    "from_feeder": ["feeder", "feeder_shared"],
    "from_intake": ["intake"],
    "from_average": ["average"],
}
VALUE_PARTS = list(PARTS)[:4]
SE_PARTS = ["model_se", "variances_doubt", "intake_doubt", "unseen_doubt"]


class Estimates(NamedTuple):
    growth_estimates: pd.DataFrame
    section_effects: pd.DataFrame


@step(
    GROWTH,
    makes=[TABLES[name] for name in Estimates._fields],
    obeys=["growth", "calibrated"],
    growth_sections=reads(
        f"{SECTION_COLUMNS} scale n_effective teacher_students school_students raw_growth mean_z mean_expected "
        "school_intake years_since_test old_test_share",
        THREE_YEARS,
    ),
    growth_groups=GROUP_READS,
    growth_variances=reads("subject component sd correlation lasting_doubt calibrated"),
)
def estimate_growth(
    growth_sections: pd.DataFrame,
    growth_groups: pd.DataFrame,
    growth_variances: pd.DataFrame,
    year: int,
    settings: Settings,
) -> Estimates:
    """A year with no sections of its own has no results in either window."""
    if not (growth_sections["year"] == year).any():
        return Estimates(pd.DataFrame(), pd.DataFrame())
    windows = [
        estimate_window(growth_sections, growth_groups, growth_variances, year, each, settings) for each in WINDOWS
    ]
    return Estimates._make(pd.concat(tables, ignore_index=True) for tables in zip(*windows, strict=True))


def estimate_window(
    sections: pd.DataFrame, groups: pd.DataFrame, variances: pd.DataFrame, year: int, window: int, settings: Settings
) -> Estimates:
    panel = build_panel(*(table[table["year"] > year - window] for table in (sections, groups)))
    fit = fit_mixed_model(panel, fixed_effects(panel.sections, settings) | random_effects(panel.sections, variances))
    parts = pd.DataFrame({part: fit.parts[names].sum(axis=1) for part, names in PARTS.items()})
    keys, means = _results(panel.sections)
    estimates = pd.concat([keys, _means_of_sections(fit, parts, variances, means), uncertainty(fit, means)], axis=1)

    # Three errors lie outside the model: in the variances, in splitting intake from teaching, and what no score shows.
    estimates["model_se"] = np.sqrt(estimates["variance"])
    estimates["variances_doubt"] = abs(estimates["value_added"]) * estimates["lasting_doubt"]
    estimates["intake_doubt"] = settings.calibrated.context_doubt * abs(estimates["from_school_intake"])
    # What students bring differs visibly between a school's grades. As much again may be common to them all, unseen.
    estimates["unseen_doubt"] = np.maximum(
        settings.growth.unseen_sd * estimates["years_unseen"], estimates["feeder_sd"]
    )
    estimates["se"] = np.sqrt((estimates[SE_PARTS] ** 2).sum(axis=1))
    estimates = estimates.sort_values(["teacher_id", "school_id", "district_id", "subject", "grade"])
    effects = parts.assign(section_year=panel.sections["year"], section=panel.sections["section"])
    return Estimates(estimates.assign(window=window), effects.assign(window=window))


def _results(sections: pd.DataFrame) -> tuple[pd.DataFrame, sparse.csr_array]:
    """Every result's key and counts, and the weight of each section in it."""
    keys, means, size = [], [], sections["n_effective"].to_numpy(dtype=float)
    scale = sections.assign(scale=sections.groupby(["year", "scale"]).ngroup())
    on_scale = indicators(scale, ["scale"], np.ones(len(sections)))
    part_of_scale = size / (on_scale @ (on_scale.T @ size))
    in_year = pd.get_dummies(sections["year"]).to_numpy(dtype=float)
    for key in RESULT_KEYS:
        owner, *within = (NUMBERED.get(name, name) for name in key)
        has_owner = sections[owner] >= 0
        members = indicators(sections, [owner, *within], has_owner).T.tocsr()
        owners_scales = indicators(scale, [owner, "scale"], has_owner)
        total = members @ size
        means.append(sparse.diags_array(1 / total) @ members @ sparse.diags_array(size))
        keys.append(
            sections[list(key)]
            .iloc[members.indices[members.indptr[:-1]]]
            .assign(
                n_students=members @ sections["teacher_students" if owner == "teacher" else "school_students"],
                n_effective=total,
                n_years=(members @ in_year > 0).sum(axis=1),
                own_part=means[-1] @ (owners_scales @ (owners_scales.T @ part_of_scale)),
            )
        )
    results = pd.concat(keys, ignore_index=True)
    return results.assign(n_students=results["n_students"].round()), sparse.vstack(means, format="csr")


def _means_of_sections(fit: Fit, parts: pd.DataFrame, variances: pd.DataFrame, means: sparse.csr_array) -> pd.DataFrame:
    sections = fit.sections
    on_scale, scale_mean = from_average(sections)
    of_subject = variances.groupby("subject")[["lasting_doubt", "calibrated"]].first().reindex(sections["subject"])
    slope = parts["from_intake"] / sections["intake"].where(sections["intake"] != 0)
    values = parts[VALUE_PARTS] - on_scale @ (scale_mean @ parts[VALUE_PARTS].to_numpy())
    values = values.assign(
        value_added=values.sum(axis=1),
        **sections[["raw_growth", "mean_z", "mean_expected", "old_test_share"]],
        from_school_intake=(slope * sections["school_intake"]).fillna(0),
        years_unseen=sections["years_since_test"].clip(lower=1),
        feeder_sd=of_sections(variances.set_index(["component", "subject"])["sd"].to_dict(), "feeder", sections),
        lasting_doubt=of_subject["lasting_doubt"].to_numpy(),
        calibrated=of_subject["calibrated"].to_numpy(dtype=float),
    )
    found = pd.DataFrame(means @ values.to_numpy(), columns=values.columns)
    return found.assign(
        old_test_share=found["old_test_share"].clip(0, 1), calibrated=found["calibrated"].round(9) > 0.5
    )
