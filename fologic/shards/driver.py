"""Keeps the shards in step with the driver's own session, which has the schema but no row."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import count
from typing import Any, Literal, NamedTuple, TypeAlias
from weakref import WeakValueDictionary

from ..engine.engine import Engine
from ..kernel.columns import Chunk
from ..logic.arithmetic import rational
from ..storage import catalog
from .cluster import Cluster
from .layout import Layout
from .messages import Command, News, Outcome, Reply
from .routing import Placement, expected_copies, router
from .totals import combined

#: A call to Ray costs a millisecond, so rows wait until there are this many, or until a read.
BATCH_ROWS = 8192

#: Commands that last, by their first two items. The opposite of each has "un" before its name.
Standing: TypeAlias = Mapping[tuple[str, Hashable], Command]


class _Listener(NamedTuple):
    command: Command
    hear: Callable[[list[News]], object]


class Driver:
    """Call with the session's lock. If it `is_kept`, each transaction waits for its seal."""

    def __init__(self, engine: Engine, cluster: Cluster, is_kept: bool) -> None:
        self._engine, self._session, self._schema = engine, engine.session, engine.schema
        self.cluster, self._is_kept = cluster, is_kept
        self.layout = Layout(engine.schema, cluster.size)
        self.standing: Standing = {}
        self.awaited = WeakValueDictionary[int, deque[Outcome]]()  # by call
        self._savepoints: list[Standing] = []
        self._unsent = self._unsealed = 0  # rows and commands
        self._has_totals = True  # that are up to date
        self._catalog, self._is_altered = "", False  # as of the last seal, and since then
        self._replies: list[Reply] = []  # to the last round
        self._keys = count()
        self._listeners: dict[int, _Listener] = {}
        self._reports: deque[tuple[int, list[News]]] = deque()
        self._is_reporting = False
        self._outbox = self._session.outbox
        self._outbox.capacity, self._outbox.send = BATCH_ROWS, self._relay
        self._schema.clock.on_move = self._on_clock
        cluster.on_replies = self._note
        cluster.on_failure = partial(setattr, self._outbox, "capacity", 0)

    # Transactions

    def control(self, action: Literal["begin", "commit", "rollback"]) -> None:
        self.drain()
        self.tell(action)
        if action == "begin":
            self._savepoints.append(self.standing)
        elif action == "commit":
            self._savepoints.pop()
        else:
            self.standing, self._has_totals = self._savepoints.pop(), False
            self._session.kernel.end_cursors()

    @contextmanager
    def transaction(self, block: AbstractContextManager[None]) -> Iterator[None]:
        with self._session:
            is_open = True

            def undo() -> None:
                if is_open:  # else it is part of the transaction around it
                    self._session.take_posted()
                    self.control("rollback")

            with block:
                self.control("begin")
                self._session.on_rollback(undo)
                yield
            is_open = False
            self.control("commit")
            self._conclude(self._is_kept)

    def _conclude(self, waits: bool = False) -> None:
        """After each write or transaction. While anybody listens, a commit waits for the shards."""
        if not self._savepoints and (waits or self._listeners):
            self.synchronise()
            self._report()
        elif (
            self.cluster.failure
            or (self._unsent if self._savepoints else self._unsealed) >= BATCH_ROWS
        ):
            self._send()

    def _relay(self) -> None:
        with self._session.locked:
            self._session.shield()
            self.drain()
            self._conclude()

    def _on_clock(self) -> None:
        if self._listeners:
            self._relay()

    # Rows and commands

    def tell(self, *command: object) -> None:
        self._unsent, self._unsealed = self._unsent + 1, self._unsealed + 1
        self.cluster.broadcast(*command)

    def drain(self) -> None:
        """Route the single writes that the session has taken."""
        for handle, rows in self._session.take_posted():
            self.deal(handle, rows, "write", handle)

    def deal(self, name: str, rows: Chunk, *command: object) -> None:
        """Each shard gets the command, with its own part of the rows."""
        self.note_rows(len(rows))
        key = self._schema.signatures[name].key
        dealer = router(self.layout.placement(name), self.cluster.size, key)
        for shard, part in enumerate(dealer.deal(self._session.kernel, rows)):
            if part:
                self.cluster.command(shard, *command, part)

    def note_rows(self, rows: int) -> None:
        self._unsent, self._unsealed = self._unsent + rows, self._unsealed + rows
        self._has_totals = False

    def synchronise(self) -> None:
        """Until the shards have done all that has been asked of them."""
        self._catch_up()
        self.cluster.wait()
        for reply in self._replies:
            if reply.error:
                raise reply.error

    def _catch_up(self) -> None:
        self.drain()
        if self._schema.clock.is_attached:
            self._stand({**self.standing, ("time", None): ("time", None, self._schema.clock.time)})
        while self.layout.totals and not self._has_totals:  # a total may be made from others
            self._combine()
        self._send()

    def _send(self) -> None:
        self._unsent = 0
        if self._savepoints or not self._unsealed:
            self.cluster.flush()
            return
        self.cluster.wait()
        listening = [listener.command for listener in self._listeners.values()]
        text = self._describe() if self._is_altered else self._catalog
        self.cluster.seal(
            None if text == self._catalog else text, [*self.standing.values(), *listening]
        )
        self._unsealed, self._catalog, self._is_altered = 0, text, False

    def _note(self, replies: list[Reply]) -> None:
        self._replies = replies
        for reply in replies:
            for call, outcome in reply.outcomes.items():
                self.awaited.get(call, deque()).append(outcome)
        for key in self._listeners:
            if parts := [reply.news[key] for reply in replies if key in reply.news]:
                self._reports.append((key, parts))

    # What stands

    def reconcile(self) -> None:
        """Inside a transaction, after the schema or the rules have changed."""
        self.drain()
        old, new = self.layout, self.layout.following(self._engine.rules.registered, self._sizes)
        self._session.on_rollback(partial(setattr, self, "layout", old))
        self.layout, self._is_altered = new, self._is_kept
        for name in self._schema.stored:
            if (lying := old.placement(name)) != (needed := new.placement(name)):
                self._move(name, lying, needed)
        lasting = {
            (kind, key): command
            for (kind, key), command in self.standing.items()
            if kind == "time" or (kind == "total" and key in new.totals)
        }
        self._stand({command[:2]: command for command in new.commands()} | lasting)

    def _move(self, name: str, old: Placement, new: Placement) -> None:
        for relation in self._schema.with_copies(name):
            if all(relation.seen):  # else it has never had a row
                self._session.kernel.end_cursors()
                self.note_rows(1)
                self.cluster.move(relation.handle, old, new)

    def _sizes(self, names: Iterable[str]) -> dict[str, float]:
        """Estimates, for which no shard has to look at a row."""
        stored = self._schema.stored
        names = [name for name in names if name in stored and all(stored[name].seen)]
        copies = zip(*self.cluster.gather("copies", names), strict=True) if names else ()
        return {
            name: sum(held) / expected_copies(self.layout.placement(name), self.cluster.size)
            for name, held in zip(names, copies, strict=True)
        }

    def _stand(self, wanted: Standing) -> None:
        for kind, key in reversed(list(self.standing)):
            if (kind, key) not in wanted:
                self.tell(f"un{kind}", key)
        for name, command in wanted.items():
            if self.standing.get(name) != command:
                self._has_totals = False
                self.tell(*command)
        self.standing = wanted

    def _combine(self) -> None:
        parts, wanted = self.cluster.gather("parts"), dict(self.standing)
        self._has_totals = True
        for slot, total in self.layout.totals.items():
            value = combined(total.aggregate.function, [each[slot] for each in parts])
            wanted["total", slot] = "total", slot, value, rational(value)  # which tells 1 from true
        self._stand(wanted)

    def _describe(self) -> str:
        placements = {name: list(self.layout.placement(name)) for name in self._schema.stored}
        return catalog.describe(self._engine, placements=placements)

    # Reading

    def gather(self, *question: object) -> list[Any]:
        """Every shard's answer, after every earlier write."""
        self._catch_up()
        return self.cluster.gather(*question)

    def counts(self, key: int) -> list[int] | None:
        """Each shard's, if they came with the last seal."""
        self.synchronise()
        known = [reply.counts[key] for reply in self._replies if key in reply.counts]
        return known if len(known) == self.cluster.size and not self._unsealed else None

    def stream(self, what: str, *listing: object) -> Iterator[Any]:
        """It takes the lock for each item."""
        session = self._session

        def items(snapshot: Any) -> Iterator[Any]:
            found = self.cluster.stream(*listing)
            while True:
                with session.locked:
                    session.require_unchanged(snapshot, what)
                    if (item := next(found, None)) is None:
                        return
                yield item

        self._catch_up()
        return items(session.snapshot())

    def listen(
        self, rule: int, witnesses: bool, limit: int | None, hear: Callable[[list[News]], object]
    ) -> Callable[[], None]:
        """Returns the function that ends it."""

        def end() -> None:
            if key in self._listeners and not (self._session.is_closed or self._session.refusal):
                with self._session.locked:
                    del self._listeners[key]
                    self._outbox.is_awaited = bool(self._listeners)
                    self.tell("unlisten", key)

        command = "listen", (key := next(self._keys)), rule, witnesses, limit
        self._listeners[key], self._outbox.is_awaited = _Listener(command, hear), True
        self.tell(*command)
        return end

    def _report(self) -> None:
        if self._is_reporting:
            return
        self._is_reporting, errors = True, []
        try:
            while self._reports:
                key, parts = self._reports.popleft()
                if listener := self._listeners.get(key):
                    try:
                        listener.hear(parts)
                    except Exception as error:
                        errors.append(error)
        finally:
            self._is_reporting = False
        if errors:
            self._session.raise_first(errors)
