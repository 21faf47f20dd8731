"""A growth result as a reader meets it."""

from collections.abc import Sequence
from typing import Any

from valueadded.core.text import counted
from valueadded.methods.growth.tables import TABLES
from valueadded.records.us.pages import VERDICTS, Z_SCORES, in_percentile_points, subject_title
from valueadded.reports.measure import Judgement, Measure
from valueadded.reports.numbers import is_blank, share
from valueadded.reports.results import VERDICT_LABELS, Verdict, verdict_of

ALL_SUBJECTS = "All subjects"
OLD_TESTS_WORTH_SAYING, ONE_CLASS_WORTH_SAYING = 0.2, 0.5  # As shares of a result's students.
ONE_CLASS = (
    "most of these students' expected scores rest on one earlier class's tests alone. If those scores were too high "
    "or too low, this result is wrong the other way, so its range is wider."
)
LIKE_A_LOTTERY = (
    "the rosters may not say who taught whom: across the district, a grade's students grew alike whichever teacher "
    "they were listed with. Teachers' results there reflect little but their schools."
)
SENTENCES: dict[Verdict | None, str] = VERDICTS | {
    "above": "Students gained more than similar students did, by more than chance would usually explain.",
    "average": "These students' gain cannot be told apart from that of similar students.",
    "below": "Students gained less than similar students did, by more than chance would usually explain.",
    "like_school": "The students' own growth does not set this teacher apart from colleagues, so the teacher is called "
    "neither above nor below average. The figure includes the school.",
}


def covered(subject: Any) -> str:
    """The name of a result's subject. A blank one stands for all subjects."""
    return ALL_SUBJECTS if is_blank(subject) else subject_title(subject)


def _verdict(row: Any) -> Verdict | None:
    """Publications of releases 1 and 2 have no `verdict`, and keep the one that their bounds gave."""
    given: Verdict | None = getattr(row, "verdict", None)
    return verdict_of(row.significant if row.calibrated else None, row.value_added) if is_blank(given) else given


def _judge(row: Any) -> Judgement:
    return _verdict(row), SENTENCES[_verdict(row)]


def short_verdict(row: Any) -> str:
    """A result's verdict in a few words, for a table."""
    return VERDICT_LABELS[_verdict(row)]


VALUE_ADDED = Measure(
    tables=tuple(TABLES[name] for name in ("teacher_growth", "teacher_composite", "school_growth", "district_growth")),
    estimate="value_added",
    unit=Z_SCORES,
    label=lambda row: covered(getattr(row, "subject", None)),
    # A student with two subjects has two scores, and is counted twice.
    size=lambda row: counted(row.n_students, "test score") + f" in {row.n_years} years" * (row.n_years > 1),
    judge=_judge,
    about=lambda row: ALL_SUBJECTS if is_blank(subject := getattr(row, "subject", None)) else str(subject),
    gloss=in_percentile_points,
    listed=True,
    decides="level",
    followed=("verdict", "percentile", "se", "significant", "n_students", "n_effective"),
)


def distinct_periods(windows: Sequence[Any]) -> Sequence[Any]:
    """One result's rows, shortest window first. If both hold this year's students alone, only the longer is kept."""
    return windows[-1:] if windows[-1].n_years == 1 else windows


def cautions_of(by_subject: Sequence[Any]) -> list[str]:
    """`by_subject` holds a row for each subject and window."""
    worst = {row.subject: row for row in sorted(by_subject, key=lambda row: row.old_test_share)}
    longest = {row.subject: row for row in by_subject}
    cautions = [
        f"In {subject_title(subject)}, {share(row.old_test_share)} of {'this year’s' if row.window == 1 else 'the'} "
        "students were last tested more than a year earlier, so their gain includes teaching from before that year."
        for subject, row in sorted(worst.items())
        if row.old_test_share >= OLD_TESTS_WORTH_SAYING
    ]
    marked = [subject_title(subject) for subject, row in sorted(longest.items()) if rests_on_one_class(row)]
    return cautions + [f"In {' and '.join(marked)}, {ONE_CLASS}"] * bool(marked)


def rests_on_one_class(row: Any) -> bool:
    """Whether so many of a result's expected scores come from one earlier class that pages should say so."""
    return not is_blank(row.one_class_share) and row.one_class_share >= ONE_CLASS_WORTH_SAYING
