"""The draft of `rosters`, from a list of enrollments or from a file of scores that names teachers."""

import re
from typing import NamedTuple

from valueadded.reading.drafting.clues import LIKELY, POSSIBLE, WEAK, Chooser, Unsettled, Weights
from valueadded.reading.drafting.drafts import Code, Entry, Origin, unread
from valueadded.reading.drafting.profiles import FileGroup, Profile, passes
from valueadded.reading.drafting.questions import Question
from valueadded.reading.words import parse_grade
from valueadded.records.us.drafting import clues
from valueadded.records.us.drafting.ids import Ids, school_origin, student_origin, unique_ids
from valueadded.records.us.drafting.mentions import SPAN, Mentions, as_tested
from valueadded.records.us.drafting.subjects import subjects_by_name
from valueadded.records.us.drafting.when import YEAR, year_of
from valueadded.records.us.school_year import TERMS
from valueadded.records.us.subjects import HOMEROOM, SUBJECT_SPELLINGS, subject_name

SECOND_TEACHER = r"\bco ?teach|\bsecond|\b[2-9]\b|assistant"
NO_TEACHER = r"\b(para|aide|assistant|counsel|admin|principal|proctor|observer|volunteer|nurse|clerk|secretar)"


class _Teacher(NamedTuple):
    subject: str | None  # That which its heading names, as in `Math Teacher`.
    origin: Origin


def teacher_weights(group: FileGroup, ids: Ids) -> Weights:
    """The weight of each column that could say who the teacher is. A family name will do where nothing else does."""
    names = {each: WEAK for each in clues.FAMILY_NAME.weights(group) if each.says(clues.TEACHER)}
    return ids.weights("teacher_id", group) or names


def _teachers(chooser: Chooser, ids: Ids) -> list[_Teacher]:
    """The column of teachers, or one for each subject, and any for a second teacher."""
    rivals: dict[tuple[str | None, bool], Weights] = {}
    for each, weight in teacher_weights(chooser.group, ids).items():
        subject = HOMEROOM if each.says("home ?room") else Mentions.in_heading(each.heading).subject
        rivals.setdefault((subject and as_tested(subject), each.says(SECOND_TEACHER)), {})[each] = weight
    rivals = rivals or {(None, False): dict.fromkeys(chooser.group.columns, POSSIBLE)}
    given_names = [each for each in clues.GIVEN_NAME.weights(chooser.group) if each.says(clues.TEACHER)]
    names = [each for clue in (clues.FULL_NAME, clues.FAMILY_NAME) for each in clue.weights(chooser.group)]
    names = [each for each in names if each.says(clues.TEACHER) and len(rivals) == 1]
    teachers = []
    for (subject, is_second), weights in rivals.items():
        topic = " ".join(filter(None, ["the column of the", "second" * is_second, subject, "teacher"]))
        if column := chooser.column(topic, weights, "teacher_id", needed=True, alike=Profile.corresponds_to):
            is_family_name = column.says(clues.FAMILY_NAME.like) and len(rivals) == 1
            if is_family_name:
                parts = [*given_names[:1], column]
            else:
                parts = list(unique_ids(chooser, column, names, clues.SCHOOL_ID.weights(chooser.group)).columns)
            teachers.append(_Teacher(subject, Origin(parts, skip=[""] * is_second)))
            ids.choose("teacher_id", "rosters", column)
    if not teachers:
        raise Unsettled("no column gives the teacher")
    return teachers


def roster_entries(chooser: Chooser, ids: Ids) -> list[Entry]:
    """The entries of a list of students and their teachers. It raises `Unsettled` if a question comes first."""
    group = chooser.group
    years = YEAR.weights(group)
    year = year_of(chooser, "the column of the year", years, {} if years else clues.START_DATE.weights(group))
    student = chooser.id_column("student", ids.weights("student_id", group, year.values), "student_id")
    shared = {"student_id": student_origin(chooser, student), "year": year} | _when_and_where(chooser, ids)
    for name in ("student_id", "school_id"):
        for column in shared.get(name, Origin()).columns[-1:]:
            ids.choose(name, "rosters", column)

    teachers = _teachers(chooser, ids)
    entries = [_of_one_subject(group, shared, each) for each in teachers if each.subject]
    if others := [each.origin for each in teachers if not each.subject]:
        shared |= _description(chooser)
        # Without an id, a class is its title under its first teacher.
        shared.setdefault("class_id", Origin([*shared.get("class_title", Origin()).columns, *others[0].columns]))
        entries += [shared | {"teacher_id": origin} for origin in others]
    return entries


def _of_one_subject(group: FileGroup, shared: Entry, teacher: _Teacher) -> Entry:
    subject = Origin.constant(group, teacher.subject or HOMEROOM)
    return shared | {"teacher_id": teacher.origin, "class_id": Origin(teacher.origin.columns), "subject": subject}


