"""Transactions under asyncio, where tasks share a thread and so cannot be kept apart by a lock."""

from __future__ import annotations

import sys
from contextvars import ContextVar

from ..errors import FologicError
from .session import Session

_CUT_SHORT = "this transaction was rolled back, because the one around it ended first"

_entered: ContextVar[tuple[Block, ...]] = ContextVar("fologic.entered", default=())


def is_loop_running() -> bool:
    events = sys.modules.get("asyncio.events")
    return events is not None and vars(events)["_get_running_loop"]() is not None


class Tasks:
    """A block belongs to the task that entered it and to those started inside it, which inherit its
    context. Nobody else may write, since the write would be undone along with the block."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.open: list[Block] = []
        self.cut_short: set[Block] = set()  # rolled back, though their tasks are still inside

    def admit(self) -> None:
        mine = _entered.get()
        if not self.cut_short.isdisjoint(mine):
            raise FologicError(_CUT_SHORT)
        if self.open and self.open[-1] not in mine:
            raise FologicError(
                "another asyncio task has a transaction open, and waiting for it would block the"
                " loop; do not await inside a transaction, or let the tasks share an asyncio.Lock"
            )

    def stand_guard(self) -> None:
        self.session.guard = self.admit if self.open or self.cut_short else None


class Block:
    """A `with` block of a transaction, in a running loop."""

    def __init__(self, tasks: Tasks) -> None:
        self._tasks, self._session = tasks, tasks.session

    def __enter__(self) -> None:
        tasks = self._tasks
        with self._session.locked:
            self._session.keep_time()
            self._session.shield()  # which lasts as long as the transaction
            self._session.begin()
        _entered.set((*_entered.get(), self))
        tasks.open.append(self)
        tasks.stand_guard()

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        tasks = self._tasks
        if (mine := _entered.get())[-1:] == (self,):
            _entered.set(mine[:-1])
        if self in tasks.cut_short:
            tasks.cut_short.remove(self)
            tasks.stand_guard()
            if not kind:
                raise FologicError(_CUT_SHORT)
            return
        while (inner := tasks.open.pop()) is not self:
            tasks.cut_short.add(inner)
            self._session.rollback()
        tasks.stand_guard()
        self._session.rollback() if kind else self._session.commit()
