"""Stored relations: what a row must look like, and writing it."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set, Sized
from datetime import date
from functools import partial
from operator import contains
from sys import intern
from types import NoneType
from typing import NoReturn

from ..errors import DataError, RowError, counted, shown, suggestion
from ..isub.joins import program
from ..isub.tables import Factor, Stored, Term
from ..kernel import Verb, type_mask
from ..kernel.columns import Chunks
from ..logic.signature import Signature
from ..values import (
    Row,
    Value,
    conform,
    identity,
    is_collection,
    is_table,
    literal,
    plain,
    recaster,
)
from .declarations import Declaration
from .interrupts import interruptible
from .records import as_row, is_record
from .session import Session

#: A batch refills the views, rather than update them, from this size and half the database's.
LARGE_BATCH = 1000

_ALWAYS_PLAIN = frozenset([NoneType, bool, int, str, date])


class StoredRelation:
    """The kernel takes a row unseen only if each value has a type that its column has had before.

    So every new kind of value comes through `admit`, and is noticed.
    """

    def __init__(
        self,
        session: Session,
        declaration: Declaration,
        handle: Hashable,
        on_new_kind: Callable[[], None],
        irreflexive: bool = False,
    ) -> None:
        self.declaration, self.handle = declaration, handle
        self._session, self._kernel, self._on_new_kind = session, session.kernel, on_new_kind
        name, width = declaration.name, len(declaration.columns)
        key = tuple(map(declaration.columns.index, declaration.key))
        keys = (frozenset(key),) if key else ()
        self.tables = [
            Stored(
                name=name,
                has_nulls=has_nulls,
                width=width,
                symmetric=declaration.symmetric,
                apart=frozenset([(0, 1)] * irreflexive),
                keys=keys,
                bounds=keys,
            )
            for has_nulls in (False, True)
        ]
        atom = Factor(self.tables[0], tuple(range(width)))
        self.signature = Signature(name, declaration.columns, atom, self.tables[1], key)
        self.seen: list[frozenset[type]] = [frozenset()] * width  # the types in each column so far
        self.first_texts: dict[int, str] = {}  # of the columns in which text is `seen`
        self._familiar = self.seen  # those whose values need no look
        self._listings: list[int] = []
        self.merged = 0  # the repeated rows that loads have dropped

    def create(self, is_hidden: bool = False) -> None:
        """Part of a transaction. Hidden rows are no tuples, and add nothing to the universe."""
        core, columns = self._session.core, tuple(range(len(self.seen)))
        for table in self.tables:
            if is_hidden:
                core.acquire(table)
                self._session.on_rollback(partial(core.release, table))
            else:
                self._session.on_rollback(partial(core.remove_stored, table))
                core.add_stored(table)
        self._open()
        self._session.on_rollback(self._remove)
        for table in self.tables:
            scan = program(Term(1, columns, (Factor(table, columns),)), core.number)
            self._listings.append(self._kernel.add_listing(scan))

    def drop(self, is_hidden: bool = False) -> None:
        """Part of a transaction. The empty tables last until its commit, for a rollback to fill."""
        session, core = self._session, self._session.core
        self.write_many(list(self.rows()), insert=False)
        session.remove_relation(self.handle)
        session.on_rollback(self._open)
        for table in self.tables:
            session.on_commit(partial(core.release if is_hidden else core.remove_stored, table))
        session.on_commit(self._remove_listings)

    def _open(self) -> None:
        names = tuple(intern(str.__str__(name)) for name in self.declaration.columns)
        whole, holed = map(self._session.core.number, self.tables)
        self._session.add_relation(self.handle, self, names, whole, holed, self.signature.key)
        self._accept(self.seen)

    def _remove(self) -> None:
        self._session.remove_relation(self.handle)
        self._remove_listings()

    def _remove_listings(self) -> None:
        for listing in self._listings:
            self._kernel.remove_listing(listing)

    def size(self) -> int:
        return sum(self._kernel.size(self._session.core.number(table)) for table in self.tables)

    def rows(self) -> Iterator[Row]:
        rows = self._session.stream(self._listings, f"the rows of {self.declaration.name}")
        if self.declaration.symmetric:
            rows = (row for row in rows if row[0] is row[1] or identity(row[0]) <= identity(row[1]))
        return map(recaster(self.seen), rows)

    def recast(self, row: Row) -> Row:
        return recaster(self.seen)(row)

    def insert(self, row: Row) -> bool:
        return self._session.write(Verb.INSERT, self.handle, row, {})

    # Batches

    @interruptible
    def write_many(
        self, rows: Iterable[object], insert: bool, repeats: list[tuple[Row, int]] | None = None
    ) -> int:
        """`repeats` gets each inserted row that was there already, with the number of times."""
        is_short = isinstance(rows, Sized) and len(rows) < LARGE_BATCH
        large = LARGE_BATCH if is_short else max(LARGE_BATCH, self._session.core.tuples() // 2)
        if isinstance(rows, Sized) and len(rows) >= large:
            self.suspend_views()
        verb = Verb.INSERT if insert else Verb.DELETE
        items = rows.chunks if isinstance(rows, Chunks) else rows
        return self._session.write_many(verb, self.handle, items, large, repeats)

    def suspend_views(self) -> None:
        self._session.shield()
        self._session.stir(self._session.core.suspend(self.tables))

    def clash(self, older: Row, newer: Row) -> NoReturn:
        key, first, second = ", ".join(self.declaration.key), self.show(older), self.show(newer)
        raise DataError(f"two rows have the same key ({key}): {first} and {second}")

    # What a row must look like

    def arranged(
        self, values: Sequence[object], columns: Mapping[str, object], insert: bool
    ) -> Row:
        if len(values) == 1 and not columns and is_record(values[0]):
            return self.admit(values[0], insert)
        return self.admit(self._arrange(values, columns), insert)

    def admit(self, given: object, insert: bool) -> Row:
        """The row as plain values of the declared types, or an error that says why not."""
        if type(given) is tuple and self._is_familiar(given):
            return given
        row = self._convert(self._cells(given))
        for column in self.signature.key:
            if row[column] is None:
                key = ", ".join(self.declaration.key)
                raise DataError(f"{self.show(row)} has a null in its key ({key})")
        if insert:
            self._note(row)
        return row

    def copy(self, given: object) -> object:
        """The row as a dict or a tuple, which later changes to the original do not reach."""
        given = self._as_row(given)
        return dict(given) if isinstance(given, Mapping) and given else tuple(self._cells(given))

    def show(self, row: Sequence[Value]) -> str:
        return f"{self.declaration.name}({', '.join(map(literal, row))})"

    def _is_familiar(self, cells: tuple[object, ...]) -> bool:
        known = self._familiar
        return len(cells) == len(known) and all(map(contains, known, map(type, cells)))

    def _note(self, row: Row) -> None:
        if not all(type(value) in types for value, types in zip(row, self.seen, strict=True)):
            texts = {column: value for column, value in enumerate(row) if isinstance(value, str)}
            self.learn([{type(value)} for value in row], texts)

    def learn(self, types: Sequence[Set[type]], texts: dict[int, str]) -> None:
        """Inside a transaction. The columns have had values of these types, and these texts."""
        if (seen := [old | new for old, new in zip(self.seen, types, strict=True)]) == self.seen:
            return
        self._session.on_rollback(partial(setattr, self, "first_texts", self.first_texts))
        self.first_texts = texts | self.first_texts
        self._session.on_rollback(partial(self._accept, self.seen))
        self._accept([seen[0] | seen[1]] * 2 if self.declaration.symmetric else seen)
        self._on_new_kind()

    def _accept(self, seen: list[frozenset[type]]) -> None:
        self.seen, self._familiar = seen, [types & _ALWAYS_PLAIN for types in seen]
        self._session.accept(self.handle, list(map(type_mask, seen)))

    def _as_row(self, given: object) -> object:
        return as_row(given, self.declaration.columns if self.declaration.named else None)

    def _cells(self, given: object) -> Sequence[object]:
        name, columns, given = self.declaration.name, self.declaration.columns, self._as_row(given)
        if isinstance(given, Mapping):
            self._check_names(given, required=columns)
            return [given[column] for column in columns]
        if is_collection(given) and not isinstance(given, Set) and not is_table(given):
            cells = tuple(given)
        elif len(columns) == 1:
            cells = (given,)
        else:
            raise RowError(f"a row of {name} must be a tuple, a list or a dict, not {shown(given)}")
        if len(cells) != len(columns):
            raise RowError(
                f"{name}({', '.join(columns)}) has {counted(len(columns), 'column')},"
                f" but the row {shown(cells, 80)} has {len(cells)}"
            )
        return cells

    def _arrange(self, values: Sequence[object], columns: Mapping[str, object]) -> Sequence[object]:
        if not columns:
            return values
        named = self.declaration.columns[len(values) :]
        self._check_names(columns, required=named)
        if twice := [column for column in columns if column not in named]:
            raise RowError(
                f"{self.declaration.name}.{twice[0]} is given both by position and by name"
            )
        return *values, *(columns[column] for column in named)

    def _check_names(self, columns: Mapping[str, object], required: Sequence[str]) -> None:
        name, known = self.declaration.name, self.declaration.columns
        for column in columns:
            if not isinstance(column, str):
                raise RowError(f"a column's name must be text, not {shown(column)}")
            if column not in known:
                raise RowError(f"{name} has no column {column}{suggestion(column, known)}")
        if missing := [column for column in required if column not in columns]:
            raise RowError(f"no value is given for {', '.join(f'{name}.{c}' for c in missing)}")

    def _convert(self, cells: Sequence[object]) -> Row:
        row = []
        for column, column_type, cell in zip(
            self.declaration.columns, self.declaration.types, cells, strict=True
        ):
            try:
                row.append(conform(plain(cell), column_type) if column_type else plain(cell))
            except (ValueError, DataError) as error:
                raise DataError(f"{self.declaration.name}.{column}: {error}") from None
        return tuple(row)

    def is_key(self, columns: Mapping[str, object]) -> bool:
        return bool(columns) and columns.keys() == set(self.declaration.key)

    def padded_key(self, columns: Mapping[str, object]) -> Row:
        """A row with this key, and nulls elsewhere."""
        key = self.declaration.key
        cells = [columns[column] if column in key else None for column in self.declaration.columns]
        return self.admit(cells, insert=False)

    def key_of(self, row: Row) -> dict[str, Value]:
        return {self.declaration.columns[column]: row[column] for column in self.signature.key}

    def key_to_update(self, columns: Mapping[str, object]) -> dict[str, Value]:
        name, key = self.declaration.name, self.declaration.key
        if not key:
            raise RowError(
                f"{name} has no key to update a row by; delete the row and insert another"
            )
        self._check_names(columns, required=key)
        return self.key_of(self.padded_key(columns))

    def key_to_get(self, columns: Mapping[str, object]) -> Row:
        name, key = self.declaration.name, self.declaration.key
        if not key:
            raise RowError(f"{name} has no key to get a row by; use ask")
        self._check_names(columns, required=key)
        if not self.is_key(columns):
            raise RowError(f"get takes just the key of {name} ({', '.join(key)}); use ask")
        return self.padded_key(columns)

    def row_to_update(self, columns: Mapping[str, object]) -> Row | None:
        return self.row_with_key(self.key_to_update(columns))

    def updated(self, older: Row, columns: Mapping[str, object]) -> Row:
        return self.admit(tuple(map(columns.get, self.declaration.columns, older)), True)

    def row_with_key(self, key: dict[str, Value]) -> Row | None:
        found = self._session.get(self.handle, key)
        return None if found is None else tuple(found.values())
