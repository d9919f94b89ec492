"""The choice between the two plans of a pattern, from degrees first and from counted effort later.

A plan gives way only to a rival that has done better on the same updates, side by side. A rival is
built only once the plan has spent several times what the building may cost, and each defeat raises
that price. So the trials add a constant factor, and the choice does not flap.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

from ..errors import LimitError, OverBudget
from .joins import trigger
from .network import Network, Node
from .tables import MAX_CASES, Factor, Keeps, Pattern, Relay, Table, Term, tables_of
from .triggers import deltas
from .views import looped_over

# Effort is the kernel's estimate of time, in which visiting a row of a list costs 1.
BUILD = 100  # to build a plan, for each row that the pattern reads, before we know better
CASE = 300_000  # to plan one case, in Python
NEGLIGIBLE = 600  # for one update: about what the call from Python costs
SMALL = 1_000_000  # in all: about a millisecond
PATIENCE = 4  # a plan spends this many times a rival's price before the rival is built

#: An element is a hub if it is in this many times more rows than the square of the degeneracy.
HUB = 32
#: A plan's views may take this many bytes for each stored tuple, and `MIN_MEMORY` in any case.
MEMORY_PER_TUPLE = 1500
MIN_MEMORY = 128 << 20


@dataclass
class Runner:
    """A plan, with the effort that its own tables had cost when it was last looked at."""

    plan: Table
    numbers: list[int]
    effort: int = 0


@dataclass
class Contest:
    leader: Runner
    price: int  # of building the other plan
    rows: int  # that the pattern read when its degrees were last looked at
    hub: int  # the degree of the largest hub then, if there was one
    version: int = 0
    rival: Runner | None = None
    changes: int = 0  # of plan


class Core(Network):
    def __init__(self) -> None:
        super().__init__()
        self.contests: dict[Pattern, Contest] = {}
        self.reviewers: dict[Callable[[], None], None] = {}  # others who watch their costs
        self._hubs: dict[int, tuple[int, int]] = {}  # by serial: the rows then, and the largest hub
        self.kernel.review_at = SMALL // 4

    def tuples(self) -> int:
        return sum(self.kernel.size(self.number(table)) for table in self.stored)

    def effort_on(self, numbers: list[int]) -> int:
        return sum(map(self.kernel.effort_on, numbers))

    def _forget(self, node: Node) -> None:
        self._hubs.pop(node.serial, None)
        if isinstance(node, Pattern):
            self._end_contest(node)

    def review(self) -> None:
        """Called between updates, whenever the kernel says that it is due."""
        if not self.kernel.is_stale:
            for pattern, contest in list(self.contests.items()):
                with suppress(LimitError):  # there is no room for a trial; the plan in use goes on
                    (self._judge if contest.rival else self._consider)(pattern, contest)
            for reviewer in list(self.reviewers):
                reviewer()
            self.kernel.trim()
        self.kernel.review_at = self.kernel.effort + SMALL + 10_000 * len(self.live)

    # The first choice

    def _choose(self, pattern: Pattern, wired: bool) -> None:
        self._end_contest(pattern)
        if pattern.strategy != "auto":
            augmented = pattern.strategy == "augmented" and pattern.augmented()
            self.acquire(forced := augmented or pattern.direct, wired)
            self._adopt(pattern, forced)
            return
        inputs, joined = tables_of([Term(1, (), pattern.factors)]), _joined(pattern)
        with self.holding(inputs, wired), self.holding(joined):
            rows, price = self._rows(inputs), SMALL + BUILD * self._rows(joined)
            hub = self._largest_hub(pattern) if wired else 0
            plan = self._build_augmented(pattern, 256 * price, wired) if hub else None
            if plan is None:
                plan, price = self._race(pattern, price, wired)
            self._adopt(pattern, plan)
        if wired:
            self.contests[pattern] = Contest(self._runner(pattern, plan), price, rows, hub)
            self._restart(self.contests[pattern])

    def _race(self, pattern: Pattern, price: int, wired: bool) -> tuple[Table, int]:
        """Count by whichever plan finishes first. Updates then start with the direct one."""
        is_count = pattern.is_count
        if not is_count and (wired or pattern.keeps is not Keeps.ROWS):
            self.acquire(pattern.direct, wired)  # the other's rows would be of no use to it
            return pattern.direct, price
        wide = sum(len(factor.variables) > 1 for factor in pattern.factors)
        budget = price + CASE * min(2**wide, MAX_CASES)  # the other would have to be planned first
        budget *= 1 if is_count else PATIENCE**2  # and has no shortcuts for a single fill
        while not self._build(pattern.direct, budget, wired):
            start = self.kernel.effort
            if augmented := self._build_augmented(pattern, 40 * budget, wired=False):
                price = 4 * (self.kernel.effort - start)  # updates need more views than this
                if not wired:
                    return augmented, price
                try:
                    self.acquire(pattern.direct, value=self.value(augmented))
                finally:
                    self.release(augmented)
                break
            price = 40 * budget
            budget *= 8
        return pattern.direct, price

    def _build(self, plan: Table, effort: int, wired: bool) -> bool:
        self.kernel.stop_at(min(self.kernel.effort + effort, 2**63))
        try:
            self.acquire(plan, wired)
        except OverBudget:
            return False
        finally:
            self.kernel.stop_at(None)
        return True

    def _build_augmented(self, pattern: Pattern, effort: int, wired: bool) -> Table | None:
        plan = pattern.augmented(max_cases=effort // CASE + 40, once=not wired)
        return plan and self._afford(plan, effort, wired)

    def _afford(self, plan: Table, effort: int, wired: bool) -> Table | None:
        limit = self.kernel.memory_limit
        allowance = max(MIN_MEMORY, MEMORY_PER_TUPLE * self.tuples())
        self.kernel.memory_limit = min(limit, self.kernel.bytes + allowance)
        try:
            return plan if self._build(plan, effort, wired) else None
        except LimitError:
            return None
        finally:
            self.kernel.memory_limit = limit

    def _adopt(self, pattern: Pattern, plan: Table) -> None:
        """Hand the caller's hold on the plan over to the pattern, in place of the one before."""
        try:
            live = self.live[pattern]
            if isinstance(plan, Relay):
                with_rows = plan.keeps is Keeps.ROWS
                self.kernel.adopt(live.numbers[0], self.number(plan), with_rows, not live.filled)
                self._read(pattern, [plan])
                self._lift(pattern)
            elif live.wired:
                self._redirect(pattern, plan)
            self._read_only(pattern, [plan])
        finally:
            self.release(plan)

    def _redirect(self, pattern: Pattern, plan: Table) -> None:
        changes = deltas([Term(1, (), (Factor(plan, ()),))])
        self.kernel.define(self.number(pattern), [trigger(c, self.number) for c in changes])
        self._read(pattern, [plan])
        self._lift(pattern)

    # Later choices

    def _consider(self, pattern: Pattern, contest: Contest) -> None:
        is_direct = contest.leader.plan is pattern.direct
        if (rows := self._rows(factor.table for factor in pattern.factors)) > 2 * contest.rows:
            contest.price = max(contest.price, BUILD * rows)
            contest.rows, contest.hub = rows, self._largest_hub(pattern)
            # A hub may cost nothing while it grows, and then a great deal in a single update.
            if is_direct and contest.hub:
                if plan := self._build_augmented(pattern, 256 * contest.price, wired=True):
                    self._promote(pattern, contest, self._runner(pattern, plan))
                return
        spent = self._spent(contest.leader)
        if spent < PATIENCE * contest.price:
            return
        is_count = pattern.is_count
        tolerated = max(NEGLIGIBLE, contest.hub if is_count and not is_direct else 0)
        if spent > tolerated * (self.kernel.version - contest.version):
            start = self.kernel.effort
            if is_direct:
                plan = self._build_augmented(pattern, spent // 2, wired=True)
            elif is_count:
                self.acquire(plan := pattern.direct, value=self.value(pattern))
            else:
                plan = self._afford(pattern.direct, spent // 2, wired=True)
            contest.price = max(SMALL, self.kernel.effort - start) if plan else 4 * contest.price
            contest.rival = self._runner(pattern, plan) if plan else None
        self._restart(contest)

    def _judge(self, pattern: Pattern, contest: Contest) -> None:
        assert contest.rival
        leader, rival = self._spent(contest.leader), self._spent(contest.rival)
        updates = self.kernel.version - contest.version
        if max(leader, rival) < (contest.price // 8 if updates > 100 else contest.price):
            return
        runner, contest.rival = contest.rival, None
        if 4 * rival < 3 * leader:
            self._promote(pattern, contest, runner)
        else:
            self.release(runner.plan)
        margin = min(max(leader, rival) // (min(leader, rival) + 1), 64)
        contest.price *= 4 * 2**contest.changes * max(margin, 1)
        self._restart(contest)

    def _promote(self, pattern: Pattern, contest: Contest, runner: Runner) -> None:
        self._adopt(pattern, runner.plan)
        contest.leader = runner
        contest.changes += 1
        self._restart(contest)

    def _end_contest(self, pattern: Pattern) -> None:
        if (contest := self.contests.pop(pattern, None)) and contest.rival:
            self.release(contest.rival.plan)

    def _restart(self, contest: Contest) -> None:
        contest.version = self.kernel.version
        for runner in filter(None, [contest.leader, contest.rival]):
            runner.effort = self.effort_on(runner.numbers)

    # Measures

    def _runner(self, pattern: Pattern, plan: Table) -> Runner:
        own = self.closure([plan])
        others = [node for node in own if isinstance(node, Pattern)]  # whose plans may change
        inputs = self.closure([*others, *(f.table for f in pattern.factors if f.table in own)])
        return Runner(plan, [n for node in own.keys() - inputs for n in own[node].numbers])

    def _spent(self, runner: Runner) -> int:
        return self.effort_on(runner.numbers) - runner.effort

    def _rows(self, tables: Iterable[Table]) -> int:
        return sum(self.kernel.size(self.number(t)) for t in set(tables) if t in self.live)

    def _largest_hub(self, pattern: Pattern) -> int:
        with self.holding(joined := _joined(pattern)):
            return max(map(self._hub, joined), default=0)

    def _hub(self, table: Table) -> int:
        number = self.number(table)
        rows = self.kernel.size(number)
        then, hub = self._hubs.get(table.serial, (0, 0))
        if not then * 3 // 4 <= rows <= then * 5 // 4:
            many = set(range(table.width - table.symmetric)) - table.few
            columns = [self.kernel.degrees(number, column) for column in many]
            degree = max(degree for _, degree in columns)
            density = rows // max(1, sum(elements for elements, _ in columns))  # a lower bound
            is_hub = degree >= HUB * (density + 1) ** 2 and (
                degree >= HUB * (self.kernel.degeneracy(number) + 1) ** 2
            )
            self._hubs[table.serial] = rows, (hub := degree if is_hub else 0)
        return hub


def _joined(pattern: Pattern) -> list[Table]:
    """The pattern's tables, or cheap sums of them, whose lists the direct plan runs through."""
    inputs = {factor.table for factor in pattern.factors}
    joined = looped_over(pattern.direct, inputs)
    wide = (table for table in joined if table.width - len(table.few) > 1)
    return sorted(table for table in wide if table.calm or table in inputs)
