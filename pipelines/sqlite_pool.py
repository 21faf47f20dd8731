"""Reusing SQLAlchemy engines for Dagster's SQLite files.

For each event that it logs, Dagster makes an engine, compiles its statements, and opens, syncs and closes a database.
A year logs about a thousand, which costs more than the statistics of a small district. Dagster has no setting for
this, so we stand in for `create_engine` in its storage modules. If they move, runs are slower and no less right.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Self

import sqlalchemy

STORAGE_MODULES = (
    "dagster._core.storage.event_log.sqlite.sqlite_event_log",
    "dagster._core.storage.runs.sqlite.sqlite_run_storage",
)
BUSY_SECONDS = 60


class _LastingPool(sqlalchemy.QueuePool):
    """Outlives the `dispose` that Dagster calls after each use."""

    def dispose(self) -> None:
        pass

    def recreate(self) -> Self:
        return self


@contextmanager
def pooled_sqlite() -> Iterator[None]:
    pools: list[Any] = []

    @cache
    def engine_for(url: str) -> sqlalchemy.Engine:
        engine = sqlalchemy.create_engine(url, poolclass=_LastingPool, connect_args={"timeout": BUSY_SECONDS})
        # A power cut can then lose the last few events but not damage the log. The manifest is the audit record.
        sqlalchemy.event.listen(engine, "connect", lambda opened, _: opened.execute("PRAGMA synchronous = NORMAL"))
        pools.append(engine.pool)
        return engine

    modules = [vars(sys.modules[name]) for name in STORAGE_MODULES if name in sys.modules]
    originals = [(module, module["create_engine"]) for module in modules if "create_engine" in module]
    for module, _ in originals:
        module["create_engine"] = lambda url, **_: engine_for(url)
    try:
        yield
    finally:
        for module, original in originals:
            module["create_engine"] = original
        for pool in pools:
            sqlalchemy.QueuePool.dispose(pool)
