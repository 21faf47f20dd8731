"""The columns that the present-day English methods share, and their one shared input."""

from valueadded.core.schema import SHARED, Column
from valueadded.records.england.bands import BANDS

ENGLAND = SHARED.extended(
    Column("pupil_id", "id", "The pupil."),
    Column("group_id", "id", "A group of schools, such as a trust."),
    Column(
        "disadvantaged",
        "flag",
        "The pupil is disadvantaged, as the Department defines it. Blank means no.",
        blank_means="no",
    ),
    Column("band", "code", "The band, from the score and its bounds to 2 decimals.", allowed=BANDS),
    Column("national_table", "text", "The national table used: its year and a checksum of its figures."),
    Column("ours", "float", "Our figure. Blank if we have none."),
    Column("dfe", "float", "The Department's figure. Blank if it has none."),
    Column("difference", "float", "Ours less the Department's."),
)

SCHOOL_GROUPS = ENGLAND.table(
    "school_groups",
    "English schools' names and groups: a row for each group of a school. Rows with a year hold from that year on.",
    "school_id [year] [group_id]",
    "[name]",
)
