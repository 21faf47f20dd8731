"""Which of a folder's files belong to which export."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from valueadded.core.text import fold
from valueadded.reading.drafting.questions import NONE, Question
from valueadded.reading.exports.fields import find_heading, repeated_values
from valueadded.reading.exports.layouts import Layout, Role
from valueadded.reading.survey import Survey, SurveyedFile


@dataclass(frozen=True)
class Recognised:
    """The files of a folder that have a layout's roles, and what they lack."""

    layout: Layout
    files: dict[str, list[SurveyedFile]]  # By their kind.
    lacking: str = ""  # Why it cannot be read, in a sentence.

    @property
    def every_file(self) -> list[SurveyedFile]:
        """Its files, once each."""
        return list(dict.fromkeys(file for files in self.files.values() for file in files))

    @property
    def tables(self) -> list[str]:
        """The tables that these files are enough to make."""
        return [name for name, made in self.layout.tables.items() if not made.needs or any(map(self._has, made.needs))]

    def with_unused(self, others: Sequence[SurveyedFile]) -> list[SurveyedFile]:
        """Its files, and those beside them that belong to such an export but give nothing."""
        places = {file.name.rpartition("/")[0] for file in self.every_file}
        beside = (file for file in others if self.layout.unused and file.name.rpartition("/")[0] in places)
        return [*self.every_file, *(file for file in beside if re.match(self.layout.unused, fold(file.file.stem)))]

    def _has(self, need: str) -> bool:
        role, _, field = need.partition(".")
        return any(not field or has_field(file, self.layout.files[role], field) for file in self.files.get(role, ()))


def has_field(file: SurveyedFile, role: Role, field: str) -> bool:
    """Whether a file has a heading for one of a role's fields."""
    values = repeated_values(file.headings, role) if role.for_each else [""]
    return any(
        find_heading(file.headings, [each.replace("{}", value) for each in role.fields[field][1]]) for value in values
    )


def has_marks(file: SurveyedFile, layout: Layout) -> bool:
    """Whether a file has a heading that marks it as one of this layout's."""
    return any(find_heading(file.headings, role.marks) for role in layout.files.values() if _could_be(file, role))


def _could_be(file: SurveyedFile, role: Role) -> bool:
    return all(any(has_field(file, role, field) for field in fields.split("|")) for fields in role.known_by)


def _own_name(file: SurveyedFile) -> str:
    return (file.sheet or file.file.stem).lower()


def _kinds_of(file: SurveyedFile, layout: Layout) -> list[str]:
    """A file may be of several kinds at once, but of only one of those that need a mark or a name."""
    roles = {name: role for name, role in layout.files.items() if _could_be(file, role)}
    signs = {
        name: 2 * bool(find_heading(file.headings, role.marks))
        + bool(role.named and re.search(role.named, _own_name(file)))
        for name, role in roles.items()
        if role.marks or role.named
    }
    best = [name for name, sign in signs.items() if sign and sign == max(signs.values())]
    return [name for name in roles if name not in signs or [name] == best]


def _kind_by_asking(file: SurveyedFile, layout: Layout, survey: Survey) -> list[str]:
    """Where kinds of file have the same fields, a mark is a fact, and a name makes a proposal."""
    if not (roles := {name: role for name, role in layout.files.items() if _could_be(file, role)}):
        return []
    texts = [_own_name(file), *map(str.lower, file.headings)]
    is_another = any(role.not_named and re.search(role.not_named, text) for role in roles.values() for text in texts)
    kinds = _kinds_of(file, layout)
    if not is_another and kinds and find_heading(file.headings, roles[kinds[0]].marks):
        return kinds
    choices = {name: role.called for name, role in roles.items()} | {NONE: "another test, which is left unread"}
    proposal = NONE if is_another else next(iter(kinds), None)
    answer = survey.interview.ask(Question([file.label], f"the kind of {layout.title} file", choices, proposal))
    if answer == NONE:
        survey.leave_out(
            [file], f"It is from {layout.title}, but of another test than {' or '.join(roles)} in English."
        )
    elif answer is None:
        survey.said[file] = f"not read, though it seems to be from {layout.title}. Nothing says which test it holds."
    return [answer] if answer in roles else []


def recognise(layout: Layout, files: Sequence[SurveyedFile], survey: Survey) -> Iterator[Recognised]:
    """Each export of a layout among some files, and each part of one that cannot be read."""
    kinds = {
        file: _kind_by_asking(file, layout, survey) if layout.one_kind_each else _kinds_of(file, layout)
        for file in files
    }
    by_role = {name: [file for file in files if name in kinds[file]] for name in layout.files}
    main = {name: role for name, role in layout.files.items() if role.is_main}
    anchors = [(name, file) for name in main for file in by_role[name]]
    groups = [{name: [file]} for name, file in anchors] if layout.is_one_file else [by_role]
    if layout.is_one_folder:
        groups = _joined([_around(name, file, by_role, layout) for name, file in anchors], main)
    for group in groups if anchors else ():
        absent = [role for name, role in layout.files.items() if role.needed_for and not group[name]]
        lacking = " ".join(f"{role.called} is missing, and is needed for {role.needed_for}." for role in absent)
        yield Recognised(layout, {name: own for name, own in group.items() if own}, lacking)


def _around(
    role: str, anchor: SurveyedFile, by_role: dict[str, list[SurveyedFile]], layout: Layout
) -> dict[str, list[SurveyedFile]]:
    """The files that belong with a main one. They lie beside it and, if it has rivals there, are named as it is."""

    def near(file: SurveyedFile) -> bool:
        return file.name.rpartition("/")[0] == anchor.name.rpartition("/")[0]

    def rest_of_name(file: SurveyedFile, name: str) -> str:
        workbook = file.file.stem if file.sheet else ""
        return fold(workbook + re.sub(layout.files[name].named, "", _own_name(file)))

    group = {}
    for name, files in by_role.items():
        files = [file for file in files if near(file)]
        alike = [file for file in files if rest_of_name(file, name) == rest_of_name(anchor, role)]
        group[name] = alike[:1] or (files if len(files) == 1 else [])
    return group | {role: [anchor]}


def _joined(groups: list[dict[str, list[SurveyedFile]]], main: Collection[str]) -> list[dict[str, list[SurveyedFile]]]:
    """Main files that have all their other files in common are parts of one, such as a file for each school."""
    by_others: dict[tuple[SurveyedFile, ...], dict[str, list[SurveyedFile]]] = {}
    for group in groups:
        others = tuple(file for name, files in group.items() if name not in main for file in files)
        first = by_others.setdefault(others, group)
        first |= {name: list(dict.fromkeys(first[name] + group[name])) for name in main}
    return list(by_others.values())
