"""Roster changes in `explain`, and why a rostered teacher has no share of any student."""

from collections.abc import Iterable

import pandas as pd

from valueadded.audit.blocks import Block, Rows, source_rows
from valueadded.audit.hooks import Explainer, Explanation
from valueadded.audit.records import plain
from valueadded.records.us.confirming.changes import ADD, REMOVE
from valueadded.records.us.pages import subject_title

YEARS_IN_A_RESULT = 3
WHO_AND_WHY = ["changed_by", "reason"]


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
            made = made[(made["teacher_id"] == teacher) | made["student_id"].isin(students)]
            changes.append(_withheld(made, ["teacher_id", *WHO_AND_WHY], made["teacher_id"] != teacher))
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
        changes = (self.records.where("roster_changes", year, student_id=[student]) for year in self._years())
        return _explanation(_withheld(made, WHO_AND_WHY, made["student_id"].notna()) for made in changes)

    def _years(self) -> range:
        return range(self.year - YEARS_IN_A_RESULT + 1, self.year + 1)


def _withheld(changes: pd.DataFrame, columns: list[str], hidden: pd.Series) -> pd.DataFrame:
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
                *(row[name] for name in ("year", "student_id", "subject")),
                row["teacher_id"] or "another teacher",
                _describe_change(row["change"], row["new_share"]),
                *(row[name] or "not shown" for name in WHO_AND_WHY),
                source_rows([row]),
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