def _when_and_where(chooser: Chooser, ids: Ids) -> Entry:
    """The optional columns of a roster. A current grade may be a later year's, so the tested one is used instead."""
    group = chooser.group
    grades = {
        each: weight
        for each, weight in clues.GRADE.weights(group).items()
        if not each.says("curr") and all(passes(parse_grade, text) for text in each.counts)
    }
    optional = {
        "school_id": ("school", ids.if_shared("school_id", "rosters", ids.weights("school_id", group))),
        "grade": ("grade", grades),
        "class_id": ("class", clues.CLASS_ID.weights(group)),
        "term": ("term", clues.TERM.weights(group) or _coded_terms(group)),
        "share": ("teacher's share", clues.SHARE.weights(group)),
        "start_date": ("first day", clues.START_DATE.weights(group)),
        "end_date": ("last day", clues.END_DATE.weights(group)),
    }
    entry = {}
    for name, (what, weights) in optional.items():
        alike = Profile.corresponds_to if name.endswith("_id") else Profile.equals
        # Any other, if it were left out, would change who is credited.
        needed = name not in ("school_id", "grade", "class_id")
        if column := chooser.column(f"the column of the {what}", weights, name, needed, alike):
            entry[name] = Origin([column])
    for name, origin_of in (("school_id", school_origin), ("term", _term_origin)):
        if name in entry:
            entry[name] = origin_of(chooser, entry[name].columns[0])
    # A student's mark may be headed Grade, and a school year Term.
    entry = unread(group, "grade") | unread(group, "term") | entry
    entry |= _other_roles(chooser)
    return entry if "end_date" in entry else entry | _dropped_rows(chooser)


def _coded_terms(group: FileGroup) -> Weights:
    """A column of a few terms with codes of their own, such as 1 and 2, where no dates make it needless."""
    if clues.END_DATE.weights(group):
        return {}
    headed = (each for each in group.columns if each.says("^(term|semester|quarter)$"))
    return {each: WEAK for each in headed if 1 < len(each.counts) <= len(TERMS) and each not in YEAR.weights(group)}


def _term_origin(chooser: Chooser, column: Profile) -> Origin:
    """A school year, such as 24-25, is the whole of it. Any other value that is no term is asked about."""
    others = [text for text in column.counts if not clues.is_a_term(text)]
    choices = dict.fromkeys(TERMS, "")
    questions = [
        Question(
            chooser.group.labels,
            f"the term where {column.heading} is {text}",
            choices,
            "year" if re.fullmatch(SPAN, text) else None,
        )
        for text in others
    ]
    codes: dict[str, Code] = dict(zip(others, chooser.all_required(questions), strict=True))
    return Origin([column], codes)


def _dropped_rows(chooser: Chooser) -> Entry:
    """By heading, the statuses of enrollments that have ended, where no date says when."""
    dropped: dict[str, list[str]] = {}
    for column in clues.ENROLLMENT_STATUS.weights(chooser.group):
        for text in clues.marks_of_dropped_rows(column):
            topic = f"an enrollment whose {column.heading} is {text}"
            if chooser.leaves_out(topic, column.counts[text], proposed=True):
                dropped.setdefault(column.heading, []).append(text)
    return {heading: Origin(skip=texts) for heading, texts in dropped.items()}


def _other_roles(chooser: Chooser) -> Entry:
    """By heading, the roles of those who are listed with a student, and are not to be credited."""
    others: dict[str, list[str]] = {}
    for column in clues.ROLE.weights(chooser.group):
        for text, n_rows in column.counts.items():
            is_other = bool(re.search(NO_TEACHER, text, re.IGNORECASE))
            if chooser.leaves_out(f"a row whose {column.heading} is {text}", n_rows, proposed=is_other):
                others.setdefault(column.heading, []).append(text)
    return {heading: Origin(skip=texts) for heading, texts in others.items()}


def _description(chooser: Chooser) -> Entry:
    """What says each row's subject: a column of subjects as the scores name them, or whatever describes the class."""
    group = chooser.group
    listed = chooser.column("the column of the subject", clues.LISTED_SUBJECT.weights(group), "subject", needed=True)
    if listed and listed.filled == 1 and all(subject_name(text) in SUBJECT_SPELLINGS for text in listed.counts):
        return {"subject": Origin([listed])}
    titles = clues.CLASS_TITLE.weights(group)
    title = chooser.column("the column of the class's title", titles, "class_title", True, Profile.corresponds_to)
    code = chooser.column("the column of the course's SCED code", clues.SCED_CODE.weights(group), "sced_code")
    if not (title := title or listed):
        return {"subject": subjects_by_name(chooser, HOMEROOM)}
    columns = {"class_title": title, "listed_subjects": listed, "sced_code": code}
    entry = {name: Origin([column]) for name, column in columns.items() if column}
    return entry | {"subject": Origin.constant(group, "")}  # A column headed Subject would be read as it stands.


def entries_beside_scores(chooser: Chooser, ids: Ids, scores: list[Entry]) -> list[Entry]:
    """The entries of the rosters that a file of one year's scores gives, if it names each student's teacher."""
    group, first = chooser.group, scores[0]
    has_teachers = max(teacher_weights(group, ids).values(), default=0) >= LIKELY - POSSIBLE
    if not has_teachers or any(each["year"].constants != first["year"].constants for each in scores):
        return []
    shared: Entry = {name: first[name] for name in ("student_id", "year", "school_id") if name in first}
    has_one_subject_a_row = all(each["subject"].constants == first["subject"].constants for each in scores)
    return [
        _of_one_subject(group, shared, teacher)
        | ({"subject": first["subject"]} if has_one_subject_a_row and not teacher.subject else {})
        for teacher in _teachers(chooser, ids)
    ]
