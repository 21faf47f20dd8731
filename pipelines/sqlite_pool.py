"""Reusing connections to Dagster's SQLite files.

Dagster opens, syncs and closes a database for each event that it logs, and a year logs some hundreds. That costs more
than the statistics of a small district. SQLAlchemy's public `do_connect` hook lets us hand it an open connection.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Engine, event


@contextmanager
def pooled_sqlite(home: Path) -> Iterator[None]:
    idle: dict[str, list[sqlite3.Connection]] = defaultdict(list)

    class Reusable(sqlite3.Connection):
        path: str

        def close(self) -> None:
            self.rollback()
            idle[self.path].append(self)

    def connect(dialect: Any, record: Any, arguments: list[str], options: dict[str, Any]) -> sqlite3.Connection | None:
        if dialect.name != "sqlite" or not Path(path := arguments[0]).is_relative_to(home):
            return None
        if idle[path]:
            return idle[path].pop()
        connection = Reusable(path, **{**options, "check_same_thread": False})
        connection.path = path
        # A power cut can then lose the last few events but not damage the log. The manifest is the audit record.
        connection.execute("PRAGMA synchronous = NORMAL")
        return connection

    event.listen(Engine, "do_connect", connect)
    try:
        yield
    finally:
        event.remove(Engine, "do_connect", connect)
        for connections in idle.values():
            for connection in connections:
                sqlite3.Connection.close(connection)
