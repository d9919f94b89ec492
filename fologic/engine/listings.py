"""Reading a formula's witnesses, through tables that are held only while that pays."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import islice

from ..isub.core import PATIENCE, SMALL, Core
from ..isub.joins import program, programs
from ..isub.listing import guide, shortlist, takes_a_search
from ..isub.tables import Factor, Keeps, Pattern, Relay, Table, Term, tables_of
from ..logic.lazy import lazy
from ..logic.translate import Translation
from ..values import Row
from .session import Session

#: Matches are few, and worth a view of their own, up to this many or one for each hundred tuples.
FEW = 1000


def first_rows(session: Session, cases: Iterable[Term], wanted: int) -> list[Row]:
    """No table is wired for updates."""
    rows: list[Row] = []
    for case in cases:
        if len(rows) < wanted:
            pattern = guide([case], len(case.head), "direct")
            with session.core.holding([pattern]), ExitStack() as stack:
                found = session.stream(_open(session.core, pattern, False, stack), "witnesses")
                rows += islice(found, min(wanted - len(rows), sys.maxsize))
    return rows


def _open(core: Core, pattern: Pattern, wired: bool, stack: ExitStack) -> list[int]:
    """The kernel's listings of its matches. They outlive a change of plan."""
    plan, head = core.plan(pattern), tuple(range(pattern.width))
    if pattern.keeps is Keeps.SOURCES and isinstance(plan, Relay):
        for table in tables_of(plan.terms):
            core.acquire(table, wired)
            stack.callback(core.release, table)
        compiled = programs(plan, core.number)
    else:
        compiled = [program(Term(1, head, (Factor(pattern, head),)), core.number)]
    numbers = []
    for each in compiled:
        numbers.append(core.kernel.add_listing(each))
        stack.callback(core.kernel.remove_listing, numbers[-1])
    return numbers


class _Lease:
    """A guide or a shortlist, with its listings and the tables that only they need."""

    def __init__(self, core: Core, pattern: Pattern) -> None:
        self._core, self.pattern = core, pattern
        self._stack = ExitStack()
        self._plan: Table | None = None
        self._listings: list[int] = []
        self._was_read = False  # since the last review
        self._effort = 0  # spent on those tables, as of the review after the last read
        before, effort = set(core.live), core.kernel.effort
        core.acquire(pattern)
        self._price = core.kernel.effort - effort + SMALL * (len(core.live.keys() - before) - 1)

    def listings(self) -> list[int]:
        core = self._core
        if self._plan is not (plan := core.plan(self.pattern)):
            with ExitStack() as stack:
                self._listings = _open(core, self.pattern, True, stack)
                older, self._stack, self._plan = self._stack, stack.pop_all(), plan
            older.close()
            core.kernel.trim()
        self._was_read = True
        return self._listings

    @property
    def is_cut(self) -> bool:
        return any(self._core.kernel.lacks(self._core.number(self.pattern)))

    def is_idle(self, gauge: Table) -> bool:
        """Since it was last read, it has cost several times as much as building it again would."""
        own = self._core.closure([self.pattern])
        nodes = own.keys() - self._core.closure([gauge])
        effort = self._core.effort_on([n for node in nodes for n in own[node].numbers])
        if self._was_read or effort < self._effort:
            self._was_read, self._effort = False, effort
        return effort - self._effort > PATIENCE * self._price

    def end(self) -> None:
        self._stack.close()
        self._core.release(self.pattern)


class Listings:
    """While matches are few and hard to find, they are all kept. Else a guide leads to them."""

    def __init__(
        self, session: Session, translation: Translation, gauge: Callable[[], Table]
    ) -> None:
        """The gauge is a table that is kept anyway, and at least the count."""
        self._gauge = gauge
        self._session, self._core, self._translation = session, session.core, translation
        self._lease: _Lease | None = None
        self._has_overflowed = False  # a shortlist has, since there last was no lease

    def rows(self) -> Iterator[Row]:
        matches, lease = self._core.value(self._gauge()), self._lease
        if not matches:
            return iter(())
        few = max(FEW, self._core.tuples() // 100) if matches > FEW else FEW
        is_short = lease is not None and lease.pattern.keeps is Keeps.ROWS
        self._has_overflowed |= lease is not None and lease.is_cut
        is_few = matches <= few * (4 if is_short else 1)
        wants_short = is_few and self._takes_a_search and not self._has_overflowed
        if lease is None or wants_short != is_short:
            lease = self._renew(4 * few if wants_short else None)
        return self._session.stream(lease.listings(), "witnesses")

    def release(self) -> None:
        if self._lease:
            self._lease.end()
            self._lease, self._has_overflowed = None, False
            del self._core.reviewers[self._review]

    @lazy
    def _takes_a_search(self) -> bool:
        return any(map(takes_a_search, self._translation.cases))

    def _renew(self, quota: int | None) -> _Lease:
        translation = self._translation
        of = translation.cases, len(translation.resolved.head), translation.strategy
        lease = _Lease(self._core, shortlist(*of, quota + 1) if quota else guide(*of))
        older, self._lease = self._lease, lease
        self._core.reviewers[self._review] = None
        if older:
            older.end()
        return lease

    def _review(self) -> None:
        if self._lease and self._lease.is_idle(self._gauge()):
            self.release()
