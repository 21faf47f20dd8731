"""A school among similar ones: its result less what its intake and poverty predict across schools."""

import numpy as np
import pandas as pd

FEWEST_SCHOOLS = 10  # With fewer, a line through them says too little.
POVERTY = "free_lunch"


def flag_shares(subgroup_years: pd.DataFrame, flag: str, key: list[str]) -> pd.Series:
    """The share of each teacher's or school's students who have a flag. It is empty if the data lack the flag."""
    rows = subgroup_years[subgroup_years["dimension"] == flag]
    by_owner = [rows[name].astype("str") for name in key]
    flagged = rows["n_effective"] * (rows["group"] == "yes")
    return (flagged.groupby(by_owner).sum() / rows["n_effective"].groupby(by_owner).sum()).rename(flag)


def among_similar(schools: pd.DataFrame, subgroup_years: pd.DataFrame) -> pd.DataFrame:
    """Each window, subject and grade has its own least squares line, on mean expected score and poverty."""
    poverty = schools["school_id"].map(flag_shares(subgroup_years, POVERTY, ["school_id"])).astype(float)
    schools = schools.assign(
        poverty=poverty.fillna(poverty.mean()).fillna(0), among_similar=np.nan, among_similar_se=np.nan
    )
    for _, like in schools.groupby(["window", "subject", "grade"], dropna=False):
        if len(like) >= FEWEST_SCHOOLS:
            X = np.column_stack([np.ones(len(like)), like["mean_expected"], like["poverty"]])
            to_coefficients = np.linalg.pinv(X, rcond=1e-9)
            residual = like["value_added"] - X @ (to_coefficients @ like["value_added"])
            leverage = np.einsum("ij,ji->i", X, to_coefficients)
            line_variance = leverage * (residual**2).sum() / (len(like) - leverage.sum())
            # Whether intake is teaching no longer matters, but the line has an error of its own.
            variance = like["se"] ** 2 - like["intake_se"] ** 2 + line_variance
            schools.loc[like.index, ["among_similar", "among_similar_se"]] = np.column_stack([residual, variance**0.5])
    return schools
