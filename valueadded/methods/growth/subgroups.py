"""Teachers' and schools' subgroups: their raw growth in a year, and their value-added, shrunken toward the whole."""

import numpy as np
import pandas as pd

from valueadded.core.frames import Array, ngroup
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads, step
from valueadded.methods.growth.design import WINDOWS
from valueadded.methods.growth.memberships import share_matrix
from valueadded.methods.growth.tables import EXPECTED_THIRD, GROWTH, TABLES, THIRDS

OWNER = ["subject", "teacher_id", "school_id"]
SUMS = ["n_effective", "growth_sum", "noise_sum", "record_sum"]
THE_REST = {"yes": "no", "no": "yes"}
GRADE_YEAR_SD = 0.12  # The good or bad year of a school's grade, on real scores.
DIFFERS_BY = 3.0  # Standard errors. A page has a dozen groups in each subject, so fewer would often be chance.
LEAST_DIFFERENCE_SD = 0.02  # Data that show no real differences between subgroups cannot rule out ones this small.


def everyones_subgroups(students: pd.DataFrame, members: dict[tuple[str, str], Array]) -> pd.DataFrame:
    """Each flag's growth against students with the same earlier scores. The expected score would take it away."""
    growth = (students["residual"] + students["for_record"]).pipe(lambda each: each - each.mean())
    groups = {key: growth[is_in] for key, is_in in members.items() if key[0] != EXPECTED_THIRD and is_in.sum() > 1}
    rows = [(*key, len(own), own.mean(), own.sem()) for key, own in groups.items()]
    return pd.DataFrame(rows, columns=["dimension", "group", "n_students", "growth", "se"])


def subjects_subgroups(students: pd.DataFrame, members: dict[tuple[str, str], Array]) -> pd.DataFrame:
    """The same in each subject, with the difference between those who have a flag and those who have not.

    A group that is gathered in a few schools or grades shares their good or bad year, which joins the error.
    """
    school_grade, parts = ngroup(students, ["school_id", "grade"]), []
    for subject, at in students.groupby("subject").indices.items():
        own = {key: is_in[at] for key, is_in in members.items()}
        groups = everyones_subgroups(students.iloc[at], own).set_index(["dimension", "group"])
        spread = {key: np.bincount(school_grade[at], own[key]) / own[key].sum() for key in groups.index}
        for flag, group in groups.index:
            if (rest := (flag, THE_REST[group])) in groups.index:
                luck = GRADE_YEAR_SD**2 * ((spread[flag, group] - spread[rest]) ** 2).sum()
                ours, theirs = groups.loc[flag, group], groups.loc[rest]
                groups.loc[(flag, group), "difference"] = ours["growth"] - theirs["growth"]
                groups.loc[(flag, group), "difference_se"] = np.sqrt(ours["se"] ** 2 + theirs["se"] ** 2 + luck)
        parts.append(groups.reset_index().assign(subject=subject))
    return pd.concat(parts) if parts else pd.DataFrame()


def subgroup_members(students: pd.DataFrame, covariates: pd.DataFrame) -> dict[tuple[str, str], Array]:
    """Who is in each third of their test and grade by expected score, and who has each flag and who has not."""
    rank = students["expected"].round(9).groupby(students["model"]).rank(method="min", pct=True)
    third = np.searchsorted([1 / 3, 2 / 3], rank)
    members = {(EXPECTED_THIRD, name): third == number for number, name in enumerate(THIRDS)}
    flags = covariates.loc[:, [set(values.dropna().unique()) == {0, 1} for _, values in covariates.items()]]
    for name, values in flags.reindex(students["student"]).items():
        members |= {(str(name), "yes"): values.to_numpy() == 1, (str(name), "no"): values.to_numpy() == 0}
    return members


def subgroup_means(
    students: pd.DataFrame, memberships: pd.DataFrame, sections: pd.DataFrame, members: dict[tuple[str, str], Array]
) -> pd.DataFrame:
    """The share-weighted size, mean growth and noise variance of each subgroup of each teacher and school.

    `members` has a mask over `students` for each dimension and group.
    """
    in_group = np.column_stack(list(members.values())).astype(np.float64)
    labels = pd.DataFrame(list(members), columns=["dimension", "group"], dtype="category")
    sections = sections.astype(dict.fromkeys(OWNER, "category"))
    parts = []
    for owner in ("teacher_id", "school_id"):
        by_owner = sections.groupby(["subject", owner])
        number = by_owner.ngroup().fillna(-1).to_numpy(dtype=int)[memberships["section"]]
        own = memberships[number >= 0]
        shares = share_matrix(own["row"].to_numpy(), number[number >= 0], own["share"].to_numpy(), len(students)).T
        size = shares @ in_group
        of_owner, of_group = held = np.nonzero(size)
        owners = by_owner.size().index.to_frame().reindex(columns=OWNER).astype(sections.dtypes[OWNER])
        keys = [owners.iloc[of_owner], labels.iloc[of_group]]
        parts.append(
            pd.concat([part.reset_index(drop=True) for part in keys], axis=1).assign(
                n_students=(shares.sign() @ in_group)[held],
                n_effective=size[held],
                raw_growth=((shares * students["residual"].to_numpy()) @ in_group)[held] / size[held],
                for_record=((shares * students["for_record"].to_numpy()) @ in_group)[held] / size[held],
                noise_variance=((shares.power(2) / students["weight"].to_numpy()) @ in_group)[held] / size[held] ** 2,
            )
        )
    return pd.concat(parts)


