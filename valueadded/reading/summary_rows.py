"""Rows of averages and totals, which people add below a spreadsheet's pupils."""

import pandas as pd

SUMMARY_WORD = (
    r"(?i)\b(?:averages?|avg|mean|median|mode|totals?|count|sum|min|minimum|max|maximum|national|entries|residual"
    r"|std ?dev)\b"
)


def summary_rows(ids: pd.Series) -> pd.Series:
    """Which of a column's ids mark such rows. Where ids are codes, so does a phrase such as `Grade 5+`."""
    is_phrase = ids.str.contains(r"[ %+]") & ~ids.str.contains(r"\d{3}")
    are_codes = ids[~is_phrase].str.contains(r"\d").sum() > len(ids) / 2
    return ids.str.contains(SUMMARY_WORD) | (is_phrase & are_codes)
