"""The relations of a database, stored and derived, and the formulas that are read against them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from types import NoneType
from typing import get_args

from .errors import LimitError, SchemaError, suggestion, warn
from .isub.counting import Strategy
from .isub.tables import Factor, Term, comparison
from .isub.views import view
from .kernel.program import Test
from .logic import syntax
from .logic.doubts import Doubt, doubts
from .logic.resolve import Resolved, resolve, resolve_definition
from .logic.signature import Argument, Column, Signature
from .logic.translate import Translation
from .relations import Declaration, StoredRelation
from .session import Session
from .values import KINDS, ColumnType, Kind, Row, Value, identity, recaster

MAX_COLUMNS = 2000

_PYTHON_TYPES: dict[object, ColumnType] = {
    int: "int",
    float: "decimal",
    Decimal: "decimal",
    str: "text",
    bool: "bool",
    date: "date",
    datetime: "timestamp",
}


@dataclass(frozen=True)
class Definition:
    """It has rows only while some formula reads it."""

    signature: Signature
    translation: Translation
    statement: syntax.Define


class Schema:
    def __init__(self, session: Session, strategy: Strategy) -> None:
        self._session, self.strategy = session, strategy
        self.signatures: dict[str, Signature] = {}
        self.stored: dict[str, StoredRelation] = {}
        self.definitions: dict[str, Definition] = {}
        self.restored: set[str] = set()  # from a file, so that a program may well state them again
        self._doubts: dict[Translation, list[Doubt]] = {}  # that the data has not yet confirmed
        self.elements = StoredRelation(
            session, Declaration("element", ("value",), (None,), ("value",)), (), lambda: None
        )
        with session.transaction():
            self.elements.create()

    def signature(self, name: str) -> Signature:
        if not isinstance(name, str) or name not in self.signatures:
            raise SchemaError(
                f"there is no relation {name}{suggestion(str(name), self.signatures)}"
            )
        return self.signatures[name]

    def writable(self, name: str) -> StoredRelation:
        if self.signature(name).holed is None:
            raise SchemaError(f"{name} is derived by a define; change the relations that it reads")
        return self.stored[name]

    def rows(self, name: str) -> Iterator[Row]:
        atom = self.signature(name).atom
        if name in self.stored:
            return self.stored[name].rows()
        core = self._session.core
        with core.holding([atom.table]):
            rows = [row for row, _ in core.kernel.weighted_rows(core.number(atom.table))]
        if atom.table.symmetric:
            rows += [row[::-1] for row in rows if identity(row[0]) != identity(row[1])]
        order = sorted(range(len(atom.variables)), key=atom.variables.__getitem__)
        recast = recaster([self._types((self.signatures[name], c)) for c in range(len(order))])
        return iter([recast(tuple(row[i] for i in order)) for row in rows])

    def find_row(self, relation: Signature, pattern: Sequence[Argument]) -> Row:
        """Some row with these constants, which must exist."""
        core, columns = self._session.core, tuple(range(len(pattern)))
        tests = [
            Factor(comparison(Test.SAME, right=constant), (column,))
            for column, constant in enumerate(pattern)
            if isinstance(constant, tuple)
        ]
        atoms = [relation.atom, *([Factor(relation.holed, columns)] if relation.holed else [])]
        found = view([Term(1, columns, (atom, *tests)) for atom in atoms], columns)
        with core.holding([found.table]):
            row = core.kernel.weighted_rows(core.number(found.table))[0][0]
        recast = recaster([self._types((relation, column)) for column in columns])
        return recast(tuple(row[found.variables.index(column)] for column in columns))

    def size(self, name: str) -> int:
        return self.stored[name].size() if name in self.stored else sum(1 for _ in self.rows(name))

    # Changes, inside a transaction

    def declare(self, declaration: Declaration, irreflexive: bool = False) -> None:
        """`irreflexive` is the caller's promise never to write a loop. It shortens the plans."""
        known = self.stored.get(declaration.name)
        if known and known.declaration == declaration and declaration.name in self.restored:
            return
        relation = StoredRelation(
            self._session, declaration, declaration.name, self._reconsider, irreflexive
        )
        self._add(relation.signature)
        relation.create()
        self.stored[declaration.name] = relation

    def define(self, statement: syntax.Define) -> None:
        known = self.definitions.get(statement.name)
        if known and known.statement == statement and statement.name in self.restored:
            return
        resolved = resolve_definition(statement, self.signatures)
        translation = Translation(resolved, self._session.core.universe, self.strategy)
        signature = Signature(
            statement.name,
            resolved.names,
            translation.relation,
            has_constants=bool(resolved.constants)
            or any(r.has_constants for r in resolved.relations.values()),
            origins=translation.origins,
        )
        self._add(signature)
        self.definitions[statement.name] = Definition(signature, translation, statement)
        self.monitor(translation)

    def undefine(self, name: str) -> None:
        definition = self.definitions.pop(name)
        del self.signatures[name]
        self._session.on_commit(lambda: self.unmonitor(definition.translation))
        self._session.on_rollback(lambda: self.signatures.update({name: definition.signature}))
        self._session.on_rollback(lambda: self.definitions.update({name: definition}))

    def _add(self, signature: Signature) -> None:
        if (name := signature.name) in self.signatures:
            raise SchemaError(f"there is already a relation {name}")
        self.signatures[name] = signature
        for known in self.signatures, self.stored, self.definitions:
            self._session.on_rollback(partial(known.pop, name, None))

    # Formulas

    def translate(
        self,
        tree: syntax.Formula,
        kind: syntax.RuleKind,
        params: Mapping[str, object] | None,
        strategy: Strategy | None = None,
        narrow: Callable[[Resolved], None] | None = None,
    ) -> Translation:
        """`narrow` may add conditions that the language cannot express."""
        resolved = resolve(tree, self.signatures, params, refute=kind == "require")
        if narrow:
            narrow(resolved)
        return Translation(resolved, self._session.core.universe, strategy or self.strategy)

    def witness_maker(self, translation: Translation) -> Callable[[Row], dict[str, Value]]:
        names = translation.resolved.names
        recast = recaster(
            [set[type]().union(*map(self._types, each)) for each in translation.origins]
        )
        return lambda row: dict(zip(names, recast(row), strict=True))

    def warn(self, translation: Translation) -> list[Doubt]:
        """Warn of what looks wrong. Returns the doubts that other data could still confirm."""
        return self._confirm(doubts(translation.resolved))

    def monitor(self, translation: Translation) -> None:
        self._doubts[translation] = self.warn(translation)
        self._session.on_rollback(lambda: self.unmonitor(translation))

    def unmonitor(self, translation: Translation) -> None:
        self._doubts.pop(translation, None)

    def _reconsider(self) -> None:
        for translation, open_doubts in self._doubts.items():
            self._doubts[translation] = self._confirm(open_doubts)

    def _confirm(self, open_doubts: list[Doubt]) -> list[Doubt]:
        messages = [doubt.message(self._kinds) for doubt in open_doubts]
        confirmed = {
            (m, doubt.place): None for m, doubt in zip(messages, open_doubts, strict=True) if m
        }
        for message, place in confirmed:
            warn(message, place)
        return [doubt for m, doubt in zip(messages, open_doubts, strict=True) if not m]

    def _kinds(self, column: Column) -> set[Kind]:
        """None are known of a derived column that may hold a constant."""
        return set() if column[0].has_constants else {KINDS[kind] for kind in self._types(column)}

    def _types(self, column: Column) -> frozenset[type]:
        signature, position = column
        if signature.holed:
            return self.stored[signature.name].seen[position]
        return frozenset[type]().union(*map(self._types, signature.origins[position])) - {NoneType}


