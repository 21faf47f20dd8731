"""What a school's file holds, and which of its columns say who the pupils are and where they started."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto

import pandas as pd

from valueadded.core.text import fold, some_of
from valueadded.methods.progress8 import marksheet_columns as columns
from valueadded.methods.progress8.marksheet_names import FORECAST, year_named
from valueadded.methods.progress8.qualifications import subject_named
from valueadded.methods.progress8.roll import year_groups
from valueadded.reading.drafting.clues import LIKELY, POSSIBLE, WEAK, Chooser, Clue, Weights
from valueadded.reading.drafting.drafts import Code, Entry, Origin
from valueadded.reading.drafting.profiles import FileGroup, Profile, determines, overlap, passes
from valueadded.reading.drafting.questions import Question
from valueadded.reading.words import parse_year

FEWEST_SUBJECTS = 4  # A US file of English, maths and science scores is no marksheet.
MOST_TITLES = 1000
UPN = r"[a-z]\d{11}[a-z\d]"
OF_PUPILS = {
    "disadvantaged": "disadvantage",
    "ks2_reading": "key stage 2 reading",
    "ks2_maths": "key stage 2 maths",
    "ks2_mean": "the mean of key stage 2",
    "baseline": "the baseline",
    "year_group": "the year group",
    "on_roll": "whether a pupil is on roll",
    "leaving_date": "the leaving date",
    "admission_date": "the admission date",
}
STARTS = ("ks2_reading", "ks2_maths", "baseline")

PUPIL_ID = Clue(
    like=r"\b(upn|uln|uci)\b|(pupil|student|cand\w*|adm\w*|exam|roll|learner) (id|no|number|num|ref\w*|code)\b",
    unlike="former|name",
    values=lambda column: column.filled >= columns.MOSTLY,
    better={r"\bupn\b": 2},
    by_values_alone=lambda column: 2 * LIKELY * (column.matches(UPN) >= columns.MOSTLY),
)
SCHOOL = Clue(like=r"school|academy|establishment|\b(urn|dfe|laestab)\b", unlike="prev|primary|feeder|meal|year|id$")


def _names_subjects(column: Profile) -> bool:
    titles = (
        column.counts if column.matches(r".*[a-z]{2}.*") >= columns.MOSTLY and len(column.counts) <= MOST_TITLES else ()
    )
    return len({subject_named(each).name for each in titles if columns.is_known(each)}) >= FEWEST_SUBJECTS


AWARD = Clue(
    like="", values=_names_subjects, better={"title|subject": 0.5, "title": 0.5, "class|group|dep|faculty": -1}
)
GRADE = Clue(
    like="grade|result",
    unlike=rf"\b({columns.TARGET}|ks 2|level|points?)\b",
    values=lambda column: column.share(columns.is_like_a_grade) >= columns.MOSTLY,
    better={"actual|final": 1, "predict|mock|forecast": -1},
)
QUALIFICATION = Clue(
    like=r"^(level|qual\w*( type)?|exam (level|type))$", values=lambda column: column.matches(".*gcse.*") > 0
)
SERIES = Clue(like="season|series", values=lambda column: column.matches(r".*20\d\d.*") == 1)
LEFT = r"left|leaver|off.?roll|withdrawn|guest.*|subsidiary.*"
OTHER_TEST = r"age|sas|ngrt|cat|\b(y|yr|year) \d|mock|mark|paper"
# Where no heading is like a column's, these find one by its values.
BY_VALUES: dict[str, Callable[[Profile], bool]] = {
    "on_roll": lambda column: column.says("status") and 0 < column.matches(LEFT) < 1,
    "year_group": lambda column: column.says(r"\b(reg|form|tutor)\b") and _are_forms_of_several_years(column),
    "ks2_reading": lambda column: _is_scaled(column, "read"),
    "ks2_maths": lambda column: _is_scaled(column, "math"),
}
PLAIN = "actual"


def _are_forms_of_several_years(column: Profile) -> bool:
    return column.matches(r"\d\d? ?[a-z].*") == 1 and 0 < column.matches(r"11\D.*") < 1


def _is_scaled(column: Profile, subject: str) -> bool:
    return (
        column.says(subject)
        and not column.says(OTHER_TEST)
        and columns.are_scaled_scores(columns.grades_in(column.texts))
    )


class Kind(Enum):
    """What a file has a row for, and what is in it."""

    MARKSHEET = auto()  # A pupil, with a column for each subject.
    AWARDS = auto()  # An award.
    PUPILS = auto()  # A pupil, without results.
    TESTS = auto()  # A pupil's key stage 2 test.


@dataclass
class Contents:
    """The columns that are chosen for some files with the same headings."""

    kind: Kind
    pupil: Profile
    school: Profile | None
    year: Profile | None
    about_pupils: Entry = field(default_factory=dict)
    about_awards: Entry = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)  # Headings that were offered, and passed over.
    other_grades: list[str] = field(default_factory=list)  # Those of a set of grades that is not read, such as mocks.


def known_subjects(group: FileGroup) -> list[str]:
    """The subject of each column that is headed by one."""
    titles = filter(None, map(columns.subject_in, group.files[0].headings))
    return [subject_named(title).name for title in titles if columns.is_known(title)]


def pupil_ids(group: FileGroup, others: Iterable[FileGroup] = ()) -> Weights:
    """The weight of each column that could be the pupil's id. One that the other files use comes first."""
    weights = PUPIL_ID.weights(group)
    usual = [fold(heading) for heading in columns.HEADINGS["pupil_id"]]
    for column in (column for column in group.columns if fold(column.heading) in usual):
        # A name will do only where there is nothing better, as two pupils can share one.
        is_a_name = column.matches(r"\D+") >= columns.MOSTLY
        weights[column] = LIKELY - POSSIBLE if is_a_name else 3 * LIKELY - usual.index(fold(column.heading)) / 4
    offers = [[each.ids for each in pupil_ids(other)] for other in others] if len(weights) > 1 else []
    return {
        column: weight + 3 * LIKELY * sum(any(overlap(column.ids, ids) > 0.5 for ids in offer) for offer in offers)
        for column, weight in weights.items()
    }


