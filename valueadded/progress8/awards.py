"""Each award's points and kind, and whether another entry in the same subject discounts it."""

import re

import numpy as np
import pandas as pd

from valueadded.progress8.grades import worth
from valueadded.progress8.settings import Progress8Settings
from valueadded.progress8.subjects import identify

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
    """For each row of results, the columns of MEANING. Millions of rows hold few descriptions: each is read once."""
    listed = dict(zip(map(plain_number, ks4_slots["qualification_number"]), ks4_slots["slot"], strict=True))
    described = results.assign(has_points=results["points"].notna())[DESCRIPTION]
    which = described.groupby(DESCRIPTION, dropna=False, sort=False, observed=True).ngroup()
    distinct = described[~which.duplicated()].astype(object)

    meanings = []
    for title, qualification, grade, slot, number, has_points in distinct.where(distinct.notna(), None).to_numpy():
        subject = identify(title, slot, listed.get(plain_number(number or "")), rules)
        meanings.append(vars(subject) | vars(worth(subject, qualification, grade, has_points, rules.no_entry_grades)))
    awards = pd.DataFrame(meanings, columns=list(MEANING)).astype(MEANING).take(which).set_axis(results.index)
    return awards.assign(points=awards["points"].fillna(results["points"]).where(awards["entered"]))


def is_discounted(awards: pd.DataFrame) -> pd.Series:
    """Which of some entries give way to another of the pupil's with the same discount code, or else the same subject.

    The file's own word is believed. Otherwise the first by date counts, and on one day the best.
    """
    said = awards["discounted"].fillna(False).astype(bool)
    code = pd.factorize(awards["discount_code"].str.upper())[0]
    standing = awards.assign(code=code, subject=np.where(code < 0, awards["name"].cat.codes, -1))[~said]
    same = ["pupil", "code", "subject"]
    rivals = standing[standing.duplicated(same, keep=False)]

    # An entry with no date is taken to be the last of its school year.
    year_end = pd.to_datetime(pd.DataFrame({"year": rivals["year"], "month": 8, "day": 31}))
    rivals = rivals.assign(unsaid=rivals["discounted"].isna(), sat=rivals["date"].fillna(year_end))
    in_order = rivals.sort_values(
        ["unsaid", "sat", "points", "size", "name", "kind"], ascending=[True, True, False, False, True, True]
    )
    later = in_order.duplicated(same) & in_order["unsaid"]
    return said | later.reindex(awards.index, fill_value=False)
