"""A school's own marksheet: a row for each pupil, and a column for each subject."""

import calendar
import re
from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import PurePosixPath

import pandas as pd

from valueadded.core.text import fold
from valueadded.methods.progress8 import grades
from valueadded.methods.progress8.national_tables import WHERE, without
from valueadded.methods.progress8.qualifications import is_a_usual_name, kind_named, subject_named, usual_names
from valueadded.methods.progress8.subjects import COMBINED_SCIENCE
from valueadded.reading.files import SOURCE_FILE, OpenFile
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.rows import NO_ROWS
from valueadded.records.england.national_files import year_in_name

LAYOUT = "marksheet"
NATIONAL_IDS = ("UPN", "Unique Pupil Number", "ULN")
# Each column's headings. The first that a file has is read.
HEADINGS = {
    "pupil_id": (
        *NATIONAL_IDS,
        *("pupil_id", "Student ID", "Admission Number", "Admission No", "Adm No", "Adno", "Candidate Number"),
        *("Exam Number", "ID", "Pupil", "Student"),
    ),
    "school_id": ("school_id", "School", "School Name", "Academy", "URN", "School URN"),
    "year": ("Exam Year", "Academic Year", "Cohort", "Year"),
    "disadvantaged": ("Disadvantaged", "Pupil Premium", "Pupil Premium Indicator", "Pupil Premium Eligible", "PP"),
}
# Starting points, by patterns for a folded heading. Where several fit, one that names a score is read.
KS2 = "(ks2|keystage2|sats?|scaled)"
STARTING_POINTS = {
    "ks2_reading": f"^(?!.*math)({KS2}.*(re(ad|$|ss|sc)|rd|eng)|(read|eng).*{KS2})",
    "ks2_maths": f"^(?!.*(read|eng))({KS2}.*ma(th|t?$|ss|sc)|math.*{KS2})",
    "ks2_mean": f"^(average|avg|mean)?{KS2}(readingandmaths|average|avg|mean|scaled|score|ss)*$",
    "baseline": "^(baseline|midyis|yellis|cats?4?|meansas|sasmean|meancat4?)(mean|average|overall|sas|score)*$",
}
NO_STARTING_POINT = r"\b(ta|band|group|outcome|raw|writing|gps|spag|level|target|assessment)\b"
FORECAST = r"mocks?(?: ?\d\b)?|predict[a-z]*|forecasts?|project(?:ed|ions?)|working at|ppes?|trial exams?|current"
TARGET = r"targets?|tgt|meg|mtg|tg|eap|fft\w*|estimate[ds]?|expected|aspir\w*|minimum|flight ?path"
BESIDE_A_SUBJECT = (
    rf"\b({FORECAST}|grades?(?! ?[3-8])|results?|actual|final|exam|y(ea)?r? ?(9|1[01])|20\d\d)\b|\((ebacc|open)\)"
)
# A heading with one of these words is about a pupil or a subject, but holds no result.
NO_RESULT = re.compile(
    rf"\b({TARGET}|sets?|groups?|class|teachers?|forms?|house|reg|tutor|bands?|effort|atl|attitude|behaviour|homework"
    r"|attendance|absences?|lates?|detentions?|suspensions?|exclusions?|age|year|yr|nc|month|term|scores?|marks?|raw"
    r"|points?|total|count|number|no|entries|passes|average|avg|mean|aps|slots?|buckets?|element|basics|ebacc|open"
    r"|residual|diff\w*|progress|attainment|[ap]8|att8|va|rank|decile|idaci|imd|stanine|sas|ks[123]|key stage|cats?4?"
    r"|scaled|baseline|prior|sen\w*|eal|fsm\w*|lac|sex|gender|ethnicity|name|siblings|id|paper|unit|component"
    r"|coursework|nea|(?<!higher )(?<!foundation )tier)\b"
)
MOSTLY_GRADES = 0.8
MONTH_NUMBERS = {
    name.lower(): at for names in (calendar.month_name, calendar.month_abbr) for at, name in enumerate(names) if at
}
MONTH_NUMBERS |= {"sept": 9, "autumn": 11, "spring": 2, "summer": 6}
DATE_IN_A_NAME = r"20\d\d-(\d\d)-\d\d"
ABOUT_A_FILE = (
    rf"{FORECAST}|{DATE_IN_A_NAME}|y(ea)?r? ?1[01]|20\d\d([- ]\d\d)?|results?|marksheet|grades|marks|gcses?|ks[24]"
    r"|exams?|final|export|data|sheet ?\d*|copy( of)?|v\d+|students|pupils|core|options|all|main|cats?4?|baselines?"
)
# Spring Hill is a school, but "spring mocks" is not.
NOT_A_SCHOOL = re.compile(rf"(?i)\b({ABOUT_A_FILE}|({'|'.join(MONTH_NUMBERS)})(?=\W*($|{ABOUT_A_FILE})))\b|\(\d\)")
NOT_A_PUPIL = ("average", "averages", "mean", "total", "totals", "count")
YEAR_GROUP = ("Year", "Year Group", "NC Year")
NOT_TAKEN, ABSENT = ("", "-", "–", "NA", "N/A"), ("ABS", "ABSENT")


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def heading_for(column: str, headings: Iterable[str]) -> str | None:
    """The heading that holds a column, if any. A sheet in which two could is refused."""
    spellings = {fold(heading): heading for heading in headings}
    if column in HEADINGS:
        return next((spellings[fold(name)] for name in HEADINGS[column] if fold(name) in spellings), None)
    found = [
        heading
        for folded, heading in spellings.items()
        if re.search(STARTING_POINTS[column], folded)
        and not re.search(NO_STARTING_POINT, _words(heading))
        and (column == "baseline" or re.search(rf"\b{KS2}|key stage 2", _words(heading)))
    ]
    found = [heading for heading in found if re.search("scaled|score|ss$|sas", fold(heading))] or found
    if len(found) > 1:
        raise UnreadableFile(f"{' and '.join(found)} could each be {column}", "Rename or remove all but one.")
    return next(iter(found), None)


