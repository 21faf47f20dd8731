"""Writing a configuration for a person to read. Whatever came from a user's file stays text, in TOML and in SQL."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import tomlkit

from valueadded.core.duck import literal

GUESS = "GUESS"
WIDTH = 118
WHERE = ("file", "sheet")


def setting(key: str | Sequence[str], value: Any, guess: str = "") -> str:
    """One line. `guess` marks it for the user to confirm, and says why it is in doubt."""
    line = f"{tomlkit.key(key).as_string()} = {_value(value)}"
    return f"{line} # {GUESS}: {_one_line(guess)}" if guess else line


def comment(text: str) -> str:
    """Some text as a wrapped TOML comment."""
    return "\n".join(f"# {line}" for line in textwrap.wrap(_one_line(text), WIDTH))


def section(heading: str, *lines: str) -> str:
    """A TOML section of a heading and those lines that are not empty."""
    return "\n".join([heading, *filter(None, lines)]) + "\n\n"


@dataclass
class Configured:
    """A configuration's lines. Those under one heading are put together, since TOML allows each heading once."""

    blocks: list[str] = field(default_factory=list)  # Whole sections that may be repeated, such as an export's.
    sections: dict[str, dict[str, str]] = field(default_factory=dict)  # Each heading's lines, by their keys.

    def add(self, path: Sequence[str], value: Any) -> None:
        """Give the setting at a path a value, unless it has one."""
        depth = 2 if path[0] == "tables" else 1
        lines = self.sections.setdefault(f"[{'.'.join(path[:depth])}]", {})
        lines.setdefault(".".join(path[depth:]), setting(path[depth:], value))

    def add_sources(self, table: str, sources: Sequence[Mapping[str, Any]], is_only_mapping: bool = True) -> None:
        """Add a table's sources. If they are all that it has, what they share is said once, under the table."""
        own = [dict(_by_path(source)) for source in sources]
        shared = common_to(own) if is_only_mapping else {}
        shared = shared if len(own) == 1 else {path: each for path, each in shared.items() if path[0] not in WHERE}
        for path, value in shared.items():
            self.add(["tables", table, *path], value)
        for source in own:
            if lines := [setting(path, value) for path, value in source.items() if path not in shared]:
                self.blocks.append(section(f"[[tables.{table}.sources]]", *lines))

    @property
    def text(self) -> str:
        """The configuration as TOML."""
        return "".join([*(section(heading, *lines.values()) for heading, lines in self.sections.items()), *self.blocks])


def common_to(settings: Sequence[Mapping[Any, Any]]) -> dict[Any, Any]:
    """The keys that have one value in all of some mappings."""
    first, *others = settings
    return {key: value for key, value in first.items() if all(key in each and each[key] == value for each in others)}


def _by_path(source: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """A source's settings, with one for each column that a setting is about."""
    for name, value in source.items():
        if isinstance(value, Mapping):
            yield from (((name, column), own) for column, own in value.items())
        else:
            yield (name,), value


def query(*lines: str) -> str:
    """The setting `sql`, from its lines. Empty ones are left out."""
    text = "\n".join([*filter(None, lines), ""])
    plain = "'''" not in text and text.replace("\n", "").isprintable()
    return f"sql = {tomlkit.string(text, literal=plain, multiline=True).as_string()}"


def stacked(patterns: Sequence[str]) -> str:
    """What follows FROM to read some files as one."""
    if len(patterns) == 1:
        return literal(patterns[0])
    return "(" + "\n  UNION ALL BY NAME ".join(f"SELECT * FROM {literal(pattern)}" for pattern in patterns) + ")"


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(setting(key, each) for key, each in value.items()) + " }"
    if isinstance(value, list):
        items = list(map(_value, value))
        is_long = sum(map(len, items)) > WIDTH
        return "[\n" + "".join(f"  {item},\n" for item in items) + "]" if is_long else f"[{', '.join(items)}]"
    return str(tomlkit.item(value).as_string())


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
