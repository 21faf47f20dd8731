"""For `init`: the configuration that reads a school's own files of results, pupils and starting points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import combinations
from typing import Any

import pandas as pd

from valueadded.methods.progress8 import marksheet_columns as columns
from valueadded.methods.progress8 import marksheet_names as names
from valueadded.methods.progress8.input_tables import INPUT_TABLES
from valueadded.methods.progress8.marksheet import LAYOUT
from valueadded.methods.progress8.marksheet_contents import (
    FEWEST_SUBJECTS,
    STARTS,
    Contents,
    Kind,
    choose_columns,
    key_stage_2_tests,
    kind_of,
    known_subjects,
)
from valueadded.methods.progress8.national_tables import BAND
from valueadded.methods.progress8.roll import YEAR_11, year_groups
from valueadded.reading.config_text import Configured
from valueadded.reading.drafting.clues import Chooser, Unsettled
from valueadded.reading.drafting.declared import year_question
from valueadded.reading.drafting.drafts import Entry, Origin, drafts_of
from valueadded.reading.drafting.profiles import FileGroup, Profile, grouped, overlap
from valueadded.reading.drafting.questions import NONE, Question
from valueadded.reading.headings import ID_JOINER
from valueadded.reading.survey import NotThisExport, Survey, SurveyedFile
from valueadded.reading.words import parse_year

RESULTS, FORECASTS = "results", "forecasts"
KINDS_OF_GRADE = {
    RESULTS: "Year 11's real results",
    FORECASTS: "Year 11's mocks or predictions",
    NONE: "targets, or another year group's grades, which are left unread",
}
UNDATED, REAL = -1, 12
SAME_PUPILS = 0.5
WHOLE_COHORT = 0.9


@dataclass(eq=False)
class _Sheet:
    """One file or sheet, with what is settled about it so far."""

    file: SurveyedFile
    group: FileGroup
    contents: Contents
    school: str = ""  # Where no column gives it.
    year: int = 0
    is_forecast: bool = False

    def values(self, column: Profile) -> pd.Series:
        return column.texts[self.group.file_of_row == self.file.label]

    @cached_property
    def others(self) -> dict[str, list[str]]:
        """By heading, the values that mark rows which are no pupil's of Year 11."""
        ids = self.values(self.contents.pupil)
        found = {self.contents.pupil.heading: list(ids[columns.summary_rows(ids)].unique())}
        unnamed = (
            [text for each in self.group.columns for text in self.values(each)[ids == ""]] if (ids == "").any() else []
        )
        found[self.contents.pupil.heading] += [""] * any(names.says(columns.SUMMARY_ROW, text) for text in unnamed)
        for column in self.contents.about_pupils.get("year_group", Origin()).columns:
            groups = self.values(column)
            found[column.heading] = list(groups[year_groups(groups).fillna(YEAR_11) != YEAR_11].unique())
        return {heading: texts for heading, texts in found.items() if texts}

    @cached_property
    def rows(self) -> pd.Series:
        """The ids in its rows of Year 11."""
        ids = self.values(self.contents.pupil)
        for heading, texts in self.others.items():
            ids = ids[~self.values(self.group.column(heading)).isin(texts)[ids.index]]
        return ids[ids != ""]

    @property
    def ids(self) -> set[str]:
        return set(self.rows)

    @property
    def pupils(self) -> set[str]:
        """Each row's year, school and id."""
        contents, at = self.contents, self.rows.index
        years = (
            contents.year.texts[at].map(lambda text: text and str(parse_year(text)))
            if contents.year
            else str(self.year)
        )
        return set(years + "/" + (contents.school.texts[at] if contents.school else self.school) + "/" + self.rows)

    @property
    def subjects(self) -> set[str]:
        return known_subjects(self.group) or {"every subject"}


def configure_marksheets(survey: Survey) -> str:
    """The configuration text that reads a folder's marksheets. It raises `NotThisExport` if there is none."""
    sheets = _sheets(survey)
    results = [sheet for sheet in sheets if sheet.contents.kind in (Kind.MARKSHEET, Kind.AWARDS)]
    others = [sheet for sheet in sheets if sheet not in results]
    results = [sheet for sheet in results if _is_wanted(sheet, survey)]
    results = _one_for_each_cohort(_with_schools_and_years(results, survey), survey)
    if not results:
        return ""

    registers = {sheet: register for sheet in results if (register := _register_of(sheet, results, others))}
    listing = _with_pupils_of_their_own([registers.get(sheet, sheet) for sheet in results])
    baselines = [sheet for sheet in (*results, *others) if sheet not in listing and _has_starting_points(sheet)]
    if by_school := _share_ids(results):
        baselines = _with_schools_and_years(baselines, survey, with_years=False)
    sources = {
        "ks4_pupils": [_pupils_source(sheet, by_school) for sheet in listing],
        "ks4_results": [_results_source(sheet, by_school) for sheet in results],
        "ks4_baselines": [source for sheet in baselines for source in _baselines_sources(sheet, by_school)],
    }
    survey.said |= dict.fromkeys(
        (sheet.file for sheet in baselines), "taken for pupils' starting points, and read for ks4_baselines."
    )
    survey.said |= dict.fromkeys(
        (sheet.file for sheet in listing), "taken for a list of pupils, and read for ks4_pupils."
    )
    survey.said |= {sheet.file: _described(sheet) for sheet in results}
    for file in survey.having(BAND) if "subject_estimates" not in survey.supplied else ():
        sources.setdefault("subject_estimates", []).append({"file": file.name})
        survey.said[file] = "taken for the Department's transition matrices, and read for subject_estimates."
    configured = Configured()
    for table in filter(sources.get, sources):
        configured.add_sources(table, sources[table])
    return configured.text