def kind_of(group: FileGroup, fewest_subjects: int = FEWEST_SUBJECTS) -> Kind | None:
    """What some files hold, if they could be an English school's."""
    headings = group.files[0].headings
    if len(known_subjects(group)) >= fewest_subjects and columns.certain_heading("pupil_id", headings):
        return Kind.MARKSHEET
    if not (ids := pupil_ids(group)):
        return None
    pupil = max(ids, key=lambda column: ids[column])
    is_english = pupil.says(r"\b(upn|uln)\b") or pupil.matches(UPN) >= columns.MOSTLY
    of_grades = (
        each
        for each in group.columns
        if columns.subject_in(each.heading) and each.share(columns.is_like_a_grade) >= columns.MOSTLY
    )
    if len(known_subjects(group)) >= fewest_subjects or (is_english and len(list(of_grades)) > FEWEST_SUBJECTS):
        return Kind.MARKSHEET
    if len(pupil.counts) < pupil.counts.total() / len(group.files) * columns.MOSTLY:
        # A US student's grade is the same in every subject.
        if AWARD.weights(group) and any(not determines(pupil.texts, each.texts) for each in GRADE.weights(group)):
            return Kind.AWARDS
        if key_stage_2_tests(group):
            return Kind.TESTS
    return Kind.PUPILS if any(_weights(group, name) for name in (*columns.STARTING_POINTS, "disadvantaged")) else None


def key_stage_2_tests(group: FileGroup) -> tuple[Profile, Profile] | None:
    """In a file with a row for each of a pupil's tests, the columns of the subject and of the scaled score."""
    subjects = [
        each for each in group.columns if len(each.counts) < 9 and each.matches(".*read.*") and each.matches(".*math.*")
    ]
    scores = [
        each
        for each in group.columns
        if subjects and columns.are_scaled_scores(each.texts[subjects[0].texts.str.contains("(?i)read|math")])
    ]
    return (subjects[0], scores[0]) if len(subjects) == len(scores) == 1 else None


def _weights(group: FileGroup, name: str) -> Weights:
    """The weight of each column that could be one of `OF_PUPILS`."""
    fitting = {column.heading: column for column in group.columns if name != "year_group" or _are_year_groups(column)}
    if certain := columns.certain_heading(name, fitting):
        return {fitting[certain]: 2 * LIKELY}
    weights = {fitting[heading]: LIKELY for heading in columns.likely_headings(name, fitting)}
    if name in columns.STARTING_POINTS:
        weights = {each: own for each, own in weights.items() if each.matches(r"[\d.,]+") >= 0.5}
    by_values = BY_VALUES.get(name)
    return weights or {each: WEAK for each in fitting.values() if by_values and by_values(each)}


def _are_year_groups(column: Profile) -> bool:
    return bool(year_groups(pd.Series(list(column.counts))).between(7, 14).all())


