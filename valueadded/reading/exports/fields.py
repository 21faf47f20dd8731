"""One file of an export as typed fields. A value that cannot be read is refused with its own row and heading."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from valueadded.core.schema import Column, Table
from valueadded.core.settings.reading import Export, Source
from valueadded.core.text import fold
from valueadded.reading.exports.layouts import PERSONAL, Layout, Role
from valueadded.reading.problems import Findings, Problem, UnreadableFile
from valueadded.reading.raw import Cells, RawTable, Request
from valueadded.reading.rows import typed_rows
from valueadded.reading.words import date_order

TAGGED = re.compile(r"(.+) \{(.+)\}")  # `userIds {State}` is the id of that type, in a cell like `{State:1},{LDAP:b}`.
FLAG_VALUES = {"yes": "1", "no": "0", "blank": ""}
UNDECIDED = "?"


@dataclass(frozen=True)
class Fields:
    """A file's rows, or for a file with `for_each` those of one value."""

    source: str
    role: str
    rows: pd.DataFrame  # The fields that the file has, and `row`.
    headings: dict[str, str]  # Of each of those fields, as the file spells it.
    written: dict[str, Cells]

    def problem(self, rows: Iterable[int], field: str, problem: str, remedy: str) -> Problem:
        """A problem with one field in some rows, under the file's own heading and with its values as written."""
        at = self.rows.index[self.rows["row"].isin(rows)].to_numpy()
        values = self.written[field].at(at) if field in self.written else pd.Series("", range(len(at)), dtype="str")
        found = pd.DataFrame({"file": self.source, "row": self.rows["row"].to_numpy()[at], "value": values})
        return Problem(self.source, problem, remedy, self.headings.get(field, ""), found.assign(cells=values))


def find_heading(header: Sequence[str], headings: Iterable[str]) -> str | None:
    """The first of some headings that a file has. Of `userIds {State}`, it needs only `userIds`."""
    own = {fold(text): text.strip() for text in reversed(header)}
    for heading in headings:
        if tagged := TAGGED.fullmatch(heading):
            if fold(tagged[1]) in own:
                return heading
        elif fold(heading) in own:
            return own[fold(heading)]
    return None


def repeated_values(header: Sequence[str], role: Role) -> list[str]:
    """The values of `for_each` that a file's headings hold, such as the years in `SS_2024` and `SS_2025`."""
    starts = [fold(heading) for _, headings in role.fields.values() for heading in headings if "{}" in heading]
    found = (re.fullmatch(rf"{start}(\d{{4}}(?:\d\d|\d{{4}})?)", fold(text)) for start in starts for text in header)
    return sorted({each[1] for each in found if each})


def headings_of(role_name: str, layout: Layout, export: Export, mapping: Source) -> dict[str, list[str]]:
    """Each field's headings. For an id of which the export has several kinds, only that of the chosen kind."""
    headings = {name: own for name, (_, own) in layout.files[role_name].fields.items()}
    for name in headings.keys() & layout.ids.keys():
        offered = [heading for role in layout.files.values() for heading in role.id.get(name, ())]
        chosen = export.ids.get(name, offered[0])
        untagged = fold(chosen.partition(" {")[0])
        is_here = untagged in map(fold, headings[name]) or untagged not in map(fold, offered)
        headings[name] = [chosen] if chosen and is_here else []
    return headings | {name: [heading] for name, heading in own_headings(mapping).items() if name in headings}


def own_headings(mapping: Source) -> dict[str, str]:
    """The fields for which the user has named another heading."""
    named = {name: heading if isinstance(heading, str) else heading[0] for name, heading in mapping.columns.items()}
    return named | {name: flag.column for name, flag in mapping.flags.items()}


