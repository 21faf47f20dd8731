"""valueadded init"""

import hashlib
import re
import shlex
from argparse import Namespace
from pathlib import Path

from pipelines.terminal import say
from valueadded.catalog import CATALOG
from valueadded.core.settings.loading import CONFIG_NAME
from valueadded.core.text import counted
from valueadded.reading.config_text import GUESS
from valueadded.reading.files import TEMPLATES
from valueadded.reading.starter import starter_for

STAMP = "# Written by valueadded init, which replaces this file only while it is unedited. Checksum: {}\n"
OTHER_SETTINGS = "# Every other setting is at its default. valueadded init on an empty folder lists them all.\n\n"


def main(options: Namespace) -> int:
    folder: Path = options.folder or options.data or Path("data")
    config = folder / CONFIG_NAME
    is_users_own = config.exists() and not _is_unedited(config)
    status = 0
    if is_users_own and not options.exports:
        _write_templates(folder)
    elif (starter := starter_for(folder, CATALOG, options.exports)).mapping:
        if is_users_own:
            say(f"Kept {config}, which is your own. Copy what you need into it from the file below, or use --config.")
            config, status = _free_name(folder), 1
        _write(config, _stamped(OTHER_SETTINGS + starter.mapping.rstrip("\n") + "\n"))
        if starter.exports:
            say(f"It reads the folder as {' and '.join(starter.exports)}.")
        if guesses := starter.mapping.count(f"# {GUESS}"):
            say(f"Confirm or correct {counted(guesses, 'line')} marked {GUESS} in {config}.")
        for remark in starter.remarks:
            say(remark)
    else:
        _write_templates(folder)
    say(f"Then: valueadded check --data {shlex.quote(str(folder))}")
    return status


def _write_templates(folder: Path) -> None:
    # Templates lie apart, because an empty table beside the real ones would be refused.
    tables = CATALOG.supplied_tables(CATALOG.configuration.load())
    files = {folder / TEMPLATES / f"{name}.csv": ",".join(table.names) + "\n" for name, table in tables.items()}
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


def _stamped(text: str) -> str:
    return STAMP.format(hashlib.sha256(text.encode()).hexdigest()[:12]) + text


def _is_unedited(config: Path) -> bool:
    text = config.read_text(encoding="utf-8", errors="replace")
    return text in (_stamped(re.sub(r"\A.*\n", "", text)), CATALOG.configuration.defaults_text)


def _free_name(folder: Path) -> Path:
    path, number = folder / "valueadded-draft.toml", 1
    while path.exists() and not _is_unedited(path):
        number += 1
        path = folder / f"valueadded-draft-{number}.toml"
    return path
