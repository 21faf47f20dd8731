"""What a school's file holds, and the columns that are chosen from it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto

import pandas as pd

from valueadded.methods.progress8 import marksheet_columns as columns
from valueadded.methods.progress8.drafting.grade_columns import (
    AWARD,
    FEWEST_SUBJECTS,
    GRADE,
    SERIES,
    about_awards,
    known_subjects,
    one_set_of_rows,
    other_grades,
    years_in,
)
from valueadded.methods.progress8.drafting.pupil_columns import about_pupils, pupil_ids, weights_of
from valueadded.methods.progress8.marksheet_names import year_named
from valueadded.reading.drafting.clues import LIKELY, POSSIBLE, Chooser, Clue, Weights
from valueadded.reading.drafting.drafts import Entry, Origin
from valueadded.reading.drafting.profiles import FileGroup, Profile, determines, passes
from valueadded.reading.words import parse_year

OF_A_SCHOOL = r"school|academy|establishment|urn|dfe|df e|laestab"
OF_A_PLACE = r"\b(centre|center|college|site|campus)\b"
SCHOOL = Clue(
    like=rf"\b({OF_A_SCHOOL})",
    unlike=r"prev|prior|last|former|primary|junior|feeder|\bks 2|next|dest|meal|year|id$|mail|phone|date|attend",
    values=lambda column: column.matches("y|n|t|f|yes|no|true|false") < columns.MOSTLY,
    # With any other word, it may be a school that the pupil was at before. It is asked about.
    better={rf"^(?!(({OF_A_SCHOOL}|current|main|name|number|no|code|short|of) ?)+$)": POSSIBLE - LIKELY},
)


class Kind(Enum):
    """What a file has a row for, and what is in it."""

    MARKSHEET = auto()  # A pupil, with a column for each subject.
    AWARDS = auto()  # An award.
    PUPILS = auto()  # A pupil, without results.
    TESTS = auto()  # A pupil's key stage 2 test.


OF_RESULTS = (Kind.MARKSHEET, Kind.AWARDS)


@dataclass
class Contents:
    """The columns that are chosen for some files with the same headings."""

    kind: Kind
    pupil: Profile
    school: Profile | None
    year: Origin | None
    about_pupils: Entry = field(default_factory=dict)
    about_awards: Entry = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)  # Headings that were offered, and passed over.
    other_grades: list[str] = field(default_factory=list)  # Those of a set of grades that is not read, such as mocks.


def kind_of(group: FileGroup, fewest_subjects: int = FEWEST_SUBJECTS) -> Kind | None:
    """What some files hold, if they could be an English school's."""
    headings = group.files[0].headings
    if len(known_subjects(group)) >= fewest_subjects and columns.certain_heading("pupil_id", headings):
        return Kind.MARKSHEET
    if not (ids := pupil_ids(group)):
        return None
    pupil = max(ids, key=lambda column: ids[column])
    is_english = pupil.says(r"\b(upn|uln)\b") or pupil.matches(columns.UPN) >= columns.MOSTLY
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
    return Kind.PUPILS if any(weights_of(group, name) for name in (*columns.STARTING_POINTS, "disadvantaged")) else None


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


def identifying_columns(chooser: Chooser, kind: Kind, others: Iterable[FileGroup]) -> Contents:
    """The columns of some files' pupils, schools and years. It raises `Unsettled` if one must be asked about first."""
    group = chooser.group
    headings = [column.heading for column in group.columns]

    def certain(name: str) -> str:
        return columns.certain_heading(name, headings) or ""

    pupil = chooser.id_column("pupil", pupil_ids(group, others), certain("pupil_id"))
    schools = {group.column(certain("school_id")): LIKELY} if certain("school_id") else _like_schools(group)
    school = chooser.column("the column of the school", schools, certain("school_id"), True, Profile.corresponds_to)
    year = _year(chooser) or (_series_of_cohorts(chooser, pupil) if kind in OF_RESULTS else None)
    return Contents(kind, pupil, school, years_in(year) if year else None)


def choose_columns(chooser: Chooser, kind: Kind, others: Iterable[FileGroup]) -> Contents:
    """All the columns of some files of key stage 4."""
    contents = identifying_columns(chooser, kind, others)
    pupil = contents.pupil
    contents.about_pupils, contents.unused = about_pupils(chooser, pupil)
    if kind == Kind.MARKSHEET:
        contents.other_grades = other_grades(chooser)
    if kind == Kind.AWARDS:
        contents.about_awards = about_awards(chooser, pupil)
    if kind in OF_RESULTS:
        contents.about_awards |= one_set_of_rows(chooser, key_of_results(contents, chooser.group))
    return contents


def _like_schools(group: FileGroup) -> Weights:
    """A centre or a site may be a school or a part of one, so it is only offered, and only if a file has several."""
    places = (each for each in group.columns if each.says(OF_A_PLACE) and len(each.counts) > len(group.files))
    return SCHOOL.weights(group) or {each: POSSIBLE for each in places if not each.says(SCHOOL.unlike)}


def key_of_results(contents: Contents, group: FileGroup) -> list[pd.Series]:
    """What tells one row of results from another: whose it is, its year, and its subject, or its first subject."""
    if contents.kind == Kind.AWARDS:
        subject = contents.about_awards["subject"].texts
    else:
        graded = (each for each in group.columns if columns.is_known(columns.subject_in(each.heading) or "?"))
        filled = {each.heading: each.texts != "" for each in (*graded, contents.pupil)}
        subject = pd.DataFrame(filled).idxmax(axis=1)
    years = (contents.year, contents.about_awards.get("year"))
    return [
        contents.pupil.texts,
        *([contents.school.texts] if contents.school else []),
        *(each.values for each in years if each and each.values is not None),
        subject,
    ]


def _series_of_cohorts(chooser: Chooser, pupil: Profile) -> Profile | None:
    """A column of series, where it has several years and each pupil has only one of them."""
    weights = {
        column: weight
        for column, weight in SERIES.weights(chooser.group).items()
        if (years := column.texts.map({text: year_named(text) for text in column.counts})).nunique() > 1
        and (years.groupby(pupil.texts).nunique() <= 1).all()
    }
    return chooser.column("the column of the year of the examinations", weights, needed=True)


def _year(chooser: Chooser) -> Profile | None:
    """The column of years. A cohort may be named for its intake, so one that a file's name disputes is asked about."""
    group = chooser.group
    years = (each for each in group.columns if each.says("year|cohort") and each.share(parse_year) >= columns.MOSTLY)
    if not (heading := columns.certain_heading("year", [each.heading for each in years])):
        return None
    column, named = group.column(heading), set(filter(None, map(year_named, group.labels)))
    written = {parse_year(text) for text in column.counts if passes(parse_year, text)}
    if column.says("cohort") and named and named.isdisjoint(written):
        return chooser.column("the column of the year of the examinations", {column: POSSIBLE}, needed=True)
    return column
