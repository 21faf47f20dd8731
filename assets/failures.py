"""Failures as Dagster should show them: the cause in plain words, and nothing from a pupil's record."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import dagster as dg

from valueadded.errors import ValueAddedError, explain_os_error
from valueadded.store.files import replace_file
from valueadded.store.project import Project

Result = TypeVar("Result")


def reported(project: Project, step: str, year: int, work: Callable[[], Result]) -> Result:
    try:
        return work()
    except ValueAddedError as error:
        message = str(error)
    except OSError as error:
        message = explain_os_error(error)
    except Exception as error:
        # A library's message can quote the data, so the details go to a file and not to the event log.
        file = project.out.problems / str(year) / f"{step}.traceback.txt"
        with suppress(OSError):
            replace_file(file, traceback.format_exc().encode())
        message = f"{step} for {year} stopped on an unexpected {type(error).__name__}. The details are in {file}."
    # Dagster logs chained errors too. Only outside a handler, and outside any `with`, is the first one not chained.
    raise dg.Failure(message, allow_retries=False)
