"""The lock that lets threads share a database, and reading under it."""

import os
import time
from collections.abc import Iterator
from threading import RLock
from weakref import WeakSet

from ..errors import FologicError
from ..isub.core import Core
from ..values import Row
from .interrupts import interruptible, lower_shield, raise_shield


class Access:
    """`with access:` takes the lock, and makes sure that every table can be read."""

    def __init__(self) -> None:
        self.core = Core()
        self.kernel = self.core.kernel
        self.is_closed = False
        self._lock = RLock()
        self._locks = 0
        self._is_shielded = False
        self.reaches_out = False  # to a file or to shards, which a forked child must leave alone
        self.refusal: str | None = None  # of every call, in such a child
        _all.add(self)

    def after_fork(self) -> None:
        if is_idle := self._lock.acquire(False):
            is_idle = self.kernel.hold()
            if not self._locks:
                self.kernel.let_go()
            self._lock.release()
        if self.reaches_out:
            self.refusal = "this database belongs to the process that this one was forked from"
        elif not is_idle:
            self.refusal = "another thread was using this database when the process was forked"
        self.kernel.is_guarded |= bool(self.refusal)

    def lock(self) -> None:
        if self.refusal:
            raise FologicError(self.refusal)
        is_shielded, is_mine = raise_shield(), False
        try:
            while not (is_mine := self._lock.acquire(False)):
                self._wait()
            if self.is_closed:
                raise FologicError("the database is closed")
            while not self.kernel.hold():  # another thread is inside a shortcut
                time.sleep(0.0001)
        except BaseException:
            if is_mine:
                self._lock.release()
            if is_shielded:
                lower_shield()
            raise
        self._locks += 1
        self._is_shielded |= is_shielded

    @interruptible
    def _wait(self) -> None:
        """Until the lock is free. It is not kept, since an interrupt could then leak it."""
        with self._lock:
            pass

    def unlock(self) -> None:
        self._locks -= 1
        ends_shield = self._is_shielded and not self._locks
        if not self._locks:
            self._is_shielded = False
            self.kernel.let_go()
        self._lock.release()
        if ends_shield:
            lower_shield()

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

    def stream(self, listings: list[int], what: str) -> Iterator[Row]:
        """The listings' rows, fetched in growing batches, so that the first comes at once."""
        version = self.kernel.version

        def require_unchanged() -> None:
            if self.kernel.version != version or self.refusal:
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


def _after_fork() -> None:
    for access in _all:
        access.after_fork()


_all: WeakSet[Access] = WeakSet()
os.register_at_fork(after_in_child=_after_fork)
