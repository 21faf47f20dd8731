"""A workspace that is locked for one command or one Dagster run. Importing this does not import Dagster."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING

from checks.catalog import all_checks
from pipelines.terminal import say, with_progress
from valueadded.reading.problems import DataRefused
from valueadded.store.atomic import delete_tree
from valueadded.store.foreign_files import require_usable
from valueadded.store.gate import Gate
from valueadded.store.index import write_index
from valueadded.store.inputs import TypedInputs, read_inputs, unchanged_inputs
from valueadded.store.problems import write_problem_file
from valueadded.store.project import Project, TaskPartition
from valueadded.store.publish import mend_database, recover
from valueadded.store.removal import finish_removals
from valueadded.store.staleness import reconcile
from valueadded.store.workspace import Workspace
from valueadded.store.writing import delete_files

if TYPE_CHECKING:
    from pipelines.engine import Engine, Finished


@contextmanager
def locked(workspace: Workspace, wait: bool = True, verbose: bool = False) -> Iterator["RunContext"]:
    """Take the output folder's lock, and tidy up after any run that was stopped."""
    seconds = workspace.settings().operations.lock_wait_seconds if wait else 0
    require_usable(workspace.out)
    with workspace.out.locked(seconds, say), ExitStack() as cleanup:
        recover(workspace.out)
        finish_removals(workspace.out)
        write_index(workspace.out, workspace.catalog)
        yield RunContext(workspace, cleanup, verbose)


class RunContext:
    """The settings, the data and the workers of one locked workspace. Each is made when it is first needed."""

    def __init__(self, workspace: Workspace, cleanup: ExitStack, verbose: bool) -> None:
        self.workspace, self.out, self.settings = workspace, workspace.out, workspace.settings()
        self.signature = workspace.signature()  # Taken before reading, so that an edit meanwhile is not missed.
        # The work of runs to come, with their ids. It is begun with the first run's.
        self.planned: dict[TaskPartition, str] = {}
        self.reading_seconds = 0.0
        self._reading_failure: Exception | None = None
        self._cleanup, self._verbose = cleanup, verbose
        self._project: Project | None = None
        self._gate: Gate | None = None

    @cached_property
    def _unchanged(self) -> TypedInputs | None:
        return unchanged_inputs(self.workspace.catalog, self.workspace.data, self.out, self.settings)

    def invalidate_results(self) -> None:
        """Have the files read, and every step and check done, again. Call this before anything else."""
        for folder in self.out.stored_results():
            delete_tree(folder)

    def is_read(self) -> bool:
        """Whether the files and the configuration are as they were when they were last read."""
        if self._project is not None:
            return True
        return self._unchanged is not None and self._unchanged.signature == self.signature

    def read(self) -> Project:
        """The project, after reading the data if they have changed. They are read once, even if that fails."""
        if self._reading_failure:
            raise self._reading_failure
        if self._project is None:
            started = time.process_time()
            try:
                self._project = self._read()
            except Exception as failure:
                self._reading_failure = failure
                raise
            self.reading_seconds = time.process_time() - started
        return self._project

    def _read(self) -> Project:
        workspace = self.workspace
        delete_files([self.out.refused_rows])
        try:
            inputs = self._unchanged or read_inputs(workspace.catalog, workspace.data, self.out, self.settings)
        except DataRefused as refusal:
            write_problem_file(self.out.refused_rows, refusal.rows(whole_lines=False))
            raise
        inputs.save(signature=self.signature)
        project = Project(workspace.catalog, self.out, inputs, self.settings)
        reconcile(project)
        mend_database(self.out)
        return project

    def gate(self) -> Gate:
        """The project with all of its checks."""
        self._gate = self._gate or Gate(self.read(), all_checks(self.settings))
        return self._gate

    @cached_property
    def engine(self) -> "Engine":
        """The workers' engine, which is closed with the lock."""
        from pipelines.engine import Engine

        return self._cleanup.enter_context(closing(Engine(self.gate())))

    def perform(self, partitions: list[TaskPartition], run_id: str) -> Iterator["Finished"]:
        """Compute and check some task partitions for a run, and yield each one's outcomes in order."""
        if not partitions:
            return
        self.engine.start(self.planned | dict.fromkeys(partitions, run_id))
        for (task, year), made, checked in with_progress(
            self.engine.finished(partitions), len(partitions), str(partitions[-1][1])
        ):
            if self._verbose:
                own = checked.seconds - checked.expectation_seconds
                times = f"{made.seconds:.2f} s, checks {own:.2f} s, expectations {checked.expectation_seconds:.2f} s"
                say(f"{year} {task.name}: {times}")
            yield (task, year), made, checked
