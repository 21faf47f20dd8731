"""The draft of `scores`: for each column of scale scores, whose they are, in what, and from when."""

from dataclasses import dataclass, replace

import pandas as pd

from valueadded.reading.drafting.clues import LIKELY, POSSIBLE, Chooser, Unsettled, Weights
from valueadded.reading.drafting.drafts import Code, Draft, Entry, Origin, drafts_of
from valueadded.reading.drafting.profiles import Profile, as_number, determines, passes
from valueadded.reading.drafting.questions import NONE, Question
from valueadded.reading.words import parse_grade, parse_whole_number
from valueadded.records.us.drafting import clues
from valueadded.records.us.drafting.ids import Ids
from valueadded.records.us.drafting.mentions import as_tested, grade_in, subject_in, test_name
from valueadded.records.us.drafting.score_columns import ScoreColumn, choose_scores
from valueadded.records.us.drafting.when import YEAR, date_order, season_of_tests, year_of
from valueadded.records.us.subjects import subject_name

SUBJECT_CHOICES = dict.fromkeys(("ela", "math", "science", "social studies"), "")
LEAST_AGREEMENT = 0.6  # The rank correlation of a level with its score.
INVALID = r"n|no|false|0|red|void\w*|invalid\w*|absent|abs|incomplete|not tested|dna|deact\w*|exempt\w*|refus\w*"
FEWEST_TO_JUDGE = 3
LONGEST_CODE = 4


@dataclass(frozen=True)
class Scores:
    """A group of files as `scores`, with what the other tables can take from it."""

    drafts: list[Draft]
    entries: list[tuple[ScoreColumn, Entry]]


def draft_scores(chooser: Chooser, ids: Ids) -> Scores:
    """It raises `Unsettled` if a question must be answered first."""
    group = chooser.group
    in_rows = clues.SUBJECT.weights(group)
    columns, unsettled = choose_scores(chooser, subjects_in_rows=any(len(each.counts) > 1 for each in in_rows))
    if not columns:
        raise Unsettled("no column gives the scale score")
    entries = [(score, _when(chooser, score)) for score in columns]

    years = entries[0][1]["year"].values
    weights = ids.weights("student_id", group, years)
    student = chooser.needed_column("the column of the student's id", weights, "student_id", Profile.corresponds_to)
    weights = ids.if_shared("school_id", "scores", ids.weights("school_id", group))
    school = chooser.column("the column of the school", weights, "school_id", alike=Profile.corresponds_to)
    whose = {name: Origin([column]) for name, column in (("student_id", student), ("school_id", school)) if column}
    for score, entry in entries:
        entry |= whose | {"subject": _subject(chooser, score, in_rows, student)}
        entry["grade"] = _grade(chooser, score, entry["subject"])
        entry |= _score_with_details(chooser, score, entry, is_wide=len(entries) > 1)
    for name, origin in whose.items():
        ids.choose(name, "scores", origin.columns[0])

    _number_levels(entries)
    read = {column for _, entry in entries for origin in entry.values() for column in origin.columns}
    others = (column.heading for column in group.columns if column not in read and column not in unsettled)
    unused = [heading for heading in others if clues.lookalike_in_scores(heading, ())]
    if unused:
        topic = f"the use of {', '.join(unused)}, which also look like scores"
        choices = {NONE: "they are not needed", "unsettled": "leave them unread, with a warning"}
        unused = unused if chooser.required(Question(group.labels, topic, choices, NONE)) == NONE else []
    every = [entry for _, entry in entries]
    return Scores(drafts_of("scores", group, every, unused=unused, **date_order(every)), entries)