def subject_in(heading: str) -> str | None:
    """What a heading calls a subject, if it could be that of a column of results."""
    title = re.sub(BESIDE_A_SUBJECT, "", re.sub(r"(?i)(?<=mock)\d", "", heading.replace("_", " ")), flags=re.IGNORECASE)
    title = " ".join(re.sub(r"\(\s*\)", "", title).split()).strip(" -:")
    is_other = any(heading_for(column, [heading]) for column in (*HEADINGS, *STARTING_POINTS))
    return title if title and not (is_other or NO_RESULT.search(_words(title)) or "%" in title) else None


def is_known(title: str) -> bool:
    """Whether a title is that of a known subject or kind of qualification."""
    return bool(subject_named(title).slot or kind_named(title))


def _spaced(name: str) -> str:
    """NorthMocks2024 is North Mocks 2024."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z]{3})(?=20\d\d)", " ", name)
    return name.replace("_", " ")


def is_of_forecasts(text: str) -> bool:
    """Whether a name or title says that its grades are mocks or predictions."""
    return bool(re.search(rf"\b({FORECAST})\b", _words(_spaced(text))))


def is_of_targets(source: str) -> bool:
    """Whether the name of a sheet or file says that its grades are targets."""
    return bool(re.search(rf"\b({TARGET})\b", _words(_names_in(source)[0])))


def _names_in(source: str) -> list[str]:
    """A sheet's name, its file's, and then its folders'."""
    path, _, sheet = source.partition(" [")
    parts = PurePosixPath(path).with_suffix("").parts
    return [_spaced(name) for name in (sheet.removesuffix("]"), *reversed(parts)) if name]


def school_named(source: str) -> str:
    """The school that the name of a sheet or file gives."""
    names = (" ".join(NOT_A_SCHOOL.sub(" ", name).split()).strip(" -.,") for name in _names_in(source))
    return next(filter(None, names), "School")


def month_named(source: str) -> int | None:
    """The number of the month that the name of a sheet or file gives, if it gives one."""
    for name in _names_in(source):
        if dated := re.search(DATE_IN_A_NAME, name):
            return int(dated[1])
        for found in NOT_A_SCHOOL.finditer(name):
            if found[0].lower() in MONTH_NUMBERS:
                return MONTH_NUMBERS[found[0].lower()]
    return None


def year_named(source: str) -> int | None:
    """Mocks of November 2026 are those of the cohort of 2027."""
    for name in _names_in(source):
        if year := year_in_name(re.sub(DATE_IN_A_NAME, lambda dated: dated[0][:4], name)):
            is_a_span = str(year - 1) in name
            return year + (not is_a_span and (month_named(source) or 0) >= 9)
    return None


def _cells(file: OpenFile) -> pd.DataFrame:
    cells = file.text([*(name for names in HEADINGS.values() for name in names), *usual_names()])
    if not heading_for("pupil_id", cells):
        raise UnreadableFile("it has no column of pupils' ids", "Add one, headed UPN or Pupil ID.")
    if cells.empty:
        raise UnreadableFile(*NO_ROWS)
    others = {"hold averages or totals": cells[heading_for("pupil_id", cells)].map(fold).isin(NOT_A_PUPIL)}
    for heading in (name for name in cells if fold(name) in map(fold, YEAR_GROUP)):
        group = cells[heading].str.extract(r"^\D*(\d\d?)(?:\.0)?$")[0]
        others["are of pupils outside Year 11"] = group.notna() & (group != "11") & (group == "11").any()
    for why, rows in others.items():
        if rows.any():
            file.request.findings.notice(f"In {file.name}, rows that {why} were left out: {rows.sum()}.")
            cells = without(file, cells, rows)
    return cells


def _whose(cells: pd.DataFrame) -> pd.DataFrame:
    """Each row's pupil, school and year. The last two come from the file's name if no column has them."""
    pupil, school, year = (heading_for(column, cells) for column in ("pupil_id", "school_id", "year"))
    has_years = year and cells[year].str.contains(r"20\d\d").any()  # A column Year often holds the year group.
    return cells[WHERE].assign(
        pupil_id=cells[pupil],
        school_id=cells[school] if school else cells[SOURCE_FILE].map(school_named),
        year=cells[year] if has_years else cells[SOURCE_FILE].map(lambda source: str(year_named(source) or "")),
    )


