"""What the commands that delete publications share: they show what will go, and ask first."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pipelines.terminal import say
from valueadded.core.errors import UsageError, ValueAddedError
from valueadded.core.text import counted
from valueadded.store.files import files_under
from valueadded.store.folder import OutputFolder
from valueadded.store.ownership import is_as_written, problem_files
from valueadded.store.publish import recover
from valueadded.store.removal import finish_removals, own_files


@contextmanager
def settled(folder: Path) -> Iterator[OutputFolder]:
    """An output folder, locked, with any interrupted publication or removal finished."""
    out = OutputFolder(folder.absolute())
    if not out.ledger.exists():
        raise ValueAddedError(f"{folder} holds no publication.")
    with out.locked(0, say):
        recover(out)
        finish_removals(out)
        yield out


def say_what_is_left(out: OutputFolder, folders: Iterable[Path]) -> None:
    """Warn of each file that was not deleted because somebody else wrote or changed it."""
    left = [folder / name for folder in folders for name in files_under(folder)]
    for path in (*left, *(path for path in problem_files(out) if not is_as_written(out, path))):
        say(f"Warning: {path} was not deleted, as someone else saved or changed it. Check whether it names pupils.")


def confirmed(folders: list[Path], already: bool) -> bool:
    """List the folders that will go, and return whether the user agrees, or has `already`."""
    print("These publications will be deleted for good, with the teachers' reports that were written from them:")
    for folder in folders:
        print(f"  {folder} ({counted(len(own_files(folder)), 'file')})")
    if already:
        return True
    try:
        answer = input("Type yes to go on: ")
    except EOFError:
        raise UsageError("\nNothing was deleted, as nobody answered. In a script, add --yes.") from None
    if answer.strip().lower() != "yes":
        print("Nothing was deleted.")
    return answer.strip().lower() == "yes"
