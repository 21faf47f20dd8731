"""The configuration that `valueadded init` writes for the files in a folder."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from valueadded.core.catalog import Catalog
from valueadded.core.errors import UsageError
from valueadded.core.text import suggestion
from valueadded.reading.draft import draft_mapping
from valueadded.reading.problems import Findings
from valueadded.reading.sources import find_supplies, missing_tables
from valueadded.reading.survey import NotThisExport, Survey


@dataclass
class Starter:
    mapping: str = ""  # TOML text. It is empty if the folder needs none.
    exports: list[str] = field(default_factory=list)  # The presets that went into it.
    remarks: list[str] = field(default_factory=list)


def starter_for(folder: Path, catalog: Catalog, chosen: Sequence[str]) -> Starter:
    """The chosen presets, then any other that knows the folder's files, then a draft for the files that are left."""
    presets = {name: preset for method in catalog.methods.values() for name, preset in method.presets.items()}
    for name in chosen:
        if name not in presets:
            raise UsageError(f"--from {name}: not one of {', '.join(presets)}.{suggestion(name, list(presets))}")
    if not folder.is_dir():
        if chosen:
            raise NotThisExport(f"The folder {folder} does not exist. Put the export in it first.")
        return Starter()

    defaults = catalog.configuration.load()
    survey, starter = Survey(folder, defaults.input), Starter()
    mapped: set[str] = set()
    by_name = set(find_supplies(folder, catalog, defaults, Findings()))
    for name in sorted(presets, key=lambda name: name not in chosen):
        survey.supplied = by_name | mapped
        try:
            text = presets[name](survey)
        except NotThisExport as absence:
            if name in chosen:
                raise NotThisExport(" ".join([str(absence), *(f"({why}.)" for why in survey.unreadable)])) from None
            continue
        tables = set(tomllib.loads(text).get("tables", {}))
        if name in chosen and tables & mapped:
            raise UsageError(f"Two of these exports give {min(tables & mapped)}. Choose one, or list both as sources.")
        if name in chosen or (tables and not tables & survey.supplied):
            starter.mapping += text.rstrip("\n") + "\n\n"
            starter.exports.append(name)
            mapped |= tables

    settings = catalog.configuration.load(tomllib.loads(starter.mapping))
    supplies = find_supplies(folder, catalog, settings, Findings())
    used = {file.name for each in supplies.values() for supply in each for file in supply.every_file}
    spare = [file for file in survey.files if file.name not in used]
    missing = missing_tables(set(supplies), catalog, settings)
    tables_to_guess = catalog.supplied_tables(settings)
    # Beside an export or a working set of tables, other files are most likely not meant to be read.
    settled = set(supplies) if not starter.exports else set(tables_to_guess) - set(missing)
    starter.mapping += draft_mapping(spare, tables_to_guess, settled)

    drafted = set(tomllib.loads(starter.mapping).get("tables", {}))
    starter.remarks += [f"{why}. It was passed over." for why in survey.unreadable]
    if starter.mapping:
        for name in missing_tables(set(supplies) | drafted, catalog, settings):
            starter.remarks.append(f"Nothing here looks like the table {name}. Add it before you go on.")
    return starter
