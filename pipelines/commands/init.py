"""valueadded init"""

import shlex
from argparse import Namespace
from pathlib import Path

import pandas as pd

from pipelines.terminal import say
from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError
from valueadded.core.settings.loading import CONFIG_NAME, is_as_init_wrote_it, stamped
from valueadded.core.text import counted, fold
from valueadded.reading.config_text import GUESS
from valueadded.reading.files import TEMPLATES
from valueadded.reading.reader import read_what_can_be
from valueadded.reading.starter import starter_for
from valueadded.store.csv_files import write_csv

OTHER_SETTINGS = "# Every other setting is at its default. valueadded init on an empty folder lists them all.\n\n"


def main(options: Namespace) -> int:
    """Draft the configuration that reads a folder. Returns the exit status."""
    folder: Path = options.folder or options.data or Path("data")
    config, starter = folder / CONFIG_NAME, starter_for(folder, CATALOG, options.exports)
    is_users_own = config.exists() and not _is_unedited(config)
    keeps_own = is_users_own and not options.exports
    if not keeps_own:
        for line in (*starter.files, *starter.remarks):
            say(line)

    status = 0
    if not starter.files:
        _write_templates(folder)
    elif keeps_own:
        say(f"Kept {config}, which is your own. For a draft beside it, name your export with --from.")
    elif not starter.tables:
        say(f"No file in {folder} can be read yet, so nothing was written. For templates, run init on an empty folder.")
        return 1
    else:
        if is_users_own:
            say(f"Kept {config}, which is your own. Copy what you need into it from the file below, or use --config.")
            config, status = _free_name(folder), 1
        text = stamped(OTHER_SETTINGS + starter.mapping.rstrip("\n") + "\n")
        _write(config, text if starter.mapping else CATALOG.configuration.defaults_text)
        if guesses := starter.mapping.count(f"# {GUESS}"):
            say(f"Confirm or correct {counted(guesses, 'line')} marked {GUESS} in {config}.")
    if starter.files and (keeps_own or starter.mapping):
        _write_drafts(folder, config)
    say(f"Then: valueadded check --data {shlex.quote(str(folder))}")
    return status


def _write_drafts(folder: Path, config: Path) -> None:
    """The tables that the user is to fill in, from a first reading of the folder."""
    try:
        tables, problems = read_what_can_be(folder, CATALOG, CATALOG.configuration.load(config))
    except UsageError as mistake:
        say(str(mistake))
        return
    for each in CATALOG.inputs.values():
        if each.draft and len(rows := each.draft(tables)):
            path = folder / f"{each.name}.csv"
            theirs = [entry for entry in folder.iterdir() if fold(entry.stem) == fold(each.name)]
            if theirs and not (theirs == [path] and _is_untouched(path, rows, each.table.names)):
                say(f"Kept {theirs[0]}, which is your own. `valueadded check` lists what it still has to settle.")
                continue
            write_csv(rows, path)
            print(path)
            say(f"In a spreadsheet, look over its {counted(len(rows), 'row')}. {each.table.meaning}")
    if problems:
        say(f"As they stand, the files would be refused, with {counted(len(problems), 'problem')}. The first:")
        say(str(problems[0]))


def _is_untouched(path: Path, draft: pd.DataFrame, columns: list[str]) -> bool:
    """It has a draft's columns, and says in the table's own nothing that today's draft does not."""
    try:
        rows = pd.read_csv(path, dtype="str", keep_default_na=False)
    except (OSError, ValueError):
        return False
    said = draft[columns].fillna("").astype("str")
    return list(rows) == list(draft) and rows[columns].merge(said, how="left_anti").empty


def _write_templates(folder: Path) -> None:
    # Templates lie apart, because an empty table beside the real ones would be refused.
    tables = (each for each in CATALOG.inputs.values() if each.is_supplied and not each.draft)
    files = {folder / TEMPLATES / f"{each.name}.csv": ",".join(each.table.names) + "\n" for each in tables}
    for path, text in ({folder / CONFIG_NAME: CATALOG.configuration.defaults_text} | files).items():
        if path.exists():
            say(f"Kept {path}, which was already there.")
        else:
            _write(path, text)
    say(f"Put your tables in {folder}, shaped like the templates or mapped in {CONFIG_NAME}.")


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    print(path)


def _is_unedited(config: Path) -> bool:
    text = config.read_text(encoding="utf-8", errors="replace")
    return is_as_init_wrote_it(config) or text == CATALOG.configuration.defaults_text


def _free_name(folder: Path) -> Path:
    path, number = folder / "valueadded-draft.toml", 1
    while path.exists() and not _is_unedited(path):
        number += 1
        path = folder / f"valueadded-draft-{number}.toml"
    return path
