"""How each column of a district's tables is known, by its heading and by its values."""

import re
from collections.abc import Collection

from valueadded.reading.drafting.clues import POSSIBLE, WEAK, Clue
from valueadded.reading.drafting.profiles import MOSTLY, Profile, as_number, passes
from valueadded.reading.headings import heading_words
from valueadded.reading.words import NO, YES, parse_code, parse_grade
from valueadded.records.us.drafting.mentions import SUBJECTS, season_in, subject_in
from valueadded.records.us.school_year import TERM_SPELLINGS, TERMS

US_DATES = "month-first"
MOST_CODES = 60  # A column of subjects, tests or seasons has no more values.
MOST_LEVELS = 9
MOST_ROWS_FOR_A_STUDENT = 100
TOP_PERCENTILE = 100

AN_ID = r"\b(id|ids|identifier|number|num|nbr|no|code|key|cd)\b|id$|code$"
EARLIER = r"prior|prev|minus|\b(ly|py)\b|\b(last|former)\b(?! name)|legacy|highest|histor(ic|y$)"
OF_A_PERSON = r"name|\b(first|last|dob|mail|email|phone|gender|sex|race|zip)\b|birth|address"
STUDENT = r"student|pupil|\bstu(d|dent)?\b"
TEACHER = r"teacher|\b(staff|instructor|educator|employee|tchr|tch)\b"
SCHOOL = r"school|\b(sch|schl|campus|building|bldg|location|site|dbn)\b"
STATE_ID = r"\b(state|unique|ssid|sasid|stn|uic|osis|wiseid|fleid|uid|sid|nyssis|gtid|mosis)\b|secure ?id"
SCALE = r"scale|\b(ela|math|mth|read|sci|[emr])?v?ss\b|\brit\b"
NO_SCALE_SCORE = (
    rf"{EARLIER}|percent|%|\b(pct|pr|npr|nce|raw|rs|se|sem|csem|err|sgp|code|id|date|min|max|low|high|cut|goal|band)\b"
    r"|error|theta|rasch|growth|progress|lexile|quantile|claim|domain|strand|categor|\bsub(?!j)|level|\blvl|lower|upper"
    r"|range|point|equiv|target|predict|project|average|\bavg|\bmean|\bform\b|\bitem|status|flag|attempt|reason|\bgain"
)
DROPPED = r"drop(ped)?|withdrawn?|inactive|deleted|cancell?ed|no.?show"


def _is_id(column: Profile) -> bool:
    return column.filled >= 0.5 and column.matches(r"""(?!\d+[.,]\d*[1-9]\d*$)[\w.:@'="-]+""") >= MOSTLY


def _is_students_id(column: Profile) -> bool:
    return _is_id(column) and len(column.counts) * MOST_ROWS_FOR_A_STUDENT >= column.counts.total()


def _is_long_number(column: Profile) -> bool:
    return len(column.counts) > column.counts.total() / 10 and column.matches(r"[a-z]{0,3}\d{6,}") >= MOSTLY


def _varies(column: Profile, least: int) -> bool:
    return len(column.counts) >= min(least, column.counts.total() / 3)


def _could_be_scores(column: Profile) -> bool:
    return _varies(column, MOST_LEVELS) and column.share(as_number) >= 0.5 and abs(column.quartiles[1]) < 10**5


def _has_a_scales_spread(column: Profile) -> bool:
    """Scales run in the hundreds or thousands, and their middle half is narrow beside their size."""
    if not _could_be_scores(column):
        return False
    lower, median, upper = column.quartiles
    is_years = column.matches(r"(19[5-9]|20[0-4])\d") > MOSTLY
    return median > TOP_PERCENTILE and 0 < upper - lower < median / 2 and not is_years


def could_be_percentiles(column: Profile) -> bool:
    """Whether its numbers are as small as percentiles, percentages and raw scores are."""
    return column.quartiles[2] <= TOP_PERCENTILE


def _are_grades(column: Profile) -> bool:
    return len(column.counts) <= MOST_CODES and column.share(lambda text: -1 <= parse_grade(text) <= 13) >= MOSTLY


def _are_dates(column: Profile) -> bool:
    return len(column.dates(US_DATES)) >= MOSTLY * len(column.counts)


def _are_numbers(column: Profile) -> bool:
    return column.share(as_number) >= MOSTLY


def _are_words(column: Profile) -> bool:
    return column.matches(r".*[^\W\d_]{2}.*") >= MOSTLY


