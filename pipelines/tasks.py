"""What a worker does: make one task's tables, or check them. Everything passes through the output folder."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from uuid import uuid4

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from assets.catalog import definitions
from assets.events import TaskOutcome
from assets.failures import format_error
from checks.catalog import all_checks
from checks.expectations import CHECK_NAME
from valueadded.catalog import CATALOG
from valueadded.core.errors import ValueAddedError
from valueadded.store.compute import compute
from valueadded.store.folder import OutputFolder
from valueadded.store.gate import Gate
from valueadded.store.inputs import TypedInputs
from valueadded.store.project import PUBLICATION, Project
from valueadded.store.staging import stage, write_table_files
from valueadded.store.versions import code_version


@dataclass(frozen=True)
class WorkerContext:
    """All that a worker needs in order to see the project as the run does."""

    out: Path
    settings: str
    inputs: str
    code: str
    work_id: str  # A worker forgets what it has loaded when this changes.

    @classmethod
    def of(cls, project: Project) -> "WorkerContext":
        """The context of a new piece of work on a project."""
        settings = json.dumps(project.settings.model_dump(exclude_none=True))
        return cls(project.out.root, settings, project.inputs.version, code_version(), uuid4().hex)


@lru_cache(maxsize=1)
def _gate(context: WorkerContext) -> Gate:
    if code_version() != context.code:
        raise ValueAddedError("A worker has other versions of valueadded, Python or its libraries than this run.")
    out, settings = OutputFolder(context.out), CATALOG.configuration.load(json.loads(context.settings))
    inputs = TypedInputs.last_read(out)
    if inputs is None or inputs.version != context.inputs:
        raise ValueAddedError(f"A worker cannot see what this run stored in {out.root}. It must be on shared storage.")
    # Threaded sums add in an order that depends on the machine, and would change a result's last digits.
    threadpool_limits(1, user_api="blas")
    return Gate(Project(CATALOG, out, inputs, settings), all_checks(settings))


def compute_tables(context: WorkerContext, run_id: str, name: str, year: int, *before: TaskOutcome) -> TaskOutcome:
    """Compute and store one year of a task, or stage the publication, unless an outcome `before` it failed."""

    def work(gate: Gate) -> TaskOutcome:
        if name == PUBLICATION:
            stage(gate, year, run_id, {file: sha256 for each in before for file, sha256 in each.written.items()})
            return TaskOutcome(recomputed=True, seconds=sum(each.seconds for each in before if each.written))
        return TaskOutcome(recomputed=compute(gate, gate.project.tasks[name], year, run_id))

    return _attempt(context, f"{name} for {year}", work, before)


def write_tables(context: WorkerContext, year: int, *before: TaskOutcome) -> TaskOutcome:
    """The publication's CSV files and workbook, which one worker writes while another writes its pages."""

    def work(gate: Gate) -> TaskOutcome:
        return TaskOutcome(written=write_table_files(gate.project, year))

    return _attempt(context, f"{PUBLICATION} for {year}", work, before)


def run_checks(context: WorkerContext, name: str, year: int, *before: TaskOutcome) -> TaskOutcome:
    """This also finds what the UI shows of the tables, as it has them to hand and no step is waiting for it."""

    def load(gate: Gate, table: str, columns: Sequence[str] = ()) -> pd.DataFrame:
        return gate.project.loader.numbered(table, [year], columns or CATALOG.tables[table].names)

    def work(gate: Gate) -> TaskOutcome:
        task, expecting, metadata = gate.project.tasks[name], 0.0, {}
        for check in gate.checks(task, year):
            started = time.process_time()
            gate.run_check(check, year)
            expecting += (time.process_time() - started) * (check.name == CHECK_NAME)
        for table in task.outputs if name != PUBLICATION else ():
            metadata[table] = definitions()[table].metadata(partial(load, gate))
        return TaskOutcome(metadata=metadata, expectation_seconds=expecting)

    return _attempt(context, f"the checks of {name} for {year}", work, before)


def _attempt(
    context: WorkerContext, doing: str, work: Callable[[Gate], TaskOutcome], before: tuple[TaskOutcome, ...]
) -> TaskOutcome:
    """A failure is an outcome too, which passes on to whatever waits for it."""
    if error := next((each.error for each in before if each.error), None):
        return TaskOutcome(error=error)
    started = time.process_time()
    try:
        outcome = work(_gate(context))
        return replace(outcome, seconds=outcome.seconds + time.process_time() - started)
    except Exception as failure:
        return TaskOutcome(error=format_error(failure, OutputFolder(context.out), doing))
    finally:
        pa.default_memory_pool().release_unused()  # Another worker may need the memory while this one waits.
