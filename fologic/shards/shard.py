"""One shard: an ordinary engine that runs the driver's commands, and answers for its own cell."""

from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

from ..engine.answers import Answers
from ..engine.declarations import Declaration
from ..engine.engine import Engine
from ..engine.ranking import Ranking
from ..engine.relations import StoredRelation
from ..engine.rules import Registered
from ..engine.session import restore_on_rollback
from ..engine.subscriptions import Listener, Subscription
from ..errors import FologicError, LimitError
from ..isub.tables import Strategy
from ..kernel import Verb
from ..kernel.columns import Chunk, Chunks
from ..logic.arithmetic import Computed
from ..logic.formula import All, Resolved, connect
from ..logic.resolve import resolve, resolve_definition
from ..logic.translate import Translation
from ..storage.blocks import Packer
from ..syntax import tree as s
from ..values import Row, Value, Witness
from .ledger import Ledger
from .messages import Command, News, Outcome, Reply, Source
from .routing import Grid, Placement, router
from .totals import TABLES, Division, Slot, read_totals

#: Rows are moved, and looked through, so many at a time.
_CHUNK_ROWS = 1 << 16
_CONTROLS = {"begin": 1, "commit": -1, "rollback": -1}


class _Totals(StoredRelation):
    """It takes any computed value, even a fraction that no row could hold."""

    def admit(self, given: Any, insert: bool) -> Row:
        return tuple(given)


