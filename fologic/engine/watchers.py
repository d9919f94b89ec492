"""Who has a part in commits, and which of them a transaction has disturbed."""

from collections.abc import Callable, Iterable
from itertools import count
from typing import Protocol, TypeAlias

from ..isub.core import Core
from ..isub.tables import Stored, Table

Action: TypeAlias = Callable[[], object]


class Watcher(Protocol):
    """Something with a part in each commit that may have changed one of its tables."""

    tables: list[Table]

    def check(self) -> None:
        """Raise to refuse the commit."""

    def report(self) -> Action | None:
        """What to do once the commit stands."""

    def forget(self) -> None:
        """Take the present state as known, after a rollback."""


class Watchers:
    def __init__(self, core: Core) -> None:
        self._core, self._kernel = core, core.kernel
        self._by_table: dict[int, list[Watcher]] = {}
        self._order: dict[Watcher, int] = {}
        self._numbers = count()
        self._stirred: set[int] = set()
        self._disturbed: set[Watcher] = set()
        self.handles: dict[Stored, object] = {}  # the kernel's name for each table's relation
        self.attends_all = False

    def add(self, watcher: Watcher) -> None:
        self._order[watcher] = next(self._numbers)
        for number in map(self._core.number, watcher.tables):
            self._by_table.setdefault(number, []).append(watcher)
            self._kernel.watch(number, True)
        for table in self.handles.keys() & self._core.closure(watcher.tables):
            self._kernel.attend(self.handles[table], True)

    def remove(self, watcher: Watcher) -> None:
        del self._order[watcher]
        self._disturbed.discard(watcher)
        for number in map(self._core.number, watcher.tables):
            self._by_table[number].remove(watcher)
            if not self._by_table[number]:
                del self._by_table[number]
                self._kernel.watch(number, False)
        self.attend()

    def attend(self) -> None:
        """Keep the kernel from committing by itself any write that a watcher might care about."""
        read = self._core.closure(table for watcher in self._order for table in watcher.tables)
        attended = {handle for table, handle in self.handles.items() if table in read}
        for handle in self.handles.values():
            self._kernel.attend(handle, self.attends_all or handle in attended)

    def stir(self, numbers: Iterable[int]) -> None:
        """These tables may have changed, though the kernel has not seen them do so."""
        self._stirred.update(numbers)

    def take_stirred(self) -> list[Watcher]:
        """Those whose tables may have changed since the last call, oldest first."""
        numbers, self._stirred = self._stirred.union(self._kernel.take_stirred()), set()
        watchers = {watcher for number in numbers for watcher in self._by_table.get(number, ())}
        self._disturbed |= watchers
        return sorted(watchers, key=self._order.__getitem__)

    def forget(self) -> None:
        """After a rollback of the whole transaction."""
        self.take_stirred()
        for watcher in self._disturbed:
            watcher.forget()

    def end_transaction(self) -> None:
        self._disturbed.clear()
