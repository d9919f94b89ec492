"""The tables that answer one formula, each built on first use."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

from ..errors import FologicError
from ..isub.tables import Table
from ..kernel import Dial
from ..logic.translate import Translation
from ..values import Row, Witness
from .listings import Listings, first_rows
from .ranking import Ranking
from .schema import Schema
from .session import Action, Session


class Found(NamedTuple):
    total: int
    variables: tuple[str, ...]
    sample: list[Witness]


def answer_once(
    session: Session,
    schema: Schema,
    translation: Translation,
    limit: int | None,
    held: ExitStack,
    order: Sequence[str] = (),
) -> Found:
    """The count's tables are not wired for updates, and are left in `held` for others to share."""
    core, names = session.core, translation.resolved.names
    ranking = Ranking(order, names) if order else None
    held.enter_context(core.holding([translation.count]))
    count = core.value(translation.count)
    witness = schema.witness_maker(translation)
    if ranking and limit != 0:
        listings = Listings(session, translation, lambda: translation.count)
        try:
            return Found(count, names, ranking.first(map(witness, listings.rows()), limit))
        finally:
            listings.release()
    rows = first_rows(session, translation.cases, count if limit is None else min(count, limit))
    return Found(count, names, list(map(witness, rows)))


class Answers:
    """Call with the session's lock. Only the dial is read without it."""

    def __init__(self, session: Session, schema: Schema, translation: Translation) -> None:
        self.witness_maker = partial(schema.witness_maker, translation)
        self.types = partial(schema.answer_types, translation)
        self.session, self.translation = session, translation
        self._core = session.core
        self._core.acquire(translation.truth)
        self._gauge = translation.truth  # until the count takes its place
        self._listings = Listings(session, translation, lambda: self._gauge)
        self.is_counted = self.is_dropped = self._is_released = False
        self.endings: dict[Action, None] = {}  # of whatever cannot outlive the formula
        self._detach = schema.clock.attach() if translation.resolved.reads_clock else lambda: None
        self.dial = Dial(session)
        self.show()

    def show(self, dropped: bool = False) -> None:
        self.is_dropped = dropped
        self.dial.truth = -1 if dropped or self._is_released else self._core.number(self._gauge)
        self.dial.count = self.dial.truth if self.is_counted else -1

    def release(self) -> None:
        for end in list(self.endings):
            end()
        self._listings.release()
        self.show(dropped=True)
        if not self._is_released:
            self._is_released = True
            self._detach()
            self._core.release(self._gauge)
            self._core.kernel.trim()

    def require_alive(self) -> Table:
        if self.is_dropped or self._is_released:
            raise FologicError("this query or constraint has been dropped")
        return self._gauge

    def holds(self) -> bool:
        return self._core.value(self.require_alive()) > 0

    def count(self) -> int:
        older = self.require_alive()
        if not self.is_counted:
            self._core.acquire(self.translation.count)
            self._gauge, self.is_counted = self.translation.count, True
            self.show()
            self._core.release(older)
            self._core.kernel.trim()
        return self._core.value(self.translation.count)

    def witnesses(self) -> Iterator[Witness]:
        rows = self.rows()
        return map(self.witness_maker(), rows)

    def rows(self) -> Iterator[Row]:
        """The witnesses as the kernel holds them, where a fraction has not been rounded."""
        self.require_alive()
        return self._listings.rows()
