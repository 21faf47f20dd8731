"""valueadded init"""

import shlex
from argparse import Namespace
from pathlib import Path

from pipelines.terminal import say
from valueadded.methods import CATALOG
from valueadded.store.workspace import CONFIG_NAME


def main(options: Namespace) -> int:
    folder: Path = options.folder or options.data or Path("data")
    # Templates lie apart, because an empty table beside the real ones would be refused.
    files = {
        folder / "templates" / f"{name}.csv": ",".join(each.table.names) + "\n" for name, each in CATALOG.inputs.items()
    }
    for path, text in ({folder / CONFIG_NAME: CATALOG.configuration.defaults_text} | files).items():
        if path.exists():
            say(f"Kept {path}, which was already there.")
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        print(path)
    say(f"Put your tables in {folder}, shaped like the templates or mapped in {CONFIG_NAME}.")
    say(f"Then: valueadded check --data {shlex.quote(str(folder))}")
    return 0
