"""Which columns of a school's file say who its pupils are, whether they count, and where they started."""

import re
from collections.abc import Callable, Iterable

import pandas as pd

from valueadded.core.text import fold
from valueadded.methods.progress8 import marksheet_columns as columns
from valueadded.methods.progress8.roll import YEAR_11, outside_year_11, year_groups
from valueadded.reading.drafting.clues import LIKELY, POSSIBLE, WEAK, Chooser, Clue, Weights
from valueadded.reading.drafting.drafts import Code, Entry, Origin
from valueadded.reading.drafting.profiles import FileGroup, Profile, determines, overlap
from valueadded.reading.drafting.questions import Question
from valueadded.reading.words import NO, YES

OF_PUPILS = {
    "disadvantaged": "disadvantage",
    "sen": "special educational needs",
    "female": "the pupil's sex",
    "ks2_reading": "key stage 2 reading",
    "ks2_maths": "key stage 2 maths",
    "ks2_mean": "the mean of key stage 2",
    "baseline": "the baseline",
    "year_group": "the year group",
    "on_roll": "whether a pupil is on roll",
    "leaving_date": "the leaving date",
    "admission_date": "the admission date",
}
STARTS = ("ks2_reading", "ks2_maths", "baseline")
LEFT = r"(left|leaver|off.?roll|withdrawn|guest|subsidiary)\b.*"
SAYS_WHO_LEFT = "off ?roll|^leavers?$|^(has )?left$"
NO_YEAR_GROUP = r"join|admi|entry|arriv|start|prev|last|next|\b(sat|age)\b|test|equiv|reading"
OTHER_TEST = r"age|sas|ngrt|cat|\b(y|yr|year) \d|mock|mark|paper"
PUPIL_ID = Clue(
    like=r"\b(upn|uln|uci)\b|(pupil|student|cand\w*|adm\w*|exam|roll|learner) (id|no|number|num|ref\w*|code)\b",
    unlike="former|name",
    values=lambda column: column.filled >= columns.MOSTLY,
    better={r"\bupn\b": 2},
    by_values_alone=lambda column: 2 * LIKELY * (column.matches(columns.UPN) >= columns.MOSTLY),
)
# Where no heading is like a column's, these find one by its values.
BY_VALUES: dict[str, Callable[[Profile], float]] = {
    "on_roll": lambda column: WEAK * _marks_leavers(column),
    "year_group": lambda column: _weight_of_year_groups(column),
    "ks2_reading": lambda column: WEAK * _is_scaled(column, "read"),
    "ks2_maths": lambda column: WEAK * _is_scaled(column, "math"),
}


def _marks_leavers(column: Profile) -> bool:
    if column.says(SAYS_WHO_LEFT):
        return _is_a_flag(column)
    return column.says("status") and 0 < column.matches(LEFT) < 1


def _is_a_flag(column: Profile) -> bool:
    return column.share(lambda text: text.lower() in (*YES, *NO, "t", "f")) == 1


def _weight_of_year_groups(column: Profile) -> float:
    """Year 10 and forms such as 10B give year groups. To be proposed, they need Year 11 and a fitting heading."""
    is_of_forms = column.says(r"\b(reg|form|tutor)\b|^(class|group)( name)?$")
    is_plain = column.matches(r"(y|yr|year)? ?\d\d?\D.*" if is_of_forms else r"(y|yr|year) ?\d\d?") >= columns.MOSTLY
    is_bare = column.says(r"\b(year|yr|nc)\b") and column.matches(r"\d\d?") >= columns.MOSTLY
    if not (is_plain or is_bare) or column.says(NO_YEAR_GROUP) or not outside_year_11(column.texts).any():
        return 0
    is_clear = is_plain and column.says(r"\b(year|yr|nc|reg|form|tutor|class)\b")
    return WEAK if is_clear and (year_groups(column.texts) == YEAR_11).any() else POSSIBLE


def _is_scaled(column: Profile, subject: str) -> bool:
    return (
        column.says(subject)
        and not column.says(OTHER_TEST)
        and columns.are_scaled_scores(columns.grades_in(column.texts))
    )


