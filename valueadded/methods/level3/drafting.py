"""For `init`: the configuration that reads a sixth form's own results, as a marksheet or as a list of entries."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from valueadded.methods.level3.grades import is_like_a_grade
from valueadded.methods.level3.id_matching import may_be_other_pupils
from valueadded.methods.level3.marksheet import holds_grades, subject_in
from valueadded.methods.level3.qualifications import Title
from valueadded.methods.progress8 import marksheet_columns as columns
from valueadded.methods.progress8 import marksheet_names as names
from valueadded.methods.progress8.drafting.cohorts import FORECASTS, RESULTS, place_cohorts, takes_grades
from valueadded.methods.progress8.drafting.contents import Contents, Kind, identifying_columns, key_of_results
from valueadded.methods.progress8.drafting.grade_columns import GRADE, one_set_of_rows, other_grades
from valueadded.methods.progress8.drafting.pupil_columns import pupil_ids, weights_of
from valueadded.methods.progress8.drafting.sheets import Sheet
from valueadded.methods.progress8.drafting.sources import entry_of_school, share_ids, source_of
from valueadded.methods.progress8.marksheet import LAYOUT
from valueadded.methods.progress8.qualifications import subject_named
from valueadded.methods.progress8.roll import year_groups
from valueadded.reading.config_text import Configured
from valueadded.reading.drafting.clues import Chooser, Clue, Unsettled
from valueadded.reading.drafting.drafts import Entry, Origin, unread
from valueadded.reading.drafting.profiles import FileGroup, Profile, grouped
from valueadded.reading.drafting.questions import NONE
from valueadded.reading.survey import NotThisExport, Survey, SurveyedFile

YEAR_13 = 13
SIXTH_FORM = r"y(?:ea)?r? ?1[2-4]|a ?levels?|ks5|post ?16|16 (?:to )?1[89]|sixth form"
YEAR_GROUP = r"\b(year|yr|nc)\b"
IN_A_FILES_NAME = rf"(?i)(?<![^\W_])(?:(?<!and )(?:{SIXTH_FORM}|level 3)(?! college)|(?:(?:and|&) )?btecs?)(?![^\W_])"
KINDS_OF_GRADE = {
    RESULTS: "a sixth form's real results",
    FORECASTS: "a sixth form's mocks or predictions",
    NONE: "targets, or the grades of students who have not finished, which are left unread",
}
PRIOR_ATTAINMENT = Clue(
    like=r"(gcse|ks 4).*\b(av\w*|mean|aps|score|points?)\b|\b(av\w*|mean|aps)\b.*(gcse|ks 4)|\bprior\b|^aps$",
    unlike=r"eng|math|scien|total|\b8\b|band|ks 2",
    values=lambda column: column.matches(r"\d([.,]\d+)?") >= columns.MOSTLY,
)
SUBJECT = Clue(
    like=r"subject|course|title|qual\w*|award",
    unlike=r"code|number|\bid\b|teacher|class",
    better={"subject|course|title": 2},
    values=lambda column: any(columns.is_known(Title.parse(each).subject or "?") for each in column.counts),
)
QUALIFICATION = Clue(
    like=r"qual|level|type",
    values=lambda column: column.share(lambda text: bool(Title.parse(text).kinds)) >= 0.5,
)
LETTER_GRADE = Clue(GRADE.like, GRADE.unlike, lambda column: column.share(is_like_a_grade) >= 0.5, GRADE.better)
KEPT_APART = (
    " Its ids may be other pupils' in Year 11, so they get an id_prefix, and no GCSEs are matched to them. If they are "
    "the same people's, take the words sixth form out of that."
)
NUMBER = Clue(like=r"\b(qan|qn)\b|qualification number")


class SixthFormSheet(Sheet):
    """A sheet of students at the end of their studies."""

    @property
    def name(self) -> str:
        """Without the words that say only that it is a sixth form's, which are no part of its school's name."""
        return re.sub(IN_A_FILES_NAME, "", super().name.replace("_", " "))

    @property
    def subjects(self) -> set[str]:
        """The subject of each column of grades."""
        return set(_subjects_by_heading(self.group).values())

    def of_other_years(self, groups: pd.Series) -> pd.Series:
        """Which of its year groups are below Year 13."""
        return year_groups(groups) < YEAR_13


def configure_sixth_forms(survey: Survey) -> str:
    """The configuration text that reads a folder's sixth-form results. It raises `NotThisExport` if there are none."""
    files = [file for file in survey.files if file not in survey.said and _is_of_a_sixth_form(file)]
    if not files or "level3_entries" in survey.supplied:
        raise NotThisExport("No file here has a sixth form's results.")
    wanted = [
        sheet for sheet in _sheets(files, survey) if takes_grades(sheet, KINDS_OF_GRADE, _kind_of_grades(sheet), survey)
    ]
    if not (sheets := place_cohorts(wanted, survey)):
        return ""
    configured, by_school = Configured(), share_ids(sheets)
    own_numbers = [sheet for sheet in sheets if not sheet.has_national_ids]
    others = [FileGroup([file]) for file in survey.files if file not in files and file.n_rows]
    apart = own_numbers if any(may_be_other_pupils(sheet, others) for sheet in own_numbers) else []
    configured.add_sources("level3_entries", [_source(sheet, by_school, sheet in apart) for sheet in sheets])
    for sheet in sheets:
        survey.said[sheet.file] = f"taken for a sixth form's results ({sheet.description})."
        survey.said[sheet.file] += KEPT_APART if sheet in apart else ""
    return configured.text


