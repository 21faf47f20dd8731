"""valueadded init"""

import shlex
from argparse import Namespace
from pathlib import Path

from pipelines.workspace import CONFIG_NAME, say
from valueadded.settings import defaults_text
from valueadded.tables.inputs import INPUTS


def main(options: Namespace) -> int:
    folder: Path = options.folder or options.data or Path("data")
    # Templates lie apart, because an empty table beside the real ones would be refused.
    files = {folder / "templates" / f"{name}.csv": ",".join(table.names) + "\n" for name, table in INPUTS.items()}
    for path, text in ({folder / CONFIG_NAME: defaults_text()} | files).items():
        if path.exists():
            say(f"Kept {path}, which was already there.")
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        print(path)
    say(f"Put your tables in {folder}, shaped like the templates or mapped in {CONFIG_NAME}.")
    say(f"Then: valueadded check --data {shlex.quote(str(folder))}")
    return 0
