"""For `init`: the lines of a configuration that read an export."""

import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from valueadded.core.settings.reading import Export, Source
from valueadded.reading.config_text import Configured, comment, section, setting
from valueadded.reading.drafting.questions import NONE, Question
from valueadded.reading.exports.choosing_ids import Choice
from valueadded.reading.exports.engine import OpenExport
from valueadded.reading.exports.fields import UNDECIDED
from valueadded.reading.exports.recognising import Recognised
from valueadded.reading.files import OpenFile
from valueadded.reading.survey import Survey
from valueadded.reading.words import parse_year

OWN_SETTINGS = "options"


def configure(
    found: Recognised, tables: list[str], ids: Mapping[str, Choice], survey: Survey, into: Configured
) -> None:
    """Add to `into` the settings and the `[[exports]]` section that read some tables from a recognised export."""
    layout = found.layout
    for table in tables:
        for name, value in layout.settings.get(table, {}).items():
            into.add(name.split("."), value)
        for name in dict.fromkeys(file.name for file in found.files.get(layout.tables[table].file, ())):
            into.add_sources(table, [{"file": name}], is_only_mapping=False)

    queried = [table for table in tables if layout.tables[table].sql]
    roles = {role for table in queried for role in layout.roles_for(table)}
    patterns = {role: survey.patterns(files) for role, files in found.files.items() if role in roles}
    fields = {name for role in patterns for name in layout.files[role].id}
    labels = [file.label for file in found.every_file]
    lines = [
        setting("layout", layout.name),
        setting("tables", queried),
        *(setting(["files", role], own[0] if len(own) == 1 else own) for role, own in patterns.items()),
        *(_id_line(name, choice, labels, survey) for name, choice in ids.items() if name in fields),
    ]
    export = Export(**tomllib.loads("\n".join(lines)))
    options = {
        name: setting([OWN_SETTINGS, name], value) for name, value in layout.options.items() if type(value) is not int
    }
    # Of two guesses at one setting, the later stands.
    for path, value, why, to_fill_in in {tuple(each[0]): each for each in _guesses(found, export, survey)}.values():
        if path[0] == "tables" and path[1] not in tables:
            continue
        question = _question(labels, ".".join(path), value, why, to_fill_in)
        if (answer := survey.interview.ask(question)) in (None, NONE):
            options |= {path[1]: "# " + setting(path, value, why)} if to_fill_in and path[1] not in options else {}
        elif path[0] == OWN_SETTINGS:
            options[path[1]] = setting(path, value if answer == question.proposal else type(value)(answer))
        else:
            into.add(path, value)
    about = comment(f"From {layout.title}. {layout.about}")
    into.blocks.append(about + "\n" + section("[[exports]]", *lines, *options.values()))


def _id_line(name: str, choice: Choice, labels: list[str], survey: Survey) -> str:
    """The line that names an id's heading. It is asked about if the choice is in any doubt."""
    heading = choice.heading
    if choice.why:
        proposal = None if heading == UNDECIDED else heading or NONE
        choices = dict(choice.examples) | ({} if heading else {NONE: choice.why})
        question = Question(labels, f"the column of {name}", choices, proposal, doubtful=True, stops_a_run=False)
        heading = "" if (answer := survey.interview.ask(question)) == NONE else answer or UNDECIDED
    return setting(["ids", name], heading, choice.why * (heading == UNDECIDED))


def _question(labels: list[str], name: str, value: Any, why: str, to_fill_in: bool) -> Question:
    """A guess as a question. An export's own option may be given another value."""
    shown = str(value).lower() if isinstance(value, bool) else str(value)
    shown = "blank" if value == "" else shown
    is_free = name.startswith(OWN_SETTINGS) and not isinstance(value, bool)
    parse = (lambda text: str(parse_year(text) if isinstance(value, int) else text.strip())) if is_free else None
    choices = {} if to_fill_in else {shown: why, NONE: "leave it unset"}
    return Question(labels, f"the setting {name}", choices, next(iter(choices), None), parse=parse, stops_a_run=False)


def _guesses(found: Recognised, export: Export, survey: Survey) -> Iterator[tuple[list[str], Any, str, bool]]:
    """Files that cannot be read give no guesses. `check` says what is wrong with them."""
    layout, request = found.layout, survey.request()
    files = {role: [(OpenFile(file.file, request), file.sheet) for file in own] for role, own in found.files.items()}
    decided = {name: heading for name, heading in export.ids.items() if heading != UNDECIDED}
    opened = OpenExport(layout, export.model_copy(update={"ids": decided}), files, Source(), request)
    try:
        for guess in layout.guesses.values():
            if (rows := opened.query(guess.sql)) is not None:
                for row in rows.to_pylist():
                    path = guess.setting.split(".") + ([row["key"]] if "key" in row else [])
                    yield path, row["value"], guess.why, guess.to_fill_in
    finally:
        opened.close()