def _are_few(column: Profile) -> bool:
    return len(column.counts) <= MOST_CODES


def _name_subjects(column: Profile) -> bool:
    """A code such as M could be a sex or a level, so it counts only under a heading such as `Content`."""
    has_codes = column.says("subj|content|test")
    return _are_few(column) and column.share(lambda text: subject_in(text, has_codes)) >= 0.5


def marks_of_dropped_rows(column: Profile) -> list[str]:
    """Those of a column's values that say an enrollment has ended."""
    if column.says(rf"^(is )?({DROPPED})( flag)?$"):
        return [text for text in column.counts if text.lower() in YES]
    if column.says(r"^(is )?(active|enrolled)( flag)?$"):
        return [text for text in column.counts if text.lower() in NO]
    # Under a program's status, a letter means something else.
    pattern = DROPPED + "|[idwx]" * column.says(rf"^((enrol\w*|{OF_A_CLASS}) )?status$")
    return [text for text in column.counts if re.fullmatch(pattern, text, re.IGNORECASE)]


def is_a_term(text: str) -> bool:
    """Whether the reader knows a value as a term."""
    return passes(lambda text: parse_code(text, tuple(TERMS), TERM_SPELLINGS), text)


def _are_shares(column: Profile) -> bool:
    """Many students have the same share, whereas their marks and their attendance differ."""
    are_alike = column.says("share|dosage|responsib") or max(column.counts.values()) >= column.counts.total() / 5
    return are_alike and (_are_numbers(column) or column.matches(r".*\d *%") >= MOSTLY)


STUDENT_ID = Clue(
    like=rf"^({STUDENT})$|{AN_ID}|{STATE_ID}",
    unlike=(
        rf"{OF_A_PERSON}|{TEACHER}|grade|score|date|level|status|assessment|\btest(?! number)|record"
        r"|parent|guardian|alternate"
        rf"|^(?!.*({STUDENT})).*({SCHOOL}|dist|corp|county|class|section|course|term|form|room|session|opp|item|row)"
    ),
    values=_is_students_id,
    better={STUDENT: 0.5, STATE_ID: 1.5, r"\b(local|alt|district|internal|vendor)\b": -0.3, "^id$": -0.3},
    by_values_alone=lambda column: WEAK * _is_long_number(column),
)
TEACHER_ID = Clue(
    like=TEACHER,
    unlike=r"\b(first|last|middle|mail|email|phone|gender|role|type|flag|date|primary$|count)\b|exper|proctor|admin|percent",
    values=lambda column: column.matches("y|n|yes|no|true|false") < MOSTLY,
    better={AN_ID: 1, "name": -0.3, "state|local|number": 0.3},
)
SCHOOL_ID = Clue(
    like=SCHOOL,
    unlike=(
        rf"{EARLIER}|{STUDENT}|{TEACHER}|type|year|yrs|status|grade|level|flag|summer|new to|date|indicator"
        "|testing location"
    ),
    values=lambda column: column.filled >= 0.5 and column.matches("y|n|yes|no|true|false") < MOSTLY,
    better={AN_ID: 1, "name": -0.3, "test|attend": 0.6, "enrol": 0.3, "home|resid|respons|next|feeder": -0.6},
)
SCHOOL_NAME = Clue(
    like=rf"^name$|{SCHOOL}", unlike=rf"{SCHOOL_ID.unlike}|{AN_ID}", values=_are_words, better={"name": 1}
)
DISTRICT_ID = Clue(like=r"\b(district|lea|corporation)\b", unlike="type|year", better={AN_ID: 1})

