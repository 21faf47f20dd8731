"""For `init`: which of an export's several ids for a student, a teacher or a school the other tables use."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from valueadded.core.schema import Column
from valueadded.core.text import fold
from valueadded.reading.drafting.profiles import SHOWN_VALUES, bare_id
from valueadded.reading.exports.fields import UNDECIDED, find_heading, tagged_ids
from valueadded.reading.exports.recognising import Recognised
from valueadded.reading.survey import SurveyedFile, text_of

MOST_TAGS = 20
AS_GOOD = 0.9  # An id that matches this part as many as the best one does is its rival.
COMPLETE = 0.9


class Choice(NamedTuple):
    """The heading that is chosen for an id, and the reason."""

    heading: str
    why: str  # What is in doubt about it, if anything.
    examples: tuple[tuple[str, str], ...] = ()  # Each heading that is on offer, with a few of its ids.


def choose_ids(
    exports: Sequence[Recognised], others: Sequence[tuple[SurveyedFile, str]], column: Column
) -> list[Choice | None]:
    """A choice for each export that has such an id. `others` are the files and headings that other tables read."""
    offers = [_offered(export, column.name) for export in exports]
    known = {each for file, heading in others for each in _bare(file.text(heading)[heading]).unique()} - {""}
    choices: list[Choice | None] = []
    for at, (export, own) in enumerate(zip(exports, offers, strict=True)):
        # Another year of the same system has the same choices to make, and so is no evidence.
        rivals = [offer for offer, other in zip(offers, exports, strict=True) if other.layout != export.layout]
        theirs = known.union(*(_best_matched(offer, own) for offer in rivals)) - {""}
        has_choice = own and column.name in export.layout.ids
        choice = _choose(own, theirs, may_be_none=export.layout.ids[column.name]) if has_choice else None
        offers[at] = {heading: ids for heading, ids in own.items() if not choice or heading == choice.heading}
        examples = tuple((heading, ", ".join(ids[ids != ""].unique()[:SHOWN_VALUES])) for heading, ids in own.items())
        choices.append(choice and choice._replace(examples=examples))
    return choices


def _best_matched(offer: dict[str, pd.Series], own: dict[str, pd.Series]) -> set[str]:
    """Of another export's kinds of id, the first that matches one of these as well as any does."""
    kinds = [set(ids) - {""} for ids in offer.values()]
    return max(
        kinds, key=lambda kind: max((len(kind.intersection(ids)) for ids in own.values()), default=0), default=set()
    )


def _bare(ids: pd.Series) -> pd.Series:
    distinct = ids.unique()
    return ids.map({text: bare_id(text) for text in distinct}).replace("NA", "")


def _offered(export: Recognised, field: str) -> dict[str, pd.Series]:
    """Each heading's ids, row by row, for the headings under which the export's files have any."""
    offered: dict[str, pd.Series] = {}
    for name, role in export.layout.files.items():
        files = export.files.get(name, [])
        headings = [
            each
            for each in role.id.get(field, ())
            if files and all(find_heading(file.headings, [each]) for file in files)
        ]
        always_there = role.fields[role.known_by[0]][1]  # A row without it is an empty one.
        rows = text_of(files, *dict.fromkeys([*headings, *always_there])) if headings else pd.DataFrame()
        for heading, texts in rows.loc[rows.ne("").any(axis=1), headings].items():
            tags = texts.str.findall(r"\{([\w .-]+):").explode().dropna().unique()[:MOST_TAGS]
            own = {f"{heading} {{{tag}}}": tagged_ids(texts, tag) for tag in tags} or {heading: texts}
            for each, ids in own.items():
                if fold(each) not in map(fold, offered) and _bare(ids).ne("").any():
                    offered[each] = _bare(ids)
    return offered


def _choose(offered: dict[str, pd.Series], theirs: set[str], may_be_none: bool) -> Choice:
    matches = {heading: len(theirs.intersection(ids)) for heading, ids in offered.items()}
    best = max(matches, key=lambda heading: matches[heading])
    others = ", ".join(heading for heading in offered if heading != best)
    if not matches[best]:
        if theirs and may_be_none:
            return Choice("", f"none of {', '.join(offered)} is an id that the other tables use, so none is read")
        fullest = next((heading for heading, ids in offered.items() if ids.ne("").mean() > COMPLETE), best)
        others = ", ".join(heading for heading in offered if heading != fullest)
        return Choice(
            fullest, f"none matches the other tables. The export also has {others}" if others and theirs else ""
        )
    matched = offered[best][offered[best].isin(theirs)]
    for rival, ids in offered.items():
        is_different = len(ids) == len(offered[best]) and (ids[matched.index] != matched).mean() > 0.5
        if is_different and matches[rival] >= AS_GOOD * matches[best] and ids[matched.index].isin(theirs).mean() > 0.5:
            return Choice(
                UNDECIDED, f"{best} and {rival} both match the other tables, but differently. Give the right one"
            )
    return Choice(best, "" if best == next(iter(offered)) else f"it matches the other tables better than {others}")
