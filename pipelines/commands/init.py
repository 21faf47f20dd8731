"""valueadded init"""

import shlex
import sys
from argparse import Namespace
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd

from pipelines.prompts import interview
from pipelines.terminal import say
from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError, ValueAddedError
from valueadded.core.settings.loading import CONFIG_NAME, stamped
from valueadded.core.settings.reading import InitSettings
from valueadded.core.text import counted, fold, suggestion
from valueadded.reading.column_audit import UNUSED_COLUMNS, Suspect
from valueadded.reading.config_text import GUESS
from valueadded.reading.dataset import Dataset
from valueadded.reading.drafting.questions import Question, how_to_answer
from valueadded.reading.files import TEMPLATES
from valueadded.reading.problems import Problem
from valueadded.reading.reader import read_what_can_be
from valueadded.reading.starter import EVERY_METHOD, METHOD, Drafter, Starter, method_lines
from valueadded.store.csv_files import as_csv
from valueadded.store.ownership import CONFIGURATION, Contents
from valueadded.store.places import require_place_for
from valueadded.store.writing import first_replaceable, is_replaceable, write_files

DRAFT = Contents("a table to fill in")
OTHER_SETTINGS = "# Every other setting is at its default. valueadded init on an empty folder lists them all.\n\n"


def main(options: Namespace) -> int:
    """Draft the configuration that reads a folder. Returns the exit status."""
    folder: Path = options.folder or options.data or Path("data")
    config, typed = folder / CONFIG_NAME, shlex.quote(str(folder))
    require_place_for(config, pupil_records=False)
    given = _answers_in(options)
    drafter = Drafter(folder, CATALOG, options.exports)
    if config.is_file() and config.read_text("utf-8", "replace") == CATALOG.configuration.defaults_text:
        write_files([(config, config.read_bytes())], CONFIGURATION)  # Earlier releases left it with no checksum.
    is_users_own, status = not is_replaceable(config, CONFIGURATION), 0

    if not drafter.has_files and not options.exports:
        _write_templates(folder, options.method)
    elif is_users_own and not (options.exports or given):
        _keep_own(folder, config)
    else:
        starter = _drafted(drafter, _earlier_answers(config), given, options.yes)
        # Answers are worth keeping, even while other questions hold up every file.
        if not starter.tables and not (starter.interview.stops_a_run and starter.interview.answers_in_use):
            _say_questions(starter, typed)
            say(
                f"No file in {folder} can be read yet, so nothing was written. "
                "For templates, run init on an empty folder."
            )
            return 1
        if is_users_own:
            say(f"Kept {config}, which is your own. Copy what you need into it from the file below, or use --config.")
            config, status = first_replaceable(folder / "valueadded-draft.toml", CONFIGURATION), 1
        _write_configuration(config, starter.text(typed))
        _write_drafts(folder, starter.dataset, starter.problems)
        _say_proposals(starter, typed, config)
        _say_questions(starter, typed)
        if starter.interview.stops_a_run:
            return status or int(not starter.tables)
    say(f"Then: valueadded check --data {typed}")
    return status


def _answers_in(options: Namespace) -> dict[str, str]:
    methods = [*(name for name, method in CATALOG.methods.items() if method.results), EVERY_METHOD]
    if options.method and options.method not in methods:
        raise UsageError(
            f"--method {options.method}: not one of {', '.join(methods)}.{suggestion(options.method, methods)}"
        )
    return dict(options.answer) | ({METHOD: options.method} if options.method else {})


def _earlier_answers(config: Path) -> InitSettings | None:
    with suppress(UsageError):
        return CATALOG.configuration.load(config).init
    return None


def _drafted(drafter: Drafter, earlier: InitSettings | None, given: Mapping[str, str], confirms: bool) -> Starter:
    """The draft, after any questions. It says what it took each file for."""
    if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() and not confirms:
        try:
            starter = interview(partial(drafter.draft, earlier=earlier), given)
        except (EOFError, KeyboardInterrupt):
            raise ValueAddedError("\nStopped before the questions were answered, so nothing was written.") from None
        lines = {label: said for label, said in starter.said.items() if said.startswith("not read")}
    else:
        starter = drafter.draft(given, earlier)
        _require_to_fit(given, starter.interview.questions)
        lines = starter.said
    if confirms:
        starter.interview.confirm_proposals()
    for line in (*(f"{label}: {lines[label]}" for label in sorted(lines)), *starter.remarks):
        say(line)
    return starter


