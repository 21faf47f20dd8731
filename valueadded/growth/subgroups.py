"""A teacher's or school's value-added with each subgroup: its whole result, and a shrunken part of the difference."""

import numpy as np
import pandas as pd

from valueadded.growth.design import WINDOWS
from valueadded.growth.tables import TABLES
from valueadded.growth.years import GROWTH
from valueadded.settings import Settings
from valueadded.steps.step import THREE_YEARS, reads, step

OWNER = ["subject", "teacher_id", "school_id"]
LEAST_DIFFERENCE_SD = 0.02  # Data that show no real differences between subgroups cannot rule out ones this small.


@step(
    GROWTH,
    makes=[TABLES["growth_subgroups"]],
    obeys=["growth"],
    growth_subgroup_years=reads(TABLES["growth_subgroup_years"].names, THREE_YEARS),
    teacher_growth=reads("window subject teacher_id value_added se"),
    school_growth=reads("window subject grade school_id value_added se"),
)
def subgroup_growth(
    growth_subgroup_years: pd.DataFrame,
    teacher_growth: pd.DataFrame,
    school_growth: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    wholes = pd.concat([teacher_growth, school_growth[school_growth["grade"].isna()]])
    years = growth_subgroup_years.astype({"dimension": "category", "group": "category"}).assign(
        owner=growth_subgroup_years.groupby(OWNER, dropna=False).ngroup(),
        growth_sum=lambda rows: rows["raw_growth"] * rows["n_effective"],
        noise_sum=lambda rows: rows["noise_variance"] * rows["n_effective"] ** 2,
    )
    owners = years.drop_duplicates("owner")[[*OWNER, "owner"]].merge(wholes, on=OWNER)
    owners["peers"] = owners.groupby(["subject", owners["teacher_id"].isna()]).ngroup()
    parts = []
    for window in WINDOWS:
        by_group = years[years["year"] > year - window].groupby(["owner", "dimension", "group"])
        groups = by_group[["n_students", "n_effective", "growth_sum", "noise_sum"]].sum().reset_index()
        parts.append(_with_differences(groups.merge(owners[owners["window"] == window], on="owner")))
    results = pd.concat(parts)
    margin = settings.growth.interval_z * results["se"]
    return results.assign(lower=results["value_added"] - margin, upper=results["value_added"] + margin)


def _with_differences(groups: pd.DataFrame) -> pd.DataFrame:
    """A subgroup's difference from the whole is real in part and noise in part, in a ratio found by moments."""
    size = groups["n_effective"]
    whole = groups.assign(size_squared=size**2).groupby(["owner", "dimension"])
    whole = whole[["n_effective", "growth_sum", "noise_sum", "size_squared"]].transform("sum")
    total = whole["n_effective"]
    raw_growth = groups["growth_sum"] / size
    difference = raw_growth - whole["growth_sum"] / total
    noise = groups["noise_sum"] * (1 / size - 1 / total) ** 2 + (whole["noise_sum"] - groups["noise_sum"]) / total**2
    # The variance of the difference, for each unit of variance in subgroups' real effects.
    exposure = ((total - size) ** 2 + whole["size_squared"] - size**2).clip(lower=0) / total**2
    noise = noise.clip(lower=1e-12)

    weight = (exposure / noise**2).where(size < total, 0)
    moments = pd.DataFrame({"excess": weight * (difference**2 - noise), "exposure": weight * exposure})
    moments = moments.groupby([groups["peers"], groups["dimension"]]).transform("sum")
    real = exposure * (moments["excess"] / moments["exposure"]).fillna(0).clip(lower=LEAST_DIFFERENCE_SD**2)
    kept = real / (real + noise)
    return groups.assign(
        raw_growth=raw_growth,
        value_added=groups["value_added"] + kept * difference,
        se=np.sqrt(groups["se"] ** 2 + real * (1 - kept)),
    )
