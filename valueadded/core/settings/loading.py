"""Reading a configuration over the defaults, and saying what is wrong with it."""

import codecs
import hashlib
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import ValidationError, create_model

from valueadded.core.errors import UsageError
from valueadded.core.schema import Table
from valueadded.core.settings.model import SHARED_SECTIONS, OwnExpectation, Settings
from valueadded.core.settings.reading import Export, TableMapping, mapping_mistakes
from valueadded.core.settings.section import Section
from valueadded.core.text import suggestion
from valueadded.core.typed_frames import empty

Source = str | Path | Mapping[str, Any] | None
CONFIG_NAME = "valueadded.toml"
LISTED: dict[str, type[Section]] = {"tables": TableMapping, "exports": Export, "expectations": OwnExpectation}
STAMP = "# Written by valueadded init, which replaces this file only while it is unedited. Checksum: {}\n"
Upgrade = Callable[[dict[str, Any]], dict[str, Any]]


def config_for(data: Path, config: Path | None) -> Path | None:
    """The configuration named, else the data folder's own."""
    return config or (data / CONFIG_NAME if (data / CONFIG_NAME).is_file() else None)


def stamped(text: str) -> str:
    """A configuration's text under a first line with its checksum, by which an edit can be seen."""
    return STAMP.format(hashlib.sha256(text.encode()).hexdigest()[:12]) + text


def is_as_init_wrote_it(config: Path) -> bool:
    """Whether a configuration still matches the checksum in its first line."""
    text = config.read_text(encoding="utf-8", errors="replace")
    return text == stamped(re.sub(r"\A.*\n", "", text))


def packaged_defaults(package: str) -> str:
    """The text of a package's defaults.toml."""
    return resources.files(package).joinpath("defaults.toml").read_text(encoding="utf-8")