def read_pupils(file: OpenFile) -> pd.DataFrame:
    """A marksheet's rows of `ks4_pupils`, as text."""
    cells = _cells(file)
    found = {name: cells[own] for name in ("disadvantaged", *STARTING_POINTS) if (own := heading_for(name, cells))}
    if "ks2_mean" in found and not found.keys() >= {"ks2_reading", "ks2_maths"}:
        found |= dict.fromkeys(("ks2_reading", "ks2_maths"), found["ks2_mean"])
    if len(found.keys() & {"ks2_reading", "ks2_maths"}) == 1:
        file.request.findings.notice(
            f"Only one of the two key stage 2 scores was found in {file.name}, so it alone is the starting point. "
            "If the other is there, head the two KS2 Reading and KS2 Maths."
        )
    if "disadvantaged" in found:
        flags = found["disadvantaged"]
        found["disadvantaged"] = flags.map(fold).map({"pp": "yes", "nonpp": "no", "notpp": "no"}).fillna(flags)
    pupils = _whose(cells).assign(**found)
    # The rest are there for a mapping to name.
    rest = [name for name in cells if fold(name) not in map(fold, pupils) and not is_known(subject_in(name) or "?")]
    return pupils.join(cells[rest])


def read_results(file: OpenFile) -> pd.DataFrame:
    """A marksheet's rows of `ks4_results`, as text: one for each pupil and subject."""
    cells = _cells(file)
    whose = _whose(cells)
    is_forecast = cells[SOURCE_FILE].map(is_of_forecasts) | any(map(is_of_forecasts, file.request.titles))
    results: list[pd.DataFrame] = []
    read_from: dict[tuple[str, str], dict[str, pd.Index]] = {}
    for heading, (title, written) in _with_one_science_column(_columns_of_grades(cells)).items():
        subject, kind = subject_named(title), kind_named(title)
        rivals = read_from.setdefault((subject.name, kind.pattern if kind else ""), {})
        if other := next((name for name, rows in rivals.items() if rows.isin(written.index).any()), None):
            problem = f"{other} and {heading} are both grades in {subject.name}, for the same pupils"
            raise UnreadableFile(problem, "Remove the column that is not wanted.")
        rivals[heading] = written.index
        if subject.slot and not (kind or is_a_usual_name(title) or "GCSE" in title):
            file.request.findings.notice(
                f"In {file.name}, the column {heading} was taken for results in {subject.name}. If it holds something "
                f"else, list {title!r} in tables.ks4_results.skip.subject."
            )
        grade = written.map(_without_a_date) if subject.name == COMBINED_SCIENCE else written
        forecast = (is_forecast | is_of_forecasts(heading)).map({True: "yes", False: ""})
        results.append(whose.assign(subject=title, grade=grade, forecast=forecast).loc[written.index])
    if not results:
        raise UnreadableFile("no column holds a subject's grades", "Head each with its subject, such as Maths.")
    return pd.concat(results).sort_index(kind="stable")


def _columns_of_grades(cells: pd.DataFrame) -> dict[str, tuple[str, pd.Series]]:
    """Under each heading, its subject and the cells that are filled."""
    found = {}
    for heading in cells.columns.drop(WHERE):
        written = cells[heading].str.strip()
        written = written[~written.str.upper().isin(NOT_TAKEN)].mask(written.str.upper().isin(ABSENT), "X")
        title = subject_in(heading)
        if title and len(written) and (is_known(title) or _holds_grades(written)):
            found[heading] = title, written
    return found


def _holds_grades(written: pd.Series) -> bool:
    """One odd cell must not hide a subject. A column of numbers that pass 9 is none."""
    plain = written.map(grades.plain_grade)
    is_technical = plain.str.fullmatch(grades.WITH_A_LEVEL.pattern)
    is_grade = is_technical | plain.isin(["U", "X"]) | plain.str.fullmatch(grades.ONE_GRADE.pattern)
    has_other_numbers = (~is_grade & plain.str.fullmatch(r"[\d.,]+")).any()
    return bool(is_technical.any() or (is_grade.mean() >= MOSTLY_GRADES and not has_other_numbers))


def _with_one_science_column(columns: dict[str, tuple[str, pd.Series]]) -> dict[str, tuple[str, pd.Series]]:
    """Some systems give each of combined science's grades a column, as Science 1 and Science 2."""
    halves = [
        heading
        for heading, (title, _) in columns.items()
        if title[-1] in "12" and subject_named(title[:-1]).name == COMBINED_SCIENCE
    ]
    if len(halves) != 2:
        return columns
    both = (
        pd.concat([columns[heading][1].map(grades.plain_grade) for heading in halves], axis=1).fillna("").sort_index()
    )
    others = {heading: column for heading, column in columns.items() if heading not in halves}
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
