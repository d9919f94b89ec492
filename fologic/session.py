"""Transactions, and the lock that lets threads share a database."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import RLock
from types import TracebackType
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

from .errors import FologicError
from .isub.core import Core
from .isub.tables import Stored, Table
from .values import Row

Action: TypeAlias = Callable[[], object]
_T = TypeVar("_T")


class Watcher(Protocol):
    """Something with a part in each commit that may have changed one of its tables."""

    tables: list[Table]

    def check(self) -> None:
        """Raise to refuse the commit."""

    def report(self) -> Action | None:
        """What to do once the commit stands."""

    def forget(self) -> None:
        """Take the present state as known, after a rollback."""


class _Savepoint(NamedTuple):
    journal: int
    undos: int
    sequels: int
    writes: int


class Session:
    """`with session:` takes the lock, and makes sure that every table can be read.

    The kernel journals changes to rows. Any other change leaves an undo here.
    """

    def __init__(self) -> None:
        self.core = Core()
        self.kernel = self.core.kernel
        self.is_closed = False
        self.keeper: Callable[[], None] | None = None  # the last to be asked before a commit
        self.on_attention: Callable[[set[Stored]], None] = lambda tables: None
        self._lock = RLock()
        self._locks = 0
        self._savepoints: list[_Savepoint] = []
        self._undos: list[tuple[int, Action]] = []  # each with the length of the journal then
        self._sequels: list[Action] = []
        self._watchers: dict[int, list[Watcher]] = {}  # by table number
        self._order: dict[Watcher, int] = {}
        self._stirred: set[int] = set()
        self._disturbed: set[Watcher] = set()  # by this transaction
        self._reports: list[Action] = []
        self._is_reporting = False
        self._writes: list[Action] = []  # of a callback's transaction
        self._postponed: deque[list[Action]] = deque()

    # The lock

    def lock(self) -> None:
        self._lock.acquire()
        try:
            if self.is_closed:
                raise FologicError("the database is closed")
            while not self.kernel.hold():
                time.sleep(0.0001)
        except BaseException:
            self._lock.release()
            raise
        self._locks += 1

    def unlock(self) -> None:
        self._locks -= 1
        if not self._locks:
            self.kernel.let_go()
        self._lock.release()

    def __enter__(self) -> None:
        self.lock()
        if self.core.is_stale:
            try:
                self.core.refresh()
            except BaseException:
                self.unlock()
                raise

    def __exit__(self, *exception: object) -> None:
        self.unlock()

    def close(self) -> None:
        with self._lock:
            if not self.is_closed:
                self.lock()
                try:
                    if self._savepoints or self._is_reporting:
                        raise FologicError(
                            "a database cannot be closed inside a transaction or a callback"
                        )
                    self.kernel.close()
                    self.is_closed = True
                finally:
                    self.unlock()

    def stream(self, listings: list[int], what: str) -> Iterator[Row]:
        """The listings' rows, fetched in growing batches, so that the first comes at once."""
        version = self.kernel.version

        def require_unchanged() -> None:
            if self.kernel.version != version:
                with self:
                    raise FologicError(
                        f"the database changed while {what} were being read;"
                        " take a list() of them first"
                    )

        def rows() -> Iterator[Row]:
            for listing in listings:
                cursor, wanted, batch = None, 0, list[Row]()
                while len(batch) == wanted:
                    with self:
                        require_unchanged()
                        cursor = cursor or self.kernel.matches(listing)
                        batch = cursor.take(wanted := min(2 * wanted + 1, 1024))
                    for row in batch:
                        yield row
                        require_unchanged()

        return rows()

    # Transactions

    @property
    def depth(self) -> int:
        return len(self._savepoints)

    def transaction(self) -> Transaction:
        return Transaction(self)

    def begin(self) -> None:
        self.lock()
        mark = _Savepoint(
            self.kernel.mark(), len(self._undos), len(self._sequels), len(self._writes)
        )
        self._savepoints.append(mark)
        self.kernel.in_transaction = not self._is_reporting

    def commit(self) -> None:
        if len(self._savepoints) > 1:
            self._savepoints.pop()
            return self.unlock()
        try:
            self.checkpoint()
            if self._writes:
                self._postpone()
            if self.keeper:
                self.keeper()
        except BaseException:
            self.rollback()
            raise
        try:
            self._end()
            if self.kernel.review_is_due:
                self.core.review()
            if (self._reports or self._postponed) and not self._is_reporting:
                self._report()
        finally:
            self.unlock()

    def rollback(self) -> None:
        start = self._savepoints[-1]
        try:
            with self._leniency():
                while len(self._undos) > start.undos:
                    mark, undo = self._undos.pop()
                    self._rewind(mark)
                    undo()
                self._rewind(start.journal)
                del self._sequels[start.sequels :], self._writes[start.writes :]
                if len(self._savepoints) == 1:
                    self._forget()
        finally:
            self._end() if len(self._savepoints) == 1 else self._savepoints.pop()
            self.unlock()

    def checkpoint(self) -> None:
        """Treat the present state as committed, for constraints and subscribers."""
        self.core.refresh()
        if watchers := self._take_stirred():
            for watcher in watchers:
                watcher.check()
            if not self._is_reporting:
                self._reports += filter(None, [watcher.report() for watcher in watchers])

    def write(self, action: Callable[[], _T]) -> _T:
        """Change rows, all or nothing."""
        self.begin()
        try:
            result = action()
            if self._is_reporting:
                self._writes.append(action)
        except BaseException:
            self.rollback()
            raise
        self.commit()
        return result

    @property
    def rehearses(self) -> bool:
        """Writes are being run only to show their effect, and will be run again."""
        return self._is_reporting

    def on_rollback(self, undo: Action) -> None:
        self._undos.append((self.kernel.mark(), undo))

    def on_commit(self, sequel: Action) -> None:
        self._sequels.append(sequel)

    def suspend(self, tables: list[Stored]) -> None:
        self._stirred.update(self.core.suspend(tables))

    def _rewind(self, mark: int) -> None:
        """An undo is always finished. Only a condition written in Python can interrupt it."""
        while self.kernel.mark() > mark:
            try:
                self.kernel.rollback(mark)
            except KeyboardInterrupt:
                continue

    @contextmanager
    def _leniency(self) -> Iterator[None]:
        self.kernel.lenient = True
        try:
            yield
        finally:
            self.kernel.lenient = False

    def _end(self) -> None:
        self._savepoints.clear()
        self._undos.clear()
        self._disturbed.clear()
        self.kernel.in_transaction = False
        self.kernel.commit()
        while self._sequels:
            self._sequels.pop()()

    # Watchers

    def watch(self, watcher: Watcher) -> None:
        self._order[watcher] = next(reversed(self._order.values()), 0) + 1
        for number in map(self.core.number, watcher.tables):
            self._watchers.setdefault(number, []).append(watcher)
            self.kernel.watch(number, True)
        self.attend()

    def unwatch(self, watcher: Watcher) -> None:
        del self._order[watcher]
        self._disturbed.discard(watcher)
        for number in map(self.core.number, watcher.tables):
            self._watchers[number].remove(watcher)
            if not self._watchers[number]:
                del self._watchers[number]
                self.kernel.watch(number, False)
        self.attend()

    def attend(self) -> None:
        """Keep the kernel from committing by itself any write that a watcher might care about."""
        read = self.core.closure(table for watcher in self._order for table in watcher.tables)
        self.on_attention({table for table in self.core.stored if self.keeper or table in read})

    def _take_stirred(self) -> list[Watcher]:
        numbers, self._stirred = self._stirred.union(self.kernel.take_stirred()), set()
        watchers = {watcher for number in numbers for watcher in self._watchers.get(number, ())}
        self._disturbed |= watchers
        return sorted(watchers, key=self._order.__getitem__)

    def _forget(self) -> None:
        self.core.refresh()
        self._take_stirred()
        for watcher in self._disturbed:
            watcher.forget()
        if not self._is_reporting:
            self._reports.clear()

    # Callbacks

    def _postpone(self) -> None:
        """A callback has seen its writes work. They are undone until all callbacks have run."""
        with self._leniency():
            self._rewind(0)
            self._forget()
        self._postponed.append(self._writes)
        self._writes = []

    def _report(self) -> None:
        errors: list[BaseException] = []
        postponed, self._postponed = self._postponed, deque()
        try:
            while self._reports or postponed:
                self._is_reporting = True
                reports, self._reports = self._reports, []
                for report in reports:
                    try:
                        report()
                    except Exception as error:
                        errors.append(error)
                self._is_reporting = False
                postponed += self._postponed
                self._postponed.clear()
                if postponed:
                    try:
                        self._replay(postponed.popleft())
                    except FologicError as error:
                        errors.append(error)
        finally:
            self._is_reporting = False
            self._postponed.clear()
        for later in errors[1:]:
            errors[0].add_note(f"another callback raised {later!r}")
        if errors:
            raise errors[0]

    def _replay(self, writes: list[Action]) -> None:
        self.begin()
        try:
            for write in writes:
                write()
            self.checkpoint()
        except BaseException:
            self.rollback()
            raise
        reports, self._reports = self._reports, []  # for the loop that is already running
        self.commit()
        self._reports = reports


class Transaction:
    def __init__(self, session: Session) -> None:
        self._session = session

    def __enter__(self) -> None:
        self._session.begin()

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._session.rollback() if kind else self._session.commit()
