"""The relations of a database, stored and derived, and the formulas that are read against them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial
from types import NoneType
from typing import NamedTuple, TypeAlias

from ..errors import SchemaError, shown, suggestion
from ..isub.tables import Factor, Stored, Strategy, Term, comparison
from ..isub.views import view
from ..kernel.program import Test
from ..logic.formula import Resolved
from ..logic.origins import types_of
from ..logic.resolve import resolve, resolve_definition
from ..logic.signature import Argument, Column, Signature
from ..logic.translate import Translation
from ..syntax import tree as s
from ..values import Row, Value, identity, recaster
from .clock import Clock
from .copies import Copies, relations_counted
from .declarations import Declaration
from .doubts import Doubts
from .relations import StoredRelation
from .session import Session, restore_on_rollback


@dataclass(frozen=True)
class Definition:
    """It has rows only while some formula reads it."""

    signature: Signature
    translation: Translation
    statement: s.Define


#: Finds the whole rows of which these are the stored parts, as far as it can.
Recall: TypeAlias = Callable[[Sequence[Row]], Iterable[tuple[Row, Row]]]
#: Changes a formula in a way that the language cannot express.
Narrow: TypeAlias = Callable[[Resolved], None]


class Written(NamedTuple):
    relation: StoredRelation
    row: Row
    inserted: bool


class Schema:
    def __init__(self, session: Session, strategy: Strategy) -> None:
        self._session, self.strategy = session, strategy
        self.clock = Clock(session)
        self.signatures: dict[str, Signature] = {}
        self.stored: dict[str, StoredRelation] = {}
        self.definitions: dict[str, Definition] = {}
        self.copies: dict[str, Copies] = {}
        self.recalls: dict[str, list[Recall]] = {}  # of the relations that leave out columns
        self.keeps_copies = False  # as the commands do; for Python and the REPL all are sets
        self.counted: set[str] = set()  # the relations that get copies when they are declared
        self.new_relation: Callable[..., StoredRelation] = StoredRelation
        self.restored: set[str] = set()  # from a file, so that a program may well state them again
        self.on_removal: list[Callable[[], None]] = []  # of any relation, stored or derived
        self._owners: dict[Stored, StoredRelation] = {}  # a dropped one too, until the commit
        self.doubts = Doubts(session, self.stored, self._defined, self._types, self._first_text)
        self.elements = StoredRelation(
            session, Declaration("element", ("value",), (None,), ("value",)), object(), lambda: None
        )
        session.find_relation = self.writable
        with session, session.transaction:
            self.elements.create()

    def signature(self, name: str) -> Signature:
        if not isinstance(name, str):
            raise SchemaError(f"there is no relation {shown(name)}: a name is text")
        if name not in self.signatures:
            raise SchemaError(f"there is no relation {name}{suggestion(name, self.signatures)}")
        return self.signatures[name]

    def writable(self, name: str) -> StoredRelation:
        if self.signature(name).holed is None:
            raise SchemaError(f"{name} is derived by a define; change the relations that it reads")
        return self.stored[name]

    def with_copies(self, name: str) -> list[StoredRelation]:
        copies = self.copies.get(name)
        return [self.stored[name], copies.hidden] if copies else [self.stored[name]]

    def rows(self, name: str) -> Iterator[Row]:
        atom = self.signature(name).atom
        if name in self.stored:
            return self.stored[name].rows()
        if self.signatures[name].reads_clock:
            self.clock.read()
        core = self._session.core
        with core.holding([atom.table]):
            rows = [row for row, _ in core.kernel.weighted_rows(core.number(atom.table))]
        if atom.table.symmetric:
            rows += [row[::-1] for row in rows if identity(row[0]) != identity(row[1])]
        order = sorted(range(len(atom.variables)), key=atom.variables.__getitem__)
        recast = recaster([self._types((self.signatures[name], c)) for c in range(len(order))])
        return iter([recast(tuple(row[i] for i in order)) for row in rows])

    def find_row(self, relation: Signature, pattern: Sequence[Argument]) -> Row:
        """Some row with these constants, which must exist, in the columns that are stored."""
        pattern = relation.stored(pattern)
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
        return self.recast(relation, [row[found.variables.index(column)] for column in columns])

    def recast(self, relation: Signature, row: Sequence[Value]) -> Row:
        """A row of its tables, with the types that its columns have had."""
        columns = relation.stored(range(len(relation.columns)))
        return recaster([self._types((relation, column)) for column in columns])(tuple(row))

    def size(self, name: str) -> int:
        return self.stored[name].size() if name in self.stored else sum(1 for _ in self.rows(name))

    # Changes, inside a transaction

    def journal(self) -> Iterator[Written]:
        """What the transaction has written, oldest first, apart from hidden rows."""
        relations, number = [self.elements, *self._owners.values()], self._session.core.number
        owners = {
            number(table): (relation, recaster(relation.seen))
            for relation in relations
            for table in relation.tables
        }
        for table, row, inserted in self._session.kernel.journal(0):
            if table in owners:
                relation, recast = owners[table]
                yield Written(relation, recast(row), inserted)

    def foresee(self, nodes: Iterable[s.Node]) -> None:
        """Relations that are declared from now on get the copies that these formulas count."""
        if self.keeps_copies:
            self.counted |= relations_counted(nodes)

    def note_merged(self, name: str, rows: int) -> None:
        """A load has dropped so many repeated rows; or, if negative, it has been taken back."""
        relation = self.stored[name]
        self._session.on_rollback(partial(setattr, relation, "merged", relation.merged))
        relation.merged += rows
        self.doubts.reconsider()

    def declare(self, declaration: Declaration, irreflexive: bool = False) -> None:
        """`irreflexive` is the caller's promise never to write a loop. It shortens the plans."""
        self._session.shield()
        known = self.stored.get(declaration.name)
        if known and known.declaration.is_same(declaration) and declaration.name in self.restored:
            return
        relation = self.new_relation(
            self._session, declaration, declaration.name, self.doubts.reconsider, irreflexive
        )
        if declaration.name in self.counted and declaration.can_repeat:
            copies = Copies(self._session, relation, self.new_relation)
            relation.signature = replace(relation.signature, copies=copies.tables)
        else:
            copies = None
        self._add(relation.signature)
        if copies:
            self.copies[declaration.name] = copies
        relation.create()
        self.stored[declaration.name] = self._owners[relation.tables[1]] = relation
        self._session.on_rollback(partial(self._owners.pop, relation.tables[1]))

    def undeclare(self, name: str) -> None:
        """Formulas that read it must be dropped, or read anew, before the commit."""
        relation = self.stored[name]
        if name in self.copies:
            self.copies[name].drop()
        relation.drop()
        self._session.on_rollback(self._announce_removal)
        for known in self.signatures, self.stored, self.copies, self.recalls:
            restore_on_rollback(self._session, known)
            known.pop(name, None)
        self._session.on_commit(partial(self._owners.pop, relation.tables[1]))
        self._announce_removal()

    def leave_out(self, name: str, columns: tuple[str, ...]) -> None:
        """Formulas are to see a new relation with all these columns, and read only its own."""
        narrow = self.signatures[name]
        kept = tuple(map(columns.index, narrow.columns))
        key = tuple(kept[column] for column in narrow.key)
        self.signatures[name] = replace(narrow, columns=columns, key=key, kept=kept)
        self.recalls[name] = []

    def define(self, statement: s.Define, narrow: Narrow | None = None) -> None:
        self._session.shield()
        known = self.definitions.get(statement.name)
        if known and known.statement == statement and statement.name in self.restored:
            return
        definition = self._read(statement, narrow)
        self._add(definition.signature)
        self.definitions[statement.name] = definition
        self.doubts.monitor(definition.translation)

    def redefine(self, name: str) -> None:
        """Read it anew, since a relation that it reads has been replaced."""
        older = self.definitions[name]
        newer = self._read(older.statement)
        self._session.on_rollback(partial(self._enter, older))
        self._enter(newer)
        self.doubts.monitor_instead(older.translation, newer.translation)

    def _enter(self, definition: Definition) -> None:
        name = definition.signature.name
        self.signatures[name], self.definitions[name] = definition.signature, definition

    def _read(self, statement: s.Define, narrow: Narrow | None = None) -> Definition:
        resolved = resolve_definition(statement, self.signatures)
        if narrow:
            narrow(resolved)
        translation = Translation(resolved, self._session.core.universe, self.strategy)
        signature = Signature(
            statement.name,
            resolved.names,
            translation.relation,
            has_constants=bool(resolved.constants)
            or any(r.has_constants for r in resolved.relations.values()),
            origins=translation.origins,
            made=translation.made,
            body=translation.body,
            reads_clock=resolved.reads_clock,
        )
        return Definition(signature, translation, statement)

    def undefine(self, name: str) -> None:
        restore_on_rollback(self._session, self.signatures)
        restore_on_rollback(self._session, self.definitions)
        definition = self.definitions.pop(name)
        del self.signatures[name]
        self._announce_removal()
        self._session.on_commit(lambda: self.doubts.unmonitor(definition.translation))

    def _add(self, signature: Signature) -> None:
        if (name := signature.name) in self.signatures:
            message = f"there is already a relation {name}"
            if name in self.definitions:
                message += f"; to change it, first drop {name}"
            elif name in self.restored:
                columns = ", ".join(self.signatures[name].columns)
                message += (
                    f"({columns}) in the file; declare it as it is now, and change it with alter"
                )
            raise SchemaError(message)
        self.signatures[name] = signature
        for known in self.signatures, self.stored, self.definitions, self.copies, self.recalls:
            self._session.on_rollback(partial(known.pop, name, None))
        self._session.on_rollback(self._announce_removal)

    def _announce_removal(self) -> None:
        for listener in self.on_removal:
            listener()

    # Formulas

    def translate(
        self,
        tree: s.Formula,
        kind: s.RuleKind,
        params: Mapping[str, object] | None,
        strategy: Strategy | None = None,
        narrow: Narrow | None = None,
    ) -> Translation:
        resolved = resolve(tree, self.signatures, params, refute=kind == "require")
        if narrow:
            narrow(resolved)
        if resolved.reads_clock:
            self.clock.read()
        return Translation(resolved, self._session.core.universe, strategy or self.strategy)

    def answer_types(self, translation: Translation) -> list[set[type]]:
        """For each answer variable, those that its columns have had."""
        return [types_of(each, self._types) for each in translation.origins]

    def witness_maker(self, translation: Translation) -> Callable[[Row], dict[str, Value]]:
        names = translation.resolved.names
        recast = recaster(self.answer_types(translation))
        return lambda row: dict(zip(names, recast(row), strict=True))

    def _defined(self, name: str) -> Resolved | None:
        return self.definitions[name].translation.resolved if name in self.definitions else None

    def _first_text(self, column: Column) -> str | None:
        signature, position = column
        place = signature.place(position)
        if place is None or not signature.holed:
            return None
        return self._owners[signature.holed].first_texts.get(place)

    def _types(self, column: Column) -> Set[type]:
        signature, position = column
        if signature.holed:
            place = signature.place(position)
            return frozenset() if place is None else self._owners[signature.holed].seen[place]
        return types_of(signature.origins[position], self._types) - {NoneType}
