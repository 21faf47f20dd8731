"""Writing a configuration for a person to read. Whatever came from a user's file stays text, in TOML and in SQL."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit

from valueadded.core.duck import literal

GUESS = "GUESS"
WIDTH = 118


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
        return "[" + ", ".join(map(_value, value)) + "]"
    return str(tomlkit.item(value).as_string())


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
