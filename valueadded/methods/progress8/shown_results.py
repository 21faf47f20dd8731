"""A school's Attainment 8 and Progress 8 in words, for pages and explanations alike."""

from typing import Any

from valueadded.core.text import counted
from valueadded.methods.progress8.pupil_scores import BASES, OFFICIAL
from valueadded.records.england.pages import verdict_of_band
from valueadded.reports.numbers import is_blank
from valueadded.reports.results import Result

COMPARED_WITH = {
    OFFICIAL: "pupils across England who had the same key stage 2 results",
    BASES["spread"]: "pupils across England who had the same key stage 2 results",
    BASES["year"]: "the supplied estimates for their key stage 2 results",
    BASES["ks2"]: "pupils in these schools who had similar key stage 2 results",
    BASES["baseline"]: "pupils in these schools who had a similar baseline",
}


def progress_title(basis: str) -> str:
    return "Progress 8" if basis == OFFICIAL else "Unofficial progress"


def basis_sentence(basis: str, national_table: str | None) -> str:
    table = "" if is_blank(national_table) else f" The national table used is {national_table}."
    if basis == OFFICIAL:
        return f"Progress 8 is worked here by the Department for Education's rules.{table}"
    return (
        "This progress score is unofficial, and is not the Department for Education's Progress 8. "
        f"It rests on {basis.removeprefix('unofficial: ')}.{table}"
    )


def progress_result(row: Any) -> Result:
    """From a row of school_progress8 or group_progress8."""
    if is_blank(row.progress8):
        sentence = f"The score is withheld: {row.withheld_reason}."
    elif is_blank(row.band):
        sentence = "There are too few pupils for a range."
    else:
        sentence = f"This is {row.band}, against {COMPARED_WITH[row.basis]}."
    return Result(
        progress_title(row.basis),
        row.progress8,
        row.lower,
        row.upper,
        unit="grades in each subject",
        sentence=sentence,
        verdict=verdict_of_band(row.band),
        size=f"{row.n_included:,} of {counted(row.n_pupils, 'pupil')}",
        listed=True,
    )


def attainment_result(row: Any) -> Result:
    withheld = is_blank(row.attainment8)
    return Result(
        "Attainment 8",
        row.attainment8,
        unit="points",
        sentence="The score is withheld: too few pupils."
        if withheld
        else "This is the pupils' mean total over eight subjects. It does not allow for where they started.",
        size=counted(row.n_pupils, "pupil"),
        decimals=1,
        with_sign=False,
        listed=True,
    )
