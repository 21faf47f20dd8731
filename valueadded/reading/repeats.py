"""Rows that repeat, or that disagree about one key."""

import numpy as np
import pandas as pd

from valueadded.common.frames import group_numbers, sharing_a_key
from valueadded.reading.located import Located
from valueadded.reading.problems import Problem
from valueadded.settings.reading import InputSettings


def settle_repeats(located: Located, settings: InputSettings) -> Problem | None:
    """Keep one row per key, and note on it how many were exact repeats and how many were overruled.

    Returns the rows that disagree, where the settings give no rule for choosing between them.
    """
    table, rows = located.table, located.rows
    key = list(table.key)
    suspects = np.empty(0, dtype=int)
    if key:
        suspects = sharing_a_key(rows, key)
    elif settings.repeated_awards == "once":
        key = table.names
        suspects = sharing_a_key(rows, key)
        suspects = suspects[rows["subject"].notna().to_numpy()[suspects]]
    if not len(suspects):
        return None

    shared = rows.take(suspects).set_axis(suspects)
    group = pd.Series(group_numbers(*(shared[name] for name in key)), suspects)
    repeated = shared.duplicated(table.names)
    rivals = pd.Series(True, suspects)
    setting = "repeated_scores" if table.name == "scores" else "repeated_rows"
    rule = getattr(settings, setting)
    if table.name == "scores":
        tested = shared["scale_score"].notna()
        rivals = tested | ~tested.groupby(group).transform("any")  # A blank score is no rival to a real one.
    versions = (rivals & ~repeated).groupby(group).transform("sum")
    refused = rule == "refuse" and (versions > 1).any()
    conflict = _conflict(located, shared[rivals & (versions > 1)], group, setting) if refused else None

    candidates = shared[rivals].assign(group=group).sort_values(["file", "row"], kind="stable")
    if rule == "highest":
        candidates = candidates.sort_values("scale_score", ascending=False, kind="stable")
    kept = candidates.drop_duplicates("group", keep="last" if rule == "last" else "first").index
    if table.name != "teachers":  # A teacher's snapshots are often the same.
        rows.loc[kept, "repeats"] = repeated.groupby(group).transform("sum")[kept].astype(np.int32)
    rows.loc[kept, "overruled"] = (versions[kept] - 1).astype(np.int32)
    keep = np.ones(len(rows), dtype=bool)
    keep[suspects], keep[kept] = False, True
    located.rows = rows[keep].reset_index(drop=True)
    return conflict


def _conflict(located: Located, rows: pd.DataFrame, group: pd.Series, setting: str) -> Problem:
    table = located.table
    groups = group[rows.index]
    others = [name for name in table.names if name not in table.key]
    differing = [name for name in others if (rows[name].groupby(groups).nunique(dropna=False) > 1).any()]
    rules = '"first", "last" or "highest"' if setting == "repeated_scores" else '"first" or "last"'
    first = ", ".join(f"{name} {rows[name].iloc[groups.argmin()]}" for name in table.key if rows[name].notna().any())
    return located.problem(
        groups.sort_values(kind="stable").index.to_numpy(),
        "scale_score" if "scale_score" in differing else differing[0],
        f"rows disagree about the same {', '.join(table.key)} (the first is {first})",
        f"Keep the right row, or set input.{setting} to {rules}.",
    )