class Shard:
    """All commands since the last seal form one transaction, in which the driver's are savepoints.

    What is not a row is no part of its file. The driver gives that again, as `standing` commands.
    """

    def __init__(self, number: int, shards: int, strategy: Strategy, ledger: Ledger) -> None:
        self._number, self._shards, self._ledger = number, shards, ledger
        self._engine = engine = Engine(strategy)
        self._session, self._schema = engine.session, engine.schema
        self._relations: dict[Hashable, StoredRelation] = {}
        self._rules: dict[int, Registered] = {}
        self._parts: dict[Slot, Answers] = {}
        self._listeners: dict[int, Subscription] = {}
        self._held: dict[int, deque[Chunk]] = {}
        self._cursors: dict[int, Iterator[Any]] = {}
        self._reply = Reply()
        self.error: FologicError | None = None
        self._passed_over = 0  # savepoints that have begun since the error
        slots = Declaration("totals", ("slot", "total"), (None, None), ("slot",))
        self._totals = _Totals(self._session, slots, object(), lambda: None)
        self._totals.tables = list(TABLES)

    def restore(self, seal: int, standing: Sequence[Command]) -> None:
        with self._session.transaction:
            self._totals.create(is_hidden=True)
            self._perform(c for c in standing if c[0] == "declare")
            self._ledger.restore(seal, self._session, list(self._relations.values()))
            self._perform(c for c in standing if c[0] not in ("declare", "listen"))
        self._perform(c for c in standing if c[0] == "listen")

    def run(self, commands: Iterable[Command]) -> Reply:
        """A command that fails dooms its savepoint, whose other commands are then passed over.

        The driver can roll that back if it hears in time. If it has committed, the shard is lost.
        """
        if not self._session.depth:
            self._ledger.settle(self._packer())
            self._session.begin()
        self._reply = Reply()
        for command in commands:
            if self.error and command[0] != "unlisten":  # which no rollback undoes
                self._pass_over(command[0], self.error)
                continue
            try:
                self._perform([command])
            except FologicError as error:
                if self._session.depth < 2 or command[0] in _CONTROLS:
                    raise
                self.error = error
        self._reply.error = self.error
        return self._reply

    def _pass_over(self, name: str, error: FologicError) -> None:
        if self._passed_over or name == "begin":
            self._passed_over += _CONTROLS.get(name, 0)
        elif name == "commit":
            raise error
        elif name == "rollback":
            self.rollback()
            self.error = None

    def _perform(self, commands: Iterable[Command]) -> None:
        for name, *arguments in commands:
            getattr(self, name)(*arguments)

    def _packer(self) -> Packer:
        return Packer(self._session, list(self._relations.values()))

    def _keep(self, known: dict[Any, Any], key: Hashable, item: object) -> None:
        self._session.on_rollback(partial(known.pop, key, None))
        known[key] = item

    # Transactions

    def begin(self) -> None:
        self._session.begin()

    def commit(self) -> None:
        self._session.commit()

    def rollback(self) -> None:
        self._session.rollback()

    def seal(self, number: int, catalog: str | None) -> None:
        """The counts that are at hand go with the reply, and save the driver a call."""
        self._session.checkpoint()  # so that a commit which fails is not in the file
        self._ledger.seal(number, catalog, self._packer())
        self._session.commit()
        for key, entry in self._rules.items():
            if entry.answers.is_counted:
                with suppress(LimitError):
                    self._reply.counts[key] = self.count(key)

    # Rows

    def hold(self, call: int, rows: Chunk) -> None:
        """All rows of one call are written together, so that two with one key meet."""
        if call not in self._held:
            self._keep(self._held, call, deque())
        self._held[call].append(rows)

    def write_held(self, call: int, handle: Hashable, counts_repeats: bool) -> None:
        held, repeats = self._held.pop(call, deque()), list[tuple[Row, int]]()
        rows = Chunks(held.popleft() for _ in range(len(held)))
        changed = self._relations[handle].write_many(
            rows, True, repeats if counts_repeats else None
        )
        self._reply.outcomes[call] = Outcome(changed, repeats)

    def write(self, handle: Hashable, rows: Chunk) -> None:
        """Each row is marked with what is to be done with it."""
        self._relations[handle].write_many(Chunks([rows]), True)

    def prune(self, handle: Hashable, placement: Placement) -> None:
        strangers = partial(router(placement, self._shards).absent, self._session.kernel)
        gone = [strangers(chunk, self._number) for chunk in self._chunks(handle)]
        self._relations[handle].write_many(Chunks(gone), insert=False)

    def export(self, handle: Hashable, old: Placement, new: Placement) -> list[list[Command]]:
        """For each shard, the commands that give it the rows that it lacks."""
        kernel, batches = self._session.kernel, [list[Command]() for _ in range(self._shards)]
        for own in () if self.error else self._own(handle, old):
            for shard, rows in enumerate(router(new, self._shards).deal(kernel, own)):
                if lacking := router(old, self._shards).absent(kernel, rows, shard):
                    batches[shard].append(("write", handle, lacking))
        return batches

    def _chunks(self, handle: Hashable) -> Iterator[Chunk]:
        relation = self._relations[handle]
        with self._session:
            rows = relation.rows()
        while some := list(islice(rows, _CHUNK_ROWS)):
            yield Chunk.of(some, len(relation.seen))

    def _own(self, handle: Hashable, placement: Placement) -> Iterator[Chunk]:
        """The rows whose primary it is."""
        own = partial(router(placement, self._shards).own, self._session.kernel)
        return (own(chunk, self._number) for chunk in self._chunks(handle))

    # What stands

    def declare(self, name: str, declaration: Declaration, is_counted: bool) -> None:
        (self._schema.counted.add if is_counted else self._schema.counted.discard)(name)
        self._schema.declare(declaration)
        for relation in self._schema.with_copies(name):
            self._keep(self._relations, relation.handle, relation)

    def define(self, name: str, statement: s.Define) -> None:
        self._schema.define(statement, partial(read_totals, owner=name))

    def undefine(self, name: str) -> None:
        self._schema.undefine(name)

    def register(self, key: int, source: Source, grid: Grid) -> None:
        def narrow(resolved: Resolved) -> None:
            read_totals(resolved, key)
            resolved.formula = connect(All, [resolved.formula, grid.here(self._number)])

        assert isinstance(source.statement, s.Rule)
        rule = s.Rule(source.statement.kind, "", source.statement.formula)
        entry = self._engine.rules.add(rule, source.values(), source.strategy, narrow)
        self._keep(self._rules, key, entry)

    def unregister(self, key: int) -> None:
        restore_on_rollback(self._session, self._rules)
        self._engine.remove(self._rules.pop(key))

    def divide(self, slot: Slot, source: Source, grid: Grid) -> None:
        schema, statement = self._schema, source.statement
        if isinstance(statement, s.Define):
            whole = resolve_definition(statement, schema.signatures)
        else:
            refute = statement.kind == "require"
            whole = resolve(statement.formula, schema.signatures, source.values(), refute=refute)
        if whole.reads_clock:
            schema.clock.read()
        here = grid.here(self._number)
        part = Division(whole, slot.variable).part(grid.variables, here, slot.owner)
        universe, strategy = self._session.core.universe, source.strategy or schema.strategy
        with self._session:
            answers = Answers(self._session, schema, Translation(part, universe, strategy))
        self._session.on_rollback(answers.release)
        self._keep(self._parts, slot, answers)

    def undivide(self, slot: Slot) -> None:
        restore_on_rollback(self._session, self._parts)
        self._session.on_commit(self._parts.pop(slot).release)

    def total(self, slot: Slot, value: Any, _: object) -> None:
        self._session.write(Verb.INSERT, self._totals.handle, (str(slot), value), {})

    def untotal(self, slot: Slot) -> None:
        self._session.write(Verb.DELETE, self._totals.handle, (), {"slot": str(slot)})

    def time(self, _: None, moment: Any) -> None:
        self._schema.clock.follow(moment)

    def listen(self, key: int, rule: int, witnesses: bool, limit: int | None) -> None:
        def hear(news: News) -> None:
            self._reply.news[key] = news

        listener = Listener(hear, News.of_change, witnesses, limit)
        with self._session:
            self._listeners[key] = Subscription(self._rules[rule].answers, listener)

    def unlisten(self, key: int) -> None:
        self._listeners.pop(key).end()

    # Reads

    def holds(self, key: int) -> bool:
        return self._engine.holds(self._rules[key])

    def count(self, key: int) -> int:
        return self._engine.count(self._rules[key])

    def first(self, key: int, order: Sequence[str], limit: int | None) -> list[Witness]:
        entry = self._rules[key]
        ranking = Ranking(order, entry.answers.translation.resolved.names)
        return ranking.first(self._engine.witnesses(entry), limit)

    def parts(self) -> dict[Slot, Computed]:
        with self._session:
            return {slot: next(part.rows(), [None])[0] for slot, part in self._parts.items()}

    def size(self, handle: Hashable, placement: Placement) -> int:
        if [route.copies for route in placement] == [1]:
            return self._relations[handle].size()
        return sum(map(len, self._own(handle, placement)))

    def copies(self, names: list[str]) -> list[int]:
        return [self._relations[name].size() for name in names]

    def kinds(self) -> dict[Hashable, Any]:
        return {handle: (r.seen, r.first_texts) for handle, r in self._relations.items()}

    def find(self, name: str, keys: list[dict[str, Value]]) -> list[Row]:
        return list(filter(None, map(self._relations[name].row_with_key, keys)))

    def stats(self) -> dict[str, int]:
        return self._engine.stats()

    def open(self, cursor: int, ended: list[int], listing: str, *arguments: object) -> None:
        for each in ended:
            self._cursors.pop(each, None)
        self._cursors[cursor] = getattr(self, listing)(*arguments)

    def fetch(self, cursor: int, most: int) -> list[Any] | None:
        return list(islice(self._cursors[cursor], most)) if cursor in self._cursors else None

    def witnesses(self, key: int) -> Iterator[Witness]:
        return self._engine.witnesses(self._rules[key])

    def rows(self, handle: Hashable, placement: Placement) -> Iterator[Row]:
        return iter(Chunks(self._own(handle, placement)))
