"""Roster changes in `explain`, and why a rostered teacher has no share of any student."""

from collections.abc import Iterable

import pandas as pd

from valueadded.audit.blocks import Block, Rows, source_rows
from valueadded.audit.hooks import Explainer, Explanation
from valueadded.audit.records import plain
from valueadded.records.us.confirming.changes import ADD, REMOVE
from valueadded.records.us.pages import subject_title

YEARS_IN_A_RESULT = 3


class DistrictExplainer(Explainer):
    """The district records' part of `explain`."""

    def teacher(self, teacher: str) -> Explanation | None:
        """Another teacher's changed claim on the same student can alter this one's share, so it is shown too."""
        changes = []
        for year in self._years():
            students = self.records.where("rosters", year, teacher_id=[teacher])["student_id"]
            made = self.records.where("roster_changes", year)
            changes.append(made[(made["teacher_id"] == teacher) | made["student_id"].isin(students)])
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
        """The roster changes that name a student."""
        return _explanation(self.records.where("roster_changes", year, student_id=[student]) for year in self._years())

    def _years(self) -> range:
        return range(self.year - YEARS_IN_A_RESULT + 1, self.year + 1)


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
                *(row[name] for name in ("year", "student_id", "subject", "teacher_id")),
                _describe_change(row["change"], row["new_share"]),
                *(row["changed_by"], row["reason"], source_rows([row])),
            )
            for row in rows
        )
        detail += ["These changes were applied on top of the exported rosters.", Rows(headings, cells)]
    return Explanation({"roster_changes": rows, "no_shares": reasons}, arithmetic=summary, detail=detail)


def _describe_change(change: str, share: float | None) -> str:
    if change == REMOVE:
        return "removed"
    percent = f"{100 * (share or 1):.4g}%"
    return f"added, with a share of {percent}" if change == ADD else f"share set to {percent}"
