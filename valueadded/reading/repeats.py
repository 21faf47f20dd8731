"""Rows that repeat, or that disagree about one key."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from valueadded.core.method import Repeats
from valueadded.core.settings.reading import InputSettings
from valueadded.core.text import counted
from valueadded.reading.located import Located
from valueadded.reading.problems import Findings, Problem, Settlement
from valueadded.reading.row_audit import RowAudit, RowStatus
from valueadded.reading.rows import RANK, Part


def settle_repeats(
    located: Located, readings: list[list[Part]], rules: Repeats, settings: InputSettings, row_audit: RowAudit
) -> list[Problem]:
    """Keep one row per key, and note on it how many were exact repeats and how many were overruled.

    `readings` has the parts that came from each file or query.
    Returns the rows that disagree, where the settings give no rule for choosing between them.
    """
    table, rows, rule = located.table, located.rows, getattr(settings, rules.setting)
    parts = [part for reading in readings for part in reading]
    row_audit.reach_in_files(RowStatus.REPEAT, rows)
    if not table.key and rule != "once":
        return []
    key = list(table.key) or table.names
    shared = rows[rows.duplicated(key, keep=False)]
    if not table.key:
        shared = shared.dropna(subset=rules.value)
    if shared.empty:
        return []

    group = shared.groupby(key, dropna=False, sort=False).ngroup()
    if rules.complementary:
        shared = shared.fillna(shared[table.names].groupby(group).transform("first"))
        rows.loc[shared.index, table.names] = shared[table.names]
    repeated = shared.duplicated(table.names)
    rivals = pd.Series(True, shared.index)
    if rules.value:
        has_value = shared[rules.value].notna()
        rivals = has_value | ~has_value.groupby(group).transform("any")  # A blank is no rival to a real value.
    versions = (rivals & ~repeated).groupby(group).transform("sum")
    disputed = shared[rivals & ~repeated & (versions > 1)]
    conflicts = list(_conflicts(located, parts, disputed, group, rules)) if rule == "refuse" and len(disputed) else []

    if rule == "highest" and rules.scale:
        n_scales = disputed[rules.scale].groupby(group[disputed.index]).transform("nunique")
        if len(apart := disputed.index[n_scales > 1]):
            problem = f"rows of different {rules.scale}s disagree, and the highest cannot be chosen across their scales"
            conflicts.append(located.problem(apart.to_numpy(), rules.scale, problem, "Keep the row that is right."))

    row_audit.reach_in_files(RowStatus.OVERRULED, shared[~repeated])
    candidates = shared.loc[_turns(rows, readings).loc[shared.index[rivals]].sort_values(["file", "row"]).index]
    if rule == "highest":
        candidates = candidates.sort_values(rules.value, ascending=False, kind="stable")
    kept = group[candidates.index].drop_duplicates(keep="last" if rule == "last" else "first").index
    if rules.counted:
        rows.loc[kept, "repeats"] = repeated.groupby(group).transform("sum")[kept].astype(np.int32)
    rows.loc[kept, "overruled"] = (versions[kept] - 1).astype(np.int32)
    located.rows = rows.drop(shared.index.difference(kept)).reset_index(drop=True)
    return conflicts


def settle_emails(located: Located, findings: Findings) -> None:
    """Give all of a teacher's or school's rows of a year their one address. With several, none is guessed at."""
    rows, owner = located.rows, located.table.names[0]
    if "email" not in located.table.names or rows["email"].isna().all():
        return
    emails, whose = rows["email"].astype("str"), [rows[owner], rows["year"]]
    has_several = emails.str.lower().groupby(whose, dropna=False).transform("nunique") > 1
    one = emails.groupby(whose, dropna=False).transform("first").mask(has_several)
    located.rows = rows.assign(email=one.astype("str").astype("category"))
    if has_several.any():
        findings.notice(
            f"In {located.table.name}, {counted(rows.loc[has_several, owner].nunique(), 'id has', 'ids have')} several "
            "email addresses in one year, so none of those is used. Keep one for each or, if that column holds other "
            f'people\'s, set tables.{located.table.name}.constants.email = "".'
        )


def _turns(rows: pd.DataFrame, readings: list[list[Part]]) -> pd.DataFrame:
    """What "first" and "last" go by: file and row, but within a query that orders its rows, that order."""
    file, row = rows["file"].cat.codes.to_numpy(copy=True), rows["row"].to_numpy(copy=True)
    start = 0
    for parts in readings:
        end = start + sum(len(part.rows) for part in parts)
        if end > start and RANK in parts[0].rows:
            file[start:end], row[start:end] = file[start], np.concatenate([part.rows[RANK] for part in parts])
        start = end
    return pd.DataFrame({"file": file, "row": row})


def _conflicts(
    located: Located, parts: list[Part], rows: pd.DataFrame, group: pd.Series, rules: Repeats
) -> Iterator[Problem]:
    """Each set of rows is cited under the first column in which they differ, with the values as they were written."""
    table = located.table
    choices = '"first", "last" or "highest"' if rules.value else '"first" or "last"'
    remedy = rules.remedy or f"Keep the right row, or set input.{rules.setting} to {choices}."
    unread = [name for name in table.key if not any(name in part.headings for part in parts)]
    if unread := [name for name in unread if table.column(name).optional]:
        remedy += f" If they differ in {' or '.join(unread)}, name that column in tables.{table.name}.columns."
    for column in sorted((name for name in table.names if name not in table.key), key=lambda name: name != rules.value):
        differs = rows[column].groupby(group[rows.index]).transform("nunique", dropna=False) > 1
        if differs.any():
            at = group[rows.index[differs]].sort_values(kind="stable").index
            first = rows.loc[at[0], list(table.key)].dropna()
            which = ", ".join(f"{name} {value}" for name, value in first.items())
            quoted = f" (the first is {which})"
            problem = f"rows disagree about the same {', '.join(first.index)}{quoted}"
            found = located.problem(at.to_numpy(), column, problem, remedy, _as_written(parts, column, at))
            across_files = rows.loc[at, "file"].groupby(group[at]).transform("nunique") > 1
            rival_files = tuple(rows.loc[group[at].index[group[at] == group[across_files.idxmax()]], "file"].unique())
            settlement = None if rules.remedy else _settlement(table.name, rules)
            yield replace(
                found, quoted=quoted, settlement=settlement, rival_files=rival_files * bool(across_files.any())
            )
        rows = rows[~differs]


def _settlement(table: str, rules: Repeats) -> Settlement:
    choices: dict[str | int, str] = {
        end: f"the {end}, with files in the order of their names" for end in ("first", "last")
    }
    choices |= {"highest": "the one with the highest score"} if rules.value else {}
    return Settlement(f"input.{rules.setting}", f"the row that counts, where rows of {table} disagree", choices, table)


def _as_written(parts: list[Part], column: str, at: pd.Index) -> pd.Series | None:
    if not all(part.written for part in parts):
        return None
    return pd.concat([part.written[column].at(slice(None)) for part in parts], ignore_index=True)[at]
