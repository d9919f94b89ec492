"""Applies the events of a live source to a database, through its methods alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice

from ...errors import DataError, FologicError, RowError, SchemaError, shown, suggestion, warn
from ...sources.feeds.events import (
    Delete,
    Event,
    Fact,
    Insert,
    Layout,
    Repeat,
    RowChange,
    Snapshot,
    Truncate,
    Update,
    Values,
)
from ...values import Identity, Row, Value, identity, literal, plain
from ..facade import Facade
from ..relation import Relation

Record = Mapping[str, Value]
Identities = tuple[Identity, ...]


class Mirror:
    """Keeps relations equal to a source's tables."""

    def __init__(self, db: Facade) -> None:
        self._db = db
        self._targets: dict[str, _Target] = {}

    def apply(self, event: Event) -> None:
        with self._db.transaction():
            if isinstance(event, Snapshot):
                for layout, rows in event.tables:
                    self._adopt(layout).replace(rows)
            else:
                for change in event.changes:
                    self._change(change)
                for target in self._targets.values():
                    target.verify()

    def _change(self, change: RowChange) -> None:
        target = self._targets.get(change.relation) or self._assume(change.relation)
        match change:
            case Fact(_, values, holds):
                target.state(values, holds)
            case Insert(_, values):
                target.insert(values)
            case Delete(_, values):
                target.delete(values)
            case Update(_, old, values):
                target.update(old, values)
            case Truncate():
                target.replace(())
            case Repeat(_, values, inserted):
                target.repeat(values, inserted)

    def _adopt(self, layout: Layout, is_assumed: bool = False) -> _Target:
        name = layout.name
        if name not in self._db.relations:
            self._db.declare(name, layout.columns, key=layout.key)
        relation = stored_relation(self._db, name)
        if not relation.named and len(relation.columns) == len(layout.columns):
            columns = tuple(layout.columns)
        else:
            columns = relation.columns
        if lacking := [column for column in columns if column not in layout.columns]:
            hint = suggestion(lacking[0], layout.columns)
            raise SchemaError(f"the source of {name} has no column {lacking[0]}{hint}")
        key = {columns[relation.columns.index(column)] for column in relation.key}
        keeps_all = len(columns) == len(layout.columns) or bool(self._db.__copies__(name))
        is_faithful = key == set(layout.key) if layout.key else keeps_all
        kind = _Target if is_assumed or (is_faithful and not relation.symmetric) else _Projection
        target = self._targets[name] = kind(self._db, relation, layout, columns)
        return target

    def _assume(self, name: str) -> _Target:
        """With no snapshot to say otherwise, a table looks like its relation."""
        relation = stored_relation(self._db, name)
        return self._adopt(Layout(name, relation.columns, relation.key), is_assumed=True)


def require_database(db: object) -> None:
    if not isinstance(db, Facade):
        raise FologicError(f"expected a database, not {shown(db)}")


def stored_relation(db: Facade, name: str) -> Relation:
    if (relation := db.relations.get(name)) is None:
        raise SchemaError(f"there is no relation {name}{suggestion(name, db.relations)}")
    if relation.derived:
        raise SchemaError(f"{name} is derived by a define; change the relations that it reads")
    return relation


class _Undo(Exception):
    """Rolls back a write that was only a probe."""


