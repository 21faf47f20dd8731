"""The draft of `rosters`, from a list of enrollments or from a file of scores that names teachers."""

from valueadded.reading.drafting.clues import LIKELY, Chooser, Unsettled, Weights
from valueadded.reading.drafting.drafts import Draft, Entry, Origin, drafts_of
from valueadded.reading.drafting.profiles import Profile, passes
from valueadded.reading.words import parse_grade
from valueadded.records.us.drafting import clues
from valueadded.records.us.drafting.ids import Ids
from valueadded.records.us.drafting.mentions import Mentions, as_tested
from valueadded.records.us.drafting.scores import Scores, subjects_by_name
from valueadded.records.us.drafting.when import YEAR, date_order, year_of
from valueadded.records.us.subjects import HOMEROOM, SUBJECT_SPELLINGS, subject_name

SECOND_TEACHER = r"\bco ?teach|\bsecond|\b[2-9]\b|assistant"


def teacher_weights(chooser: Chooser, ids: Ids) -> Weights:
    """The weight of each column that could say who the teacher is. A family name will do where nothing else does."""
    names = {each: 1.2 for each in clues.FAMILY_NAME.weights(chooser.group) if each.says(clues.TEACHER)}
    return ids.weights("teacher_id", chooser.group) or names


def _teachers(chooser: Chooser, ids: Ids) -> list[tuple[str | None, bool, Origin]]:
    """Each column of teachers: the subject that its heading names, and whether it is for a second teacher."""
    rivals: dict[tuple[str | None, bool], Weights] = {}
    for column, weight in teacher_weights(chooser, ids).items():
        subject = HOMEROOM if column.says("home ?room") else Mentions.in_heading(column.heading).subject
        rivals.setdefault((subject and as_tested(subject), column.says(SECOND_TEACHER)), {})[column] = weight
    teachers = []
    for (subject, is_second), weights in rivals.items():
        topic = " ".join(filter(None, ["the column of the", "second" * is_second, subject, "teacher"]))
        if column := chooser.column(topic, weights, "teacher_id", True, Profile.corresponds_to):
            given = [each for each in clues.GIVEN_NAME.weights(chooser.group) if each.says(clues.TEACHER)]
            is_family_name = column.says(clues.FAMILY_NAME.like) and len(rivals) == 1
            origin = Origin([*given[:1], column] if is_family_name else [column], skip=[""] * is_second)
            teachers.append((subject, is_second, origin))
            ids.choose("teacher_id", "rosters", column)
    if not teachers:
        raise Unsettled("no column gives the teacher")
    return teachers


def draft_rosters(chooser: Chooser, ids: Ids) -> tuple[list[Draft], list[Entry]]:
    """The drafts of a list of students and their teachers, and their entries. It may raise `Unsettled`."""
    group = chooser.group
    starts = clues.START_DATE.weights(group)
    year = year_of(chooser, "the column of the year", YEAR.weights(group), {} if YEAR.weights(group) else starts)
    weights = ids.weights("student_id", group, year.values)
    student = chooser.needed_column("the column of the student's id", weights, "student_id", Profile.corresponds_to)
    shared = {"student_id": Origin([student]), "year": year}
    grades = {
        each: own
        for each, own in clues.GRADE.weights(group).items()
        if all(passes(parse_grade, text) for text in each.counts)
    }
    optional = {
        "school_id": ("school", ids.if_shared("school_id", "rosters", ids.weights("school_id", group))),
        "grade": ("grade", {each: own for each, own in grades.items() if not each.says("curr")}),
        "class_id": ("class", clues.CLASS_ID.weights(group)),
        "term": ("term", clues.TERM.weights(group)),
        "share": ("teacher's share", clues.SHARE.weights(group)),
        "start_date": ("first day", starts),
        "end_date": ("last day", clues.END_DATE.weights(group)),
    }
    for name, (what, weights) in optional.items():
        alike = Profile.corresponds_to if name.endswith("_id") else Profile.equals
        if column := chooser.column(f"the column of the {what}", weights, name, name != "school_id", alike):
            shared[name] = Origin([column])
    teachers = _teachers(chooser, ids)
    described = _description(chooser) if any(subject is None for subject, *_ in teachers) else {}
    entries = []
    for subject, _, teacher in teachers:
        entry = (
            shared | {"teacher_id": teacher} | ({"subject": Origin.constant(group, subject)} if subject else described)
        )
        if "class_id" not in entry or (subject and len(teachers) > 1):  # Nothing else tells the classes apart.
            entry["class_id"] = Origin(
                [*(entry["class_title"].columns if "class_title" in entry else ()), *teachers[0][2].columns]
                if not subject
                else teacher.columns
            )
        entries.append(entry)
    ids.choose("student_id", "rosters", student)
    for school in shared.get("school_id", Origin()).columns:
        ids.choose("school_id", "rosters", school)
    unused = [
        each.heading
        for each in group.columns
        if "end_date" in shared and each.says(clues.ENDS) and each not in shared["end_date"].columns
    ]
    return drafts_of("rosters", group, entries, unused=unused, **date_order(entries)), entries


def _description(chooser: Chooser) -> Entry:
    """What says each row's subject: a column of subjects as the scores name them, or whatever describes the class."""
    group = chooser.group
    listed = chooser.column("the column of the subject", clues.LISTED_SUBJECT.weights(group), "subject", True)
    if listed and listed.filled == 1 and all(subject_name(text) in SUBJECT_SPELLINGS for text in listed.counts):
        return {"subject": Origin([listed])}
    titles = clues.CLASS_TITLE.weights(group)
    title = chooser.column("the column of the class's title", titles, "class_title", True, Profile.corresponds_to)
    code = chooser.column("the column of the course's SCED code", clues.SCED_CODE.weights(group), "sced_code")
    if not (title := title or listed):
        return {"subject": subjects_by_name(chooser, HOMEROOM)}
    columns = {"class_title": title, "listed_subjects": listed, "sced_code": code}
    # A column headed Subject would otherwise be read as it stands.
    return {name: Origin([column]) for name, column in columns.items() if column} | {
        "subject": Origin.constant(group, "")
    }


def rosters_beside(scores: Scores, chooser: Chooser, ids: Ids) -> tuple[list[Draft], list[Entry]]:
    """The rosters that a file of scores gives, if it names each student's teacher."""
    if max(teacher_weights(chooser, ids).values(), default=0) < LIKELY - 0.5:
        return [], []
    first = scores.entries[0][1]
    shared = {name: first[name] for name in ("student_id", "year", "school_id") if name in first}
    if (
        len({str(entry["year"].constants) for _, entry in scores.entries}) > 1
    ):  # One teacher's column, and several years.
        return [], []
    subjects = {str(entry["subject"].constants) for _, entry in scores.entries}
    own = first["subject"] if len(subjects) == 1 else Origin.constant(chooser.group, HOMEROOM)
    entries = [
        shared
        | {
            "teacher_id": teacher,
            "class_id": Origin(teacher.columns),
            "subject": Origin.constant(chooser.group, subject) if subject else own,
        }
        for subject, _, teacher in _teachers(chooser, ids)
    ]
    return drafts_of("rosters", chooser.group, entries, is_extra=True, **date_order(entries)), entries
