"""What the present-day English methods share."""

from assets.asset import Group, input_asset
from assets.metadata import distinct

INPUTS = Group(
    "england_inputs",
    [
        input_asset(
            "school_groups",
            description="English schools' names, and the trusts or other groups that they belong to.",
            metadata_fn=lambda rows: distinct(rows, schools="school_id", groups="group_id"),
        ),
    ],
)
