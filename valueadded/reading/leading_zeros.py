"""Ids that would match between files if their leading zeros were restored."""

from dataclasses import replace

import numpy as np
import pandas as pd

from valueadded.reading.located import Located
from valueadded.reading.problems import Findings, Settlement


def check_leading_zeros(tables: list[Located], findings: Findings) -> None:
    """`tables` are one method's. Ids that two files both hold in both spellings are taken to be different ids."""
    columns = (column for located in tables for column in located.table.columns)
    for column in dict.fromkeys(each.name for each in columns if each.kind == "id" and not each.local):
        holders = [located for located in tables if column in located.table.names]
        known = [pd.Series(located.rows[column].cat.categories) for located in holders]
        ids = pd.concat(known)
        ids = ids[ids.str.isdecimal()]
        if ids.str.len().nunique() < 2 or not ids.str.startswith("0").any():
            continue
        ids = ids.drop_duplicates()
        ids = ids[ids.str.lstrip("0").duplicated(keep=False)]
        if len(ids):
            _report(holders, column, ids, findings)


def _report(holders: list[Located], column: str, suspects: pd.Series, findings: Findings) -> None:
    seen = pd.concat(
        located.rows.loc[located.rows[column].isin(suspects), ["file", column]].drop_duplicates().astype("str")
        for located in holders
    ).drop_duplicates()
    seen = seen.assign(number=seen[column].str.lstrip("0"), width=seen[column].str.len())
    spellings = seen.groupby(["number", "file"]).size()
    with_both, with_one = ((spellings > 1).groupby("number").sum(), (spellings == 1).groupby("number").sum())
    seen = seen[seen["number"].isin(with_both.index[(with_both < 2) & (with_one > 0)])]
    width = seen.groupby("number")["width"].transform("max")
    short, full = seen[seen["width"] < width], seen[seen["width"] == width]
    for located in holders:
        ids = located.rows[column]
        at = np.flatnonzero(ids.isin(short[column]))
        if len(at):
            example = full[full["number"] == ids.iloc[at[0]].lstrip("0")].iloc[0]
            quoted = f" ({example[column]!r} in {example['file']})"
            problem = f"ids match others only once leading zeros are restored{quoted}"
            remedy = (
                f"Export the column as text, or set input.pad_ids = {{ {column} = {example['width']} }}. "
                'If they really are different ids, set input.leading_zeros = "distinct".'
            )
            choices: dict[str | int, str] = {
                int(example["width"]): "a spreadsheet has removed zeros from the shorter ids"
            }
            settlement = Settlement(f"input.pad_ids.{column}", f"the number of digits in every {column}", choices)
            found = located.problem(at, column, problem, remedy)
            findings.problems.append(replace(found, quoted=quoted, settlement=settlement))
