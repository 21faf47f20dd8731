"""Applying roster changes on top of the exported rosters, which are never edited."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

CHANGES = ADD, REMOVE, SHARE, LEAVE = ("add", "remove", "share", "leave")
LINK = ["year", "student_id", "subject", "teacher_id"]
DATES = ["start_date", "end_date"]
ASKED = ["change", "new_share", "changed_by", "reason", *DATES]
IS_SET = "share_is_set"  # A column of changed rosters: a change gave the row its share, which leave does not alter.


class Refusal(NamedTuple):
    """Roster changes that cannot be applied, with the cause and the remedy."""

    rows: pd.Series  # True for each change at fault.
    column: str
    problem: str
    remedy: str


def asked_for(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that ask for a change, once each. In a returned workbook, most rows only confirm what is listed."""
    typed_in = rows["student_id"].notna() & rows["listed_share"].isna() & rows["teacher_id"].notna()
    changes = rows[rows[ASKED].notna().any(axis=1) | typed_in]
    return changes.drop_duplicates([*LINK, "school_id", "class_id", *ASKED])


def refusals(changes: pd.DataFrame, rosters: pd.DataFrame, known: Mapping[str, pd.DataFrame]) -> Iterator[Refusal]:
    """What is wrong with the changes. `known` has each year's students, teachers, subjects and schools."""
    is_leave = changes["change"] == LEAVE
    needs = {
        **dict.fromkeys(("student_id", "subject", "teacher_id"), "Fill it in, or clear the row."),
        "change": f"Write {ADD}, {REMOVE}, {SHARE} or {LEAVE}, or clear what was typed in the row.",
        "changed_by": "Say who asks for the change.",
        "reason": "Say why the change is needed.",
    }
    for column, remedy in needs.items():
        lacks = changes[column].isna() & ~(is_leave & (column in ("student_id", "subject")))
        yield Refusal(lacks, column, f"a roster change has no {column}", remedy)
    yield Refusal(
        ~is_leave & changes["change"].notna() & changes[DATES].notna().any(axis=1),
        "change",
        f"only the change {LEAVE} has dates",
        "Clear the dates, and give the part of the year as the new share.",
    )
    whole = changes[[*LINK, "change"]].notna().all(axis=1) & ~is_leave
    adds, removes, shares = (whole & (changes["change"] == kind) for kind in (ADD, REMOVE, SHARE))
    yield Refusal(shares & changes["new_share"].isna(), "new_share", "the new share is missing", "Give it, as 50%.")
    yield Refusal(
        ~removes & ~is_leave & (changes["new_share"] == 0),
        "new_share",
        "the new share is 0",
        f"Use the change {REMOVE} instead.",
    )
    yield Refusal(
        removes & (changes["new_share"] > 0),
        "new_share",
        "a student is both removed and given a share",
        f"Clear the share, or use the change {SHARE}.",
    )

    matches = rows_concerned(changes[whole & ~adds], rosters, on=LINK)
    yield Refusal(
        (removes | shares) & ~changes.index.isin(matches["change_at"]),
        "student_id",
        "the change matches nothing: the rosters do not list this student with this teacher, subject and class",
        "Check the ids and the year. If the export has since been corrected, clear the change.",
    )
    for column, values in known.items():
        yield Refusal(
            adds & changes[column].notna() & ~_among(changes, values),
            column,
            f"the change matches nothing: the year's data have no such {column}",
            "Check how it is written, with any leading zeros, and the year.",
        )
    removed = matches.loc[matches["change_at"].isin(changes.index[removes]), "roster_at"]
    yield Refusal(
        adds & _among(changes, rosters.drop(removed)[LINK]),
        "student_id",
        "the student is added to a teacher who already has them in this subject",
        f"Use the change {SHARE} to alter the share. If the export has since been corrected, clear the change.",
    )
    rivals = matches.loc[matches.duplicated("roster_at", keep=False), "change_at"]
    yield Refusal(
        changes.index.isin(rivals) | (adds & changes.assign(add=adds).duplicated([*LINK, "add"], keep=False)),
        "student_id",
        "several changes concern the same student, subject and teacher",
        "Keep the one that is right, and clear the others.",
    )


def apply_changes(changes: pd.DataFrame, rosters: pd.DataFrame) -> pd.DataFrame:
    """The rosters after students' changes that have passed `refusals`. An added row cites its change's row."""
    rosters = rosters.assign(**{IS_SET: False})
    adds = changes[changes["change"] == ADD]
    matches = rows_concerned(changes.drop(adds.index), rosters, on=LINK)
    matches = matches.join(changes[["change", "new_share"]], on="change_at")

    shared = matches[matches["change"] == SHARE].set_index("roster_at")
    reshared = rosters.loc[shared.index].assign(change_at=shared["change_at"], share=shared["new_share"])
    reshared[IS_SET] = True
    reshared = reshared.drop_duplicates(
        ["change_at", "term", "grade", "school_id", "class_id", "start_date", "end_date"]
    )
    # The new share is of the whole year, so it is spread over the teacher's rows for the student.
    reshared["share"] /= reshared.groupby("change_at")["share"].transform("size")

    nobodys = rosters["teacher_id"].isna() & _among(rosters, adds[LINK[:-1]])  # An added teacher fills this gap.
    kept = rosters[~nobodys].drop(matches["roster_at"])
    changed = pd.concat([kept, reshared]).sort_index()
    return pd.concat([changed, _added_rows(adds, rosters)], ignore_index=True)[rosters.columns]


def _among(rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Which rows equal one of the others, in the columns that the others have."""
    found = rows[others.columns].merge(others.drop_duplicates(), how="left", indicator="found")["found"] == "both"
    return found.set_axis(rows.index)


def rows_concerned(changes: pd.DataFrame, rosters: pd.DataFrame, on: list[str]) -> pd.DataFrame:
    """Each change paired with the roster rows that agree with it in the columns `on`, and in any other it gives."""
    columns = [*LINK, "school_id", "class_id"]
    pairs = (
        changes[columns]
        .reset_index(names="change_at")
        .merge(rosters[columns].reset_index(names="roster_at"), on=on, suffixes=("", "_listed"))
    )
    for name in (name for name in columns if name not in on):
        is_unplaced = pairs[f"{name}_listed"].isna() & (name == "school_id")
        pairs = pairs[pairs[name].isna() | is_unplaced | (pairs[name] == pairs[f"{name}_listed"])]
    return pairs[["change_at", "roster_at"]].reset_index(drop=True)


def _added_rows(adds: pd.DataFrame, rosters: pd.DataFrame) -> pd.DataFrame:
    """Where a change names no school or class, the student joins the teacher's largest class, in the subject if any."""
    rows = adds.assign(share=adds["new_share"], **{IS_SET: adds["new_share"].notna()})
    classes = rosters.groupby(["year", "teacher_id", "subject", "school_id", "class_id"], dropna=False).size()
    classes = classes.sort_values(ascending=False, kind="stable").index.to_frame(index=False)
    for column, within in (("school_id", []), ("class_id", ["school_id"])):
        for key in (
            ["year", "teacher_id", *within, "subject"],
            ["year", "teacher_id", *within],
            ["year", "teacher_id"],
        ):
            usual = classes.dropna(subset=column).drop_duplicates(key)[[*key, column]]
            rows[column] = rows[column].fillna(rows[key].merge(usual, how="left")[column].set_axis(rows.index))
    grades = rosters.groupby(["year", "student_id"])["grade"].max()
    return rows.join(grades, on=["year", "student_id"]).filter(rosters.columns)
