"""A marksheet's columns of grades, as a row for each pupil and subject."""

import calendar
import re
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from itertools import combinations, pairwise

import pandas as pd

from valueadded.core.text import fold, some_of
from valueadded.methods.progress8 import grades
from valueadded.methods.progress8 import marksheet_columns as columns
from valueadded.methods.progress8.marksheet import Marksheet, is_fully_mapped
from valueadded.methods.progress8.marksheet_classes import (
    class_columns,
    names_no_subject,
    seems_of_a_subject,
    without_second_labels,
)
from valueadded.methods.progress8.marksheet_names import is_of_forecasts, says
from valueadded.methods.progress8.national_tables import WHERE
from valueadded.methods.progress8.qualifications import is_a_usual_name, kind_named, subject_named
from valueadded.methods.progress8.subjects import COMBINED_SCIENCE
from valueadded.reading.column_audit import LISTED, USED
from valueadded.reading.columns import plain
from valueadded.reading.files import SOURCE_FILE, OpenFile
from valueadded.reading.problems import UnreadableFile

NO_RESULTS = "not taken for results"
NO_KEY_STAGE_2 = r"attendance|sas|cat\w*|verbal|quant\w*|spatial"  # Other numbers that lie near 100.
Columns = dict[str, tuple[str, pd.Series]]  # Under each heading, its subject and the cells that are filled.


def read_results(file: OpenFile) -> pd.DataFrame | None:
    """A marksheet's rows of `ks4_results`, as text. One whose mapping names a column of subjects has them already."""
    if "subject" in file.request.mapping.columns:
        return None
    sheet = Marksheet(file)
    cells, pupils = sheet.cells, sheet.identifying_columns()
    is_forecast = cells[SOURCE_FILE].map(is_of_forecasts).astype(bool) & (not is_fully_mapped(file))
    is_forecast |= any(map(is_of_forecasts, file.request.titles))

    placed: set[str] = set()  # The columns of classes that go with some column of grades.

    def results_under(heading: str, subject: str | pd.Series, written: pd.Series, *titles: str) -> pd.DataFrame:
        forecast = (is_forecast | is_of_forecasts(heading)).map({True: "yes", False: ""})
        placed.update(fitting := _class_columns(sheet, titles))
        rows = pupils.assign(subject=subject, grade=written, forecast=forecast, **_classes(sheet, fitting, titles[0]))
        return rows.loc[written.index]

    blocks = _option_blocks(cells)
    sheet.use([*blocks, *blocks.values()])
    results = [
        results_under(own, cells[subjects], columns.grades_in(cells[own]), subjects) for subjects, own in blocks.items()
    ]

    found = _with_one_science_column(_columns_of_grades(sheet, taken=[*pupils, *blocks, *blocks.values()]))
    _require_one_column_for_each_award(found)
    _warn_of_unusual_headings(sheet, found)
    for heading, (title, written) in found.items():
        is_double = subject_named(title).name == COMBINED_SCIENCE
        written = written.map(_without_a_date) if is_double else written
        results.append(results_under(heading, title, written, columns.title_in(heading), title))
    _warn_of_unread_classes(sheet, [each for each in sheet.passed_over() if each not in placed])
    if not results and len(cells):
        raise UnreadableFile("no column holds a subject's grades", "Head each with its subject, such as Maths.")
    return pd.concat(results or [pupils]).fillna("").sort_index(kind="stable")


def _class_columns(sheet: Marksheet, titles: Sequence[str]) -> list[str]:
    """The columns that could give a subject's teaching groups. `titles` are its own name and any settled one."""
    unused = set(map(plain, sheet.mapping.unused or ()))
    offered = [each for each in sheet.cells if plain(each) not in unused]
    return next(filter(None, (class_columns(title, offered) for title in titles)), [])


def _classes(sheet: Marksheet, fitting: list[str], title: str) -> dict[str, pd.Series]:
    """The teaching groups in a subject, if just one of the columns that fit it gives them."""
    if not (found := without_second_labels(fitting)):
        return {}
    if found[1:] or found[0] in sheet.file.repeated:
        sheet.findings.notice(
            f"In {sheet.file.name}, {some_of([_columns_headed(each, sheet) for each in found])} could each give the "
            f"teaching groups of {title}, so none was read. Remove or rename all but one."
        )
        return {}
    sheet.mark(found, USED)
    classes = sheet.cells[found[0]].str.replace(r"^(\d+)\.0$", r"\1", regex=True)  # A spreadsheet's set 1.0 is set 1.
    return {"class_id": classes.mask(classes.str.upper().isin(columns.NOT_TAKEN), "")}


def _columns_headed(heading: str, sheet: Marksheet) -> str:
    return f"the {count} columns headed {heading}" if (count := sheet.file.repeated.get(heading)) else heading


