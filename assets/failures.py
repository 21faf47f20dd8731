"""Failures as Dagster should show them: the cause in plain words, and nothing from a pupil's record."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import dagster as dg

from valueadded.core.errors import ValueAddedError, explain_os_error
from valueadded.reading.problems import DataRefused
from valueadded.store.folder import OutputFolder
from valueadded.store.problems import write_problem_file

MOST_PROBLEMS = 10

Result = TypeVar("Result")


def format_error(error: Exception, out: OutputFolder, doing: str) -> str:
    """An error as Dagster's log may hold it. `doing` names the work that it stopped."""
    if isinstance(error, DataRefused):  # Its own message quotes pupils' rows.
        causes = [problem.without_values for problem in error.problems[:MOST_PROBLEMS]]
        return "\n".join(
            [f"{error.summary}.", *causes, f"Every row at fault, with its values, is in {out.refused_rows}."]
        )
    if isinstance(error, ValueAddedError):
        return str(error)
    if isinstance(error, OSError):
        return explain_os_error(error)
    # A library's message can quote the data, so the details go to a file and not to the event log.
    file = out.problems / f"{doing.replace(' ', '_')}.traceback.txt"
    with suppress(OSError, ValueAddedError):
        write_problem_file(file, "".join(traceback.format_exception(error)).encode())
    return f"An unexpected {type(error).__name__} stopped {doing}. The details are in {file}."


def run_or_fail(out: OutputFolder, doing: str, work: Callable[[], Result]) -> Result:
    """The result of some work. Any error becomes a `Failure` whose message is safe to log."""
    try:
        return work()
    except Exception as error:
        message = format_error(error, out, doing)
    # Dagster logs chained errors too. Only outside a handler, and outside any `with`, is the first one not chained.
    raise dg.Failure(message, allow_retries=False)