SCALE_SCORE = Clue(
    like=rf"{SCALE}|score",
    unlike=NO_SCALE_SCORE,
    values=_could_be_scores,
    better={SCALE: 1, r"overall|total|composite|unified": 0.5, "recent|latest|best": -0.5},
    by_values_alone=lambda column: (
        _has_a_scales_spread(column) * (1.5 if column.says("|".join(SUBJECTS.values())) else POSSIBLE)
    ),
)
GRADE = Clue(
    like=r"grade|\b(gr|grd|lvl)\b",
    unlike=rf"{EARLIER}|equiv|placement|meets|approach|master|pass|above|below|score|perf|final|letter|\b(min|max|low|high)",
    values=_are_grades,
    better={"test|assess": 1, "enrol|curr|true|sims": -0.5, "^(?!.*gr)": -1},
)
LEVEL = Clue(
    like=r"lev|\b(lvl|pl|ald)\b|perf|achiev|proficien|placement",
    unlike=rf"{EARLIER}|grade|lang prof|parent|need|city|claim|domain|categor|progress|strand|lexile|^lvl$|\bell?\b",
    values=lambda column: len(column.counts) <= 2 * MOST_LEVELS,
    better={"perf|achiev|proficien|overall": 0.5, r"lev|\b(lvl|pl)\b": 0.5, "code": -0.5},
)
SEM = Clue(
    like=r"\b(ss)?c?sem?\b|\b(std|standard) err",
    unlike=rf"{EARLIER}|theta|rasch|claim|domain|growth",
    values=_are_numbers,
)
GROWTH_PERCENTILE = Clue(
    like=r"\b[emr]?sgp\b|growth (percentile|pctl|%ile)|^reported percentile$",
    unlike=rf"{EARLIER}|level|\b(se|error|lower|upper|bound|target|baseline|adequate|median|mean|conditional|order)\b",
    values=lambda column: _are_numbers(column) and could_be_percentiles(column),
)
SUBJECT = Clue(
    like=r"subj|content|\btest|assess|exam|course|activity",
    unlike=rf"{EARLIER}|{OF_A_PERSON.removeprefix('name|')}|language$|{SCHOOL}|{TEACHER}|stat|perf|lev|mode",
    values=_name_subjects,
    better={"subj|content": 1, "course": -0.5},
    by_values_alone=lambda column: WEAK * _name_subjects(column),
)
TEST = Clue(like=r"^(test|assessment|exam)( (name|code|title|description|type))?$", values=_are_few)
SEASON = Clue(
    like=r"season|term|window|period|admin|reason|cycle|semester|sitting|year|\btest|assess",
    unlike=rf"{EARLIER}|{SCHOOL}(?! ?year)|entry|birth",
    values=lambda column: _are_few(column) and column.share(season_in) >= MOSTLY,
    better={"season|term|window": 0.5},
)
WINDOW = Clue(
    like=r"season|\bterm\b|window|cycle|sitting|\btest (period|reason)", unlike="start|end|date", values=_are_few
)
NO_SCHOOL_YEAR = (
    rf"{EARLIER}|birth|dob|grad|cohort|entry|enter|first|exit|modif|updat|creat|extract|export|hire|yrs|years"
)
TEST_DATE = Clue(
    like=r"^date$|(test|taken|complet|assess|admin|exam|submit|finish).*(date|day|time)|date.*(test|taken|complet|assess)",
    unlike=NO_SCHOOL_YEAR,
    values=_are_dates,
    better={"start|recent|latest": -0.05},
)
SAYS_NOT_TO_COUNT = r"not tested|\bvoid|invalid|do not (score|report)|\balt(ernate)? (assessment|test)( flag)?$"
NOT_TO_COUNT = (
    r"(?i).*\b(?<!no[tn].)(?<!no )(invalid|void|nullif|do not (score|report)).*"
    r"|(interim|alt|alternate)( assessment| test)?"
)
VALIDITY = Clue(
    like=r"valid|score code|test ?stat|attempt|\brush|include|condition code"
    rf"|{SAYS_NOT_TO_COUNT}"
    r"|^((test|assessment|ela|math|reading|science) )?particip",
    unlike=EARLIER,
    values=lambda column: len(column.counts) <= 2 * MOST_LEVELS,
)
# Whatever its heading, a column may mark a score as void, or as another kind of test's.
MARKS_NOT_TO_COUNT = Clue(
    like="",
    unlike=rf"{EARLIER}|{LEVEL.like}|{TEST.like}",
    values=lambda column: len(column.counts) <= 2 * MOST_LEVELS and column.matches(NOT_TO_COUNT) > 0,
)