def _sheets(survey: Survey) -> list[_Sheet]:
    """Each file of results, pupils or starting points whose columns are settled."""

    def is_a_table(file: SurveyedFile) -> bool:
        return all(file.heading(each.name) for each in INPUT_TABLES["ks4_results"].columns if not each.optional)

    # One system may list awards, and key stage 2 tests, under the same headings.
    by_kind: dict[Kind | None, list[SurveyedFile]] = {}
    for file in (file for file in survey.files if file not in survey.said and not is_a_table(file)):
        by_kind.setdefault(kind_of(FileGroup([file])), []).append(file)
    kinds = {group: kind for kind, files in by_kind.items() for group in grouped(files)}
    groups = list(kinds)
    books = {file.name for group in groups for file in group.files if kinds[group] in (Kind.MARKSHEET, Kind.AWARDS)}
    if not books:
        raise NotThisExport(
            f"No file here is a marksheet. One has a column of ids, headed UPN or Pupil ID, and {FEWEST_SUBJECTS} or "
            "more columns that are headed by subjects."
        )
    sheets = []
    for group in groups:
        # A workbook may have a short sheet of options beside the main one.
        is_beside = all(file.name in books for file in group.files)
        if not (kind := kind_of(group, fewest_subjects=1) if is_beside else kinds[group]):
            continue
        try:
            contents = choose_columns(Chooser(group, survey.interview), kind) if group.columns else None
        except Unsettled as why:
            survey.said |= dict.fromkeys(group.files, why.of_table("a school's own file"))
            continue
        survey.said |= {
            file: f"not read, as {file.fault or 'it has a header but no rows.'}"
            for file in group.files
            if not file.n_rows
        }
        sheets += [_Sheet(file, group, contents) for file in group.files if contents and file.n_rows]
    return sheets


def _is_wanted(sheet: _Sheet, survey: Survey) -> bool:
    """Ask what kind of grades a sheet has, unless its own column says that they are not Year 11's."""
    file = sheet.file
    if not len(sheet.rows):
        survey.leave_out([file], "Its own column says that none of its pupils is in Year 11.")
        return False
    graded = sheet.contents.about_awards.get(
        "grade", Origin([each for each in sheet.group.columns if columns.is_known(each.heading)])
    )
    are_letters = (
        pd.concat([pd.Series([], dtype="str"), *map(sheet.values, graded.columns)])
        .pipe(columns.grades_in)
        .str.fullmatch(r"A\*?|[B-E]")
        .mean()
        > 0.5
    )
    is_named_another = "year_group" not in sheet.contents.about_pupils and any(
        map(names.is_of_another_year_group, (file.label, *file.titles))
    )
    is_unwanted = names.is_of_targets(file.label) or is_named_another or are_letters
    in_headings = [
        each for each in file.headings if names.is_of_forecasts(each) and columns.is_known(columns.title_in(each))
    ]
    is_forecast = (
        any(map(names.is_of_forecasts, (file.label, *file.titles))) or len(in_headings) > len(sheet.subjects) / 2
    )
    proposal = NONE if is_unwanted else FORECASTS if is_forecast else RESULTS
    answer = survey.interview.ask(Question([file.label], "the kind of grades", KINDS_OF_GRADE, proposal, is_unwanted))
    if answer == NONE:
        survey.leave_out(
            [file],
            "It is taken to hold targets."
            if names.is_of_targets(file.label)
            else "Its grades are not taken for Year 11's.",
        )
    sheet.is_forecast = answer == FORECASTS
    return answer != NONE


