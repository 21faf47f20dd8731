"""valueadded init"""

import shlex
from argparse import Namespace
from pathlib import Path

from pipelines.terminal import say
from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError
from valueadded.core.settings.loading import CONFIG_NAME, stamped
from valueadded.core.text import counted, fold
from valueadded.reading.config_text import GUESS
from valueadded.reading.files import TEMPLATES
from valueadded.reading.reader import read_what_can_be
from valueadded.reading.starter import starter_for
from valueadded.store.csv_files import as_csv
from valueadded.store.ownership import CONFIGURATION, Contents
from valueadded.store.places import require_place_for
from valueadded.store.writing import first_replaceable, is_replaceable, write_files

DRAFT = Contents("a table to fill in")
OTHER_SETTINGS = "# Every other setting is at its default. valueadded init on an empty folder lists them all.\n\n"


def main(options: Namespace) -> int:
    """Draft the configuration that reads a folder. Returns the exit status."""
    folder: Path = options.folder or options.data or Path("data")
    require_place_for(folder / CONFIG_NAME, pupil_records=False)
    config, starter = folder / CONFIG_NAME, starter_for(folder, CATALOG, options.exports)
    if config.is_file() and config.read_text("utf-8", "replace") == CATALOG.configuration.defaults_text:
        write_files([(config, config.read_bytes())], CONFIGURATION)  # Earlier releases left it with no checksum.
    is_users_own = not is_replaceable(config, CONFIGURATION)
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
            config, status = first_replaceable(folder / "valueadded-draft.toml", CONFIGURATION), 1
        text = stamped(OTHER_SETTINGS + starter.mapping.rstrip("\n") + "\n")
        _write(config, (text if starter.mapping else CATALOG.configuration.defaults_text).encode(), CONFIGURATION)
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
            if theirs and not (theirs == [path] and is_replaceable(path, DRAFT)):
                say(f"Kept {theirs[0]}, which is your own. `valueadded check` lists what it still has to settle.")
                continue
            _write(path, as_csv(rows), DRAFT)
            say(f"In a spreadsheet, look over its {counted(len(rows), 'row')}. {each.table.meaning}")
    if problems:
        say(f"As they stand, the files would be refused, with {counted(len(problems), 'problem')}. The first:")
        say(str(problems[0]))


def _write_templates(folder: Path) -> None:
    # Templates lie apart, because an empty table beside the real ones would be refused.
    tables = (each for each in CATALOG.inputs.values() if each.is_supplied and not each.draft)
    files = {folder / TEMPLATES / f"{each.name}.csv": ",".join(each.table.names) + "\n" for each in tables}
    for path, text in ({folder / CONFIG_NAME: CATALOG.configuration.defaults_text} | files).items():
        if path.exists():
            say(f"Kept {path}, which was already there.")
        else:
            _write(path, text.encode(), CONFIGURATION if path.name == CONFIG_NAME else DRAFT)
    say(f"Put your tables in {folder}, shaped like the templates or mapped in {CONFIG_NAME}.")


def _write(path: Path, content: bytes, contents: Contents) -> None:
    print(*write_files([(path, content)], contents))
