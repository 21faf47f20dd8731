"""What the commands that delete publications share: they show what will go, and ask first."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipelines.terminal import say
from valueadded.common.errors import UsageError, ValueAddedError
from valueadded.common.text import counted
from valueadded.store.files import files_under
from valueadded.store.folder import OutputFolder
from valueadded.store.publish import recover
from valueadded.store.removal import finish_removals


@contextmanager
def settled(folder: Path) -> Iterator[OutputFolder]:
    out = OutputFolder(folder.absolute())
    if not out.ledger.exists():
        raise ValueAddedError(f"{folder} holds no publication.")
    with out.locked(0, say):
        recover(out)
        finish_removals(out)
        yield out


def confirmed(paths: list[Path], already: bool) -> bool:
    print("These folders will be deleted for good:")
    for path in paths:
        print(f"  {path} ({counted(len(files_under(path)), 'file')})")
    if already:
        return True
    try:
        answer = input("Type yes to go on: ")
    except EOFError:
        raise UsageError("\nNothing was deleted, as nobody answered. In a script, add --yes.") from None
    if answer.strip().lower() != "yes":
        print("Nothing was deleted.")
    return answer.strip().lower() == "yes"
