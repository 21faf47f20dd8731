"""What the heading and the values of a marksheet's column say that it holds."""

import re
from collections.abc import Collection, Iterable

import pandas as pd

from valueadded.core.text import fold
from valueadded.methods.progress8 import grades
from valueadded.methods.progress8.marksheet_names import FORECAST, TARGETS, says
from valueadded.methods.progress8.qualifications import kind_named, subject_named

UPN, ULN = r"[A-Za-z]\d{11}[A-Za-z\d]", r"\d{10}"
NATIONAL_IDS = ("UPN", "Unique Pupil Number", "ULN")
# The headings that certainly mean each column. The first that a file has is read.
HEADINGS = {
    "pupil_id": (
        *NATIONAL_IDS,
        *("pupil_id", "Student ID", "Admission Number", "Admission No", "Adm No", "Adno", "Candidate Number"),
        *("Exam Number", "ID", "Pupil", "Student"),
    ),
    "school_id": ("school_id", "School", "School Name", "Academy", "URN", "School URN"),
    "year": ("Exam Year", "Academic Year", "Cohort", "Year"),
    "disadvantaged": ("Disadvantaged", "Pupil Premium", "Pupil Premium Indicator", "Pupil Premium Eligible", "PP"),
    "sen": ("SEN", "SEND", "SEN Status", "SEND Status", "SEN Provision", "SEN Code", "SEN Stage"),
    "female": ("Female", "Sex", "Legal Sex", "Gender", "Legal Gender", "M/F"),
    "year_group": ("Year Group", "NC Year", "Year"),
    "on_roll": ("On Roll", "Enrolment Status"),
    "leaving_date": ("Leaving Date", "Date of Leaving", "Date Left"),
    "admission_date": ("Admission Date", "Date of Admission"),
    "ks2_reading": ("KS2 Reading", "READSCORE_noSpeccon", "READSCORE"),
    "ks2_maths": ("KS2 Maths", "MATSCORE_noSpeccon", "MATSCORE"),
    "baseline": ("Baseline",),
}
# Patterns for a folded heading that is like each.
KS2 = "(ks2|keystage2|sats?|scaled)"
STARTING_POINTS = {
    "ks2_reading": f"^(?!.*math)({KS2}.*(re(ad|$|ss|sc)|rd|eng)|(read|eng).*{KS2})",
    "ks2_maths": f"^(?!.*(read|eng))({KS2}.*ma(th|t?$|ss|sc)|math.*{KS2})",
    "ks2_mean": f"^(average|avg|mean)?{KS2}(readingandmaths|average|avg|mean|scaled|score|ss)*$",
    "baseline": "^(baseline|midyis|yellis|cats?4?|meansas|sasmean|meancat4?)(mean|average|overall|sas|score)*$",
}
LIKENESSES = {
    **STARTING_POINTS,
    "disadvantaged": "disad|premium|pupilprem|^pp(i|g|flag|status|yn|eligible|indicator)|fsm(ever)?6|ever6",
    "year_group": "^(current|nc|curriculum|reg)?(year|yr)(group|grp|gp|taughtin.*|actual)?$|^ncy",
    "on_roll": "^(?!.*date).*o(n|ff)roll|enroll?(ment)?stat|rollstat|registrationstat|^leavers?$",
    "leaving_date": "(leav|offroll).*date|date.*(leav|left|offroll)|^(dol|left|lefton|enddate|exitdate)$",
    "admission_date": "(admi[ts]|entry|join|start).*date|date.*(admi[ts]|entry|join)|^doa$",
}
NO_STARTING_POINT = "ta|band|group|outcome|raw|writing|gps|spag|level|target|assessment"
BESIDE_A_SUBJECT = (
    rf"\b({FORECAST}|grades?(?! ?[3-8])|results?|actual|final|exam|y(ea)?r? ?(9|1[01])|20\d\d)\b|\((ebacc|open)\)"
    r"|\btier (h|f|higher|foundation)\b"
)
TARGET = rf"{TARGETS}|tg|eap|aspir\w*"
# A heading with one of these words is mostly about a pupil or a subject, and holds no result.
NO_RESULT = (
    rf"{TARGET}|sets?|groups?|grp|class|teachers?|forms?|house|reg|tutor|bands?|effort|atl|attitude|behaviour|homework"
    r"|attendance|absences?|lates?|detentions?|suspensions?|exclusions?|age|year|yr|nc|month|term|scores?|marks?|raw"
    r"|points?|total|count|number|no|entries|passes|average|avg|mean|aps|slots?|buckets?|element|basics|ebacc|open"
    r"|residual|diff\w*|progress|attainment( 8)?|[ap]8|att8|va|rank|decile|idaci|imd|stanine|sas|ks[123]"
    r"|key stage|cats?4?|scaled|baseline|prior|sen\w*|eal|fsm\w*|lac|sex|gender|ethnicity|name|siblings|id|paper"
    r"|unit|component|coursework|nea|(?<!higher )(?<!foundation )tier"
)
ALSO_OF_GRADES = "scores?|marks?|ebacc|open|attainment|total"  # Those of them that may stand over real grades.
NOT_TAKEN, ABSENT = ("", "-", "–", "NA", "N/A"), ("ABS", "ABSENT")
MOSTLY = 0.8


def certain_heading(column: str, headings: Iterable[str]) -> str | None:
    """The heading that certainly means a column, if there is one."""
    spellings = {fold(heading): heading for heading in headings}
    return next((spellings[fold(name)] for name in HEADINGS.get(column, ()) if fold(name) in spellings), None)