@step(
    GROWTH,
    outputs=[TABLES["growth_subgroups"]],
    config_sections=["growth"],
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
    """Empirical Bayes shrinkage of each subgroup's difference from its teacher's or school's whole result.

    Takes three years of subgroups' raw growth, and the whole results.

    Returns each subgroup's value-added and interval in each window.
    """
    wholes = pd.concat([teacher_growth, school_growth[school_growth["grade"].isna()]])
    years = growth_subgroup_years.assign(
        owner=ngroup(growth_subgroup_years, OWNER),
        growth_sum=lambda rows: rows["raw_growth"] * rows["n_effective"],
        record_sum=lambda rows: rows["for_record"] * rows["n_effective"],
        noise_sum=lambda rows: rows["noise_variance"] * rows["n_effective"] ** 2,
    )
    owners = years.drop_duplicates("owner")[[*OWNER, "owner"]]
    owners = owners.astype(dict.fromkeys(OWNER, "str")).merge(wholes, on=OWNER).set_index("owner")
    owners["peers"] = owners.groupby(["subject", owners["teacher_id"].isna()]).ngroup()
    parts = []
    for window in WINDOWS:
        whole = owners.loc[owners["window"] == window, ["peers", "value_added", "se"]]
        groups = _pooled(years[(years["year"] > year - window) & years["owner"].isin(whole.index)])
        parts.append(_with_differences(groups.join(whole, on="owner")).assign(window=window))
    results = pd.concat(parts)
    margin = settings.growth.interval_z * results["se"]
    return results.assign(lower=results["value_added"] - margin, upper=results["value_added"] + margin)


def _pooled(years: pd.DataFrame) -> pd.DataFrame:
    """A row for each owner's subgroup, with its sums over these years."""
    subgroup = [*OWNER, "dimension", "group", "owner"]
    return years.groupby(subgroup, dropna=False, as_index=False)[["n_students", *SUMS]].sum()


def _totals(groups: pd.DataFrame, by: list[str], **values: pd.Series) -> pd.DataFrame:
    """For each row, the sums over the rows that are like it in some columns."""
    return pd.DataFrame(values).groupby([groups[name] for name in by]).transform("sum")


def _with_differences(groups: pd.DataFrame) -> pd.DataFrame:
    """A subgroup's difference from the whole is real in part and noise in part, in a ratio found by moments."""
    size = groups["n_effective"]
    whole = _totals(groups, ["owner", "dimension"], size_squared=size**2, **groups[SUMS])
    total = whole["n_effective"]
    raw_growth = groups["growth_sum"] / size
    difference = raw_growth - whole["growth_sum"] / total
    noise = groups["noise_sum"] * (1 / size - 1 / total) ** 2 + (whole["noise_sum"] - groups["noise_sum"]) / total**2
    # The variance of the difference, for each unit of variance in subgroups' real effects.
    exposure = ((total - size) ** 2 + whole["size_squared"] - size**2).clip(lower=0) / total**2
    noise = noise.clip(lower=1e-12)

    weight = (exposure / noise**2).where(size < total, 0)
    excess = weight * (difference**2 - noise)
    moments = _totals(groups, ["peers", "dimension"], excess=excess, exposure=weight * exposure)
    real = exposure * (moments["excess"] / moments["exposure"]).fillna(0).clip(lower=LEAST_DIFFERENCE_SD**2)
    kept = real / (real + noise)
    # The whole includes the group, so its difference from the rest is larger by this factor.
    from_the_rest = total / (total - size).where(size < total)
    return groups.assign(
        raw_growth=raw_growth,
        raw_se=np.sqrt(groups["noise_sum"]) / size,
        differs=(abs(difference) > DIFFERS_BY * np.sqrt(noise)) & (size < total),
        difference=from_the_rest * difference,
        difference_se=from_the_rest * np.sqrt(noise),
        allowed_for=from_the_rest * (groups["record_sum"] / size - whole["record_sum"] / total),
        value_added=groups["value_added"] + kept * difference,
        se=np.sqrt(groups["se"] ** 2 + real * (1 - kept)),
    )
