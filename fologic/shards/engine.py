"""An engine whose rows and views are on the shards."""

import atexit
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal, cast

from ..engine.answers import Found
from ..engine.declarations import Declaration
from ..engine.engine import Engine, Params
from ..engine.ranking import Ranking
from ..engine.rules import Registered
from ..engine.subscriptions import Listener
from ..errors import FologicError, LimitError
from ..isub.tables import Strategy
from ..storage import catalog
from ..syntax import tree as s
from ..values import Row, Value, Witness, identity
from .cluster import Cluster, Seal
from .connection import choose_nodes, connect
from .driver import Driver
from .folder import Folder
from .messages import News
from .reading import Readers
from .relations import ShardedRelation
from .routing import Route


class ShardedEngine(Engine):
    """Its own schema checks each change, and the shards then make it too. Each read calls them."""

    has_rows = False

    def __init__(
        self, shards: int | None, address: str | None, strategy: Strategy, path: Path | None = None
    ) -> None:
        super().__init__(strategy)
        self.session.reaches_out = True
        with ExitStack() as stack:
            self._folder = folder = Folder(path)
            stack.callback(folder.close)
            shards, ray = folder.count(shards), connect(address)
            nodes = choose_nodes(ray, shards, folder.addresses)
            self._cluster = cluster = Cluster(ray, nodes, folder.files, strategy)
            stack.callback(cluster.close, erase=not folder.is_kept)
            self._readers = Readers(ray, shards)
            stack.callback(self._readers.close)
            self._driver = Driver(self, cluster, folder.is_kept)
            self.schema.new_relation = partial(ShardedRelation, self._driver)
            if not folder.addresses:
                folder.record(cluster.create())
            self._restore(*(cluster.last_seal() if folder.addresses else (0, "")))
            self._release = stack.pop_all().close
        atexit.register(self._leave)

    def _restore(self, seal: int, text: str) -> None:
        """The rows stay where they lie, unless the rules that were kept need them elsewhere."""
        kept, driver = json.loads(text or "{}"), self._driver
        with self.session.transaction:
            for declaration in catalog.declarations(kept):
                self.schema.declare(declaration)
            for name, routes in kept.get("placements", {}).items():
                driver.layout.place({name: frozenset(Route(*map(tuple, r)) for r in routes)})
            driver.standing = {command[:2]: command for command in driver.layout.commands()}
            self._cluster.start(Seal(seal, list(driver.standing.values())))
            for kinds in self._cluster.gather("kinds") if kept else ():
                for name, known in kinds.items():
                    self.schema.stored[name].learn(*known)
        try:
            with self._reconciled(may_fail=True) if kept else nullcontext():
                catalog.restore_formulas(kept, self)
        except LimitError:
            with self._reconciled():  # one by one, to find the rules that must be set aside
                catalog.restore_formulas(kept, self, self.add)

    def close(self) -> None:
        """Stop the shards. Their files go too, unless they are kept."""
        session = self.session
        if session.refusal or session.is_closed:
            return
        try:
            with session.locked:
                try:
                    if self._folder.is_kept and self._cluster.is_up and not session.depth:
                        self._driver.synchronise()
                finally:
                    super().close()
        finally:
            if session.is_closed:
                atexit.unregister(self._leave)
                self._release()

    def _leave(self) -> None:
        if self._folder.is_kept:
            with suppress(FologicError):
                self.close()
        if not self.session.refusal:
            self._release()

    def transaction(self) -> AbstractContextManager[None]:
        return self._driver.transaction(super().transaction())

    def control(self, action: Literal["begin", "commit", "rollback"]) -> None:
        if action == "rollback":
            self.session.take_posted()
        super().control(action)
        self._driver.control(action)

    # The schema and the rules

    @contextmanager
    def _reconciled(self, may_fail: bool = False) -> Iterator[None]:
        """What `may_fail` on the rows is waited for, so that it can be rolled back."""
        with self.transaction():
            yield
            self._driver.reconcile()
            if may_fail:
                self._driver.synchronise()

    def declare(self, declaration: Declaration) -> None:
        with self._reconciled():
            super().declare(declaration)

    def drop_relation(self, name: str, rules: Iterable[s.Rule] = ()) -> None:
        raise FologicError("shards cannot drop a relation; delete its rows instead")

    def define(self, statement: s.Define) -> None:
        with self._reconciled():
            super().define(statement)

    def add(
        self, rule: s.Rule, params: Params | None = None, strategy: Strategy | None = None
    ) -> Registered:
        if rule.enforce:
            raise FologicError(
                "shards cannot enforce a constraint, since commits do not wait for them"
            )
        with self._reconciled(may_fail=True):
            return super().add(rule, params, strategy)

    def remove(self, entry: Registered) -> None:
        with self._reconciled():
            super().remove(entry)

    def drop(self, name: str) -> None:
        with self._reconciled():
            super().drop(name)

    # Rows

    def relocated(self, table: Any) -> Any:
        return self._readers.relocated(table)

    def write_many(self, relation: str, rows: Iterable[object], insert: bool) -> int:
        with self.session:
            rows = self.detached(relation, rows)
            with self.transaction():
                stored = cast(ShardedRelation, self.schema.writable(relation))
                finish = stored.start_writing(rows, insert)
            return finish()

    def update(self, relation: str, columns: Params) -> bool:
        """The row has to be fetched first, so this waits for the shards."""
        with self.transaction():
            stored = self.schema.writable(relation)
            if (older := stored.row_to_update(columns)) is None:
                return False
            newer = stored.updated(older, columns)
            self.write(relation, newer, {}, True)
            return list(map(identity, newer)) != list(map(identity, older))

    def write_element(self, value: object, insert: bool) -> bool:
        raise FologicError("a sharded database has no universe, so it has no use for elements")

    def get(self, relation: str, key: Params) -> dict[str, Value] | None:
        with self.session:
            stored = self.schema.writable(relation)
            row = stored.row_with_key(stored.key_of(stored.key_to_get(key)))
            return None if row is None else dict(zip(stored.declaration.columns, row, strict=True))

    def rows(self, relation: str) -> Iterator[Row]:
        return super().rows(self._stored(relation))

    def size(self, relation: str) -> int:
        return super().size(self._stored(relation))

    def _stored(self, name: str) -> str:
        if not self.schema.signature(name).holed:
            raise FologicError(
                f"no shard has all of the derived relation {name}; ask for its rows instead"
            )
        return name

    def stats(self) -> dict[str, int]:
        """Sums over the shards, in which copies count, and the tuples of the fullest."""
        with self.session:
            each = self._driver.gather("stats")
        totals = {name: sum(stats[name] for stats in each) for name in each[0]}
        return totals | {"shards": len(each), "fullest_shard": max(s["tuples"] for s in each)}

    # Answers

    def ask(
        self, rule: s.Rule, limit: int | None, params: Params | None, order: Sequence[str] = ()
    ) -> Found:
        with self.transaction():
            entry = self.add(rule, params)
            names = entry.answers.translation.resolved.names
            if order:
                ranking = Ranking(order, names)
                with self._alive(entry) as key:
                    sample = ranking.first(
                        chain(*self._driver.gather("first", key, order, limit)), limit
                    )
            else:
                sample = list(islice(self.witnesses(entry), limit))
            found = Found(self.count(entry), names, sample)
            self.remove(entry)
        return found

    def dial(self, entry: Registered) -> None:
        return None

    def holds(self, entry: Registered) -> bool:
        with self._alive(entry) as key:
            return any(self._driver.counts(key) or self._driver.gather("holds", key))

    def count(self, entry: Registered) -> int:
        with self._alive(entry) as key:
            return sum(self._driver.counts(key) or self._driver.gather("count", key))

    def witnesses(self, entry: Registered) -> Iterator[Witness]:
        with self._alive(entry) as key:
            return self._driver.stream("witnesses", "witnesses", key)

    def subscribe(self, entry: Registered, listener: Listener) -> Callable[[], None]:
        count, endings = 0, entry.answers.endings

        def hear(parts: list[News]) -> None:
            nonlocal count
            gain, added, removed, is_truncated = News.merged(parts, listener.limit)
            previous, count = count, count + gain
            if gain or added or is_truncated:
                witnesses = (added, removed) if listener.wants_witnesses else (None, None)
                listener.call(listener.describe(count, previous, *witnesses, is_truncated))

        def end() -> None:
            endings.pop(end, None)
            stop()

        with self._alive(entry) as key:
            if self.session.depth:
                raise FologicError("a sharded query cannot be subscribed to inside a transaction")
            count = self.count(entry)
            stop = self._driver.listen(key, listener.wants_witnesses, listener.limit, hear)
            endings[end] = None
        return end

    def whereabouts(self, entry: Registered) -> str:
        return self._driver.layout.describe(entry.answers)

    @contextmanager
    def _alive(self, entry: Registered) -> Iterator[int]:
        """The number by which the shards know it."""
        with self.session:
            entry.answers.require_alive()
            yield self._driver.layout.rules[entry.answers].key