def _when(chooser: Chooser, score: ScoreColumn) -> Entry:
    group, mentions = chooser.group, score.mentions
    years, seasons, dates, windows = (
        score.companions(clue, group) for clue in (YEAR, clues.SEASON, clues.TEST_DATE, clues.WINDOW)
    )
    if mentions.number:  # Each sitting has a date of its own, and a column for the whole row cannot give its season.
        seasons = windows = {}
    return {
        "year": Origin.constant(group, mentions.year)
        if mentions.year
        else year_of(chooser, score.topic("year", years or dates), years, dates),
        "season": Origin.constant(group, mentions.season)
        if mentions.season
        else season_of_tests(
            chooser,
            score.topic("season", seasons or dates),
            seasons,
            dates,
            {each: own for each, own in windows.items() if each not in years or len(each.counts) > len(group.files)},
        ),
    }


def _subject(chooser: Chooser, score: ScoreColumn, in_rows: Weights, student: Profile) -> Origin:
    """From the score's heading, a column of subjects or tests, or the file's name."""
    group = chooser.group
    if score.mentions.subject:
        return Origin.constant(group, as_tested(score.mentions.subject))
    weights = in_rows or ({} if all(map(_subject_of_file, group.labels)) else _telling_rows_apart(chooser, student))
    column = chooser.column("the column of the subject", weights, "subject", True, _same_subjects)
    return _subjects_in(chooser, column, student) if column else subjects_by_name(chooser)


def subjects_by_name(chooser: Chooser, usual: str | None = None) -> Origin:
    """The subject of each file. `usual` is proposed for one whose name has none."""
    labels, choices = chooser.group.labels, SUBJECT_CHOICES | ({usual: ""} if usual else {})
    proposals = [as_tested(named) if (named := _subject_of_file(label)) else usual for label in labels]
    questions = [
        Question([label], "the subject", choices, proposal, doubtful=proposal == usual, parse=subject_name)
        for label, proposal in zip(labels, proposals, strict=True)
    ]
    return Origin.constant(chooser.group, dict(zip(labels, chooser.all_required(questions), strict=True)))


def _subject_of_file(label: str) -> str | None:
    return subject_in(label.rpartition("/")[2], codes=False) or subject_in(label, codes=False)


def _subjects_in(chooser: Chooser, column: Profile, student: Profile) -> Origin:
    """A value that is a subject's name is a fact, and any other is asked about."""
    named = {text: subject_in(text) for text in column.counts}
    sitter = chooser.group.file_of_row + " " + student.texts
    sat_english = sitter.isin(sitter[column.mapped(named) == "ela"])
    questions = {}
    for text, own in named.items():
        # For students who also have a score in English, reading is a part of it.
        is_part = own == "reading" and sat_english[column.texts == text].mean() > clues.MOSTLY
        if is_part or not own or subject_name(text) != as_tested(own):
            is_words = sum(map(str.isalpha, text)) > LONGEST_CODE
            proposal = (
                NONE if is_part else as_tested(own) if own else subject_name(test_name(text)) if is_words else None
            )
            topic, choices = (
                f"the subject where {column.heading} is {text}",
                SUBJECT_CHOICES | {NONE: "leave these rows out"},
            )
            questions[text] = Question(chooser.group.labels, topic, choices, proposal, is_part or not own, subject_name)
    answers = dict(zip(questions, chooser.all_required(list(questions.values())), strict=True))
    subjects = {text: answers.get(text, subject_name(text)) for text in named}
    codes = {text: own for text, own in answers.items() if own != NONE}
    return Origin([column], codes, [text for text in answers if text not in codes], values=column.mapped(subjects))


def _same_subjects(one: Profile, other: Profile) -> bool:
    ours, theirs = (each.mapped({text: subject_in(text) for text in each.counts}) for each in (one, other))
    return determines(ours, theirs) or determines(theirs, ours)


