"""For `init`: the configuration that reads a folder's marksheets, and any file of starting points beside them."""

from datetime import date
from itertools import permutations

from valueadded.methods.progress8 import marksheet
from valueadded.methods.progress8.marksheet import LAYOUT, heading_for
from valueadded.methods.progress8.national_tables import BAND
from valueadded.methods.progress8.qualifications import subject_named
from valueadded.reading.config_text import comment, section, setting
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.survey import NotThisExport, Survey, SurveyedFile

FEWEST_SUBJECTS = 4  # A US file of English, maths and science scores is no marksheet.
UNDATED, REAL = -1, 12
TABLES = ("ks4_pupils", "ks4_results")


def configure_marksheets(survey: Survey) -> str:
    """The configuration text that reads a folder's marksheets. It raises `NotThisExport` if there is none."""
    files = [file for file in survey.files if file not in survey.said]
    found = [file for file in files if _is_marksheet(file)]
    if not found:
        raise NotThisExport(
            f"No file here is a marksheet. One has a column of ids, headed UPN or Pupil ID, and {FEWEST_SUBJECTS} or "
            "more columns that are headed by subjects."
        )
    # A workbook may have a short sheet of options beside the main one.
    books = {file.name for file in found}
    found = [file for file in files if file in found or (file.name in books and _is_marksheet(file, fewest=1))]
    if not (sheets := _one_for_each_cohort(found, survey)):
        raise NotThisExport(" ".join(f"{file.label}: {survey.said[file]}" for file in found))
    baselines = [file for file in files if file not in found and _has_starting_points(file)]
    ids = setting(["columns", "pupil_id"], ["school_id", "pupil_id"], "schools use the same ids for different pupils")
    common = [setting("layout", LAYOUT), ids * _share_ids(sheets)]

    text = comment("Marksheets. A file with no column for the school or the year gives them by its name.") + "\n"
    tables = {"ks4_pupils": _with_pupils_of_their_own(sheets), "ks4_results": sheets, "ks4_baselines": baselines}
    for table, own in tables.items():
        text += section(f"[tables.{table}]", *common) * bool(own)
        text += "".join(_source(table, file) for file in own)
    for file in survey.having(BAND) if "subject_estimates" not in survey.supplied else ():
        text += section("[[tables.subject_estimates.sources]]", setting("file", file.name))
        survey.said[file] = "taken for the Department's transition matrices, and read for subject_estimates."
    survey.said |= {file: _described(file) for file in sheets}
    survey.said |= dict.fromkeys(baselines, "taken for pupils' starting points, and read for ks4_baselines.")
    return text


def _subjects(file: SurveyedFile) -> list[str]:
    return [name for name in file.headings if (title := marksheet.subject_in(name)) and marksheet.is_known(title)]


def _is_marksheet(file: SurveyedFile, fewest: int = FEWEST_SUBJECTS) -> bool:
    return bool(heading_for("pupil_id", file.headings)) and len(_subjects(file)) >= fewest


def _has_starting_points(file: SurveyedFile) -> bool:
    has_one = any(heading_for(column, [name]) for column in marksheet.STARTING_POINTS for name in file.headings)
    return has_one and bool(heading_for("pupil_id", file.headings))


def _column(file: SurveyedFile, column: str) -> list[str]:
    heading = heading_for(column, file.headings)
    return list(file.text(heading)[heading]) if heading else []


def _school(file: SurveyedFile) -> str | None:
    return None if heading_for("school_id", file.headings) else marksheet.school_named(file.label)


def _has_years(file: SurveyedFile) -> bool:
    return any("20" in year for year in _column(file, "year"))


def _pupils(file: SurveyedFile) -> set[tuple[object, str, str]]:
    """Each row's year, school and id."""
    ids = _column(file, "pupil_id")
    schools = _column(file, "school_id") or [str(_school(file))] * len(ids)
    years = _column(file, "year") if _has_years(file) else [marksheet.year_named(file.label)] * len(ids)
    return set(zip(years, schools, ids, strict=True))


