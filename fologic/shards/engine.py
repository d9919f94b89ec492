"""The ShardedDatabase, whose rows and views are on Ray."""

from __future__ import annotations

import atexit
import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import chain, islice
from pathlib import Path
from typing import Literal

from ..api.facade import Facade, Params
from ..engine.answers import Answer
from ..engine.declarations import Declaration
from ..engine.rules import Registered
from ..errors import DataError, FologicError
from ..isub.counting import Strategy
from ..syntax import tree as s
from ..values import Row, identity
from .cluster import Cluster
from .driver import Driver
from .query import ShardedQuery


class ShardedDatabase(Facade):
    """A database whose rows are divided over Ray actors.

    Without an `address` it uses the program's own Ray, or starts one on this machine. Each shard
    keeps a file under `folder`, on its own machine, until `close`.
    """

    def __init__(
        self,
        shards: int,
        address: str | None = None,
        *,
        strategy: Strategy = "auto",
        folder: str | os.PathLike[str] | None = None,
    ) -> None:
        if not isinstance(shards, int) or shards < 1:
            raise FologicError(f"shards must be a positive number, not {shards!r}")
        super().__init__(strategy, lambda *parts: ShardedQuery(self._driver, *parts))
        files = Path(folder or tempfile.gettempdir()).absolute() / f"fologic-{uuid.uuid4().hex}"
        self._cluster = Cluster(shards, address, str(files), strategy)
        self._driver: Driver = Driver(self._session, self._schema, self._cluster)
        atexit.register(self._cluster.close)

    def close(self) -> None:
        """Stop the shards, and delete their files."""
        super().close()
        self._cluster.close()
        atexit.unregister(self._cluster.close)

    def rows(self, relation: str) -> Iterator[Row]:
        with self._session:
            placement = self._driver.placement(self._stored(relation))
            return self._driver.stream("open_rows", relation, placement)

    def transaction(self) -> AbstractContextManager[None]:
        return self._driver.transaction()

    def insert(self, relation: str, /, *values: object, **columns: object) -> None:
        """The row travels with the next batch, so this cannot say if it changed anything."""
        self._write(relation, values, columns, True)

    def delete(self, relation: str, /, *values: object, **columns: object) -> None:
        self._write(relation, values, columns, False)

    def update(self, relation: str, /, **columns: object) -> bool:
        """The row has to be fetched first, so this waits for the shards."""
        with self._session:
            stored = self._schema.writable(relation)
            found = self._cluster.gather("find", relation, [stored.key_to_update(columns)])
            if (older := next(chain(*found), None)) is None:
                return False
            newer = stored.admit(stored.updated(older, columns), True)
            self.insert(relation, *newer)
            return list(map(identity, newer)) != list(map(identity, older))

    def add_element(self, value: object) -> bool:
        raise FologicError("a sharded database has no universe, so it has no use for elements")

    remove_element = add_element

    def stats(self) -> dict[str, int]:
        """Sums over the shards, in which copies count, and the tuples of the fullest."""
        with self._session:
            each = self._cluster.gather("stats")
        totals = {name: sum(stats[name] for stats in each) for name in each[0]}
        return totals | {"shards": len(each), "fullest_shard": max(s["tuples"] for s in each)}

    # The driver's own schema checks each change, and the shards then make it too.

    def _control(self, action: Literal["begin", "commit", "rollback"]) -> None:
        super()._control(action)
        self._driver.control(action)

    def _declare(self, declaration: Declaration) -> None:
        super()._declare(declaration)
        self._cluster.broadcast("declare", declaration)

    def _define(self, statement: s.Define) -> None:
        super()._define(statement)
        self._cluster.broadcast("define", statement)

    def _add(
        self, rule: s.Rule, params: Params | None = None, strategy: Strategy | None = None
    ) -> Registered:
        if rule.enforce:
            raise FologicError(
                "shards cannot enforce a constraint, since commits do not wait for them"
            )
        with self.transaction():
            entry = super()._add(rule, params, strategy)
            self._driver.register(entry)
        return entry

    def _drop(self, name: str) -> None:
        was_defined = name in self._schema.definitions
        super()._drop(name)
        if was_defined and name not in self._schema.definitions:
            self._cluster.broadcast("undefine", name)

    def _ask(self, rule: s.Rule, limit: int | None, params: Params | None) -> Answer:
        with self._session:
            query = self._add(rule, params).query
            try:
                return Answer(query.count, query.variables, list(islice(query.witnesses(), limit)))
            finally:
                query.drop()

    def _size(self, relation: str) -> int:
        with self._session:
            placement = self._driver.placement(self._stored(relation))
            return sum(self._cluster.gather("size", relation, placement))

    def _write(
        self, relation: str, values: Sequence[object], columns: Params, insert: bool
    ) -> None:
        with self._session:
            stored = self._schema.writable(relation)
            if not insert and not values and stored.is_key(columns):
                self._driver.evict(stored, stored.padded_key(columns))
            else:
                row = stored.admit(stored.arrange(values, columns), insert)
                self._driver.write(stored, row, insert)
            self._driver.report()

    def _write_many(self, relation: str, rows: Iterable[object], insert: bool) -> int:
        with self.transaction():
            return self._driver.write_many(self._schema.writable(relation), rows, insert)

    def _copy_from(self, path: Path) -> None:
        raise DataError(f"{path} is a stored database, which shards cannot load")

    def _stored(self, name: str) -> str:
        if not self._schema.signature(name).holed:
            raise FologicError(
                f"no shard has all of the derived relation {name}; ask for its rows instead"
            )
        return name
