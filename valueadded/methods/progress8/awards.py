"""Each award's points and kind, and whether another entry in the same subject discounts it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.methods.progress8.settings import NO_SLOT, Progress8Settings
from valueadded.methods.progress8.subjects import BY_NAME, BY_NAME_ALONE, identify, worth

DESCRIPTION = ["subject", "qualification", "grade", "slot", "qualification_number", "has_points"]
MEANING = {
    "name": "category",
    "kind": "category",
    "source": "category",
    "points": "float64",
    "size": "int8",
    "entered": "bool",
    "fault": "category",
}


def plain_number(qualification_number: str) -> str:
    """601/4608/4 and 60146084 are the same qualification."""
    return re.sub(r"\W", "", qualification_number).upper()


def interpret(results: pd.DataFrame, ks4_slots: pd.DataFrame, rules: Progress8Settings) -> pd.DataFrame:
    """For each row of results, the columns of MEANING, and the number of its `description`."""
    meanings, which = read_descriptions(results, ks4_slots, rules)
    awards = pd.DataFrame({name: meanings[name].array[which] for name in MEANING}, results.index, copy=False)
    return awards.assign(points=awards["points"].fillna(results["points"]).where(awards["entered"]), description=which)


def read_descriptions(
    results: pd.DataFrame, ks4_slots: pd.DataFrame, rules: Progress8Settings
) -> tuple[pd.DataFrame, Array]:
    """The MEANING of each description, and which one each row has. Millions of rows hold only a few."""
    listed = dict(zip(map(plain_number, ks4_slots["qualification_number"]), ks4_slots["slot"], strict=True))
    described = results.assign(has_points=results["points"].notna())[DESCRIPTION]
    which = described.groupby(DESCRIPTION, sort=False, dropna=False).ngroup()
    distinct = described[~which.duplicated().to_numpy()].astype(object)

    meanings = []
    for title, qualification, grade, slot, number, has_points in distinct.where(distinct.notna(), None).to_numpy():
        subject = identify(title, slot, listed.get(plain_number(number or "")), rules)
        value = worth(subject, qualification, grade, has_points, rules.no_entry_grades)
        # Of the awards that bring their own points, only a few, such as AS levels, may fill more than an open slot.
        if (
            value.entered
            and value.points is None
            and subject.source == BY_NAME
            and subject.kind not in ("open", NO_SLOT)
        ):
            subject = replace(subject, source=BY_NAME_ALONE)
        meanings.append(vars(subject) | vars(value))
    return pd.DataFrame(meanings, columns=list(MEANING)).astype(MEANING), which.to_numpy()


def gives_way(awards: pd.DataFrame, results: pd.DataFrame) -> pd.Index:
    """Which entries are discounted by another of the pupil's with the same discount code, or else the same subject.

    One that the file says is not discounted counts. Failing that, the first by date counts, and on one day the best.
    """
    if awards.empty:
        return awards.index
    subject, coded = awards["name"].cat.codes.astype("int32"), results["discount_code"].dropna()
    subject[coded.index] = subject.max() + 1 + pd.factorize(coded.astype("str").str.upper())[0].astype("int32")
    contest = awards["pupil"].astype("int64") * (subject.max() + 1) + subject  # A pupil and a subject.
    stands = awards["entered"] & (awards["pupil"] >= 0) & ~results["discounted"].fillna(False).astype(bool)
    ordered = np.sort(contest.to_numpy()[stands])  # For millions of numbers this is far quicker than `duplicated`.
    contest = contest[stands & contest.isin(ordered[1:][ordered[1:] == ordered[:-1]])]

    rivals, rows = awards.loc[contest.index], results.loc[contest.index]
    # An entry with no date is taken to be the last of its school year.
    year_end = pd.to_datetime(pd.DataFrame({"year": rows["year"], "month": 8, "day": 31}))
    in_order = rivals.assign(contest=contest, unsaid=rows["discounted"].isna(), sat=rows["date"].fillna(year_end))
    in_order = in_order.sort_values(
        ["unsaid", "sat", "points", "size", "name", "kind"], ascending=[True, True, False, False, True, True]
    )
    return in_order.index[in_order.duplicated("contest") & in_order["unsaid"]]
