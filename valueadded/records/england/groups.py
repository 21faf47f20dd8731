"""Groups of schools, such as a trust."""

import pandas as pd

ALL_SCHOOLS = "All schools"


def memberships(school_groups: pd.DataFrame, schools: pd.Series) -> pd.DataFrame:
    """One row for each group and each of these schools in it. Where no group is named, several schools form one."""
    present = schools.drop_duplicates()
    named = school_groups.loc[school_groups["school_id"].isin(present), ["group_id", "school_id"]].dropna()
    if named.empty and len(present) > 1:
        return pd.DataFrame({"group_id": ALL_SCHOOLS, "school_id": present}).reset_index(drop=True)
    return named.drop_duplicates().reset_index(drop=True)
