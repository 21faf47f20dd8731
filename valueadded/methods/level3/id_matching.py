"""For `init`: whether a school's own number for a sixth-former is the same person's in Year 11's files."""

import re
from collections.abc import Iterable

from valueadded.core.text import fold
from valueadded.methods.progress8.drafting.pupil_columns import pupil_ids
from valueadded.methods.progress8.drafting.sheets import Sheet
from valueadded.reading.drafting.profiles import FileGroup, Profile, bare_id

ADMISSION_NUMBER = r"\badm\w* (id|no|num|number)\b|\badno\b"
CANDIDATE_NUMBER = r"\b(cand\w*|exam)\b"  # Each year's candidates are numbered afresh.
NAME, OF_ANOTHER = r"name", r"school|academy|teacher|tutor|subject|class|group|course|qual"


def may_be_other_pupils(sheet: Sheet, others: Iterable[FileGroup]) -> bool:
    """Whether another file has some of a sheet's numbers under another kind of heading, or beside other names.

    Another school's file may have the same numbers, so one file that bears the names out is enough.
    """
    own = sheet.contents.pupil
    alike = [(group, column) for group in others for column in pupil_ids(group) if column.ids & sheet.ids]
    if any(_kind(column) != _kind(own) or own.says(CANDIDATE_NUMBER) for _, column in alike):
        return True
    at_18 = _names(sheet.group, own, sheet.rows.index)
    agreements = []
    for group, column in alike:
        at_16 = _names(group, column, column.texts.index)
        if both := at_16.keys() & at_18.keys():
            agreements.append(all(at_16[pupil] & at_18[pupil] for pupil in both))
    return bool(agreements) and not any(agreements)


def _kind(column: Profile) -> str:
    return ADMISSION_NUMBER if column.says(ADMISSION_NUMBER) else fold(column.heading)


def _names(group: FileGroup, ids: Profile, rows: Iterable[int]) -> dict[str, set[str]]:
    """The words of each pupil's name, by id, in whatever order and columns a file has them."""
    columns = [each for each in group.columns if each.says(NAME) and not each.says(OF_ANOTHER)]
    written = {bare_id(ids.texts[at]): " ".join(each.texts[at] for each in columns) for at in rows}
    return {pupil: words for pupil, name in written.items() if (words := set(re.findall(r"\w\w+", name.casefold())))}
