"""Transactions: savepoints, undoing, committing, and the callbacks that follow a commit."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, Protocol, TypeVar

from ..errors import FologicError
from .access import Access
from .watchers import Action, Watchers

_T = TypeVar("_T")


class Keeper(Protocol):
    """Where commits are made to last. It has the last word on each."""

    @property
    def commits(self) -> int: ...
    def save(self, has_schema_changes: bool) -> None: ...
    def recover(self) -> None:
        """After an exception, find out whether the commit was saved after all."""

    def close(self) -> None: ...


class _Savepoint(NamedTuple):
    journal: int
    undos: int
    sequels: int
    writes: int


class Session(Access):
    """The kernel journals changes to rows. Any other change leaves an undo here.

    All callbacks of a commit must find the state that it left, yet each should see its own writes
    work. So a callback *rehearses*: its writes are undone when it returns, and run again later.
    """

    def __init__(self) -> None:
        super().__init__()
        self.watchers = Watchers(self.core)
        self.keeper: Keeper | None = None
        self.rehearses = False
        self._guard: Action | None = None
        self._savepoints: list[_Savepoint] = []
        self._undos: list[tuple[int, Action]] = []  # each with the length of the journal then
        self._sequels: list[Action] = []
        self._reports: list[Action] = []
        self._is_reporting = False
        self._writes: list[Action] = []  # of the transaction that is being rehearsed
        self._postponed: deque[list[Action]] = deque()

    def keep_in(self, keeper: Keeper) -> None:
        self.keeper, self.reaches_out = keeper, True
        self.watchers.attends_all = True
        self.watchers.attend()

    def close(self) -> None:
        if self.refusal:
            return
        with self._lock:
            if self.is_closed:
                return
            if self._savepoints:
                raise FologicError("a database cannot be closed inside a transaction or a callback")
            with self:
                self.kernel.close()
                self.is_closed = True
            if self.keeper:
                self.keeper.close()

    @property
    def depth(self) -> int:
        """Of the user's transactions."""
        return len(self._savepoints) - self.rehearses

    def set_guard(self, guard: Action | None) -> None:
        """It is called before each change, and may refuse it."""
        self._guard = guard
        self.kernel.is_guarded = bool(guard or self.refusal)

    def require_leave_to_write(self) -> None:
        if self._guard:
            self._guard()

    def transaction(self) -> Transaction:
        return Transaction(self)

    def write(self, action: Callable[[], _T]) -> _T:
        """Change rows, all or nothing."""
        with Transaction(self):
            result = action()
            if self.rehearses:
                self._writes.append(action)
        return result

    def on_rollback(self, undo: Action) -> None:
        self._undos.append((self.kernel.mark(), undo))

    def on_commit(self, sequel: Action) -> None:
        self._sequels.append(sequel)

    def begin(self) -> None:
        self.lock()
        try:
            self.require_leave_to_write()
            lengths = len(self._undos), len(self._sequels), len(self._writes)
            self._savepoints.append(_Savepoint(self.kernel.mark(), *lengths))
        except BaseException:
            self.unlock()
            raise
        self.kernel.in_transaction = not self.rehearses  # a shortcut would not be rehearsed

    def checkpoint(self) -> None:
        """Treat the present state as committed, for constraints and subscribers."""
        self.core.refresh()
        if watchers := self.watchers.take_stirred():
            for watcher in watchers:
                watcher.check()
            if not self.rehearses:
                self._reports += filter(None, [watcher.report() for watcher in watchers])

    def commit(self) -> None:
        if self.refusal:
            raise FologicError(self.refusal)
        keeper = self.keeper if len(self._savepoints) == 1 else None
        commits = keeper and keeper.commits
        try:
            if self.depth == 1:
                self.checkpoint()
            if keeper:
                keeper.save(has_schema_changes=bool(self._undos))
        except BaseException:
            if keeper:
                keeper.recover()
            # Ctrl-C can strike just after the disk has the commit. Memory must then keep it too.
            self._conclude() if keeper and keeper.commits != commits else self.rollback()
            raise
        self._conclude()

    def rollback(self) -> None:
        if self.refusal:
            return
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
            self._leave()
            self.unlock()

    def _conclude(self) -> None:
        try:
            self._leave()
            if self._writes and self.depth == 0:
                self._postponed.append(self._writes)
                self._writes = []
            if self.kernel.review_is_due:
                self.core.review()
            if not self._savepoints and self._reports and not self._is_reporting:
                self._report()
        finally:
            self.unlock()

    def _leave(self) -> None:
        self._savepoints.pop()
        if not self._savepoints:
            self._undos.clear()
            self.watchers.end_transaction()
            self.kernel.in_transaction = False
            self.kernel.commit()
            while self._sequels:
                self._sequels.pop()()

    def _rewind(self, mark: int) -> None:
        """An undo is always finished. Only a condition written in Python can interrupt it."""
        while self.kernel.mark() > mark:
            with suppress(KeyboardInterrupt):
                self.kernel.rollback(mark)

    def _forget(self) -> None:
        self.core.refresh()
        self.watchers.forget()
        self._reports.clear()

    @contextmanager
    def _leniency(self) -> Iterator[None]:
        self.kernel.lenient = True
        try:
            yield
        finally:
            self.kernel.lenient = False

    # Callbacks

    def _report(self) -> None:
        errors: list[BaseException] = []

        def attempt(step: Callable[[_T], None], argument: _T) -> None:
            try:
                step(argument)
            except BaseException as error:
                errors.append(error)

        self._is_reporting = True
        try:
            while self._reports or self._postponed:
                reports, self._reports = self._reports, []
                for report in reports:
                    attempt(self._rehearse, report)
                if not all(isinstance(error, Exception) for error in errors):
                    break  # Ctrl-C must be able to stop callbacks that keep one another going
                if self._postponed:
                    attempt(self._replay, self._postponed.popleft())
        finally:
            self._is_reporting = False
            self._postponed.clear()
        if errors:
            errors[0].add_note("This came from a subscriber, after the commit, which stands.")
            for later in errors[1:]:
                errors[0].add_note(f"Another subscriber raised {later!r}.")
            raise errors[0]

    def _rehearse(self, callback: Action) -> None:
        self.begin()
        self.rehearses, self.kernel.in_transaction = True, False
        try:
            callback()
        finally:
            self.rehearses = False
            if self.kernel.mark():
                with self._leniency():
                    self._rewind(0)
                    self._forget()
            self.commit()  # what it has declared, registered or dropped

    def _replay(self, writes: list[Action]) -> None:
        with Transaction(self):
            for write in writes:
                write()


class Transaction:
    def __init__(self, session: Session) -> None:
        self._session = session

    def __enter__(self) -> None:
        self._session.begin()

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self._session.rollback() if kind else self._session.commit()
