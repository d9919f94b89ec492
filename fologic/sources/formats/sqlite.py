"""The tables and views of a SQLite file, which is only ever opened for reading."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from ...errors import DataError, warn
from ..opening import connect
from .typed import BATCH_ROWS, Batch, TypedTable

_HIDDEN = 1  # a virtual table's own column, as against a generated one


def table_names(path: Path) -> list[str]:
    """Its tables and views, without SQLite's own and those that hold a virtual table's index."""
    with _connect(path, str(path)) as connection:
        listed = connection.execute(
            "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
        ).fetchall()
        shadows = {row[1] for row in connection.execute("PRAGMA table_list") if row[2] == "shadow"}
    return [name for (name,) in listed if not name.startswith("sqlite_") and name not in shadows]


@contextmanager
def open_sqlite(path: Path, name: str, where: str) -> Iterator[TypedTable]:
    with _connect(path, where) as connection:
        described = connection.execute(
            "SELECT name, upper(type), pk FROM pragma_table_xinfo(?) WHERE hidden != ?",
            (name, _HIDDEN),
        ).fetchall()
        columns = [column for column, _, _ in described]
        dated = {i for i, (_, kind, _) in enumerate(described) if "DATE" in kind or "TIME" in kind}
        key = [i for _, i in sorted((rank, i) for i, (*_, rank) in enumerate(described) if rank)]
        if key and _has_null(connection, name, [columns[i] for i in key]):
            warn(f"{where}: a row has a null in its primary key, so the table is read without one")
            key = []

        def read(positions: Sequence[int]) -> Iterator[Batch]:
            selected = ", ".join(_quoted(columns[position]) for position in positions)
            cursor = connection.execute(f"SELECT {selected or 'NULL'} FROM {_quoted(name)}")
            while rows := cursor.fetchmany(BATCH_ROWS):
                yield len(rows), list(zip(*rows, strict=True))[: len(positions)]

        yield TypedTable(where, columns, read, key=key, dated=dated)


@contextmanager
def _connect(path: Path, where: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(connect(path.resolve(), "mode=ro", timeout=5)) as connection:
            connection.execute("BEGIN")  # so that the key is judged by the rows that are read
            yield connection
    except sqlite3.Error as error:
        raise DataError(f"{where}: {error}") from None


def _has_null(connection: sqlite3.Connection, table: str, columns: Sequence[str]) -> bool:
    """SQLite, unlike SQL, allows one in a primary key."""
    test = " OR ".join(f"{_quoted(column)} IS NULL" for column in columns)
    return bool(connection.execute(f"SELECT 1 FROM {_quoted(table)} WHERE {test}").fetchone())


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