class Configuration:
    """What may be configured, given the methods that are installed."""

    def __init__(
        self,
        sections: Sequence[tuple[str, type[Section]]],
        defaults: Sequence[str],
        inputs: Callable[[Settings], Mapping[str, Table]],
        assets: Mapping[str, Table],
        upgrades: Sequence[Upgrade] = (),
    ) -> None:
        self._parts = [*SHARED_SECTIONS.items(), *sections]
        self._inputs, self._assets, self._upgrades = inputs, assets, upgrades
        self.defaults_text = _joined([packaged_defaults(__package__), *defaults])

    @cached_property
    def _defaults(self) -> dict[str, Any]:
        return {"expectations": [], "exports": []} | tomllib.loads(self.defaults_text)

    @property
    def sections(self) -> list[str]:
        """The names of all the sections."""
        return list(self._defaults)

    @cached_property
    def _model(self) -> Any:
        """A section to which several methods add settings has all of theirs."""
        names = dict.fromkeys(name for name, _ in self._parts)
        parts = {name: tuple(part for each, part in self._parts if each == name) for name in names}
        fields: dict[str, Any] = {
            name: own[0] if len(own) == 1 else create_model(f"{name}_settings", __base__=own)
            for name, own in parts.items()
        }
        return create_model("Settings", __base__=Settings, **fields)

    def load(self, source: Source = None) -> Settings:
        """The defaults, overridden by a TOML file or by a mapping of the same shape."""
        return self._validated(source, will_be_run=True)

    def _validated(self, source: Source, will_be_run: bool) -> Settings:
        own = dict(_read_toml(Path(source)) if isinstance(source, str | Path) else source or {})
        if isinstance(source, str | Path) and is_as_init_wrote_it(Path(source)):
            for upgrade in self._upgrades:
                own = upgrade(own)
        if isinstance(chosen := own.get("methods"), list):  # A list names the only methods that are on.
            own["methods"] = dict.fromkeys(self._defaults["methods"], False) | dict.fromkeys(map(str, chosen), True)
        mistakes = [self._unknown([name]) for name in own if name not in self._defaults]
        try:
            settings: Settings = self._model.model_validate(overlay(self._defaults, own))
        except ValidationError as error:
            mistakes += map(self._describe, error.errors())
        else:
            mistakes += self._wrong_names(settings)
            mistakes += self._wrong_arguments(settings) if will_be_run else ()
        if mistakes:
            where = f" {source}" if isinstance(source, str | Path) else ""
            raise UsageError("\n  ".join([f"The configuration{where} is wrong:", *mistakes]))
        return settings

    def as_recorded(self, recorded: Mapping[str, Any]) -> Settings:
        """A manifest's settings. Those added since take their defaults, and those of a removed method are dropped."""
        known = {name: value for name, value in recorded.items() if name in self._defaults}
        methods = {name: on for name, on in known.get("methods", {}).items() if name in self._defaults["methods"]}
        return self._validated(known | {"methods": methods}, will_be_run=False)

    def _wrong_names(self, settings: Settings) -> Iterator[str]:
        yield from mapping_mistakes(settings.tables, settings.input, self._inputs(settings))
        for name in settings.methods:
            if name not in self._defaults["methods"]:
                yield self._unknown(["methods", name])
        if (headline := settings.reports.headline) and not settings.methods.get(headline):
            on = ", ".join(name for name, on in settings.methods.items() if on)
            yield f"reports.headline: {headline!r} is not a method that is on. Choose from {on}."
        if not any(settings.methods.values()):
            yield "methods: every method is off. Turn at least one on."
        seen = set()
        for own in settings.expectations:
            if own.table not in self._assets:
                hint = suggestion(own.table, list(self._assets))
                yield f"expectations.{own.name}: there is no table {own.table!r}.{hint}"
            if (own.table, own.name) in seen:
                yield f"expectations.{own.name}: two expectations of {own.table} have this name."
            seen.add((own.table, own.name))

    def _wrong_arguments(self, settings: Settings) -> Iterator[str]:
        """Each expectation is tried on a table with no rows."""
        supplied = self._inputs(settings)
        for own in (own for own in settings.expectations if own.table in self._assets):
            rows = empty(self._assets[own.table])
            if own.table in supplied:  # An input has any extra columns, and says where each row came from.
                rows = empty(supplied[own.table]).assign(**rows, file="", row=0, repeats=0, overruled=0)
            rows = rows.astype(dict.fromkeys(rows.select_dtypes("category"), "str"))
            yield from (f"expectations.{own.name}: {mistake}" for mistake in own.mistakes_on(rows))

    def _describe(self, mistake: Mapping[str, Any]) -> str:
        path = [str(part) for part in mistake["loc"]]
        if mistake["type"] == "extra_forbidden":
            return self._unknown(path)
        shown = "" if isinstance(mistake["input"], dict) else f" = {mistake['input']!r}"
        return f"{'.'.join(path)}{shown}: {mistake['msg'].removeprefix('Value error, ')}."

    def _unknown(self, path: list[str]) -> str:
        known: Any = self._defaults
        if path[0] in LISTED and len(path) > 2:
            known = LISTED[path[0]].model_fields
        else:
            for part in path[:-1]:
                # The tables of a list have the keys of the first in its default.
                known = known.get(part, {}) if isinstance(known, dict) else next(iter(known or ()), {})
        return f"{'.'.join(path)}: no such setting.{suggestion(path[-1], list(known))}"


def _joined(texts: Sequence[str]) -> str:
    """TOML allows each heading once, so the lines that several files give under one heading are put together."""
    blocks: dict[str, list[str]] = {}
    for text in texts:
        heading = ""
        for line in text.splitlines():
            if re.match(r"\[[\w.]+\]", line):
                heading = line.split("]")[0]
                blocks.setdefault(heading, [line])
            elif line.strip():
                blocks.setdefault(heading, []).append(line)
    return "\n\n".join("\n".join(lines) for lines in blocks.values()) + "\n"


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise UsageError(f"Cannot read the configuration {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise UsageError(f"The configuration {path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"The configuration {path} is not valid TOML: {error}.") from None


def overlay(base: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Nested settings, with the values of `own` laid over those of `base`."""
    merged = dict(base)
    for key, value in own.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = overlay(base[key], value) if nested else value
    return merged