def _recency(file: SurveyedFile) -> int:
    """Real results come after any mocks, and mocks go by their month in the school year."""
    if not any(map(marksheet.is_of_forecasts, (file.label, *_subjects(file)))):
        return REAL
    month = marksheet.month_named(file.label)
    return (month - 9) % 12 if month else UNDATED


def _one_for_each_cohort(files: list[SurveyedFile], survey: Survey) -> list[SurveyedFile]:
    """Two files with the same pupils and subjects would give each pupil the better of two grades."""
    survey.said |= {file: "not read. It holds targets." for file in files if marksheet.is_of_targets(file.label)}
    files = [file for file in files if file not in survey.said]
    pupils = {file: _pupils(file) for file in files}
    subjects = {
        file: {subject_named(marksheet.subject_in(name) or "").name for name in _subjects(file)} for file in files
    }
    for file, other in permutations(files, 2):
        if len(pupils[file] & pupils[other]) > len(pupils[file]) / 2 and subjects[file] & subjects[other]:
            own, theirs = _recency(file), _recency(other)
            if own == theirs or (UNDATED in (own, theirs) and REAL not in (own, theirs)):
                why = f"It has the same pupils as {other.label}, and nothing says which is right. Move one away"
                survey.said.setdefault(file, f"not read. {why}, and run init again.")
            elif own < theirs:
                survey.said[file] = f"not read. {other.label} has later results for the same pupils."
    return [file for file in files if file not in survey.said]


def _with_pupils_of_their_own(files: list[SurveyedFile]) -> list[SurveyedFile]:
    """Where sheets divide one cohort's subjects, the one that says most about the pupils lists them."""
    fullest_first = sorted(files, key=lambda file: len(_subjects(file)) - len(file.headings))
    listed: set[tuple[object, str, str]] = set()
    needed = []
    for file in fullest_first:
        needed += [file] * bool((pupils := _pupils(file)) - listed)
        listed |= pupils
    return [file for file in files if file in needed]


def _share_ids(files: list[SurveyedFile]) -> bool:
    """A school's own numbers name a pupil only within it. A UPN in two schools is one child, and is refused."""
    schools_of: dict[str, set[str]] = {}
    for file in (file for file in files if not file.heading(*marksheet.NATIONAL_IDS)):
        for _, school, pupil in _pupils(file):
            schools_of.setdefault(pupil, set()).add(school)
    return any(len(schools) > 1 for pupil, schools in schools_of.items() if pupil)


def _source(table: str, file: SurveyedFile) -> str:
    lines = [setting("file", file.name), setting("sheet", file.sheet) if file.sheet else ""]
    if table in TABLES and not (marksheet.year_named(file.label) or _has_years(file)):
        today = date.today()
        year = today.year + (today.month > 8 and any(map(marksheet.is_of_forecasts, (file.label, *file.headings))))
        lines.append(setting(["constants", "year"], year, "the year of the cohort's summer examinations"))
    return section(f"[[tables.{table}.sources]]", *lines)


def _described(file: SurveyedFile) -> str:
    about = [f"school {_school(file)}"] * bool(_school(file))
    about += [f"year {year}"] if (year := marksheet.year_named(file.label)) and not _has_years(file) else []
    try:
        columns = {
            name: heading_for(name, file.headings) for name in ("pupil_id", "disadvantaged", *marksheet.STARTING_POINTS)
        }
    except UnreadableFile:  # `check` says which columns are in doubt.
        columns = {}
    about += [f"{name} from {heading}" for name, heading in columns.items() if heading]
    others = [name for name in file.headings if name not in columns.values() and not marksheet.subject_in(name)]
    passed_over = f" These are not read as results: {', '.join(others)}." * bool(others)
    return f"taken for a marksheet ({', '.join(about)}), with grades in {', '.join(_subjects(file))}.{passed_over}"
