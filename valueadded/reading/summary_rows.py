"""Rows of averages and totals, which people add below a spreadsheet's pupils."""

import pandas as pd

SUMMARY_WORD = (
    r"(?i)\b(?:averages?|avg|mean|median|mode|totals?|count|sum|min|minimum|max|maximum|national|entries|residual"
    r"|std ?dev)\b"
)
OF_WHOM = r"(?i)\b(?:year|y|cohort|class|school|trust|district|state|grade|overall|of|all|pupils|students)\d*\b"


def summary_rows(ids: pd.Series) -> pd.Series:
    """Which of a column's ids mark such rows. Where ids are codes, so does a phrase such as `Grade 5+`."""
    is_phrase = ids.str.contains(r"[ %+]") & ~ids.str.contains(r"\d{3}")
    are_codes = ids[~is_phrase].str.contains(r"\d").sum() > len(ids) / 2
    # Where ids are names, Max Turner is a pupil.
    has_no_other_word = ~ids.str.replace(SUMMARY_WORD, "", regex=True).str.replace(
        OF_WHOM, "", regex=True
    ).str.contains("[A-Za-z]")
    return (ids.str.contains(SUMMARY_WORD) & (are_codes | has_no_other_word)) | (is_phrase & are_codes)
