"""Roster changes in `explain`, and why a rostered teacher has no share of any student."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from valueadded.audit.blocks import Block, Rows, short, source_rows
from valueadded.audit.hooks import Explainer, Explanation
from valueadded.audit.records import plain
from valueadded.records.us.confirming.changes import ADD, DATES, LEAVE, REMOVE, SHARE
from valueadded.records.us.pages import LARGE_SCALE, subject_title
from valueadded.reports.numbers import number, share, signed

YEARS_IN_A_RESULT = 3
WHO_AND_WHY = ["changed_by", "reason"]
PRIVATE = [*WHO_AND_WHY, *DATES]


class DistrictExplainer(Explainer):
    """The district records' part of `explain`."""

    def teacher(self, teacher: str) -> Explanation | None:
        """Another teacher's changed claim on the same student can alter this one's share, so it is shown too.

        Who that teacher is, and why it was changed, are theirs. The analyst can find both from the row that is cited.
        """
        changes = []
        for year in self._years():
            students = self.records.where("rosters", year, teacher_id=[teacher])["student_id"]
            made = self.records.where("roster_changes", year)
            made = made[(made["teacher_id"] == teacher) | self._bear_on(students, made, year)]
            changes.append(_withheld(made, ["teacher_id", *PRIVATE], made["teacher_id"] != teacher))
        left_out = self.records.left_out("district", self.year, left_out_of=["shares"], teacher_id=[teacher])
        return _explanation(changes, left_out.drop_duplicates(["subject", "reason"])[["subject", "reason"]])

    def school(self, school: str) -> Explanation | None:
        """The roster changes of a school's teachers."""
        changes = []
        for year in self._years():
            teachers = self.records.where("rosters", year, school_id=[school])["teacher_id"]
            made = self.records.where("roster_changes", year)
            unplaced = made["school_id"].isna() & made["teacher_id"].isin(teachers)
            changes.append(made[(made["school_id"] == school) | unplaced])
        return _explanation(changes)

    def student(self, student: str) -> Explanation | None:
        """The roster changes that name a student, without their reasons, which may tell of a teacher's own life."""
        changes = []
        for year in self._years():
            made = self.records.where("roster_changes", year)
            made = made[self._bear_on([student], made, year)]
            changes.append(_withheld(made, PRIVATE, made["change"].notna()))
        return _explanation(changes)

    def _bear_on(self, students: Collection[str], changes: pd.DataFrame, year: int) -> pd.Series:
        """Which changes name one of some students, or give leave to one of their teachers."""
        teachers = self.records.where("rosters", year, student_id=students)["teacher_id"].dropna()
        is_their_leave = changes["student_id"].isna() & changes["teacher_id"].isin(teachers)
        return changes["student_id"].isin(students) | is_their_leave

    def _years(self) -> range:
        return range(self.year - YEARS_IN_A_RESULT + 1, self.year + 1)


def _withheld(changes: pd.DataFrame, columns: list[str], hidden: pd.Series) -> pd.DataFrame:
    """That a share was lowered for leave is private too, so such a change passes for a plain one."""
    changes = changes.assign(change=changes["change"].mask(hidden & (changes["change"] == LEAVE), SHARE))
    return changes.assign(**{name: changes[name].mask(hidden) for name in columns})


def _explanation(changes: Iterable[pd.DataFrame], left_out: pd.DataFrame | None = None) -> Explanation | None:
    rows = [row for year in changes for row in plain(year.drop(columns="listed_share"))]
    reasons = [] if left_out is None else plain(left_out)
    if not rows and not reasons:
        return None
    summary: list[Block] = [
        f"No student counts in {subject_title(row['subject'])}: {row['reason']}." for row in reasons
    ]
    detail: list[Block] = []
    if rows:
        headings = ["year", "student", "subject", "teacher", "change", "changed by", "reason", "source"]
        cells = (
            (
                row["year"],
                *(row[name] or "all" for name in ("student_id", "subject")),
                row["teacher_id"] or "another teacher",
                _describe_change(row),
                *(row[name] or "not shown" for name in WHO_AND_WHY),
                source_rows([row]),
            )
            for row in rows
        )
        detail += ["These changes were applied on top of the exported rosters.", Rows(headings, cells)]
    return Explanation({"roster_changes": rows, "no_shares": reasons}, arithmetic=summary, detail=detail)


def _describe_change(row: Mapping[str, Any]) -> str:
    change, new_share = row["change"], row["new_share"]
    if change == LEAVE:
        return f"on leave from {row['start_date']} to {row['end_date'] or 'the end of the year'}"
    if change == SHARE and new_share is None:
        return "share lowered"
    if change == REMOVE:
        return "removed"
    percent = f"{100 * (new_share or 1):.4g}%"
    return f"added, with a share of {percent}" if change == ADD else f"share set to {percent}"


def class_list(students: Sequence[Mapping[str, Any]], expected: str) -> Rows:
    """Students with their expected and actual scores, for the sheets that open an appeal. `expected` names a key."""
    decimals = int(max(row["actual_score"] for row in students) < LARGE_SCALE)
    cells = [
        [
            row["student_id"],
            number(row[expected], decimals),
            short(row["actual_score"]),
            signed(row["actual_score"] - round(row[expected], decimals), decimals),
            share(row.get("share", 1)),
        ]
        for row in students
    ]
    width = 4 if all(row[-1] == share(1) for row in cells) else 5
    return Rows(["Student", "Expected", "Actual", "Gap", "Yours"][:width], (row[:width] for row in cells))
