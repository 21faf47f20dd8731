"""For `init`: whether a school's own number for a sixth-former is the same person's in the folder's other files."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from valueadded.core.text import fold
from valueadded.methods.progress8.drafting.pupil_columns import pupil_ids
from valueadded.methods.progress8.drafting.sheets import Sheet
from valueadded.methods.progress8.marksheet_columns import certain_heading
from valueadded.methods.progress8.marksheet_names import school_named
from valueadded.reading.drafting.profiles import FileGroup, Profile, bare_id

ADMISSION_NUMBER = r"\badm\w* (id|no|num|number)\b|\badno\b"
CANDIDATE_NUMBER = r"\b(cand\w*|exam)\b"
NAME = r"name|^(student|pupil|learner|candidate)$"
OF_ANOTHER = r"school|academy|teacher|tutor|subject|class|group|course|qual"


class Person(NamedTuple):
    """What one row says of whom it is about."""

    number: str
    kind_of_number: str | None  # None for a candidate's, since each year's candidates are numbered afresh.
    school: str
    name: frozenset[str]  # Its words, in whatever order and columns the file has them.

    def is_like(self, other: "Person") -> bool:
        """Whether two rows with one number agree: by their names if both have one, or else by the kind of number."""
        if self.name and other.name:
            return not self.name.isdisjoint(other.name)
        return self.kind_of_number is not None and self.kind_of_number == other.kind_of_number


def may_be_other_pupils(sheet: Sheet, others: Iterable[FileGroup]) -> bool:
    """Whether another file has one of a sheet's numbers for somebody who does not seem to be the same person."""
    own = _people(sheet.group, sheet.contents.pupil, sheet.rows.index, sheet.contents.school, sheet.school)
    by_number: dict[str, set[Person]] = {}
    for student in own:
        by_number.setdefault(student.number, set()).add(student)
    pupils = (pupil for group in others for pupil in _people_in(group, set(by_number)))
    pairs = [(student, pupil) for pupil in pupils for student in by_number.get(pupil.number, ())]
    # Another school may have the same numbers. Its rows count only where none can be told to be this school's.
    in_one_school = [(one, other) for one, other in pairs if one.school in other.school or other.school in one.school]
    return not all(student.is_like(pupil) for student, pupil in in_one_school or pairs)


def _people_in(group: FileGroup, numbers: set[str]) -> Iterator[Person]:
    (file,) = group.files
    filled = {each.heading: each for each in group.columns}
    schools = filled[heading] if (heading := certain_heading("school_id", filled)) else None
    for ids in (column for column in pupil_ids(group) if column.ids & numbers):
        yield from _people(group, ids, ids.texts.index, schools, school_named(file.label))


def _people(
    group: FileGroup, ids: Profile, rows: Iterable[int], schools: Profile | None, school: str
) -> Iterator[Person]:
    kind = None if ids.says(CANDIDATE_NUMBER) else ADMISSION_NUMBER if ids.says(ADMISSION_NUMBER) else fold(ids.heading)
    names = [each for each in group.columns if each.says(NAME) and not each.says(OF_ANOTHER) and each is not ids]
    for at in rows:
        words = re.findall(r"[^\W\d_]{2,}", " ".join(each.texts[at] for each in names).casefold())
        yield Person(bare_id(ids.texts[at]), kind, fold(schools.texts[at] if schools else school), frozenset(words))
