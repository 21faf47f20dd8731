"""A school's Attainment 8 and Progress 8 in words, for pages and explanations alike."""

from dataclasses import replace
from typing import Any

from valueadded.core.text import counted
from valueadded.methods.progress8.basis import BASES, OFFICIAL, is_forecast, is_of_mocks, yardstick
from valueadded.methods.progress8.tables import TABLES
from valueadded.records.england.pages import verdict_of_band
from valueadded.reports.measure import Judgement, Measure
from valueadded.reports.numbers import is_blank
from valueadded.reports.results import VERDICT_WORDS, verdict_of

ENGLAND, THESE_SCHOOLS, SUPPLIED = "England", "these schools", "supplied estimates"
# Whom pupils are compared with: in a word or two, and in full.
YARDSTICKS = {
    OFFICIAL: (ENGLAND, "pupils across England who had the same key stage 2 results"),
    BASES["spread"]: (ENGLAND, "pupils across England who had the same key stage 2 results"),
    BASES["year"]: (SUPPLIED, "the supplied estimates for their key stage 2 results"),
    BASES["earlier"]: (ENGLAND, "an earlier year's pupils across England who had the same key stage 2 results"),
    BASES["own table"]: (SUPPLIED, "the supplied estimates for their baseline"),
    BASES["ks2"]: (THESE_SCHOOLS, "pupils in these schools who had similar key stage 2 results"),
    BASES["baseline"]: (THESE_SCHOOLS, "pupils in these schools who had a similar baseline"),
}
# Those who have each flag, and the rest.
SIDES = {
    "disadvantaged": ("Disadvantaged pupils", "other pupils"),
    "sen": ("Pupils with special educational needs", "other pupils"),
    "female": ("Girls", "other pupils"),  # The rest include any whose sex is not given.
}


def compared_with(basis: str) -> str:
    """Whom pupils are compared with on this basis, in words."""
    return YARDSTICKS[yardstick(basis)][1]


def set_against(basis: str) -> str:
    """The same in a word or two, whose first letter marks a figure."""
    return YARDSTICKS[yardstick(basis)][0]


def progress_title(basis: str) -> str:
    """What pages call a progress score on this basis."""
    return "Progress 8" if basis == OFFICIAL else "Forecast progress" if is_forecast(basis) else "Unofficial progress"


def attainment_title(basis: str) -> str:
    """What pages call Attainment 8 on this basis."""
    return "Forecast Attainment 8" if is_of_mocks(basis) else "Attainment 8"


def basis_sentence(basis: str, national_table: str | None) -> str:
    """Whether a score is the Department's Progress 8, and what it rests on, in words."""
    table = "" if is_blank(national_table) else f" The national table used is {national_table}."
    table = table.replace("national ", "") if yardstick(basis) == BASES["own table"] else table
    if basis == OFFICIAL:
        return f"Progress 8 is worked here by the Department for Education's rules.{table}"
    return (
        f"This progress score is {'an unofficial forecast' if is_forecast(basis) else 'unofficial'}, and is not the "
        f"Department for Education's Progress 8. It rests on {basis.partition(': ')[2]}.{table}"
    )


def _judge_progress(row: Any) -> Judgement:
    if is_blank(row.progress8):
        return None, f"The score is withheld: {row.withheld_reason}."
    if is_blank(row.band):
        return None, "There are too few pupils for a range."
    return verdict_of_band(row.band), _against(row.band, row.basis)


def _judge_subject(row: Any) -> Judgement:
    if is_blank(row.progress):
        return None, f"The score is withheld: {row.withheld_reason}."
    verdict = verdict_of(row.lower > 0 or row.upper < 0, row.progress)
    return verdict, _against(VERDICT_WORDS[verdict], row.basis)


def _judge_class(row: Any) -> Judgement:
    """Pupils are often set by ability, so a group has no verdict that could be taken for its teacher's."""
    if is_blank(row.progress):
        return None, f"The score is withheld: {row.withheld_reason}."
    return None, "This describes the group's pupils, and is no judgement of their teacher."


def _judge_gap(row: Any) -> Judgement:
    if is_blank(row.gap):
        return None, f"The gap is withheld: {row.withheld_reason} on one side."
    flagged, rest = SIDES[row.dimension]
    verdict = verdict_of(row.lower > 0 or row.upper < 0, row.gap)
    how = {"above": "more progress than", "below": "less progress than"}.get(
        str(verdict), "no clearly different progress from"
    )
    return verdict, f"{flagged} {'would make' if is_forecast(row.basis) else 'made'} {how} {rest}."


def _against(standing: str, basis: str) -> str:
    return f"This {'would be' if is_forecast(basis) else 'is'} {standing}, against {compared_with(basis)}."


def _judge_attainment(row: Any) -> Judgement:
    if is_blank(row.attainment8):
        return None, "The score is withheld: too few pupils."
    return None, "This is the pupils' mean total over eight subjects. It does not allow for where they started."


PROGRESS_8 = Measure(
    tables=(TABLES["school_progress8"], TABLES["group_progress8"]),
    estimate="progress8",
    unit="grades in each subject",
    label=lambda row: progress_title(row.basis),
    size=lambda row: f"{row.n_included:,} of {counted(row.n_pupils, 'pupil')}",
    judge=_judge_progress,
    listed=True,
    decides="band",
    followed=("attainment8", "lower", "upper", "n_included", "national_table"),
    also_withheld=("progress",),  # As progress8_elements names it.
    against=lambda row: set_against(row.basis),
)
ATTAINMENT_8 = Measure(
    tables=PROGRESS_8.tables,
    estimate="attainment8",
    bounds=(),
    unit="points",
    label=lambda row: attainment_title(row.basis),
    size=lambda row: counted(row.n_pupils, "pupil"),
    judge=_judge_attainment,
    decimals=1,
    with_sign=False,
    listed=True,
)
SUBJECT_PROGRESS = Measure(
    tables=(TABLES["subject_progress"],),
    estimate="progress",
    unit="grades",
    label=lambda row: row.subject,
    size=lambda row: f"{row.n_included:,} of {counted(row.n_entries, 'entry', 'entries')}",
    judge=_judge_subject,
    followed=("mean_grade", "lower", "upper", "n_included"),
    against=PROGRESS_8.against,
)
CLASS_PROGRESS = replace(
    SUBJECT_PROGRESS,
    tables=(TABLES["class_progress"],),
    label=lambda row: f"{row.subject}, {row.class_id}",
    judge=_judge_class,
)
GAP = Measure(
    tables=(TABLES["progress8_gaps"], TABLES["group_progress8_gaps"]),
    estimate="gap",
    unit="grades in each subject",
    label=lambda row: " less ".join(SIDES[row.dimension]),
    size=lambda row: f"{row.n_in:,} and {counted(row.n_out, 'pupil')}",
    judge=_judge_gap,
    followed=("progress_in", "progress_out", "lower", "upper", "n_in", "n_out"),
    also_withheld=("progress_in", "progress_out"),
    against=PROGRESS_8.against,
)
