"""For `init`: the lines of a configuration that read an export."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from valueadded.core.settings.reading import Export, Source
from valueadded.reading.config_text import comment, section, setting
from valueadded.reading.exports.choosing_ids import Choice
from valueadded.reading.exports.engine import OpenExport
from valueadded.reading.exports.fields import UNDECIDED
from valueadded.reading.exports.recognising import Recognised
from valueadded.reading.files import OpenFile
from valueadded.reading.survey import Survey

OWN_SETTINGS = "options"


@dataclass
class Configured:
    """Several exports' lines. Those under one heading are put together, since TOML allows each heading once."""

    exports: list[str] = field(default_factory=list)
    sections: dict[str, dict[str, str]] = field(default_factory=dict)  # Each heading's lines, by their keys.

    def add(self, path: Sequence[str], value: Any, guess: str = "") -> None:
        """Give the setting at a path a value, unless it has one. `guess` says why it may be wrong."""
        depth = 2 if path[0] == "tables" else 1
        lines = self.sections.setdefault(f"[{'.'.join(path[:depth])}]", {})
        lines.setdefault(".".join(path[depth:]), setting(path[depth:], value, guess))

    @property
    def text(self) -> str:
        """The configuration as TOML."""
        return "".join(
            [*(section(heading, *lines.values()) for heading, lines in self.sections.items()), *self.exports]
        )


def configure(
    found: Recognised, tables: list[str], ids: Mapping[str, Choice], survey: Survey, into: Configured
) -> None:
    """Add to `into` the settings and the `[[exports]]` section that read some tables from a recognised export."""
    layout = found.layout
    for table in tables:
        for name, value in layout.settings.get(table, {}).items():
            into.add(name.split("."), value)
        for name in dict.fromkeys(file.name for file in found.files.get(layout.tables[table].file, ())):
            into.exports.append(section(f"[[tables.{table}.sources]]", setting("file", name)))

    queried = [table for table in tables if layout.tables[table].sql]
    roles = {role for table in queried for role in layout.roles_for(table)}
    patterns = {role: survey.patterns(files) for role, files in found.files.items() if role in roles}
    fields = {name for role in patterns for name in layout.files[role].id}
    lines = [
        setting("layout", layout.name),
        setting("tables", queried),
        *(setting(["files", role], own[0] if len(own) == 1 else own) for role, own in patterns.items()),
        *(setting(["ids", name], choice.heading, choice.why) for name, choice in ids.items() if name in fields),
    ]
    export = Export(**tomllib.loads("\n".join(lines)))
    options = {
        name: setting([OWN_SETTINGS, name], value) for name, value in layout.options.items() if type(value) is not int
    }
    for path, value, why, to_fill_in in _guesses(found, export, survey):
        if path[0] == OWN_SETTINGS:
            options[path[1]] = "# " * to_fill_in + setting(path, value, why)
        elif path[0] != "tables" or path[1] in tables:
            into.add(path, value, why)
    into.exports.append(
        comment(f"From {layout.title}. {layout.about}") + "\n" + section("[[exports]]", *lines, *options.values())
    )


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
