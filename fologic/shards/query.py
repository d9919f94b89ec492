"""A formula that is registered on every shard."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..api.query import Change, Query
from ..errors import FologicError
from ..explain.explanation import Explanation
from ..values import Value
from .driver import Driver
from .routing import expected_copies
from .shard import Witnesses


class ShardedQuery(Query):
    """Each read is a call to the shards."""

    def __init__(self, driver: Driver, *parts: Any) -> None:
        super().__init__(*parts)
        self._driver = driver

    @property
    def holds(self) -> bool:
        with self._alive() as key:
            return any(self._driver.cluster.gather("holds", key))

    @property
    def count(self) -> int:
        with self._alive() as key:
            return sum(self._driver.cluster.gather("count", key))

    def witnesses(self) -> Iterator[dict[str, Value]]:
        with self._alive() as key:
            return self._driver.stream("open_witnesses", key)

    def explain(self) -> Explanation:
        """The formula's plan without any rows, and how many copies of each relation are kept."""
        driver, variables = self._driver, self._answers.translation.resolved.variables
        with self._alive():
            explanation, shards = super().explain(), len(driver.cluster.links)
            _, grid, routes = driver.rules[self._answers]
            sides = [f"{variables[v].name} into {share}" for v, share in zip(*grid, strict=True)]
            lines = [f"Hashes {', '.join(sides)}." if sides else "One shard finds all the matches."]
            for name in routes:
                copies = expected_copies(driver.placement(name), shards)
                noun = "copy" if round(copies, 2) == 1 else "copies"
                lines.append(f"{name}: {copies:.3g} {noun} of each row")
        text = "\n  ".join([f"{explanation}\n\nOn {shards} shards", *lines])
        return replace(explanation, _text=text)

    def drop(self) -> None:
        with self._driver.transaction():
            if not self._answers.is_dropped:
                super().drop()
                self._driver.unregister(self._answers)

    def _subscribe(self, fn: Callable[[Change], object], witnesses: bool) -> Callable[[], None]:
        count = 0

        def hear(gain: int, added: Witnesses, removed: Witnesses) -> None:
            nonlocal count
            previous, count = count, count + gain
            if gain or added:
                fn(Change(self, count, previous, *((added, removed) if witnesses else ())))

        def end() -> None:
            self._answers.endings.pop(end, None)
            stop()

        with self._alive() as key:
            if self._session.depth:
                raise FologicError("a sharded query cannot be subscribed to inside a transaction")
            count = self.count
            stop = self._driver.listen(key, witnesses, hear)
            self._answers.endings[end] = None
        return end

    @contextmanager
    def _alive(self) -> Iterator[int]:
        """The number by which the shards know it."""
        with self._session:
            self._answers.require_alive()
            yield self._driver.rules[self._answers].key
