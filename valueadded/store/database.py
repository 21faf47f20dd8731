"""The DuckDB file that holds every published table for all years. It is built aside, never in place."""

import shutil
from pathlib import Path

import duckdb

from valueadded.core.duck import open_database, quoted
from valueadded.store.atomic import HeldOpen, delete, sync
from valueadded.store.files import checksum
from valueadded.store.parquet import DamagedFile
from valueadded.store.published import PublishedFolder

# DuckDB's newest storage format cannot be opened by the 1.x that most users' tools embed.
STORAGE_VERSION = "v1.0.0"


def build_database(path: Path, publications: list[PublishedFolder], start_from: tuple[Path, str] | None) -> str:
    """Write the publications' years, on top of a file with a known checksum if given. Returns the new checksum."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for leftover in (path, wal_of(path)):
        delete(leftover)
    if start_from:
        shutil.copyfile(start_from[0], path)
        if checksum(path) != start_from[1]:
            raise DamagedFile(f"{start_from[0]} has changed since it was written.")
    try:
        with open_database(str(path), storage_compatibility_version=STORAGE_VERSION) as connection:
            for publication in publications:
                _replace_year(connection, publication)
            connection.execute("CHECKPOINT")
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise OSError(str(error)) from None
    sync(path)
    return checksum(path)


def objects_in(path: Path) -> set[str]:
    """The names of a database's tables, views and macros. One that is too damaged to open has none."""
    listed = """
        SELECT if(table_schema = 'main', '', table_schema || '.') || table_name FROM information_schema.tables
        UNION SELECT function_name FROM duckdb_functions() WHERE NOT internal"""
    try:
        with open_database(str(path), access_mode="read_only") as connection:
            return {name for (name,) in connection.sql(listed).fetchall()}
    except duckdb.ConnectionException:  # This very process has it open for writing, which no lock shows.
        raise HeldOpen(path) from None
    except duckdb.Error:
        return set()


def wal_of(database: Path) -> Path:
    """The path of a database's write-ahead log."""
    return database.with_name(f"{database.name}.wal")


def _replace_year(connection: duckdb.DuckDBPyConnection, publication: PublishedFolder) -> None:
    existing = {name for (name,) in connection.execute("SHOW TABLES").fetchall()}
    for name in existing:
        connection.execute(f"DELETE FROM {quoted(name)} WHERE year = ?", [publication.year])
    for name in publication.published_tables:
        connection.register("incoming", publication.stored(name, publication.year))
        if name in existing:
            _add_new_columns(connection, name)
        statement = f"INSERT INTO {quoted(name)} BY NAME" if name in existing else f"CREATE TABLE {quoted(name)} AS"
        connection.execute(f"{statement} SELECT * FROM incoming")
        connection.unregister("incoming")


def _add_new_columns(connection: duckdb.DuckDBPyConnection, table: str) -> None:
    """A year that an earlier release published is blank in the columns added since."""
    held, incoming = (connection.sql(f"FROM {name}") for name in (quoted(table), "incoming"))
    new = [
        (name, kind) for name, kind in zip(incoming.columns, incoming.types, strict=True) if name not in held.columns
    ]
    for name, kind in new:
        connection.execute(f"ALTER TABLE {quoted(table)} ADD COLUMN {quoted(name)} {kind}")