def _subjects_by_heading(group: FileGroup) -> dict[str, str]:
    """The subject of each column that holds grades."""
    titles = {
        each.heading: title
        for each in group.columns
        if (title := subject_in(each.heading)) and holds_grades(columns.grades_in(each.texts))
    }
    return {heading: subject_named(Title.parse(title).subject or title).name for heading, title in titles.items()}


def _kind(group: FileGroup) -> Kind | None:
    """A marksheet's grades must be mostly letters, since Year 11 may have a few columns of AS levels and BTECs."""
    if SUBJECT.weights(group) and LETTER_GRADE.weights(group):
        return Kind.AWARDS
    titles = {each: Title.parse(subject_in(each.heading) or "?") for each in group.columns}
    known = [each for each, title in titles.items() if title.kinds or columns.is_known(title.subject or "?")]
    n_letters = sum(n for each in known for text, n in each.counts.items() if is_like_a_grade(text))
    n_numbers = sum(n for each in known for text, n in each.counts.items() if text[0].isdigit())
    return Kind.MARKSHEET if n_letters > n_numbers else None


def _is_of_a_sixth_form(file: SurveyedFile) -> bool:
    """Letters may also be old GCSEs or a US school's marks, so something must say that these are England's at 18."""
    group = FileGroup([file])
    kinds = (text for each in QUALIFICATION.weights(group) for text in each.counts)
    is_said = (
        any(names.says(f"{SIXTH_FORM}|level 3", text) for text in (file.label, *file.titles))
        or any(names.says(SIXTH_FORM, text) for text in (*file.headings, *kinds))
        or any(each.matches(r"\D*13") for each in group.columns if each.says(YEAR_GROUP))
        or any(each.says("gcse|ks 4") for each in PRIOR_ATTAINMENT.weights(group))
    )
    return is_said and not file.heading("qual_id") and bool(pupil_ids(group) and _kind(group))


def _sheets(files: list[SurveyedFile], survey: Survey) -> Iterator[Sheet]:
    for group in grouped(files):
        try:
            contents = _choose_columns(Chooser(group, survey.interview))
            yield from (SixthFormSheet(file, group, contents) for file in group.files)
        except Unsettled as why:
            survey.said |= dict.fromkeys(group.files, why.of_table("a sixth form's results"))


def _choose_columns(chooser: Chooser) -> Contents:
    group = chooser.group
    contents = identifying_columns(chooser, _kind(group) or Kind.MARKSHEET, ())
    offered = {
        "prior_attainment": ("the mean GCSE points", PRIOR_ATTAINMENT.weights(group)),
        "disadvantaged": ("disadvantage", weights_of(group, "disadvantaged")),
        "year_group": (
            "the year group",
            {each: weight for each, weight in weights_of(group, "year_group").items() if each.says(YEAR_GROUP)},
        ),
    }
    for name, (what, weights) in offered.items():
        certain = columns.certain_heading(name, [each.heading for each in weights]) or name
        if column := chooser.column(f"the column of {what}", weights, certain, needed=True):
            contents.about_pupils[name] = Origin([column])
    if contents.kind == Kind.MARKSHEET:
        subjects = _subjects_by_heading(group)
        contents.other_grades = other_grades(chooser, lambda heading: subjects.get(heading, ""))
    else:
        contents.about_awards = _about_entries(chooser)
    contents.about_awards |= one_set_of_rows(chooser, key_of_results(contents, group), is_like_a_grade)
    return contents


def _about_entries(chooser: Chooser) -> Entry:
    group = chooser.group
    subject = chooser.needed_column(
        "the column of the subject", SUBJECT.weights(group), "subject", Profile.corresponds_to
    )
    grade = chooser.needed_column("the column of the grade", LETTER_GRADE.weights(group), "grade")
    kinds = {each: weight for each, weight in QUALIFICATION.weights(group).items() if each is not subject}
    kind = chooser.column(
        "the column of the qualification", kinds, "qualification", needed=True, alike=Profile.corresponds_to
    )
    entry = {"subject": Origin([subject]), "grade": Origin([grade])}
    entry |= {"qualification": Origin([kind])} if kind else unread(group, "qualification")
    if number := chooser.column("the column of the qualification's number", NUMBER.weights(group), "QAN"):
        entry["qualification_number"] = Origin([number])
    return entry


def _kind_of_grades(sheet: Sheet) -> str | None:
    """What a sheet's name, titles and headings suggest, or None if they can be read in two ways."""
    texts = [sheet.file.label, *sheet.file.titles]
    is_of_year_12 = any(names.says("y(ea)?r? ?12", each) and not names.says("(y(ea)?r? ?)?13", each) for each in texts)
    if not len(sheet.rows) or (is_of_year_12 and "year_group" not in sheet.contents.about_pupils):
        return NONE
    if names.is_of_targets(sheet.file.label):
        return None if names.says("results?|actuals?", sheet.file.label) else NONE
    read = [each for each in _subjects_by_heading(sheet.group) if each not in sheet.contents.other_grades]
    is_forecast = any(map(names.is_of_forecasts, texts)) or sum(map(names.is_of_forecasts, read)) > len(read) / 2
    return FORECASTS if is_forecast else RESULTS


def _source(sheet: Sheet, by_school: bool, is_kept_apart: bool) -> dict[str, Any]:
    contents = sheet.contents
    entry = entry_of_school(sheet) | contents.about_awards
    entry |= {name: origin for name, origin in contents.about_pupils.items() if name != "year_group"}
    entry |= {"forecast": Origin.constant(sheet.group, "yes")} if sheet.is_forecast else {}
    source = source_of(
        "level3_entries", sheet, entry, by_school, **({"layout": LAYOUT} if contents.kind == Kind.MARKSHEET else {})
    )
    if is_kept_apart:
        source["id_prefix"] = f"{source.get('id_prefix', '')} sixth form".strip()
    return source
