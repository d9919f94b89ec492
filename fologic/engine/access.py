"""The lock that lets threads share a database, and reading under it."""

import time
from collections.abc import Iterator
from threading import RLock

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

    def lock(self) -> None:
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
