"""Everything that can be done to a database, in one place."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Literal, TypeVar

from ..errors import DataError
from ..isub.tables import Stored, Strategy
from ..kernel import Dial, Verb
from ..syntax import tree as s
from ..values import Row, Value, Witness, plain
from .altering import Alterer
from .answers import Found
from .declarations import Declaration
from .questions import Questions
from .rules import Registered, Rules
from .schema import Schema
from .selections import Selections, having
from .session import Session
from .subscriptions import Listener, Subscription
from .tasks import Block, Tasks, is_loop_running

Params = Mapping[str, object]
_Table = TypeVar("_Table")


class Engine:
    """Its rows and views are in this process. Shards override what they do otherwise."""

    has_rows = True

    def __init__(self, strategy: Strategy = "auto") -> None:
        self.session = Session()
        self.schema = Schema(self.session, strategy)
        self.rules = Rules(self.session, self.schema)
        self.questions = Questions(self.session, self.schema)
        self._selections = Selections(self.session, self.schema)
        self._alterer = Alterer(self.session, self.schema, self.rules)
        self._tasks = Tasks(self.session)

    def close(self) -> None:
        self.session.close()

    def transaction(self) -> AbstractContextManager[None]:
        return Block(self._tasks) if is_loop_running() else self.session.transaction

    def control(self, action: Literal["begin", "commit", "rollback"]) -> None:
        getattr(self.session, action)()

    # The schema and the rules

    def declare(self, declaration: Declaration) -> None:
        self.schema.declare(declaration)
        self.rules.set_aside.discard_definition(declaration.name)

    def alter(self, name: str, add: object, drop: object, rename: object) -> None:
        self._alterer.alter(name, add, drop, rename)

    def drop_relation(self, name: str, rules: Iterable[s.Rule] = ()) -> None:
        """It must break none of these `rules` either, which are not registered."""
        self._alterer.drop(name, rules)

    def define(self, statement: s.Define) -> None:
        self.schema.define(statement)
        self.rules.set_aside.discard_definition(statement.name)

    def undefine(self, name: str) -> None:
        self.schema.undefine(name)

    def add(
        self, rule: s.Rule, params: Params | None = None, strategy: Strategy | None = None
    ) -> Registered:
        return self.rules.add(rule, params, strategy)

    def remove(self, entry: Registered) -> None:
        self.rules.remove(entry)

    def drop(self, name: str) -> None:
        """A query or a constraint, or else a definition that nothing names."""
        if entry := self.rules.named(name):
            self.remove(entry)
        elif name in self.rules.set_aside.rules:
            self.rules.set_aside.discard_rule(name)
        elif name in self.rules.set_aside.definitions:
            self.rules.set_aside.discard_definition(name)
        else:
            self.rules.require_unused_definition(name)
            self.undefine(name)

    # Writing

    def write(
        self, relation: str, values: Sequence[object], columns: Params, insert: bool
    ) -> bool | None:
        if not insert and self.schema.copies and (copies := self.schema.copies.get(relation)):
            copies.forget(self.schema.stored[relation].arranged(values, columns, insert))
        verb = Verb.INSERT if insert else Verb.DELETE
        return self.session.write(verb, relation, tuple(values), dict(columns))

    def update(self, relation: str, columns: Params) -> bool:
        return self.session.write(Verb.UPDATE, relation, (), dict(columns))

    def write_many(self, relation: str, rows: Iterable[object], insert: bool) -> int:
        with self.session.transaction:
            rows = self.detached(relation, rows)
            return self.session.perform(
                lambda: self.schema.writable(relation).write_many(rows, insert)
            )

    def detached(self, relation: str, rows: Iterable[object]) -> Iterable[object]:
        """A copy, if they are being read from this database or will be needed again."""
        if isinstance(rows, _Rows) or self.session.rehearses:
            return list(map(self.schema.writable(relation).copy, rows))
        return rows

    def relocated(self, table: _Table) -> _Table:
        """A table that is about to be loaded, set to be read wherever that is best done."""
        return table

    def write_element(self, value: object, insert: bool) -> bool:
        if (value := plain(value)) is None:
            raise DataError("null cannot be an element of the universe")
        verb = Verb.INSERT if insert else Verb.DELETE
        return self.session.write(verb, self.schema.elements.handle, (value,), {})

    # Reading

    def get(self, relation: str, key: Params) -> dict[str, Value] | None:
        return self.session.get(relation, dict(key))

    def rows(self, relation: str) -> Iterator[Row]:
        with self.session:
            return _Rows(self.schema.rows(relation))

    def size(self, relation: str) -> int:
        if relation in self.schema.stored:
            with self.session.locked:  # stale views need not be filled for this
                return self.schema.size(relation)
        with self.session:
            return self.schema.size(relation)

    def size_of(self, relation: str) -> int:
        """What a percentage is taken of: the rows, with their repeats where those are kept."""
        with self.session:
            copies = self.schema.copies.get(relation)
            return self.size(relation) + (copies.size() if copies else 0)

    def stats(self) -> dict[str, int]:
        core, kernel = self.session.core, self.session.kernel
        with self.session:
            derived = [live for node, live in core.live.items() if not isinstance(node, Stored)]
            views = [number for live in derived for number in live.numbers]
            return {
                "tuples": core.tuples() - self.schema.elements.size(),
                "values": kernel.values,
                "views": len(views),
                "view_rows": sum(map(kernel.stored, views)),
                "bytes": kernel.bytes,
                "work": kernel.work,
            }

    def ask(
        self, rule: s.Rule, limit: int | None, params: Params | None, order: Sequence[str] = ()
    ) -> Found:
        return self.questions.ask(rule, limit, params, order)

    # Reading a registered formula

    def dial(self, entry: Registered) -> Dial | None:
        """Where the kernel can read its truth and count by itself."""
        return entry.answers.dial

    def holds(self, entry: Registered) -> bool:
        with self.session:
            return entry.answers.holds()

    def count(self, entry: Registered) -> int:
        with self.session:
            return entry.answers.count()

    def witnesses(self, entry: Registered) -> Iterator[Witness]:
        with self.session:
            return entry.answers.witnesses()

    def select(self, entry: Registered, where: Mapping[str, Value]) -> Iterator[Witness]:
        """The witnesses that have these values."""
        with self.session:
            found = self._selections.search(entry, where) if self.has_rows else None
            return having(self.witnesses(entry), where) if found is None else found

    def subscribe(self, entry: Registered, listener: Listener) -> Callable[[], None]:
        with self.session, self.session.transaction:
            subscription = Subscription(entry.answers, listener)
            self.session.on_rollback(subscription.end)
        return subscription.end

    def whereabouts(self, entry: Registered) -> str:
        """What an explanation adds on where the formula's rows are kept."""
        return ""


class _Rows(Iterator[Row]):
    """Lets `write_many` tell that it is being fed from this same database."""

    def __init__(self, rows: Iterator[Row]) -> None:
        self._rows = rows

    def __next__(self) -> Row:
        return next(self._rows)