def pupil_ids(group: FileGroup, others: Iterable[FileGroup] = ()) -> Weights:
    """The weight of each column that could be the pupil's id. One that the other files use comes first."""
    weights = PUPIL_ID.weights(group)
    usual = [fold(heading) for heading in columns.HEADINGS["pupil_id"]]
    for column in (column for column in group.columns if fold(column.heading) in usual):
        # A name will do only where there is nothing better, as two pupils can share one.
        is_a_name = column.matches(r"\D+") >= columns.MOSTLY
        weights[column] = LIKELY - POSSIBLE if is_a_name else 3 * LIKELY - usual.index(fold(column.heading)) / 4
    offers = [[each.ids for each in pupil_ids(other)] for other in others] if len(weights) > 1 else []
    return {
        column: weight + 3 * LIKELY * sum(any(overlap(column.ids, ids) > 0.5 for ids in offer) for offer in offers)
        for column, weight in weights.items()
    }


def weights_of(group: FileGroup, name: str) -> Weights:
    """The weight of each column that could be one of `OF_PUPILS`."""
    fitting = {column.heading: column for column in group.columns if _could_be(column, name)}
    likely = [fitting[heading] for heading in columns.likely_headings(name, fitting)]
    certain = fitting.get(columns.certain_heading(name, fitting) or "")
    if name in columns.STARTING_POINTS:
        likely = list(filter(_are_scores, likely))
        certain = None if certain and likely and not _are_scores(certain) else certain  # It has outcomes, such as AS.
    if certain:
        return {certain: 2 * LIKELY}
    if likely or name not in BY_VALUES:
        return dict.fromkeys(likely, LIKELY)
    return {each: weight for each in fitting.values() if (weight := BY_VALUES[name](each))}


def _are_scores(column: Profile) -> bool:
    return column.matches(r"[\d.,]+") >= 0.5


def _could_be(column: Profile, name: str) -> bool:
    if name == "year_group":
        return bool(year_groups(column.texts[column.texts != ""]).between(7, 14).mean() >= columns.MOSTLY)
    return not (name == "leaving_date" and _is_a_flag(column))


def about_pupils(chooser: Chooser, pupil: Profile) -> tuple[Entry, list[str]]:
    """The columns of `OF_PUPILS` that some files have, and the headings that were offered and passed over."""
    group = chooser.group
    entry: Entry = {}
    unused: list[str] = []
    for name, what in OF_PUPILS.items():
        if name == "ks2_mean" and {"ks2_reading", "ks2_maths"} <= entry.keys():
            continue
        # In a list of awards, a class or a year group may be that in which each was sat.
        weights = {
            each: weight
            for each, weight in weights_of(group, name).items()
            if name != "year_group" or weight >= LIKELY or determines(pupil.texts + group.file_of_row, each.texts)
        }
        certain = columns.certain_heading(name, [each.heading for each in weights]) or ""
        if column := chooser.column(f"the column of {what}", weights, certain, needed=True):
            entry |= dict.fromkeys(("ks2_reading", "ks2_maths") if name == "ks2_mean" else [name], Origin([column]))
        unused += [each.heading for each in weights if each is not column]
    if "on_roll" in entry:
        status = entry["on_roll"].columns[0]
        entry = _leaving_dates_in(status) | entry
        entry["on_roll"] = _on_roll(chooser, status, has_dates="leaving_date" in entry)
    return entry, unused


def _leaving_dates_in(status: Profile) -> Entry:
    """The leaving dates, where a status gives them, as Left 10/10/2023 does."""
    found = {text: re.search(r"\d+[-/. ]\w+[-/. ]\d+", text) for text in status.counts}
    dates = {text: day[0] if day and re.fullmatch(LEFT, text, re.IGNORECASE) else "" for text, day in found.items()}
    return {"leaving_date": Origin([status], dates)} if any(dates.values()) else {}


def _on_roll(chooser: Chooser, column: Profile, has_dates: bool) -> Origin:
    """A status that marks leavers. If they have results and no leaving date, they may have left in the summer."""
    if column.says(SAYS_WHO_LEFT):
        leavers = [text for text in column.counts if text.lower() not in (*NO, "f", *map(str.lower, columns.NOT_TAKEN))]
    elif not (leavers := [text for text in column.counts if re.fullmatch(LEFT, text, re.IGNORECASE)]):
        return Origin([column])
    subjects = [each.texts != "" for each in chooser.group.columns if columns.is_known(each.heading)]
    have_results = bool(subjects) and pd.concat(subjects, axis=1).any(axis=1)[column.texts.isin(leavers)].mean() > 0.5
    if have_results and not has_dates:
        choices = {"out": "they left before January's census", "in": "they left after it"}
        topic = f"a pupil who has results, and whose {column.heading} is {' or '.join(leavers)}"
        leavers = leavers if chooser.required(Question(chooser.group.labels, topic, choices, None)) == "out" else []
    codes: dict[str, Code] = {text: "no" if text in leavers else "yes" for text in column.counts}
    return Origin([column], codes)
