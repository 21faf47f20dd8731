"""What the presets share."""

import re
from collections.abc import Iterable, Sequence

from valueadded.core.duck import quoted
from valueadded.core.text import fold
from valueadded.reading.config_text import setting
from valueadded.reading.survey import Survey, SurveyedFile, text_of
from valueadded.records.us.subjects import HOMEROOM, subject_name

# The first that a class's subject or title matches. None is a subject that only sounds like a tested one.
SUBJECT_SIGNS = (
    (r"second language|language (learn|dev)|\b(esl|eld|esol)\b|(computer|social|political|consumer) science", None),
    (r"math|algebra|geometry|calculus", "math"),
    (r"\bela\b|english|reading|language arts|literacy|literature", "ela"),
    (r"science|biology|chemistry|physics", "science"),
    (r"home ?room|self.contained|all subjects|^(grade \d+|\d+(st|nd|rd|th) grade|kindergarten)$", HOMEROOM),
)


def is_wanted(survey: Survey, table: str, files: Sequence[SurveyedFile]) -> bool:
    """Whether to make a lesser table from an export's files. The user's own file of that name comes first."""
    lies_under_that_name = any(fold(re.split(r"[./]", file.name)[0]) == table for file in files)
    return bool(files) and (table not in survey.supplied or lies_under_that_name)


def column(files: Sequence[SurveyedFile], *headings: str, of: str = "", needed: bool = False) -> str:
    """SQL for the first of some headings that has a value, among those that the files have.

    A file may lack a column that others have, unless it is `needed` to decide which rows count.
    """
    spelt = (next((found for file in files if (found := file.heading(heading))), None) for heading in headings)
    names = [
        f"{of}{'.' * bool(of)}{name if name.isalnum() and name[0].isalpha() else quoted(name)}"
        for name in spelt
        if name
    ]
    if len(names) == 1 and not needed and not all(file.heading(*headings) for file in files):
        return f"coalesce({names[0]})"
    return first_of(*names)


def first_of(*expressions: str) -> str:
    present = [expression for expression in expressions if expression != "NULL"] or ["NULL"]
    return present[0] if len(present) == 1 else f"coalesce({', '.join(present)})"


def selected(**expressions: str) -> str:
    """A SELECT list, without the columns for which the export has nothing."""
    return ",\n".join(f"  {sql} AS {name}" for name, sql in expressions.items() if sql != "NULL")


def tested_subjects(survey: Survey) -> set[str]:
    names: set[str] = set()
    for file in survey.files:
        heading = file.heading("subject", "content_area")
        if heading and file.heading("scale_score"):
            names.update(file.text(heading)[heading].unique())
    return set(map(subject_name, names))


def subject_codes(names: Iterable[str], tested: set[str]) -> list[str]:
    """A marked line for each name of a class or course that seems to stand for another subject's."""
    lines = []
    for name in sorted({" ".join(name.casefold().split()) for name in names} - {""}):
        meant = [subject for sign, subject in SUBJECT_SIGNS if re.search(sign, name)]
        if meant and meant[0] and subject_name(name) not in {meant[0], *tested}:
            subject = HOMEROOM if meant[:2] == ["math", "ela"] else meant[0]
            lines.append(setting(["codes", "subject", name], subject, "from its name"))
    return lines


def values_in(files: Sequence[SurveyedFile], heading: str) -> set[str]:
    return set(text_of([file for file in files if file.heading(heading)], heading)[heading].unique()) - {"", "NA"}
