"""A stored relation whose rows are on the shards."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count
from typing import Any, NamedTuple

from ..engine.interrupts import interruptible
from ..engine.relations import StoredRelation
from ..errors import FologicError
from ..kernel import Verb
from ..kernel.columns import Chunk
from ..kernel.routing import Mark, surely_differ
from ..values import Row, Value
from .driver import Driver
from .messages import Outcome
from .pieces import pieces
from .reading import RemoteRows
from .routing import Placement, follows_key

_calls = count()


class _Sent(NamedTuple):
    """A piece of a call."""

    placement: Placement
    has_distinct_keys: bool


class ShardedRelation(StoredRelation):
    """The kernel checks each row as it would for any relation, and then posts it."""

    def __init__(self, driver: Driver, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._driver, self._name = driver, self.declaration.name

    @property
    def _placement(self) -> Placement:
        return self._driver.layout.placement(self._name)

    def create(self, is_hidden: bool = False) -> None:
        super().create(is_hidden)
        self._session.post(self.handle)

    def size(self) -> int:
        if not all(self.seen):
            return 0
        return sum(self._driver.gather("size", self.handle, self._placement))

    def rows(self) -> Iterator[Row]:
        what = f"the rows of {self._name}"
        return self._driver.stream(what, "rows", self.handle, self._placement)

    def row_with_key(self, key: dict[str, Value]) -> Row | None:
        return next(self._find([key]), None)

    def _find(self, keys: list[dict[str, Value]]) -> Iterator[Row]:
        return chain(*self._driver.gather("find", self._name, keys))

    def insert(self, row: Row) -> bool:
        return self.write_many([row], True) > 0

    def write_many(
        self, rows: Iterable[object], insert: bool, repeats: list[tuple[Row, int]] | None = None
    ) -> int:
        return self.start_writing(rows, insert, repeats)()

    def start_writing(
        self, rows: Iterable[object], insert: bool, repeats: list[tuple[Row, int]] | None = None
    ) -> Callable[[], int]:
        """Inside a transaction. What it returns waits for the number of changes.

        Only the shards can find two rows with one key. Without that risk the commit need not wait
        for them, and goes out in the same round.
        """
        driver, call = self._driver, next(_calls)
        self._kernel.end_cursors()
        if isinstance(rows, RemoteRows):
            sent = list(self._forward(rows, call))
        else:
            sent = list(self._send(rows, insert, call))
        if not sent:
            return lambda: 0
        if any(piece.placement != self._placement for piece in sent):
            raise FologicError(
                f"the rules on {self._name} were changed by the iterator of its new rows; take a"
                " list() of those first"
            )
        driver.drain()
        driver.note_rows(1)
        driver.tell("write_held", call, self.handle, repeats is not None)
        driver.awaited[call] = outcomes = deque[Outcome]()

        def finish() -> int:
            driver.synchronise()
            if repeats is not None:
                repeats.extend(chain.from_iterable(outcome.repeats for outcome in outcomes))
            return sum(outcome.changed for outcome in outcomes)

        if insert and self.signature.key and not (len(sent) == 1 and sent[0].has_distinct_keys):
            driver.synchronise()
        return finish

    def _send(self, rows: Iterable[object], insert: bool, call: int) -> Iterator[_Sent]:
        driver, key = self._driver, self.signature.key
        for number, piece in enumerate(pieces(rows, driver.cluster.size)):
            chunk = self._pack(piece, insert)
            if number:
                driver.cluster.flush()
            if Mark.DELETE_KEY in chunk.marks and not follows_key(self._placement, key):
                self._delete_whole(chunk, call)
            driver.deal(self._name, chunk, "hold", call)
            are_distinct = bool(insert and key) and surely_differ(self._kernel, chunk, key)
            yield _Sent(self._placement, are_distinct)

    def _forward(self, rows: RemoteRows, call: int) -> Iterator[_Sent]:
        for size, kinds, batches in rows.pieces(self, self._placement, call):
            self.learn(*kinds)
            self._driver.note_rows(size)
            self._driver.cluster.forward(batches)
            yield _Sent(self._placement, False)

    @interruptible
    def _pack(self, rows: Iterable[object], insert: bool) -> Chunk:
        return self._session.pack(Verb.INSERT if insert else Verb.DELETE, self.handle, rows)

    def _delete_whole(self, chunk: Chunk, call: int) -> None:
        """A key does not tell which shard is its row's primary, and so has to count it."""
        keys = [self.key_of(chunk[n]) for n, m in enumerate(chunk.marks) if m == Mark.DELETE_KEY]
        found = self._pack(self._find(keys), insert=False)
        self._driver.deal(self._name, found, "hold", call)
