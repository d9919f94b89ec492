"""A formula that is registered on every shard."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import cast

from ..errors import FologicError
from ..explain import Explanation
from ..needs import relations_read
from ..query import Change, Query
from ..rules import Registered
from ..storage.codec import encode_parameter
from ..values import Value
from .driver import Driver
from .routing import choose_grid, expected_copies, routes
from .shard import Witnesses


class ShardedQuery:
    """Like a Query, but each read is a call to the shards. Made by `ShardedDatabase.register`."""

    def __init__(self, driver: Driver, entry: Registered) -> None:
        """Part of the transaction that registered the entry."""
        self._driver, self._entry, self._key = driver, entry, next(driver.keys)
        self._endings: list[Callable[[], None]] = []
        translation, schema = entry.answers.translation, driver.schema
        if (names := relations_read([translation])) is None:
            raise FologicError(
                "a variable of this formula ranges over every value in the database, which no"
                " shard has; take each variable from a relation"
            )
        sizes = {name: driver.size(name) for name in names if all(schema.stored[name].seen)}
        self._grid = choose_grid(translation.resolved, len(driver.cluster.links), schema, sizes)
        driver.routes[entry.answers] = routes(translation.resolved, self._grid, schema)
        driver.session.on_rollback(lambda: driver.routes.pop(entry.answers))
        driver.rearrange()
        params = {name: encode_parameter(value) for name, value in entry.params.items()}
        specification = [entry.rule.kind, entry.rule.text, params, entry.strategy, *self._grid]
        driver.cluster.broadcast("register", self._key, json.dumps(specification))

    def __repr__(self) -> str:
        return f"<ShardedQuery {self.name or repr(self.formula)}>"

    @property
    def name(self) -> str | None:
        return self._entry.query.name

    @property
    def formula(self) -> str:
        return self._entry.query.formula

    @property
    def variables(self) -> tuple[str, ...]:
        return self._entry.query.variables

    @property
    def holds(self) -> bool:
        with self._alive():
            return any(self._driver.cluster.gather("holds", self._key))

    @property
    def count(self) -> int:
        with self._alive():
            return sum(self._driver.cluster.gather("count", self._key))

    def witness(self) -> dict[str, Value] | None:
        return next(self.witnesses(), None)

    def witnesses(self) -> Iterator[dict[str, Value]]:
        with self._alive():
            return self._driver.stream("open_witnesses", self._key)

    def subscribe(
        self, fn: Callable[[Change], object], witnesses: bool = False
    ) -> Callable[[], None]:
        """While anybody subscribes, each commit waits for the shards, so group small writes."""
        driver, key, count = self._driver, next(self._driver.keys), 0

        def hear(gain: int, added: Witnesses, removed: Witnesses) -> None:
            nonlocal count
            previous, count = count, count + gain
            if gain or added:
                lists = (added, removed) if witnesses else (None, None)
                fn(Change(cast(Query, self), count, previous, *lists))

        def end() -> None:
            if key in driver.listeners and not driver.session.is_closed:
                with driver.session:
                    del driver.listeners[key]
                    driver.cluster.broadcast("unlisten", key)

        with self._alive():
            if driver.session.depth:
                raise FologicError("a sharded query cannot be subscribed to inside a transaction")
            driver.cluster.broadcast("listen", key, json.dumps([self._key, bool(witnesses)]))
            count = self.count
            driver.listeners[key] = hear
            self._endings.append(end)
        return end

    def explain(self) -> Explanation:
        """The formula's plan without any rows, and how many copies of each relation are kept."""
        with self._alive():
            driver, explanation = self._driver, self._entry.query.explain()
            shards, written = (
                len(driver.cluster.links),
                self._entry.answers.translation.resolved.variables,
            )
            sides = [
                f"{written[v].name} into {share}" for v, share in zip(*self._grid, strict=True)
            ]
            lines = [f"Hashes {', '.join(sides)}." if sides else "One shard finds all the matches."]
            for name in driver.routes[self._entry.answers]:
                copies = expected_copies(driver.placement(name), shards)
                noun = "copy" if round(copies, 2) == 1 else "copies"
                lines.append(f"{name}: {copies:.3g} {noun} of each row")
            return replace(
                explanation, _text="\n  ".join([f"{explanation}\n\nOn {shards} shards", *lines])
            )

    def drop(self) -> None:
        driver, answers = self._driver, self._entry.answers
        with driver.transaction():
            if not answers.is_dropped:
                self._entry.query.drop()
                driver.cluster.broadcast("drop", self._key)
                driver.rearrange()
                for sequel in *self._endings, lambda: driver.routes.pop(answers):
                    driver.session.on_commit(sequel)

    @contextmanager
    def _alive(self) -> Iterator[None]:
        with self._driver.session:
            self._entry.answers.require_alive()
            yield
