"""The driver's state: where each relation's rows are, which rules need them, and who listens."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import chain, count, islice
from typing import Any, Literal, NamedTuple

from ..engine.answers import Answers
from ..engine.relations import StoredRelation
from ..engine.rules import Registered
from ..engine.schema import Schema
from ..engine.session import Session
from ..errors import DataError, FologicError
from ..logic.translate import relations_read
from ..storage.codec import encode_parameter, fingerprint
from ..values import Row, identity
from .cluster import BATCH_ROWS, Cluster
from .grids import choose_grid, require_divisible, routes
from .routing import Grid, Placement, destinations, expected_copies, follows_key, home
from .shard import Batch, News

Listener = Callable[[list[News]], object]


class Rule(NamedTuple):
    key: int
    grid: Grid
    routes: dict[str, Placement]


class Driver:
    """Its schema has every relation but no row. Call with the session's lock."""

    def __init__(self, session: Session, schema: Schema, cluster: Cluster) -> None:
        self._session, self._schema, self.cluster = session, schema, cluster
        self.rules: dict[Answers, Rule] = {}
        self._placements: dict[str, Placement] = {}
        self._keys = count()
        self._version = 0
        self._listeners: dict[int, Listener] = {}
        self._is_reporting = False
        self._reports: deque[tuple[int, list[News]]] = deque()

    # Rules, inside a transaction

    def placement(self, name: str) -> Placement:
        return self._placements.get(name) or home(self._schema.signatures[name], self._shards)

    def register(self, entry: Registered) -> None:
        translation, schema = entry.answers.translation, self._schema
        require_divisible(translation.resolved, schema)
        if (names := relations_read([translation])) is None:
            raise FologicError(
                "a variable of this formula ranges over every value in the database, which no"
                " shard has; take each variable from a relation"
            )
        sizes = self._sizes([name for name in names if self._may_have_rows(name)])
        grid = choose_grid(translation, self._shards, schema, sizes, self._placements)
        rule = Rule(next(self._keys), grid, routes(translation.resolved, grid, schema))
        self._arrange(self.rules | {entry.answers: rule})
        params = {name: encode_parameter(value) for name, value in entry.params.items()}
        specification = [entry.rule.kind, entry.rule.text, params, entry.strategy, *grid]
        self.cluster.broadcast("register", rule.key, json.dumps(specification))

    def unregister(self, answers: Answers) -> None:
        self.cluster.broadcast("drop", self.rules[answers].key)
        self._arrange({other: rule for other, rule in self.rules.items() if other is not answers})

    def _arrange(self, rules: dict[Answers, Rule]) -> None:
        """Move rows to where these rules need them."""
        older = self.rules, self._placements
        before = {name: self.placement(name) for name in self._schema.stored}

        def undo() -> None:
            self.rules, self._placements = older

        self._session.on_rollback(undo)
        self.rules, self._placements = rules, {}
        for rule in rules.values():
            for name, placement in rule.routes.items():
                self._placements[name] = self._placements.get(name, frozenset()) | placement
        for name, old in before.items():
            if old != self.placement(name) and self._may_have_rows(name):
                self.cluster.move(name, old, self.placement(name))

    def _sizes(self, names: Sequence[str]) -> dict[str, float]:
        """Estimates, for which no shard has to look at a row."""
        copies = zip(*self.cluster.gather("copies", names), strict=True) if names else ()
        return {
            name: sum(held) / expected_copies(self.placement(name), self._shards)
            for name, held in zip(names, copies, strict=True)
        }

    def _may_have_rows(self, name: str) -> bool:
        return all(self._schema.stored[name].seen)

    @property
    def _shards(self) -> int:
        return len(self.cluster.links)

    # Writing

    def control(self, action: Literal["begin", "commit", "rollback"]) -> None:
        self._version += action != "commit"
        self.cluster.broadcast(action)

    @contextmanager
    def transaction(self, block: AbstractContextManager[None]) -> Iterator[None]:
        with self._session:
            is_open = True

            def undo() -> None:
                if is_open:  # else it is part of the transaction around it
                    self.control("rollback")

            with block:
                self.control("begin")
                self._session.on_rollback(undo)
                yield
            is_open = False
            self.control("commit")
            self.report()

    def write(self, relation: StoredRelation, row: Row, insert: bool) -> None:
        self._version += 1
        name, key = relation.declaration.name, relation.signature.key
        holders = destinations(placement := self.placement(name), row)
        for shard in holders:
            self.cluster.links[shard].write((name, insert, row))
        if insert and key and not follows_key(placement, key):
            self.evict(relation, row, spare=holders)  # the row that it replaces could be anywhere
        self.cluster.send_full()

    def evict(self, relation: StoredRelation, row: Row, spare: Sequence[int] = ()) -> None:
        """Delete whichever row has the same key."""
        self._version += 1
        for shard, link in enumerate(self.cluster.links):
            if shard not in spare:
                link.write((relation.declaration.name, False, relation.key_of(row)))
        self.cluster.send_full()

    def write_many(self, relation: StoredRelation, rows: Iterable[object], insert: bool) -> int:
        """Inside a transaction."""
        name, before = relation.declaration.name, self._changed()
        admitted = self._inserted(relation, rows) if insert else self._deleted(relation, rows)
        while chunk := list(islice(admitted, BATCH_ROWS * self._shards)):
            self._version += 1
            batches = self._divide(relation, chunk, insert)
            for link, batch in zip(self.cluster.links, batches, strict=True):
                link.command("write_many", name, insert, batch)
                link.flush()
        return self._changed() - before

    def _inserted(self, relation: StoredRelation, rows: Iterable[object]) -> Iterator[Row]:
        key, seen = relation.signature.key, dict[object, int]()
        for given in rows:
            row = relation.admit(given, True)
            if key:
                whole = hash(fingerprint(row))
                if seen.setdefault(tuple([identity(row[c]) for c in key]), whole) != whole:
                    raise DataError(f"{relation.show(row)} has the same key as an earlier row")
            yield row

    def _deleted(self, relation: StoredRelation, rows: Iterable[object]) -> Iterator[Row]:
        """Rows that are given by their keys are looked up, a batch at a time."""
        waiting = map(relation.copy, rows)
        while chunk := list(islice(waiting, BATCH_ROWS)):
            keys = []
            for given in chunk:
                if isinstance(given, Mapping) and relation.is_key(given):
                    keys.append(relation.key_of(relation.padded_key(given)))
                else:
                    yield relation.admit(given, False)
            if keys:
                yield from chain(*self.cluster.gather("find", relation.declaration.name, keys))

    def _divide(self, relation: StoredRelation, rows: Iterable[Row], insert: bool) -> list[Batch]:
        placement, key = self.placement(relation.declaration.name), relation.signature.key
        evicts = insert and key and not follows_key(placement, key)
        batches = [Batch([], [], []) for _ in range(self._shards)]
        for row in rows:
            primary, *others = holders = destinations(placement, row)
            batches[primary].counted.append(row)
            for shard in others:
                batches[shard].copies.append(row)
            if evicts:
                for shard in set(range(self._shards)).difference(holders):
                    batches[shard].evicted.append(relation.key_of(row))
        return batches

    def _changed(self) -> int:
        self.cluster.synchronise()
        return sum(link.changed for link in self.cluster.links)

    # Reading

    def stream(self, opener: str, *arguments: object) -> Iterator[Any]:
        """The shards' items one after another. It takes the lock for each."""
        items, version = self.cluster.stream(opener, *arguments), self._version

        def advance() -> Any:
            with self._session:
                if version != self._version:
                    raise FologicError(
                        "the database changed while it was being read; take a list() first"
                    )
                return next(items, None)

        return iter(advance, None)

    def listen(
        self, rule: int, witnesses: bool, limit: int | None, listener: Listener
    ) -> Callable[[], None]:
        """Returns the function that ends it."""

        def end() -> None:
            if key in self._listeners and not (self._session.is_closed or self._session.refusal):
                with self._session:
                    del self._listeners[key]
                    self.cluster.broadcast("unlisten", key)

        self._listeners[key := next(self._keys)] = listener
        self.cluster.broadcast("listen", key, json.dumps([rule, witnesses, limit]))
        return end

    def report(self) -> None:
        """While anybody listens, each commit waits for the shards."""
        if not self._listeners or self._session.depth:
            return
        self.cluster.synchronise()
        news = [reply.news for link in self.cluster.links for reply in link.news]
        for link in self.cluster.links:
            link.news.clear()
        self._reports += [
            (key, [part[key] for part in news if key in part]) for key in self._listeners
        ]
        if self._is_reporting:
            return
        self._is_reporting, errors = True, []
        try:
            while self._reports:
                key, parts = self._reports.popleft()
                if parts and (listener := self._listeners.get(key)):
                    try:
                        listener(parts)
                    except Exception as error:
                        errors.append(error)
        finally:
            self._is_reporting = False
        if errors:
            raise errors[0]
