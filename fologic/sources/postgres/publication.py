"""The publication, which decides what the server sends. It must leave nothing out."""

from collections.abc import Iterator, Sequence
from typing import Any

from ...errors import DataError, suggestion
from .catalog import Member, Table
from .connection import Connection, Unavailable, quoted
from .readiness import SENDS_GENERATED_COLUMNS, refuse

OURS = "fologic"
_ACTIONS = ("insert", "update", "delete", "truncate")
#: Without it, updates fail on a table whose replica identity includes a generated column.
_WITH_GENERATED = "(publish_generated_columns = stored)"

# Rows are read as JSON because each version of PostgreSQL has added columns to them.
_OPTIONS = "SELECT to_jsonb(p) FROM pg_publication p WHERE pubname = %s"
_ENTRIES = """
SELECT format('%%I.%%I', schemaname, tablename), to_jsonb(t)
FROM pg_publication_tables t WHERE pubname = %s
"""
# Unlike pg_publication_tables, these do not wait for locks on the tables.
_VERSION = """
SELECT p.xmin::text, ARRAY(
    SELECT oid FROM pg_publication_rel WHERE prpubid = p.oid AND prrelid IN (
        SELECT unnest(ARRAY[member, ancestor.relid::oid])
        FROM unnest(%s::oid[]) member LEFT JOIN pg_partition_ancestors(member) ancestor ON true)
    ORDER BY 1)
FROM pg_publication p WHERE pubname = %s
"""
_SCHEMAS = """
SELECT n.oid FROM pg_publication_namespace n JOIN pg_publication p ON p.oid = pnpubid
WHERE pubname = %s ORDER BY 1
"""
_PUBLISHES_SCHEMAS = 15_0000


class Publication:
    """One that was named is only checked. Our own is created and extended as needed."""

    def __init__(self, connection: Connection, name: str | None, tables: Sequence[Table]) -> None:
        self._connection, self._tables, self._ours = connection, tables, name is None
        self.name = name or OURS
        self._alter = f"ALTER PUBLICATION {quoted(self.name)}"

    def prepare(self) -> None:
        if self._ours and (statement := self._completion()):
            # Watchers that start together take turns, and the later ones find less to do.
            self._connection.query("BEGIN; SELECT pg_advisory_xact_lock(hashtext(%s))", OURS)
            try:
                self._connection.query(f"{self._completion() or ''}; COMMIT")
            except Unavailable:
                raise
            except DataError as error:
                raise DataError(f"{error}. As the tables' owner, run:\n  {statement};") from None
        refuse(self._problems())

    def version(self) -> object:
        """Differs once the publication has been altered, even if it was then altered back."""
        oids = [member.oid for table in self._tables for member in table.members]
        rows = self._connection.query(_VERSION, oids, self.name)
        if self._connection.version >= _PUBLISHES_SCHEMAS:
            rows += self._connection.query(_SCHEMAS, self.name)
        return rows

    def _options(self) -> dict[str, Any] | None:
        return next((row[0] for row in self._connection.query(_OPTIONS, self.name)), None)

    def _entries(self) -> dict[str, dict[str, Any]]:
        return dict(self._connection.query(_ENTRIES, self.name))

    def _completion(self) -> str | None:
        """The statement that publishes the tables that are not published yet."""
        options, entries = self._options(), self._entries()
        missing = [
            (_unit(table, member), member)
            for table in self._tables
            for member in table.members
            if member.sql not in entries and table.root.sql not in entries
        ]
        units = ", ".join(dict.fromkeys(f"ONLY {unit.sql}" for unit, _ in missing))
        if options is None:
            statement = f"CREATE PUBLICATION {quoted(self.name)}"
            if missing:
                statement += f" FOR TABLE {units}"
            if self._connection.version >= SENDS_GENERATED_COLUMNS:
                statement += f" WITH {_WITH_GENERATED}"
            return statement
        statement = f"{self._alter} ADD TABLE {units}"
        if options.get("pubgencols") == "n" and any(member.generated for _, member in missing):
            return f"{self._alter} SET {_WITH_GENERATED}; {statement}"
        return statement if missing else None

    def _problems(self) -> Iterator[str]:
        subject, options = f"publication {self.name}", self._options()
        if options is None:
            known = [row[0] for row in self._connection.query("SELECT pubname FROM pg_publication")]
            yield f"there is no {subject}{suggestion(self.name, known)}\n  {self._completion()};"
            return
        if not all(options[f"pub{action}"] for action in _ACTIONS):
            yield (
                f"{subject} leaves out some kinds of change:\n"
                f"  {self._alter} SET (publish = '{', '.join(_ACTIONS)}');"
            )
        if options["pubviaroot"] and any(table.root.kind == "p" for table in self._tables):
            yield (
                f"{subject} would hide the truncation of a partition. Use another, or:\n"
                f"  {self._alter} SET (publish_via_partition_root = false);"
            )
        elif statement := self._completion():
            yield f"{subject} lacks tables that the rules read:\n  {statement};"
        entries = self._entries()
        for table in self._tables:
            for member in table.members:
                if problem := self._omission(table, member, entries.get(member.sql, {})):
                    yield f"{subject} {problem}"

    def _omission(self, table: Table, member: Member, entry: dict[str, Any]) -> str | None:
        sent = entry.get("attnames") or table.layout.columns
        unsent = [column for column in table.columns if column.name not in sent]
        renewal = (
            f"Use another, or:\n  {self._alter} DROP TABLE ONLY {member.sql};\n"
            f"  {self._alter} ADD TABLE ONLY {member.sql};"
        )
        if entry.get("rowfilter"):
            return f"filters the rows of {member.sql}. {renewal}"
        if not unsent:
            return None
        if all(column.generated for column in unsent):
            renewal = f"Run:\n  {self._alter} SET {_WITH_GENERATED};"
        return f"leaves out column {unsent[0].name} of {member.sql}. {renewal}"


def _unit(table: Table, member: Member) -> Member:
    """What to publish for this member. A partitioned table brings in its future partitions, whose
    updates would fail unless they inherit a primary key to be their replica identity."""
    root = table.root
    return root if root.kind == "p" and root.key and root.identity != "i" else member
