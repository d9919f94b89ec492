"""The tables that answer one formula: built on first use, and given up when they cost too much."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import NamedTuple

from ..errors import FologicError
from ..isub.core import PATIENCE, SMALL, Core
from ..isub.joins import program
from ..isub.listing import Listing, listing
from ..isub.network import tables_of
from ..isub.tables import Feed, Table, Term
from ..kernel import Dial
from ..logic.lazy import lazy
from ..logic.translate import Translation
from ..values import Row, Witness
from .schema import Schema
from .session import Action, Session

#: Matches are few, and worth a view of their own, up to this many or one for each hundred tuples.
FEW = 1000


class Found(NamedTuple):
    total: int
    variables: tuple[str, ...]
    sample: list[Witness]


def answer_once(
    session: Session, schema: Schema, translation: Translation, limit: int | None, held: ExitStack
) -> Found:
    """No table is wired for updates. They are left in `held`, for other formulas to share."""
    core, names = session.core, translation.resolved.names
    held.enter_context(core.holding([translation.count]))
    count = core.value(translation.count)
    rows = first_rows(session, translation.cases, count if limit is None else min(count, limit))
    return Found(count, names, list(map(schema.witness_maker(translation), rows)))


def first_rows(session: Session, cases: Iterable[Term], wanted: int) -> list[Row]:
    rows: list[Row] = []
    for case in cases:
        if len(rows) < wanted:
            with ExitStack() as stack:
                number = _open(
                    session.core, listing(case), shortlist=False, wired=False, stack=stack
                )
                rows += islice(
                    session.stream([number], "witnesses"), min(wanted - len(rows), sys.maxsize)
                )
    return rows


def _open(core: Core, plan: Listing, shortlist: bool, wired: bool, stack: ExitStack) -> int:
    term = plan.term(shortlist)
    for table in tables_of([term]):
        core.acquire(table, wired)
        stack.callback(core.release, table)
    number = core.kernel.add_listing(program(term, core.number, plan.stages))
    stack.callback(core.kernel.remove_listing, number)
    return number


@dataclass
class _Lease:
    """Listings, with the tables that only they need."""

    shortlist: bool
    stack: ExitStack = field(default_factory=ExitStack)
    listings: list[int] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    price: int = 0  # of building them again
    effort: int = 0  # spent on those tables, when witnesses were last read


class Answers:
    """Call with the session's lock. Only the dial is read without it."""

    def __init__(self, session: Session, schema: Schema, translation: Translation) -> None:
        self.witness_maker = partial(schema.witness_maker, translation)
        self.types = partial(schema.answer_types, translation)
        self.session, self.translation = session, translation
        self._core = session.core
        self._core.acquire(translation.truth)
        self._gauge: Table | None = translation.truth  # until the count takes its place
        self._lease: _Lease | None = None
        self.is_counted = self.is_dropped = False
        self.endings: dict[Action, None] = {}  # of whatever cannot outlive the formula
        self.dial = Dial(session)
        self.show()

    def show(self, dropped: bool = False) -> None:
        self.is_dropped = dropped
        self.dial.truth = -1 if dropped or not self._gauge else self._core.number(self._gauge)
        self.dial.count = self.dial.truth if self.is_counted else -1

    def release(self) -> None:
        for end in list(self.endings):
            end()
        self._end_lease()
        gauge, self._gauge = self._gauge, None
        self.show(dropped=True)
        if gauge:
            self._core.release(gauge)
            self._core.kernel.trim()

    def require_alive(self) -> Table:
        if self.is_dropped or not self._gauge:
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
        if not (matches := self._core.value(self.require_alive())):
            return iter(())
        few = matches <= FEW or matches <= self._core.tuples() // 100
        if self._lease is None or few > self._lease.shortlist:
            self._start_lease(few)
        assert self._lease
        self._lease.effort = self._core.effort_on(self._lease.numbers)
        return map(self.witness_maker(), self.session.stream(self._lease.listings, "witnesses"))

    def feed(self) -> Feed:
        """A table that gathers the matches that come (weight 1) and go (weight -1)."""
        terms = tuple(plan.term(shortlist=False) for plan in self._listings)
        return Feed(terms=terms, width=len(self.translation.resolved.head), is_set=False)

    @lazy
    def _listings(self) -> list[Listing]:
        return [listing(case) for case in self.translation.cases]

    def _start_lease(self, shortlist: bool) -> None:
        core, lease = self._core, _Lease(shortlist)
        before, effort = set(core.live), core.kernel.effort
        with ExitStack() as stack:
            lease.listings = [_open(core, plan, shortlist, True, stack) for plan in self._listings]
            lease.stack = stack.pop_all()
        self._end_lease()
        tables = tables_of(plan.term(shortlist) for plan in self._listings)
        needed = core.closure([self.require_alive()])
        lease.numbers = [
            n
            for node, live in core.closure(tables).items()
            if node not in needed
            for n in live.numbers
        ]
        lease.price = SMALL + core.kernel.effort - effort + SMALL * len(core.live.keys() - before)
        self._lease = lease
        core.reviewers[self._review] = None
        core.kernel.trim()

    def _review(self) -> None:
        lease = self._lease
        if lease and self._core.effort_on(lease.numbers) - lease.effort > PATIENCE * lease.price:
            self._end_lease()

    def _end_lease(self) -> None:
        if self._lease:
            self._lease.stack.close()
            self._lease = None
            del self._core.reviewers[self._review]
