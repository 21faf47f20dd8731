"""What the commands that delete publications share: they show what will go, and ask first."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pipelines.terminal import say
from valueadded.audit.erasure import search
from valueadded.core.errors import UsageError, ValueAddedError
from valueadded.core.text import counted
from valueadded.store.earlier_releases import may_have_written
from valueadded.store.files import files_under
from valueadded.store.folder import MANIFEST, OutputFolder, manifest_in
from valueadded.store.foreign_files import edited_databases, edited_manifests
from valueadded.store.handed_out import batches_of, made_from_others
from valueadded.store.input_pupils import InputPupils
from valueadded.store.problems import problem_files
from valueadded.store.publish import recover, years_for_database
from valueadded.store.removal import finish_removals, outdated_handouts, own_files, versions_kept
from valueadded.store.writing import own_contents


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
    """Warn of each file that was not deleted because no checksum shows it to be ours and untouched."""
    left: set[Path] = set()
    for folder in folders:
        if (folder / MANIFEST).is_file() and not manifest_in(folder):
            say(
                f"Warning: nothing in {folder} was deleted, as its {MANIFEST} cannot be read, and only that says which "
                "files are valueadded's. The folder holds pupil records, so delete it yourself."
            )
        else:
            left.update(folder / name for name in files_under(folder))
    left |= {path for path in problem_files(out) if not own_contents(path)}
    left.update(outdated_handouts(out, out.read_ledger()), edited_databases(out))
    for path in sorted(left):
        why = "an earlier release kept no checksum of it" if may_have_written(path) else "someone saved or changed it"
        say(f"Warning: {path} was not deleted, as {why}. Check whether it names pupils.")
    ledger = out.read_ledger()
    batches = (batch for year in (*ledger["years"], *ledger["withdrawn"]) for batch in batches_of(out, year))
    usual = (out.teacher_reports.resolve(), out.student_lists.resolve())
    for (folder, _), count in made_from_others(batches, versions_kept(out, ledger)).items():
        if not any(map(folder.is_relative_to, usual)):
            say(f"Warning: {folder} holds {counted(count, 'file')} from a deleted publication. Delete them yourself.")
    for path in edited_manifests(out):
        say(f"Warning: someone had edited a manifest, so a copy is kept as {path}. Check whether it names pupils.")


def say_what_the_database_lacks(out: OutputFolder) -> None:
    """Warn of each year that was too damaged to go into the database when it was built anew."""
    ledger = out.read_ledger()
    for year in sorted(ledger["years"].keys() - {str(each.year) for each in years_for_database(out, ledger)}):
        say(
            f"Warning: {year} is not in the database, as its manifest or records have been changed or lost. "
            f"`valueadded verify` names the files, and `valueadded run --year {year}` publishes the year again."
        )


def say_who_is_still_held(out: OutputFolder, present: InputPupils | None, known_gone: set[str]) -> None:
    """Name each year and file that holds a pupil who is not among those `present` in the input. No pupil is named."""
    if present is None:
        say("Warning: to find pupils who have gone from the input but are still held here, use `prune --data DIR`.")
        return
    found = search(out, present, known_gone)
    elsewhere = dict(found.tables)
    for year in out.years_on_disk():
        own = {path: elsewhere.pop(path) for path in found.tables if path.is_relative_to(out.year(year))}
        remedy = (
            "Run, and then prune again. If the year can no longer be computed, only "
            f"`valueadded withdraw --year {year}` removes them."
        )
        _say_holders(f"{year} still holds", own, remedy)
    remedy = "The database follows the years, `prune` takes superseded publications, and you can delete the rest."
    _say_holders("other files of ours still hold", elsewhere, remedy)
    for path in found.mentions:
        say(f"Warning: {path} has the id of a pupil who has gone from the input, or a number like it. Look at it.")
    for path in found.unsearched:
        say(f"Warning: {path} could not be searched for pupils who have gone from the input.")
    if not found.tables and not found.mentions:
        print(
            f"No pupil who has gone from the input was found in {out.root}. Pages and your own files were searched "
            "only for the ids that our tables held. Hidden folders, and files saved elsewhere, were not searched."
        )


def _say_holders(who_holds: str, holders: dict[Path, set[str]], remedy: str) -> None:
    if holders:
        pupils = counted(len(set().union(*holders.values())), "pupil who has", "pupils who have")
        files = "".join(f"\n  {path}" for path in holders)
        say(f"Warning: {who_holds} {pupils} gone from the input. {remedy}{files}")


def confirmed(folders: list[Path], already: bool) -> bool:
    """List the folders that will go, and return whether the user agrees, or has `already`."""
    print("These publications will be deleted for good, with the reports and lists that were written from them:")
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