def choose_columns(chooser: Chooser, kind: Kind, others: Iterable[FileGroup]) -> Contents:
    """The columns of some files. It raises `Unsettled` if a question must be answered first."""
    group = chooser.group
    headings = [column.heading for column in group.columns]

    def certain(name: str) -> str:
        return columns.certain_heading(name, headings) or ""

    pupil = chooser.id_column("pupil", pupil_ids(group, others), certain("pupil_id"))
    schools = {group.column(certain("school_id")): LIKELY} if certain("school_id") else SCHOOL.weights(group)
    school = chooser.column("the column of the school", schools, certain("school_id"), True, Profile.corresponds_to)
    years = [
        each.heading for each in group.columns if each.share(parse_year) >= columns.MOSTLY and each.says("year|cohort")
    ]
    year = columns.certain_heading("year", years)
    contents = Contents(kind, pupil, school, group.column(year) if year else None)

    for name, what in OF_PUPILS.items():
        if name == "ks2_mean" and {"ks2_reading", "ks2_maths"} <= contents.about_pupils.keys():
            continue
        weights = _weights(group, name)
        if column := chooser.column(f"the column of {what}", weights, certain(name), needed=True):
            contents.about_pupils |= dict.fromkeys(
                ("ks2_reading", "ks2_maths") if name == "ks2_mean" else [name], Origin([column])
            )
        contents.unused += [each.heading for each in weights if each is not column]
    if "on_roll" in contents.about_pupils:
        contents.about_pupils["on_roll"] = _on_roll(chooser, contents)
    if kind == Kind.MARKSHEET:
        contents.other_grades = _other_grades(chooser)
    if kind == Kind.AWARDS:
        contents.about_awards = _about_awards(chooser)
    return contents


def _on_roll(chooser: Chooser, contents: Contents) -> Origin:
    """A status that marks leavers. If they have results and no leaving date, they may have left in the summer."""
    (column,) = contents.about_pupils["on_roll"].columns
    leavers = [text for text in column.counts if re.fullmatch(LEFT, text, re.IGNORECASE)]
    if not leavers:
        return Origin([column])
    subjects = [each.texts != "" for each in chooser.group.columns if columns.is_known(each.heading)]
    have_results = bool(subjects) and pd.concat(subjects, axis=1).any(axis=1)[column.texts.isin(leavers)].mean() > 0.5
    if have_results and "leaving_date" not in contents.about_pupils:
        choices = {"out": "they left before January's census", "in": "they left after it"}
        topic = f"a pupil who has results, and whose {column.heading} is {' or '.join(leavers)}"
        leavers = leavers if chooser.required(Question(chooser.group.labels, topic, choices, None)) == "out" else []
    codes: dict[str, Code] = {text: "no" if text in leavers else "yes" for text in column.counts}
    return Origin([column], codes)


def _other_grades(chooser: Chooser) -> list[str]:
    """Where mocks or predictions lie beside other grades, the headings of the sets that are not chosen."""
    sets: dict[str, list[str]] = {}
    for heading in (each.heading for each in chooser.group.columns):
        if columns.is_known(columns.subject_in(heading) or "?"):
            word = re.search(rf"(?i)\b({FORECAST})\b", heading.replace("_", " "))
            sets.setdefault(word[0].lower() if word else PLAIN, []).append(heading)
    if len(sets) < 2:
        return []
    # Real grades are proposed only if most subjects have them, and a lone rival may be the right one misnamed.
    subjects = [subject_named(columns.title_in(each)).name for own in sets.values() for each in own]
    is_clear = 2 * len(sets.get(PLAIN, ())) > len(set(subjects)) and len(subjects) - len(set(subjects)) != 1
    choices = {name: some_of(own, 3) for name, own in sets.items()}
    question = Question(
        chooser.group.labels, "the set of grades to read", choices, PLAIN if is_clear else None, True, stops_a_run=False
    )
    chosen = chooser.interview.ask(question)
    return [heading for name, own in sets.items() for heading in own if chosen and name != chosen]


def _about_awards(chooser: Chooser) -> Entry:
    group = chooser.group
    found = {
        "subject": chooser.needed_column(
            "the column of the subject", AWARD.weights(group), "subject", Profile.corresponds_to
        ),
        "grade": chooser.needed_column("the column of the grade", GRADE.weights(group), "grade"),
        "qualification": chooser.column(
            "the column of the qualification", QUALIFICATION.weights(group), "qualification"
        ),
    }
    entry = {name: Origin([column]) for name, column in found.items() if column}
    if series := chooser.column("the column of the examination series", SERIES.weights(group)):
        years = {text: year_named(text) or 0 for text in series.counts}
        entry["year"] = Origin(
            [series],
            {text: own for text, own in years.items() if not passes(parse_year, text)},
            values=series.mapped(years),
        )
    return entry