def _telling_rows_apart(chooser: Chooser, student: Profile) -> Weights:
    """The columns of a few codes that differ between a student's rows, as a subject's would."""
    row = pd.DataFrame({"file": chooser.group.file_of_row, "student": student.texts})
    if row.duplicated().mean() < 0.25:
        return {}
    few = (
        each
        for each in chooser.group.columns
        if 1 < len(each.counts) <= clues.MOST_LEVELS and each.filled > clues.MOSTLY
    )
    others = (
        each for each in few if not each.says(rf"{clues.LEVEL.like}|{clues.WINDOW.like}|{YEAR.like}|date|grade|item")
    )
    return {each: LIKELY - POSSIBLE for each in others if row.assign(code=each.texts).duplicated().mean() < 0.05}


def _grade(chooser: Chooser, score: ScoreColumn, subject: Origin) -> Origin:
    """The tested grade. A test's name says that more surely than a column of enrolled grades does."""
    group = chooser.group
    weights = score.companions(clues.GRADE, group)
    named = (*subject.columns, *clues.TEST.weights(group))
    tests = {each: LIKELY + 0.25 for each in named if all(grade_in(text) is not None for text in each.counts)}
    if (in_heading := grade_in(score.column.heading)) is not None:
        return Origin.constant(group, in_heading)
    column = chooser.column(score.topic("tested grade", weights), weights | tests, "grade", True, _same_grades)
    if not column:
        by_name = {label: grade_in(label) for label in group.labels}
        questions = [
            Question(
                [label],
                "the tested grade",
                {},
                None if own is None else str(own),
                parse=lambda text: str(parse_grade(text)),
            )
            for label, own in by_name.items()
        ]
        return Origin.constant(group, dict(zip(group.labels, map(int, chooser.all_required(questions)), strict=True)))
    grades = _grades(column)
    codes = {text: grade for text, grade in grades.items() if not passes(parse_grade, text)}
    others = [text for text in column.counts if text not in grades]
    others += [""] * bool(((column.texts == "") & score.column.numbers.notna()).any())
    if others:
        topic = f"the fate of scores whose {column.heading} is {', '.join(text or 'blank' for text in others)}"
        choices = {"left out": "", "refused": "until the file or the configuration gives their grades"}
        others = (
            others if chooser.required(Question(group.labels, topic, choices, "left out", True)) == "left out" else []
        )
    return Origin([column], codes, others, values=column.mapped(grades))


def _grades(column: Profile) -> dict[str, int]:
    grades = {text: parse_grade(text) if passes(parse_grade, text) else grade_in(text) for text in column.counts}
    return {text: grade for text, grade in grades.items() if grade is not None and -1 <= grade <= 13}


def _same_grades(one: Profile, other: Profile) -> bool:
    ours, theirs = one.mapped(_grades(one)), other.mapped(_grades(other))
    return bool((ours == theirs)[ours.notna() & theirs.notna()].all())


def _score_with_details(chooser: Chooser, score: ScoreColumn, entry: Entry, is_wide: bool) -> Entry:
    """The score, and its test, level and standard error where the file has them."""
    group, column = chooser.group, score.column
    scale = pd.DataFrame({name: entry[name].values for name in ("year", "season", "subject", "grade")})
    scale = scale.groupby(list(scale), dropna=False).ngroup()
    # A blank is a student who was not tested, unless it is in a subject or a sitting that few had.
    skips_blanks = (is_wide and column.filled < clues.MOSTLY) or any(
        each.from_date and len(each.constants) < len(group.files) for each in entry.values()
    )
    words: dict[str, Code] = {
        text: "" for text in column.counts if not passes(as_number, text) and not any(map(str.isdigit, text))
    }
    details = {"scale_score": Origin([column], words, ["", *words] * skips_blanks)} | _without_invalid(chooser, score)

    tests = {*entry["subject"].columns, *score.companions(clues.TEST, group)}
    names: dict[Profile, dict[str, Code]] = {each: {text: test_name(text) for text in each.counts} for each in tests}
    several = {
        each: LIKELY
        for each in group.columns
        if each in tests and each.mapped(names[each]).groupby(scale).nunique().max() > 1
    }
    if test := chooser.column(score.topic("test's name", several), several, "test", alike=Profile.corresponds_to):
        details["test"] = Origin([test], names[test])

    standing = column.numbers.groupby(scale).rank(pct=True)
    levels = {each: own for each, own in score.companions(clues.LEVEL, group).items() if _is_level(each, standing)}
    if level := chooser.column(score.topic("level", levels), levels, "level", alike=Profile.corresponds_to):
        details["level"] = Origin([level], values=standing)
    spread = column.numbers.groupby(scale).std().mean()
    errors = score.companions(clues.SEM, group)
    errors = {
        each: own for each, own in errors.items() if not (each.quartiles[1] > spread or each.quartiles[1] < spread / 20)
    }
    if sem := chooser.column(score.topic("standard error", errors), errors, "sem"):
        details["sem"] = Origin([sem], {text: "" for text in sem.counts if not passes(as_number, text)})
    return details