def declaration(
    name: str,
    columns: int | Sequence[str] | Mapping[str, object],
    key: str | Sequence[str] | None,
    symmetric: bool,
    given_types: Iterable[object] | None = None,
) -> Declaration:
    """Check the arguments of `Database.declare`."""
    if not isinstance(name, str) or not name:
        raise SchemaError(f"a relation's name must be text, not {name!r}")
    if isinstance(columns, str | bool) or not isinstance(columns, int | Sequence | Mapping):
        raise SchemaError(
            f"the columns of {name} must be a list of names, a dict of types or a number"
        )
    if (width := columns if isinstance(columns, int) else len(columns)) > MAX_COLUMNS:
        raise LimitError(f"{name} has {width:,} columns, and the limit is {MAX_COLUMNS:,}")
    if width < 0:
        raise SchemaError(f"{name} cannot have {width} columns")
    names = tuple(f"c{i + 1}" for i in range(width)) if isinstance(columns, int) else tuple(columns)
    if given_types is None:
        given_types = columns.values() if isinstance(columns, Mapping) else [None] * width
    types = tuple(map(_column_type, given_types))
    key = (key,) if isinstance(key, str) else tuple(key or ())
    for i, column in enumerate(names):
        if not isinstance(column, str) or not column:
            raise SchemaError(f"a column's name must be text, not {column!r}")
        if column in names[:i]:
            raise SchemaError(f"{name} has two columns named {column}")
    for column in key:
        if column not in names:
            raise SchemaError(
                f"{name} has no column {column} for its key{suggestion(str(column), names)}"
            )
    if symmetric and (width != 2 or key or types[0] != types[1]):
        raise SchemaError(f"to be symmetric, {name} needs two columns of one type, and no key")
    return Declaration(
        name, names, types, tuple(dict.fromkeys(key)), bool(symmetric), not isinstance(columns, int)
    )


def _column_type(given: object) -> ColumnType | None:
    names: tuple[ColumnType, ...] = get_args(ColumnType)
    for spelling, column_type in [
        *_PYTHON_TYPES.items(),
        *zip(names, names, strict=True),
        (None, None),
        (object, None),
    ]:
        if given == spelling:
            return column_type
    raise SchemaError(f"{given!r} is not a type of column; known: {', '.join(names)}")