OF_A_CLASS = r"class|section|course|homeroom"
NO_CLASS = rf"{TEACHER}|date|grade|\b(type|size|room|count|rank|of)\b|classif"
CLASS_ID = Clue(like=r"class|section|homeroom", unlike=NO_CLASS, better={AN_ID: 1, "name|title": -0.5, "section": 0.3})
CLASS_TITLE = Clue(
    like=rf"{OF_A_CLASS}|^title$|^description$",
    unlike=rf"{NO_CLASS}|sced",
    values=_are_words,
    better={"name|title|desc": 1, AN_ID: -0.8, "course": 0.3},
)
LISTED_SUBJECT = Clue(like="subj|content|department", unlike=rf"{TEACHER}|sced", values=_are_words, better={"subj": 1})
SCED_CODE = Clue(like="sced|state course", values=lambda column: column.matches(r"\d{2,5}") >= MOSTLY)
ENROLLMENT_STATUS = Clue(
    like=rf"status|\b(active|enrolled|{DROPPED})\b",
    unlike=TEACHER,
    values=lambda column: _are_few(column) and 0 < len(marks_of_dropped_rows(column)) < len(column.counts),
)
ROLE = Clue(
    like=r"\b(role|position|job)\b|(staff|teacher) type", values=lambda column: 1 < len(column.counts) <= MOST_LEVELS
)
TERM = Clue(
    like=r"\b(term|semester|quarter)\b",
    unlike="date|start|end",
    values=lambda column: _are_few(column) and any(map(is_a_term, column.counts)),
)
SHARE = Clue(
    like=r"share|weight|dosage|percent|\b(pct|fte)\b|%|proportion|responsib",
    unlike="attend|absen",
    values=_are_shares,
)
ENDS = r"\b(end|exit|left|leave|leaving|drop|dropped|withdraw\w*|out|to|until|thru|through|stop)\b"
START_DATE = Clue(
    like=r"\b(start|begin|entry|enter|enrolled|enrollment date|add)|\b(in|from)\b",
    unlike=ENDS,
    values=_are_dates,
    better={"term|school": -0.5},
)
END_DATE = Clue(like=ENDS, values=_are_dates, better={"term|school": -0.5})

FULL_NAME = Clue(
    like=rf"^(full )?name$|({TEACHER})( (full |display )?name)?$",
    values=lambda column: _are_words(column) and column.matches(r"\D+") >= MOSTLY,
)
GIVEN_NAME = Clue(like=r"\b(first|given|fore)( ?name)?$", values=_are_words)
FAMILY_NAME = Clue(like=r"\b(last|family|sur)( ?name)?$", values=_are_words)
EXPERIENCE = Clue(like=r"exper|years (in|of|teach)|\byrs\b|seniority", values=_are_numbers, better={"district": 0.5})
LOWEST_GRADE = Clue(like=r"\b(min|low|lowest|first).*grade", values=_are_grades)
TOP_GRADE = Clue(like=r"\b(max|high|highest|top|last).*grade", values=_are_grades)

NOT_NOW = rf"{EARLIER}|former|ever|date|year|exit|entry|type|level|code$|accom|first|duration|plan 504"
FLAGS = {
    "free_lunch": r"lunch|\b(frl|frpl|frp|frm|farms?|ses)$|^ed$|\bfrl|meal|econ|low ?income|poverty|disadv",
    "special_ed": r"\b(iep|swd|sped|ese|sp(ec)? ed)\b|special ?ed|disabilit",
    "ell": r"\b(ell?|lep|esl|ml)\b|english (language )?learner|limited english|emergent bilingual",
    "gifted": r"gifted|\b(gate|tag|gt)\b",
    "female": r"\b(gender|sex|female)\b",
    **{name: f"^{name.replace('_', ' ')}$" for name in ("retained", "summer_school", "new_to_school", "minority")},
}
FLAG_CLUES = {
    name: Clue(like, NOT_NOW + "|special|spec" * (name == "free_lunch"), _are_few) for name, like in FLAGS.items()
}
COUNT_CLUES = {
    "absences": Clue(like=r"^absences$|days absent", values=_are_numbers),
    "suspensions": Clue(like=r"^suspensions$", values=_are_numbers),
}


def lookalike_in_scores(heading: str, columns_read: Collection[str]) -> str:
    """What an unread heading of a file of scores looks like."""
    column = Profile(heading, [])
    is_score = column.says(r"scale.*score|score.*scale|\bv?ss$|scaleds$") or (
        column.says("score$") and subject_in(heading)
    )
    return "results" if is_score and not column.says(NO_SCALE_SCORE) else ""


def lookalike_in_rosters(heading: str, columns_read: Collection[str]) -> str:
    """What an unread heading of a roster looks like."""
    column = Profile(heading, [])
    is_date = bool({"date", "day", "dt"}.intersection(heading_words(heading)))
    return "a leaving date" if column.says(ENDS) and is_date and "end_date" not in columns_read else ""