def _with_schools_and_years(sheets: list[_Sheet], survey: Survey, with_years: bool = True) -> list[_Sheet]:
    """Those whose school and year a column gives, or the user has answered, or their names suggest."""
    unsettled = []
    for sheet in (sheet for sheet in sheets if with_years and not sheet.contents.year):
        answer = survey.interview.ask(_year_question(sheet))
        sheet.year = int(answer or 0)
        unsettled += [sheet] * (not answer)
    nameless = [sheet for sheet in sheets if not sheet.contents.school and not sheet.school]
    proposals = [_school_proposed(sheet, sheets) for sheet in nameless]
    for sheet, proposal in zip(nameless, proposals, strict=True):
        namesakes = [
            other
            for other, own in zip(nameless, proposals, strict=True)
            if own == proposal and other.year == sheet.year
        ]
        # Two lists of different pupils may be two schools', unless they are named as forms are.
        is_tie = (
            with_years
            and not names.says(names.FORM, sheet.file.label)
            and any(overlap(sheet.ids, other.ids) < SAME_PUPILS for other in namesakes)
        )
        question = Question(
            [sheet.file.label], "the school", {proposal: ""}, None if is_tie else proposal, parse=_as_a_name
        )
        sheet.school = survey.interview.ask(question) or ""
        unsettled += [sheet] * (not sheet.school)
    survey.said |= {sheet.file: "not read yet. Nothing settles its school or its year." for sheet in unsettled}
    return [sheet for sheet in sheets if sheet not in unsettled]


def _as_a_name(text: str) -> str:
    if not text.strip():
        raise ValueError
    return " ".join(text.split())


def _year_question(sheet: _Sheet) -> Question:
    label, series = sheet.file.label, sheet.contents.about_awards.get("year", Origin()).values
    years = names.years_named(label, sheet.is_forecast) or names.years_named(
        " ".join(sheet.file.titles).replace("/", "-") + ".csv", sheet.is_forecast
    )
    if series is not None:
        years = [int(series[sheet.rows.index].max())]
    today = date.today()
    usual = today.year + (today.month >= names.FIRST_MONTH and sheet.is_forecast)
    return year_question(label, usual if not years else years[0] if len(years) == 1 else None, doubtful=not years)


def _school_proposed(sheet: _Sheet, sheets: Sequence[_Sheet]) -> str:
    """A sheet's own name is a school's only in a workbook whose sheets have different pupils."""
    beside = (other for other in sheets if other.file.name == sheet.file.name and other is not sheet)
    by_sheet = names.school_named(sheet.file.label)
    is_one_of_several = any(
        (other.ids != sheet.ids and overlap(sheet.ids, other.ids) < SAME_PUPILS)
        or (other.group is sheet.group and names.school_named(other.file.label) != by_sheet)
        for other in beside
    )
    name = (
        by_sheet
        if is_one_of_several and not names.says(names.FORM, sheet.file.sheet or "")
        else names.school_named(sheet.file.name)
    )
    return re.sub(rf"(?i)\s+{names.FORM}$", "", name)


def _recency(sheet: _Sheet) -> int:
    """Real results come after any mocks, and mocks go by their month in the school year."""
    if not sheet.is_forecast:
        return REAL
    month = names.month_named(sheet.file.label)
    return (month - names.FIRST_MONTH) % 12 if month else UNDATED


def _one_for_each_cohort(sheets: list[_Sheet], survey: Survey) -> list[_Sheet]:
    """Two files with the same pupils and subjects would give each pupil the better of two grades."""
    dropped: list[_Sheet] = []
    for earlier, later in combinations(sorted(sheets, key=_recency), 2):
        are_rivals = overlap(earlier.pupils, later.pupils) > SAME_PUPILS and (
            earlier.subjects & later.subjects or Kind.AWARDS in (earlier.contents.kind, later.contents.kind)
        )
        if not are_rivals or earlier in dropped or later in dropped:
            continue
        labels = [earlier.file.label, later.file.label]
        is_clear = _recency(earlier) != _recency(later) and (_recency(earlier) != UNDATED or _recency(later) == REAL)
        topic = f"the file to read, since {labels[1]} has the same pupils"
        answer = survey.interview.ask(
            Question(labels[:1], topic, dict.fromkeys(labels, ""), labels[1] if is_clear else None)
        )
        for sheet in (sheet for sheet in (earlier, later) if sheet.file.label != answer):
            dropped.append(sheet)
            if answer:
                survey.leave_out([sheet.file], f"{answer} is read for the same pupils.")
            else:
                survey.said[sheet.file] = (
                    "not read yet. Another file has the same pupils, and nothing says which is right."
                )
    return [sheet for sheet in sheets if sheet not in dropped]


