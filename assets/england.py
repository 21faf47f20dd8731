"""What the present-day English methods share."""

import pandas as pd

from assets.group import Group, Metadata
from assets.metadata import distinct

INPUTS = Group("england_inputs")


@INPUTS.asset()
def school_groups(rows: pd.DataFrame) -> Metadata:
    """English schools' names, and the trusts or other groups that they belong to."""
    return distinct(rows, schools="school_id", groups="group_id")
