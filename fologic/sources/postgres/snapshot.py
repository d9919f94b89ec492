"""Copies tables as they all were at one moment."""

from collections.abc import Sequence

from ...values import Row
from .catalog import Table
from .cells import split_copied
from .connection import Connection, Stale, quoted

_REWRITTEN = """
SELECT FROM pg_class WHERE oid = ANY (%s::oid[]) AND relfilenode <> pg_relation_filenode(oid)
"""


def copy_tables(
    connection: Connection, tables: Sequence[Table], exported: str | None = None
) -> list[list[Row]]:
    """The rows of each table, now or under an exported snapshot.

    They are read to the end, so that a lost connection cannot leave half a snapshot applied, and
    so that the server's locks do not wait for the rules to be evaluated.
    """
    connection.query("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
    if exported:
        connection.query("SET TRANSACTION SNAPSHOT %s", exported)
    for table in tables:
        connection.query(f"{_select(table)} LIMIT 0")  # locks it, with no more than column grants
    # TRUNCATE and a rewriting ALTER TABLE make a table look empty to an earlier snapshot.
    if connection.query(_REWRITTEN, [member.oid for table in tables for member in table.members]):
        connection.query("ROLLBACK")
        raise Stale
    copies = [_Copy(table) for table in tables]
    with connection.retelling():
        for copy in copies:
            connection.cursor.copy_expert(f"COPY ({_select(copy.table)}) TO STDOUT", copy)
    connection.query("COMMIT")
    return [copy.rows for copy in copies]


def _select(table: Table) -> str:
    return f"SELECT {', '.join(map(quoted, table.layout.columns))} FROM {table.root.sql}"


class _Copy:
    """The file that COPY writes to, a row at a time."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.rows: list[Row] = []

    def write(self, line: bytes) -> None:
        cells = split_copied(line.decode())
        self.rows.append(tuple(map(self.table.value, self.table.columns, cells)))