class _Target:
    """A relation that tells rows apart just as its table does."""

    def __init__(self, db: Facade, relation: Relation, layout: Layout, columns: Sequence[str]):
        self._db, self._relation, self._name, self._layout = db, relation, relation.name, layout
        self._columns = tuple(columns)  # the relation's, by the names that the source uses
        self._own_names = dict(zip(columns, relation.columns, strict=True))
        self._key = tuple(c for c, own in self._own_names.items() if own in relation.key)
        self._is_aligned = self._columns == tuple(layout.columns)
        self._counted = db.__copies__(self._name)

    def replace(self, rows: Iterable[Values]) -> None:
        if not self._counted:
            self._replace_set(map(self._row, rows))
        elif not self._relation.size:
            self._counted.add_many(map(self._row, rows))
        else:
            self._replace_set(every := list(map(self._row, rows)))
            self._counted.recount(every)

    def _replace_set(self, rows: Iterable[Row]) -> None:
        if not self._relation.size:
            self._db.insert_many(self._name, rows)
            return
        fresh = {_typed(row): row for row in rows}
        stale = [row for row in self._db.rows(self._name) if fresh.pop(_typed(row), None) is None]
        self._db.delete_many(self._name, stale)
        self._db.insert_many(self._name, list(fresh.values()))

    def insert(self, values: Values) -> None:
        if self._counted:
            self._counted.add(self._row(values))
        else:
            self._db.insert(self._name, *self._row(values))

    def delete(self, values: Values) -> None:
        if not (isinstance(values, tuple) or self._is_whole(values)):
            self._db.delete(self._name, **self._key_of(values))
        elif self._counted:
            self._counted.remove(self._row(values))
        else:
            self._db.delete(self._name, *self._row(values))

    def repeat(self, values: Values, inserted: bool) -> None:
        if self._counted:
            (self.insert if inserted else self.delete)(values)

    def state(self, values: Values, holds: bool) -> None:
        if not self._counted:
            (self.insert if holds else self.delete)(values)
        elif holds:
            self._db.insert(self._name, *self._row(values))
        else:
            self._counted.forget(self._row(values))
            self.delete(values)

    def update(self, old: Values | None, values: Values) -> None:
        new, older = self._record(values), None if old is None else self._record(old)
        if not self._key:
            if older is None or not self._is_whole(older):
                raise self._needs_key()
            self.delete(older)
            self.insert({**older, **new})
            return
        old_key = self._key_of(new if older is None else older)
        if older is not None and old_key != self._key_of(new := {**self._only_key(older), **new}):
            kept = {} if self._is_whole(new) else self._find(old_key)
            self._db.delete(self._name, **old_key)
            self.insert({**kept, **new})
        elif self._is_whole(new):
            self.insert(new)
        else:
            given = {own: new[column] for column, own in self._own_names.items() if column in new}
            if not self._db.update(self._name, **given) and not self._has(old_key):
                warn(f"left out an update of some columns of a row that {self._name} does not have")

    def verify(self) -> None:
        """At the end of a commit, raise if the relation cannot hold what its table does."""

    def _record(self, values: Values) -> Record:
        if isinstance(values, Mapping):
            return values
        if len(values) != len(columns := self._layout.columns):
            raise RowError(f"{values!r:.80} does not fit {self._name}({', '.join(columns)})")
        return dict(zip(columns, values, strict=True))

    def _row(self, values: Values) -> Row:
        if self._is_aligned and isinstance(values, tuple):
            return values
        return self._cells(self._record(values), self._columns)

    def _cells(self, record: Record, columns: Sequence[str]) -> Row:
        try:
            return tuple([record[column] for column in columns])
        except KeyError as error:
            raise RowError(f"no value is given for {self._name}.{error.args[0]}") from None

    def _is_whole(self, record: Record) -> bool:
        return all(column in record for column in self._columns)

    def _only_key(self, record: Record) -> Record:
        return {column: record[column] for column in self._key}

    def _key_of(self, record: Record) -> Record:
        """The key, by the relation's own names."""
        if not self._key:
            raise self._needs_key()
        names = map(self._own_names.__getitem__, self._key)
        return dict(zip(names, self._cells(record, self._key), strict=True))

    def _needs_key(self) -> DataError:
        return DataError(
            f"a change to {self._name} does not give the whole of the old row, so the relation"
            f" needs a key: declare it as relation {self._name}(...) key(...)"
        )

    def _has(self, key: Record) -> bool:
        with suppress(_Undo), self._db.transaction():
            found = bool(self._db.delete(self._name, **key))
            raise _Undo
        return found

    def _find(self, key: Record) -> Record:
        """A scan, which only a changed key together with an omitted column calls for."""
        positions = [self._relation.columns.index(column) for column in key]
        sought = _identities(key.values())
        for row in self._db.rows(self._name):
            if _identities(row[position] for position in positions) == sought:
                return dict(zip(self._columns, row, strict=True))
        return {}


