"""Reads one table into one relation: which column goes where, and which are left out."""

from collections.abc import Sequence, Set
from decimal import Decimal
from math import inf

from ..engine.declarations import declaration
from ..engine.engine import Engine
from ..errors import DataError, SchemaError, counted, warn
from ..sources.formats.typed import TypedTable
from ..sources.tables import AnyTable, Source
from ..sources.text.table import Field, Misjudged, Table
from .progress import Progress
from .recalling import Recall


class Filler:
    """Use it inside a transaction."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._schema = engine, engine.schema
        self._last_ids: dict[str, int] = {}  # the highest row id that each relation has been given
        self._progress = Progress()

    def fill(self, source: Source, row_id: str | None, read: Set[str | int] | None) -> None:
        """A new relation keeps just its key and the columns that are `read`, by name or number."""
        name, where = source.relation, source.where
        if name in self._schema.definitions:
            raise SchemaError(f"cannot load {where} into {name}, which is defined by a formula")
        columns = self._schema.signatures[name].columns if self._is_named(name) else ()
        expected = [column for column in columns if column != row_id]
        if name not in self._schema.stored and read and all(isinstance(c, str) for c in read):
            expected = sorted(str(column) for column in read if column != row_id)

        def tell(done: str) -> None:
            self._progress.show(f"reading {where}: {done}")

        try:
            with self._engine.relocated(source).open(expected, tell) as table:
                if isinstance(table, TypedTable):
                    table.on_progress = lambda rows: tell(counted(rows, "row"))
                notice = self._take(source, table, expected, row_id, read)
        finally:
            self._progress.clear()
        if notice:
            warn(f"{where}: {notice}")

    def _take(
        self,
        source: Source,
        table: AnyTable,
        expected: Sequence[str],
        row_id: str | None,
        read: Set[str | int] | None,
    ) -> str | None:
        """Returns a notice if rows were lost on the way."""
        name, where = source.relation, source.where
        if not table.columns:
            if name not in self._schema.stored:
                raise DataError(f"{where}: the file is empty, so declare the columns of {name}")
            return None
        if row_id in table.columns:
            raise DataError(
                f"{where}: there is a column {row_id} already; give row ids another name"
            )
        if name not in self._schema.stored:
            key = table.key if isinstance(table, TypedTable) else ()
            self._declare(name, (row_id, *table.columns) if row_id else table.columns, key, read)
        signature = self._schema.signatures[name]
        whole = [Field(position) for position in self._positions(source, table, row_id)]
        types = self._schema.stored[name].declaration.types
        fields = [f._replace(type=t) for f, t in zip(signature.stored(whole), types, strict=True)]
        is_numbered = Field(None) in whole
        if is_numbered and name not in self._last_ids:
            self._last_ids[name] = self._highest_id(name, signature.place(whole.index(Field(None))))
        first_id = self._last_ids.get(name, 0) + 1
        notice = self._insert(source, table, fields, first_id, len(whole) == len(table.columns))
        if is_numbered:
            self._last_ids[name] += table.rows_read
        if signature.kept:
            recall = Recall(self._engine, source, table, expected, fields, whole, first_id)
            self._schema.recalls[name].append(recall)
        return notice

    def _declare(
        self, name: str, columns: tuple[str, ...], key: tuple[str, ...], read: Set[str | int] | None
    ) -> None:
        whole = declaration(name, columns, key, False)
        wanted = {*key, *(columns if read is None else read)}
        kept = [c for i, c in enumerate(columns) if c in wanted or i in wanted] or [columns[0]]
        if len(kept) == len(columns):
            return self._engine.declare(whole)
        self._engine.declare(declaration(name, kept, key, False))
        return self._schema.leave_out(name, columns)

    def _highest_id(self, name: str, column: int | None) -> int:
        if column is None or not self._engine.size(name):
            return 0
        cells = (row[column] for row in self._engine.rows(name))
        numbers = (c for c in cells if isinstance(c, int | float | Decimal) and 0 < c < inf)
        return max(map(int, numbers), default=0)

    def _insert(
        self, source: Source, table: AnyTable, fields: list[Field], first_id: int, has_all: bool
    ) -> str | None:
        """`has_all` if the relation has just the table's columns, stored or left out."""
        name, size = source.relation, self._engine.size(source.relation)
        declared, copies = self._schema.stored[name].declaration, self._schema.copies.get(name)
        tells_repeats = has_all and not (size or declared.symmetric or copies)
        is_narrow = name in self._schema.recalls

        def write() -> tuple[int, int]:
            """How many rows were new, and how many repeated a whole row."""
            tally = table.count_repeats() if is_narrow and isinstance(table, Table) else lambda: 0
            rows = table.rows(fields, first_id)
            with self._engine.transaction():
                if copies:
                    copies.add_many(rows, source.origin)
                    return self._engine.size(name) - size, 0
                added = self._engine.write_many(name, rows, True)
            repeats = table.rows_read - added
            return added, tally() if is_narrow and repeats else repeats

        try:
            try:
                added, repeats = write()
            except Misjudged:
                added, repeats = write()
        except DataError as error:
            if str(error).startswith(source.where):
                raise
            raise DataError(f"{source.where}: {error}") from None
        if repeats > 0 and declared.can_repeat:
            self._schema.note_merged(name, repeats)
        if repeats > 0 and tells_repeats:
            return (
                f"dropped {counted(repeats, 'repeated row')}, because a relation is a set;"
                " --row-id or row_id= keeps every row"
            )
        if (replaced := size + added - self._engine.size(name)) > 0:
            return f"replaced {counted(replaced, 'row')} of {name} that had the same key"
        return None

    def _positions(self, source: Source, table: AnyTable, row_id: str | None) -> list[int | None]:
        """For each column of the relation, the table's that fills it, or None for the row id."""
        name = source.relation
        columns, is_named = self._schema.signatures[name].columns, self._is_named(name)
        if is_named and table.has_header:
            return [None if column == row_id else table.position(column) for column in columns]
        positions: list[int | None] = list(range(len(table.columns)))
        if row_id and not is_named:
            positions.insert(0, None)
        elif row_id and row_id in columns:
            positions.insert(columns.index(row_id), None)
        if len(positions) != len(columns):
            raise DataError(
                f"{source.where}: {name} has {len(columns)} columns, but the file has"
                f" {len(table.columns)}{' and a row id' if None in positions else ''}"
            )
        return positions

    def _is_named(self, name: str) -> bool:
        return name in self._schema.stored and self._schema.stored[name].declaration.named