def _warn_of_unread_classes(sheet: Marksheet, headings: list[str]) -> None:
    """One column headed only Class is the pupil's form. Several may each stand before a subject, or after."""
    unread = [
        _columns_headed(each, sheet)
        for each in headings
        if seems_of_a_subject(each) or (names_no_subject(each) and each in sheet.file.repeated)
    ]
    if unread:
        sheet.findings.notice(
            f"In {sheet.file.name}, no subject's teaching groups were read from {some_of(unread)}. Head such a column "
            "like its column of grades, as in French Class beside French. If it is something else, list it in the "
            "source's unused."
        )


def _require_one_column_for_each_award(found: Columns) -> None:
    awards = {heading: (subject_named(title).name, kind_named(title)) for heading, (title, _) in found.items()}
    for one, other in combinations(found, 2):
        if awards[one] == awards[other] and found[one][1].index.isin(found[other][1].index).any():
            raise UnreadableFile(
                f"{one} and {other} are both grades in {awards[one][0]}, for the same pupils",
                "Run `valueadded init` in a terminal, or in subject_headings give one of them the subject none.",
            )


def _warn_of_unusual_headings(sheet: Marksheet, found: Columns) -> None:
    settled = sheet.mapping.codes.get("subject", {}).values()
    for heading, (title, _) in found.items():
        is_certain = kind_named(title) or is_a_usual_name(title) or "GCSE" in title or title in settled
        if (subject := subject_named(title)).slot and not is_certain:
            sheet.findings.notice(
                f"In {sheet.file.name}, the column {heading} was taken for results in {subject.name}. Confirm or "
                "correct that in the table subject_headings."
            )


def _option_blocks(cells: pd.DataFrame) -> dict[str, str]:
    """Each column that names a pupil's own subject, as `Option 1` may, with the column of its grades after it."""
    blocks = {}
    for subjects, graded in pairwise(cells.columns.drop(WHERE)):
        named, written = cells[subjects][cells[subjects] != ""], columns.grades_in(cells[graded])
        is_its_own = fold(columns.title_in(graded)) in ("", fold(columns.title_in(subjects)))
        if (
            is_its_own
            and len(written)
            and named.map({each: columns.is_known(each) for each in named.unique()}).mean() > 0.5
        ):
            blocks[subjects] = graded
    return blocks


def _columns_of_grades(sheet: Marksheet, taken: Collection[str]) -> Columns:
    """The user's word on a heading comes first. A column that is passed over, and looks needed, is noted."""
    cells, found = sheet.cells, {}
    has_ks2 = all(
        columns.certain_heading(name, cells) or columns.likely_headings(name, cells)
        for name in ("ks2_reading", "ks2_maths")
    )
    like_grades = []
    for heading in (each for each in cells if each not in taken):
        title, written = columns.subject_in(heading), columns.grades_in(cells[heading])
        chosen = sheet.settled_subject(heading, title)
        if sheet.leaves_out(heading, title):
            sheet.mark([heading], LISTED)
        elif len(written) and (chosen or (title and (columns.is_known(title) or columns.holds_grades(written)))):
            found[heading] = chosen or str(title), written
        elif len(written) and written.map(columns.is_like_a_grade).mean() >= columns.MOSTLY:
            like_grades.append(heading)
        elif not has_ks2 and columns.are_scaled_scores(written) and not says(NO_KEY_STAGE_2, heading):
            sheet.suspect(heading, "a starting point", "ks4_pupils")
    sheet.use(found)
    sheet.mark(like_grades, NO_RESULTS)
    subjects = {subject_named(title).name for title, _ in found.values()}
    for heading in (each for each in like_grades if not columns.is_plainly_no_result(each, subjects)):
        sheet.suspect(heading, "results", "ks4_results")
    return found


def _with_one_science_column(found: Columns) -> Columns:
    """Some systems give each of combined science's grades a column, as Science 1 and Science 2."""
    halves = [
        heading
        for heading, (title, _) in found.items()
        if title[-1] in "12" and subject_named(title[:-1]).name == COMBINED_SCIENCE
    ]
    if len(halves) != 2:
        return found
    both = pd.concat([found[heading][1].map(grades.plain_grade) for heading in halves], axis=1).fillna("").sort_index()
    others = {heading: column for heading, column in found.items() if heading not in halves}
    return others | {" and ".join(halves): (COMBINED_SCIENCE, both.iloc[:, 0] + both.iloc[:, 1])}


def _without_a_date(grade: str) -> str:
    """A spreadsheet turns 6-5 into 6 May, or into 5 June. Either way, the two grades are its day and its month."""
    text = grade.casefold()
    if re.fullmatch(r"4\d{4}(\.0+)?", text):  # The number behind a date.
        text = (date(1899, 12, 30) + timedelta(float(text))).isoformat()
    for number, month in enumerate(calendar.month_abbr[1:10], start=1):
        text = re.sub(rf"{month.casefold()}[a-z]*", f"0{number}", text)
    without_year = re.sub(r"^\d{4}-|[t ]00:00.*$", "", text)
    found = re.fullmatch(r"0?([1-9])[-/. ]+0?([1-9])([-/. ]+(\d\d|\d{4}))?", without_year)
    return f"{max(found[1], found[2])}-{min(found[1], found[2])}" if found else grade
