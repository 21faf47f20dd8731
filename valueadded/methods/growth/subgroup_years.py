"""The raw growth of each teacher's and each school's subgroups in one year."""

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.methods.growth.memberships import share_matrix
from valueadded.methods.growth.tables import EXPECTED_THIRD, THIRDS

OWNER = ["subject", "teacher_id", "school_id"]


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
                noise_variance=((shares.power(2) / students["weight"].to_numpy()) @ in_group)[held] / size[held] ** 2,
            )
        )
    return pd.concat(parts)