def _without_invalid(chooser: Chooser, score: ScoreColumn) -> Entry:
    """Rows that a column marks as void, and that still have a score. A state often gives an absentee the lowest."""
    skipped, scored = {}, score.column.numbers.dropna()
    for column in score.companions(clues.VALIDITY, chooser.group):
        by_status = scored.groupby(column.texts).agg(["size", "nunique"]).sort_values("size", ascending=False)
        unusual = by_status.iloc[1:].drop(index="", errors="ignore")
        for text, (n_rows, n_scores) in unusual.iterrows():
            is_floor = n_rows >= FEWEST_TO_JUDGE and n_scores <= scored.nunique() / 10 and n_scores < n_rows / 2
            is_void = (
                is_floor
                or bool(pd.Series([text]).str.fullmatch(INVALID, case=False)[0])
                or column.says("not tested|void|invalid")
            )
            topic = f"the fate of scores whose {column.heading} is {text}"
            choices = {"left out": f"{n_rows:,} rows", "kept": ""}
            if (
                chooser.required(
                    Question(chooser.group.labels, topic, choices, "left out" if is_void else "kept", True)
                )
                != "kept"
            ):
                skipped.setdefault(column.heading, []).append(str(text))
    return {heading: Origin(skip=texts) for heading, texts in skipped.items()}


def _is_number_of_a_level(text: str) -> bool:
    return passes(lambda text: 1 <= parse_whole_number(text) <= clues.MOST_LEVELS, text)


def _is_level(column: Profile, standing: pd.Series) -> bool:
    """Whether it takes a few values that follow the order of the scores."""
    means = standing.groupby(column.texts.mask(column.texts == "")).mean().dropna()
    if len(means) < 2:
        return len(means) == 1 and _is_number_of_a_level(str(means.index[0]))
    if len(standing) < 100 and all(map(_is_number_of_a_level, means.index)):  # Too few to judge by.
        return True
    return len(means) <= clues.MOST_LEVELS and bool(
        column.mapped(means.to_dict()).astype(float).corr(standing) >= LEAST_AGREEMENT
    )


def _number_levels(entries: list[tuple[ScoreColumn, Entry]]) -> None:
    """Give codes to levels that are words, in the order of their students' scores. All subjects share them."""
    levels = [entry["level"] for _, entry in entries if "level" in entry]
    if not levels:
        return
    texts, standing = pd.concat(each.columns[0].texts for each in levels), pd.concat(each.values for each in levels)
    means = standing.groupby(texts.to_numpy()).mean().drop(index="", errors="ignore")
    are_numbers = levels[0].columns[0].share(_is_number_of_a_level) >= clues.MOSTLY and "0" not in means.dropna().index
    codes: dict[str, Code] = {text: "" for text in means.index if not _is_number_of_a_level(text)}
    if not are_numbers:
        codes |= {text: at for at, text in enumerate(means.dropna().sort_values().index, start=1)}
    for _, entry in entries:
        if "level" in entry and len(means.dropna()) <= 2 * clues.MOST_LEVELS:
            entry["level"] = replace(entry["level"], codes=codes)
