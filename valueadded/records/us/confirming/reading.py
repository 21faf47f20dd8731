"""Roster changes are applied as the input is read, so that every method and check sees the same rosters."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from valueadded.audit.records import plain
from valueadded.core.settings import Settings
from valueadded.core.step import Load
from valueadded.core.typed_frames import empty
from valueadded.records.us.confirming.changes import DATES, IS_SET, LEAVE, Refusal, apply_changes, asked_for, refusals
from valueadded.records.us.confirming.leave import apply_leave, leave_refusals
from valueadded.records.us.tables import INPUT_TABLES

if TYPE_CHECKING:
    from valueadded.reading.located import Located
    from valueadded.reading.problems import Findings

# Where an id must occur, in the year of a change that adds it.
KNOWN_FROM = {
    "student_id": ("rosters", "scores", "students"),
    "teacher_id": ("rosters", "teachers"),
    "subject": ("rosters", "scores"),
    "school_id": ("rosters", "scores"),
}
DESCRIBED = ["year", "change", "student_id", "subject", "teacher_id", "class_id", "new_share", "changed_by", "reason"]


def change_rosters(tables: dict[str, "Located"], settings: Settings, findings: "Findings") -> None:
    """Keep only the rows of `roster_changes` that ask for something, and apply them or refuse them all."""
    if "roster_changes" not in tables or "rosters" not in tables or findings.problems:
        return
    located, rosters = tables["roster_changes"], tables["rosters"]
    located.rows = asked_for(located.rows).reset_index(drop=True)
    if located.rows.empty:
        return

    changes, exported = _as_text(located.rows), _as_text(rosters.rows)
    known = {
        column: pd.concat(
            _as_text(tables[name].rows[["year", column]].drop_duplicates()) for name in names if name in tables
        )
        for column, names in KNOWN_FROM.items()
    }
    if "scores" in tables:  # A homeroom's student can be added in a subject before this year's scores arrive.
        tested = _as_text(tables["scores"].rows[["subject"]].drop_duplicates())
        known["subject"] = pd.concat([known["subject"], changes[["year"]].drop_duplicates().merge(tested, how="cross")])
    is_leave = changes["change"] == LEAVE
    if _refuse(located, refusals(changes, exported, known), findings):
        return
    changed = apply_changes(changes[~is_leave], exported)
    if is_leave.any():
        scores = _as_text(tables["scores"].rows) if "scores" in tables else empty(INPUT_TABLES["scores"])
        if _refuse(located, leave_refusals(changes, changed), findings):
            return
        changed = apply_leave(changes[is_leave], changed, scores, settings)
    types = {name: "category" if kind == "category" else kind for name, kind in rosters.rows.dtypes.items()}
    rosters.rows = changed.drop(columns=IS_SET).astype(types)


def _refuse(changes: "Located", found: Iterable[Refusal], findings: "Findings") -> bool:
    """Report each refusal that has rows, and say whether there was any."""
    problems = [changes.problem(np.flatnonzero(rows), *fault) for rows, *fault in found if rows.any()]
    findings.problems += problems
    return bool(problems)


def _as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """The reader keeps text as categories, which differ from one table to another."""
    return rows.astype(dict.fromkeys(rows.select_dtypes("category"), "str"))


def changes_in_manifest(load: Load, year: int) -> list[dict[str, Any]]:
    """Every change that bears on the year's results: those of that year and the four before."""
    changes = load("roster_changes", range(year - 4, year + 1), [*DESCRIBED, *DATES]).sort_values([*DESCRIBED, *DATES])
    # A change with no dates is recorded as earlier releases did, so that `diff` does not take it for a new one.
    return [
        {name: value for name, value in row.items() if value is not None or name not in DATES} for row in plain(changes)
    ]