def _register_of(sheet: _Sheet, results: Sequence[_Sheet], others: Sequence[_Sheet]) -> _Sheet | None:
    """A list of just this cohort that says more about who they are. It also has those who sat nothing."""
    for other in (other for other in others if other.contents.kind == Kind.PUPILS):
        says_more = other.contents.about_pupils.keys() - sheet.contents.about_pupils.keys() - set(STARTS)
        shared = len(other.ids & sheet.ids)
        is_this_cohort = shared >= WHOLE_COHORT * len(sheet.ids) and shared >= columns.MOSTLY * len(other.ids)
        is_its_only = not any(
            each is not sheet and each.pupils != sheet.pupils and overlap(each.ids, other.ids) > SAME_PUPILS
            for each in results
        )
        has_its_columns = not (sheet.contents.school and not other.contents.school) and not (
            sheet.contents.year and not other.contents.year
        )
        if (
            says_more
            and is_this_cohort
            and is_its_only
            and has_its_columns
            and sheet.contents.about_pupils.keys() <= {*STARTS, *other.contents.about_pupils}
        ):
            other.school, other.year = sheet.school, sheet.year
            return other
    return None


def _with_pupils_of_their_own(sheets: list[_Sheet]) -> list[_Sheet]:
    """Where sheets divide one cohort's subjects, the one that says most about the pupils lists them."""
    listed: set[str] = set()
    needed = []
    for sheet in sorted(sheets, key=lambda sheet: -len(sheet.contents.about_pupils)):
        needed += [sheet] * bool(sheet.pupils - listed)
        listed |= sheet.pupils
    return needed


def _has_starting_points(sheet: _Sheet) -> bool:
    return sheet.contents.kind == Kind.TESTS or not sheet.contents.about_pupils.keys().isdisjoint(STARTS)


def _share_ids(sheets: list[_Sheet]) -> bool:
    """A school's own numbers name a pupil only within it. A UPN in two schools is one child, and is refused."""
    own = (sheet for sheet in sheets if not sheet.file.heading(*columns.NATIONAL_IDS))
    pairs = pd.DataFrame(
        [each.split("/", 1)[1].rsplit("/", 1) for sheet in own for each in sheet.pupils], columns=["school", "id"]
    )
    return bool(pairs.drop_duplicates().duplicated("id").any())


def _source(table: str, sheet: _Sheet, entry: Entry, by_school: bool, **settings: Any) -> dict[str, Any]:
    contents, group = sheet.contents, FileGroup([sheet.file])
    whose = {
        "pupil_id": Origin([contents.school, contents.pupil] if by_school and contents.school else [contents.pupil])
    }
    if table != "ks4_baselines":
        whose["year"] = Origin([contents.year]) if contents.year else Origin(constants={sheet.file.label: sheet.year})
    settings |= {"id_prefix": sheet.school + ID_JOINER} if by_school and not contents.school else {}
    settings |= {"skip": sheet.others} if sheet.others else {}
    return drafts_of(table, group, [whose | entry], unused=contents.unused, **settings)[0].settings


def _pupils_source(sheet: _Sheet, by_school: bool) -> dict[str, Any]:
    contents = sheet.contents
    school = Origin([contents.school]) if contents.school else Origin(constants={sheet.file.label: sheet.school})
    repeats = {"repeats_expected": True} if contents.kind == Kind.AWARDS else {}
    return _source("ks4_pupils", sheet, {"school_id": school} | contents.about_pupils, by_school, **repeats)


def _results_source(sheet: _Sheet, by_school: bool) -> dict[str, Any]:
    forecast = {"forecast": Origin(constants={sheet.file.label: "yes"})} if sheet.is_forecast else {}
    layout = {"layout": LAYOUT} if sheet.contents.kind == Kind.MARKSHEET else {}
    return _source("ks4_results", sheet, sheet.contents.about_awards | forecast, by_school, **layout)


def _baselines_sources(sheet: _Sheet, by_school: bool) -> list[dict[str, Any]]:
    if not (tests := key_stage_2_tests(sheet.group) if sheet.contents.kind == Kind.TESTS else None):
        entry = {name: origin for name, origin in sheet.contents.about_pupils.items() if name in STARTS}
        return [_source("ks4_baselines", sheet, entry, by_school, repeats_expected=True)]
    subject, score = tests
    return [
        _source(
            "ks4_baselines",
            sheet,
            {name: Origin([score])},
            by_school,
            keep={subject.heading: [each for each in subject.counts if word in each.lower()]},
            repeats_expected=True,
        )
        for name, word in (("ks2_reading", "read"), ("ks2_maths", "math"))
    ]


def _described(sheet: _Sheet) -> str:
    about = [f"school {sheet.school}"] * bool(sheet.school) + [f"year {sheet.year}"] * bool(sheet.year)
    about += [f"pupil_id from {sheet.contents.pupil.heading}"]
    about += [f"{name} from {origin.columns[0].heading}" for name, origin in sheet.contents.about_pupils.items()]
    kind = "a marksheet" if sheet.contents.kind == Kind.MARKSHEET else "a list of results"
    return f"taken for {kind} ({', '.join(about)})."