def _require_to_fit(given: Mapping[str, str], questions: Mapping[str, Question]) -> None:
    """In a terminal, a question whose answer does not fit is simply asked."""
    for key, answer in (pair for pair in given.items() if pair[0] != METHOD):
        if key not in questions:
            raise UsageError(f"--answer: there is no question {key!r}.{suggestion(key, list(questions))}")
        if not questions[key].read(answer):
            raise UsageError(f"--answer: {answer!r} does not answer it. {questions[key].with_choices}")


def _write_configuration(config: Path, text: str) -> None:
    text = stamped(OTHER_SETTINGS + text.rstrip("\n") + "\n") if text else CATALOG.configuration.defaults_text
    _write(config, text.encode(), CONFIGURATION)


def _say_proposals(starter: Starter, typed: str, config: Path) -> None:
    if proposals := starter.interview.as_settings(typed)["unconfirmed"]:
        say("\nThese are proposals. Each is a warning on every run, until you run init in a terminal or with --yes.")
        say("\n".join(f"  {each}" for each in proposals))
    if guesses := starter.mapping.count(f"# {GUESS}"):
        say(f"Fill in or correct {counted(guesses, 'line')} marked {GUESS} in {config}.")


def _say_questions(starter: Starter, typed: str) -> None:
    if questions := [each for each in starter.interview.unsettled if not each.proposal and each.topic != METHOD]:
        say("\nThese questions have no answer yet, and nothing was chosen for you.")
        say("\n".join(f"  {how_to_answer(question, typed)}" for question in questions))


def _keep_own(folder: Path, config: Path) -> None:
    say(f"Kept {config}, which is your own. For a draft beside it, name your export with --from, or a --method.")
    try:
        settings = CATALOG.configuration.load(config)
    except UsageError as mistake:
        say(str(mistake))
        return
    if settings.init.unconfirmed or settings.init.unanswered:
        say("Once you have settled a line of its section [init], delete that line.")
    _write_drafts(folder, *read_what_can_be(folder, CATALOG, settings))


def _write_drafts(folder: Path, dataset: Dataset, problems: list[Problem]) -> None:
    """The tables that the user is to fill in, from a first reading of the folder."""
    tables = {**dataset.rows, UNUSED_COLUMNS: pd.DataFrame(dataset.suspects, columns=Suspect._fields)}
    for each in CATALOG.inputs.values():
        if each.draft and len(rows := each.draft(tables)):
            path = folder / f"{each.name}.csv"
            theirs = [entry for entry in folder.iterdir() if fold(entry.stem) == fold(each.name)]
            if theirs and not (theirs == [path] and is_replaceable(path, DRAFT)):
                say(f"Kept {theirs[0]}, which is your own. `valueadded check` lists what it still has to settle.")
                continue
            _write(path, as_csv(rows), DRAFT)
            say(f"In a spreadsheet, look over the {counted(len(rows), 'row')} of {path.name}. {each.table.meaning}")
    if problems:
        say(f"As they stand, the files would be refused, with {counted(len(problems), 'problem')}. The first:")
        say(str(problems[0]))


def _write_templates(folder: Path, method: str | None) -> None:
    # Templates lie apart, because an empty table beside the real ones would be refused.
    tables = (each for each in CATALOG.inputs.values() if each.is_supplied and not each.draft)
    files = {folder / TEMPLATES / f"{each.name}.csv": ",".join(each.table.names) + "\n" for each in tables}
    lines = method_lines(None if method == EVERY_METHOD else method, CATALOG)
    settings = stamped(OTHER_SETTINGS + lines) if lines else CATALOG.configuration.defaults_text
    for path, text in ({folder / CONFIG_NAME: settings} | files).items():
        if path.exists():
            say(f"Kept {path}, which was already there.")
        else:
            _write(path, text.encode(), CONFIGURATION if path.name == CONFIG_NAME else DRAFT)
    say(f"Put your tables in {folder}, shaped like the templates or mapped in {CONFIG_NAME}.")


def _write(path: Path, content: bytes, contents: Contents) -> None:
    print(*write_files([(path, content)], contents))
