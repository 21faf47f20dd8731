"""The DuckDB file that holds every published table for all years. It is built aside, never in place."""

import shutil
from pathlib import Path

import duckdb

from valueadded.frames import open_database
from valueadded.store.files import checksum, sync
from valueadded.store.parquet import DamagedFile
from valueadded.store.published import Publication
from valueadded.tables.catalog import PUBLISHED


def build_database(path: Path, publications: list[Publication], start_from: tuple[Path, str] | None) -> str:
    """Write the publications' years, on top of a file with a known checksum if given. Returns the new checksum."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for leftover in (path, wal_of(path)):
        leftover.unlink(missing_ok=True)
    if start_from:
        shutil.copyfile(start_from[0], path)
        if checksum(path) != start_from[1]:
            raise DamagedFile(f"{start_from[0]} has changed since it was written.")
    try:
        with open_database(str(path)) as connection:
            connection.begin()
            for publication in publications:
                _replace_year(connection, publication)
            connection.commit()
            connection.execute("CHECKPOINT")
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise OSError(str(error)) from None
    sync(path)
    return checksum(path)


def wal_of(database: Path) -> Path:
    return database.with_name(f"{database.name}.wal")


def _replace_year(connection: duckdb.DuckDBPyConnection, publication: Publication) -> None:
    # Table names come from the declarations. Nothing of a user's is ever part of a statement.
    existing = {name for (name,) in connection.execute("SHOW TABLES").fetchall()}
    for name in PUBLISHED:
        if name in existing:
            connection.execute(f"DELETE FROM {name} WHERE year = ?", [publication.year])
        if (rows := publication.stored(name, publication.year)) is not None:
            connection.register("incoming", rows)
            statement = f"INSERT INTO {name} BY NAME" if name in existing else f"CREATE TABLE {name} AS"
            connection.execute(f"{statement} SELECT * FROM incoming")
            connection.unregister("incoming")