class _Projection(_Target):
    """A relation that is symmetric or lacks its table's key, so that several rows may be one.

    The table's rows are remembered here, and a tuple goes only with the last row that gives it.
    """

    def __init__(self, db: Facade, relation: Relation, layout: Layout, columns: Sequence[str]):
        super().__init__(db, relation, layout, columns)
        self._rows: dict[Identities, Row] = {}
        self._copies: Counter[Identities] = Counter()
        self._rivals: dict[Identities, dict[Identities, Row]] = {}  # by the relation's own key
        self._contested: set[Identities] = set()

    def replace(self, rows: Iterable[Values]) -> None:
        self._rows = {
            self._address(record): self._row(record) for record in map(self._record, rows)
        }
        self._copies, self._rivals, self._contested = Counter(), {}, set()
        for row in self._rows.values():
            self._count(row)
        self.verify()
        super().replace(dict(zip(self._columns, row, strict=True)) for row in self._rows.values())

    def insert(self, values: Values) -> None:
        record = self._record(values)
        self.delete(record)
        row = self._rows[self._address(record)] = self._row(record)
        self._count(row)
        if self._counted:
            self._counted.add(row)
        else:
            self._db.insert(self._name, *row)

    def delete(self, values: Values) -> None:
        if (row := self._rows.pop(self._address(self._record(values)), None)) is None:
            return
        self._copies[same := self._tuple(row)] -= 1
        if self._copies[same]:
            if self._counted:
                self._counted.remove(row)
            return
        del self._copies[same]
        self._db.delete(self._name, *row)
        if rivals := self._rivals.get(key := self._own_key(row)):
            del rivals[same]
            if rivals:  # the deleted row may have replaced one of them
                self._db.insert(self._name, *next(iter(rivals.values())))
            else:
                del self._rivals[key]

    def verify(self) -> None:
        """Until then two rows may share a key, as when they swap theirs."""
        while self._contested:
            if len(rivals := self._rivals.get(self._contested.pop(), {})) > 1:
                shown = (f"({', '.join(map(literal, row))})" for row in islice(rivals.values(), 2))
                raise DataError(
                    f"the source of {self._name} has two rows with the same key,"
                    f" {' and '.join(shown)}; declare it with its table's key, or with none"
                )

    def update(self, old: Values | None, values: Values) -> None:
        older = self._record(values if old is None else old)
        kept = dict(zip(self._columns, self._rows.get(self._address(older), ()), strict=False))
        self.delete(older)
        self.insert({**older, **kept, **self._record(values)})

    def _count(self, row: Row) -> None:
        self._copies[same := self._tuple(row)] += 1
        if key := self._own_key(row):
            (rivals := self._rivals.setdefault(key, {}))[same] = row
            if len(rivals) > 1:
                self._contested.add(key)

    def _tuple(self, row: Row) -> Identities:
        return tuple(sorted(_identities(row))) if self._relation.symmetric else _identities(row)

    def _own_key(self, row: Row) -> Identities:
        return _identities(row[self._columns.index(column)] for column in self._key)

    def _address(self, record: Record) -> Identities:
        return _identities(self._cells(record, self._layout.key or self._layout.columns))


def _identities(values: Iterable[Value]) -> Identities:
    return tuple(identity(plain(value)) for value in values)


def _typed(row: Row) -> tuple[object, ...]:
    """Python takes True for 1. Twins such as 2 and 2.0 are only deleted and inserted again."""
    return *row, *map(type, row)
