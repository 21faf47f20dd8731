"""A gain against the state as a reader meets it."""

from typing import Any

from valueadded.core.text import counted
from valueadded.methods.reference.tables import TABLES
from valueadded.records.us.pages import cell_title, in_percentile_points, subject_title
from valueadded.reports.measure import Judgement, Measure
from valueadded.reports.numbers import is_blank
from valueadded.reports.results import Verdict, verdict_of

SENTENCES: dict[Verdict | None, str] = {
    "above": "Students gained more than the state's did, by more than chance would usually explain.",
    "average": "Students' gain cannot be told apart from that of the state's.",
    "below": "Students gained less than the state's did, by more than chance would usually explain.",
    None: "There is no gain to show.",
}


def _judge(row: Any) -> Judgement:
    verdict = None if is_blank(row.gain) else verdict_of(not row.lower <= 0 <= row.upper, row.gain)
    return verdict, SENTENCES[verdict]


GAIN = Measure(
    tables=(TABLES["reference_gains"],),
    estimate="gain",
    unit="of the state's standard deviations a year",
    label=lambda row: subject_title(row.subject) if is_blank(row.grade) else cell_title(row.subject, row.grade),
    size=lambda row: counted(row.n_students, "score") + f" in {row.n_years} years" * (row.n_years > 1),
    judge=_judge,
    gloss=in_percentile_points,
    followed=("mean_z", "median_percentile", "se", "n_students"),
    also_withheld=("mean_z", "se", "students_se", "luck_se"),
)