def likely_headings(column: str, headings: Iterable[str]) -> list[str]:
    """The headings that are like a column's. Of several starting points, those that name a score."""
    found = [heading for heading in headings if re.search(LIKENESSES.get(column, "$^"), fold(heading))]
    if column not in STARTING_POINTS:
        return found
    found = [each for each in found if not says(NO_STARTING_POINT, each)]
    found = [each for each in found if column == "baseline" or says(rf"{KS2}\w*|key stage 2", each)]
    return [heading for heading in found if re.search("scaled|score|ss$|sas", fold(heading))] or found


def is_about_the_pupil(heading: str) -> bool:
    """Whether a heading is like that of any column of `ks4_pupils`."""
    return any(certain_heading(name, [heading]) or likely_headings(name, [heading]) for name in HEADINGS | LIKENESSES)


def title_in(heading: str) -> str:
    """A heading without the words that say only which grades these are, such as Mock."""
    title = re.sub(BESIDE_A_SUBJECT, "", re.sub(r"(?i)(?<=mock)\d", "", heading.replace("_", " ")), flags=re.IGNORECASE)
    return " ".join(re.sub(r"\(\s*\)", "", title).split()).strip(" -:")


def subject_in(heading: str) -> str | None:
    """What a heading calls a subject, if it could be that of a column of results."""
    title = title_in(heading)
    return title if title and not (is_about_the_pupil(heading) or says(NO_RESULT, title) or "%" in title) else None


def is_known(title: str) -> bool:
    """Whether a title is that of a known subject or kind of qualification."""
    return bool(subject_named(title).slot or kind_named(title))


def is_plainly_no_result(heading: str, subjects_read: Collection[str]) -> bool:
    """`Maths Set` and `Reg Group` are. `Class Civ` is not, since it has a word that nothing explains.

    Nor is `History Score`, unless another column gives history.
    """
    rest = re.sub(rf"(?i)\b({NO_RESULT})\b|\b\d+\b", " ", title_in(heading))
    is_its_only_column = says(ALSO_OF_GRADES, heading) and subject_named(rest).name not in subjects_read
    is_explained = not fold(rest) or (is_known(rest) and not is_its_only_column) or says(f"{TARGET}|ks2|[ap]8", heading)
    return is_explained or "%" in heading or is_about_the_pupil(heading)


def grades_in(cells: pd.Series) -> pd.Series:
    """The cells of a column that are filled, with an absence as no entry."""
    written = cells.str.strip()
    return written.mask(written.str.upper().isin(ABSENT), "X")[~written.str.upper().isin(NOT_TAKEN)]


def holds_grades(written: pd.Series) -> bool:
    """Whether it holds grades of one award. One odd cell must not hide a subject, but numbers that pass 9 are none."""
    plain = written.map(grades.plain_grade)
    is_technical = plain.str.fullmatch(grades.WITH_A_LEVEL.pattern)
    is_grade = is_technical | plain.isin(["U", "X"]) | plain.str.fullmatch(grades.ONE_GRADE.pattern)
    has_other_numbers = (~is_grade & plain.str.fullmatch(r"[\d.,]+")).any()
    return bool(is_technical.any() or (is_grade.mean() >= MOSTLY and not has_other_numbers))


def is_like_a_grade(text: str) -> bool:
    """Whether a text could be a grade of any award at key stage 4."""
    grade = grades.plain_grade(text)
    is_other = re.fullmatch(rf"{grades.WITH_A_LEVEL.pattern}|[*DMPUXQ]", grade)
    return bool(is_other or not grades.gcse_worth(grade).fault or not grades.double_award_worth(grade).fault)


def are_scaled_scores(written: pd.Series) -> bool:
    """Whether most are on a scale like key stage 2's or a baseline test's, with 100 in the middle."""
    numbers = pd.to_numeric(written, errors="coerce")
    return bool(numbers.between(59, 141).mean() >= MOSTLY and 90 <= numbers.mean() <= 115 and numbers.max() > 100)


def lookalike_in_pupils(heading: str, columns_read: Collection[str]) -> str:
    """What an unread heading of a file of pupils looks like."""
    for name, what in (("year_group", "a year group"), ("leaving_date", "a leaving date"), ("on_roll", "the roll")):
        if name not in columns_read and likely_headings(name, [heading]) and fold(heading) != "year":
            return what
    return lookalike_in_baselines(heading, columns_read)


def lookalike_in_baselines(heading: str, columns_read: Collection[str]) -> str:
    """What an unread heading of a file of starting points looks like."""
    lacking = {name for name in ("ks2_reading", "ks2_maths", "disadvantaged") if name not in columns_read}
    like = {
        name for name in HEADINGS | LIKENESSES if certain_heading(name, [heading]) or likely_headings(name, [heading])
    }
    if "disadvantaged" in like & lacking:
        return "disadvantage"
    if "leaving_date" in like and "leaving_date" not in columns_read:
        return "a leaving date"
    lacking -= {"disadvantaged"}
    lacking |= {"ks2_mean", "baseline"} - set(columns_read) if len(lacking) == 2 else set()
    return "a starting point" if like & lacking else ""


def lookalike_in_results(heading: str, columns_read: Collection[str]) -> str:
    """What an unread heading of a file of results looks like."""
    return "results" if subject_named(subject_in(heading) or "?").slot else ""