def wanted_headings(role_name: str, layout: Layout, export: Export, mapping: Source) -> frozenset[str]:
    """The folded headings that must be read from one of an export's files."""
    own = [
        heading.partition(" {")[0]
        for each in headings_of(role_name, layout, export, mapping).values()
        for heading in each
    ]
    return frozenset(map(fold, (*own, *layout.files[role_name].keep, *mapping.skip, *mapping.keep)))


def typed_fields(
    raw: RawTable, role_name: str, layout: Layout, export: Export, mapping: Source, request: Request
) -> Iterator[Fields]:
    """`mapping` has the user's codes for the fields, and their skip and keep for the file's headings."""
    role, wanted = layout.files[role_name], headings_of(role_name, layout, export, mapping)
    for value in repeated_values(raw.header, role) if role.for_each else [""]:
        candidates = {name: [each.replace("{}", value) for each in own] for name, own in wanted.items()}
        found = {name: heading for name, own in candidates.items() if (heading := find_heading(raw.header, own))}
        for names in (each.split("|") for each in role.known_by):
            if not any(name in found or name in layout.ids for name in names):
                raise UnreadableFile(
                    f"it has no column {candidates[names[0]][0]}", f"Export {role.called} again, whole."
                )

        columns = [
            Column(
                name, role.fields[name][0], "", blank=name not in role.never_blank, local=True, private=name in PERSONAL
            )
            for name in found
        ]
        source = Source(
            columns=dict(found),
            flags={name: flag for name, flag in mapping.flags.items() if name in found},
            codes={
                name: _codes({} if name in mapping.flags else layout.labels.get(name, {})) | mapping.codes.get(name, {})
                for name in found
            },
            skip={heading: codes for heading, codes in mapping.skip.items() if find_heading(raw.header, [heading])},
            keep={
                heading: list(codes)
                for heading, codes in (role.keep | mapping.keep).items()
                if find_heading(raw.header, [heading])
            },
        )
        dates = [name for name in found if name in role.date]
        settings = request.settings.model_copy(
            update={
                "dates": export.dates or _date_order(raw, [found[name] for name in dates]) or layout.dates,
                "missing": [*request.settings.missing, *layout.missing],
                "pad_ids": {},  # They are for the ids that the export gives, and are restored then.
            }
        )
        # What becomes of the rows is known only once the export's query has run.
        own = replace(
            request, settings=settings, findings=Findings(request.findings.problems, request.findings.notices)
        )
        table = Table(request.table, "", (), tuple(columns))
        for part in typed_rows(_with_tagged_ids(raw, found.values()), table, source, own):
            rows = part.rows.assign(**{role.for_each: value} if role.for_each else {})
            yield Fields(raw.source, role_name, rows, part.headings, part.written)


def _codes(labels: Mapping[str, list[str]]) -> dict[str, str | int]:
    return {word: FLAG_VALUES[meaning] for meaning, words in labels.items() for word in words}


def _cells_under(raw: RawTable, heading: str) -> Cells:
    return next(cells for at, cells in raw.columns.items() if fold(raw.header[at]) == fold(heading))


def _date_order(raw: RawTable, headings: list[str]) -> str | None:
    texts = (_cells_under(raw, heading).texts for heading in headings)
    return date_order(pd.concat([pd.Series([], dtype="str"), *texts]))


def tagged_ids(texts: pd.Series, tag: str) -> pd.Series:
    """The id that follows a tag in each text, as in `{State:001}`. It is empty where there is none."""
    return texts.str.extract(rf"(?i)\{{{re.escape(tag)}:\s*([^}}]*?)\s*\}}")[0].fillna("").astype("str")


def _with_tagged_ids(raw: RawTable, headings: Iterable[str]) -> RawTable:
    for tagged in filter(None, map(TAGGED.fullmatch, headings)):
        cells = _cells_under(raw, tagged[1])
        column = {len(raw.header): replace(cells, texts=tagged_ids(cells.texts, tagged[2]))}
        raw = replace(raw, header=[*raw.header, tagged[0]], columns=raw.columns | column)
    return raw
