"""A teacher's leave, given by its dates in one row of the roster changes. It lowers their share of each student."""

from collections.abc import Iterator

import pandas as pd

from valueadded.core.frames import of_year
from valueadded.core.settings import Settings
from valueadded.records.us.confirming.changes import DATES, IS_SET, LEAVE, Refusal, rows_concerned
from valueadded.records.us.school_year import parts_of_year
from valueadded.records.us.shares import may_be_tested, with_school_and_grade

WHOSE_LEAVE = ["year", "teacher_id"]  # Leave that names no student, subject, school or class is from all of them.


def leave_refusals(changes: pd.DataFrame, rosters: pd.DataFrame) -> Iterator[Refusal]:
    """What is wrong with those of some changes that give leave."""
    is_leave = changes["change"] == LEAVE
    first, last = changes["start_date"], changes["end_date"]
    yield Refusal(is_leave & first.isna(), "start_date", "the leave has no start_date", "Give its first day.")
    yield Refusal(is_leave & (last < first), "end_date", "the leave ends before it starts", "Correct the dates.")
    yield Refusal(
        is_leave & changes["new_share"].notna(), "new_share", "the leave has a share", "Clear it, as the dates give it."
    )
    opens, closes = (
        pd.to_datetime((changes["year"] + at).astype("str") + day) for at, day in ((-1, "-07-01"), (0, "-06-30"))
    )
    yield Refusal(
        is_leave & ((first > closes) | (last.fillna(first) < opens)),
        "start_date",
        "the leave is not in the school year of its row",
        "A year is named for its end, so 2025 is 2024-25. Leave that spans two school years needs a row in each.",
    )
    pairs = rows_concerned(changes[is_leave], rosters, on=WHOSE_LEAVE)
    yield Refusal(
        is_leave & ~changes.index.isin(pairs["change_at"]),
        "teacher_id",
        "the change matches nothing: the year's rosters do not list this teacher, or not with this subject and class",
        "Check the ids and the year.",
    )
    spells = pairs.assign(first=pairs["change_at"].map(first), last=pairs["change_at"].map(last.fillna(closes)))
    twice = spells.merge(spells, on="roster_at").query("change_at_x != change_at_y")
    overlapping = twice[(twice["first_x"] <= twice["last_y"]) & (twice["first_y"] <= twice["last_x"])]
    yield Refusal(
        is_leave & changes.index.isin(overlapping["change_at_x"]),
        "start_date",
        "two spells of one teacher's leave overlap",
        "Give them as one row.",
    )


def apply_leave(leave: pd.DataFrame, rosters: pd.DataFrame, scores: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The rosters, with each row's share multiplied by the part of its time in which its teacher was not on leave."""
    share = rosters["share"].copy()
    for year, spells in leave.groupby("year"):
        rows, tested = rosters[rosters["year"] == year], of_year(scores, year)
        rows = with_school_and_grade(rows[may_be_tested(rows, tested)], tested)
        pairs = rows_concerned(spells, rows[~rows[IS_SET]], on=WHOSE_LEAVE)
        if pairs.empty:
            continue
        # A spell is placed in the calendar of each school that it touches, as the rows themselves are.
        away = pairs.join(spells[DATES], on="change_at").join(rows["school_id"], on="roster_at")
        both = pd.concat({"rows": rows.assign(is_leave=False), "away": away.assign(is_leave=True)})
        parts = parts_of_year(both, int(year), settings.district.first_day, settings.district.last_day)
        own, spell = parts.loc["rows"], parts.loc["away"]
        taught = own.loc[away["roster_at"]].set_axis(away.index)
        overlap = (taught["ends"].clip(upper=spell["ends"]) - taught["begins"].clip(lower=spell["begins"])).clip(
            lower=0
        )
        missed = overlap.groupby(away["roster_at"]).sum().loc[lambda parts_missed: parts_missed > 0]
        length = (own["ends"] - own["begins"])[missed.index]
        share[missed.index] = share[missed.index].fillna(length) * (1 - missed / length).clip(lower=0)
    return rosters.assign(share=share)
