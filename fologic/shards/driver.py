"""The driver's state: the schema, where each relation's rows are, and who listens."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, count
from typing import Any

from ..answers import Answers
from ..database import Database
from ..errors import DataError, FologicError
from ..relations import StoredRelation
from ..storage.codec import encode_row
from ..values import Row, identity
from .cluster import Cluster
from .routing import Placement, destinations, home
from .shard import Witnesses

Listener = Callable[[int, Witnesses, Witnesses], object]


class Driver:
    """`local` is a Database that has every relation and rule but no row. It checks what users
    give, and its transactions and its lock are the driver's."""

    def __init__(self, local: Database, cluster: Cluster) -> None:
        self.local, self.cluster = local, cluster
        self.session, self.schema = local._session, local._schema
        self.keys = count()
        self.routes: dict[Answers, dict[str, Placement]] = {}  # of each rule
        self.listeners: dict[int, Listener] = {}
        self._placements: dict[str, Placement] = {}
        self._version = 0
        self._is_reporting = False
        self._reports: deque[tuple[int, list[tuple[int, Witnesses, Witnesses]]]] = deque()

    # Placement

    def placement(self, name: str) -> Placement:
        return self._placements.get(name) or home(
            self.schema.signatures[name], len(self.cluster.links)
        )

    def rearrange(self) -> None:
        """Move rows to where the present rules need them. Part of a transaction."""
        older = self._placements
        self.session.on_rollback(lambda: setattr(self, "_placements", older))
        before = {name: self.placement(name) for name in self.schema.stored}
        self._placements = {}
        for answers in self.local._rules.registered:
            for name, routes in self.routes[answers].items():
                self._placements[name] = self._placements.get(name, frozenset()) | routes
        for name, old in before.items():
            if old != self.placement(name) and all(
                self.schema.stored[name].seen
            ):  # else it is empty
                self.cluster.move(name, old, self.placement(name))

    def size(self, name: str) -> int:
        with self.session:
            return sum(self.cluster.gather("size", name, self.placement(name)))

    # Writing

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self.session:
            self._version += 1
            self.cluster.broadcast("begin")
            try:
                with self.session.transaction():
                    yield
            except BaseException:
                self._version += 1
                self.cluster.broadcast("rollback")
                raise
            self.cluster.broadcast("commit")
            self.report()

    def write(
        self, relation: StoredRelation, row: Row, insert: bool, is_counted: bool = False
    ) -> None:
        self._version += 1
        name, links = relation.declaration.name, self.cluster.links
        placement = self.placement(name)
        holders = destinations(placement, row)
        for shard in holders:
            links[shard].append(("write", name, insert, is_counted and shard == holders[0]), row)
        hashed = {column for route in placement for column in route.columns}
        if insert and relation.signature.key and not hashed <= {None, *relation.signature.key}:
            self.evict(relation, row, spare=holders)  # the row that it replaces could be anywhere

    def evict(self, relation: StoredRelation, row: Row, spare: Sequence[int] = ()) -> None:
        self._version += 1
        for shard, link in enumerate(self.cluster.links):
            if shard not in spare:
                link.append(("evict", relation.declaration.name), key_of(relation, row))

    def write_many(self, relation: StoredRelation, rows: Iterable[object], insert: bool) -> int:
        key, seen = relation.signature.key, dict[object, int]()
        with self.transaction():
            before = self._changed()
            for given in rows:
                row = relation.admit(given, insert)
                if insert and key:
                    whole = hash(encode_row(row, False)[0])
                    if seen.setdefault(tuple(identity(row[c]) for c in key), whole) != whole:
                        raise DataError(f"{relation.show(row)} has the same key as an earlier row")
                self.write(relation, row, insert, is_counted=True)
            return self._changed() - before

    def _changed(self) -> int:
        self.cluster.synchronise()
        return sum(link.changed for link in self.cluster.links)

    # Reading

    def stream(self, opener: str, *arguments: object) -> Iterator[Any]:
        items, version = self.cluster.stream(opener, *arguments), self._version
        while True:
            with self.session:
                if version != self._version:
                    raise FologicError(
                        "the database changed while it was being read; take a list() first"
                    )
                item = next(items, None)
            if item is None:
                return
            yield item

    def report(self) -> None:
        """While anybody listens, each commit waits for the shards. Call with the lock."""
        if not self.listeners or self.session.depth:
            return
        self.cluster.synchronise()
        news = [reply.news for link in self.cluster.links for reply in link.news]
        for link in self.cluster.links:
            link.news.clear()
        self._reports += [
            (key, [part[key] for part in news if key in part]) for key in self.listeners
        ]
        if self._is_reporting:
            return
        self._is_reporting, errors = True, []
        try:
            while self._reports:
                key, parts = self._reports.popleft()
                if parts and key in self.listeners:
                    gains, added, removed = zip(*parts, strict=True)
                    try:
                        self.listeners[key](sum(gains), list(chain(*added)), list(chain(*removed)))
                    except Exception as error:
                        errors.append(error)
        finally:
            self._is_reporting = False
        if errors:
            raise errors[0]


def key_of(relation: StoredRelation, row: Row) -> dict[str, object]:
    return {relation.declaration.columns[column]: row[column] for column in relation.signature.key}
