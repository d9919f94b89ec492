"""The tables that have rows in the kernel: who holds them, filling them, and wiring them up."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias, cast

from ..errors import MemoryLimitError
from ..kernel import new_kernel
from .joins import program, programs, trigger
from .products import makers
from .tables import (
    IS_NULL,
    Factor,
    Given,
    Keeps,
    Listed,
    Part,
    Pattern,
    Relay,
    Split,
    Stored,
    Table,
    Term,
    Universe,
    View,
    tables_of,
)
from .triggers import deltas

#: The work after which a search for the matches of a changed row asks the count whether to go on.
DEAD_ENDS = 256

Node: TypeAlias = Table | Split
#: A recursive function that yields its calls, for `_run`. Definitions may be chained to any depth.
_Calls: TypeAlias = Iterator["_Calls"]


@dataclass(eq=False)
class Live:
    """A table is *filled* if its rows are right, and *wired* if updates keep them so.

    One that is not wired must be released before the next update.
    """

    numbers: tuple[int, ...]  # in the kernel; a split has one for each part
    holders: int = 0
    filled: bool = False
    wired: bool = False
    height: int = 0
    sources: dict[Node, None] = field(default_factory=dict)  # held, in order
    readers: set[Node] = field(default_factory=set)


def home(node: Node) -> Node:
    return node.split if isinstance(node, Part) else node


def keeps(node: Node) -> Keeps:
    return node.keeps if isinstance(node, Relay | Pattern) else Keeps.ROWS


def _made_columns(view: View) -> list[int]:
    results = ((term.head, result) for term in view.terms for _, _, result in makers(term.factors))
    return sorted({c for head, result in results for c, v in enumerate(head) if v == result})


def _run(calls: _Calls) -> None:
    stack = [calls]
    while stack:
        if (call := next(stack[-1], None)) is None:
            stack.pop()
        else:
            stack.append(call)


class Network(ABC):
    def __init__(self) -> None:
        self.kernel = new_kernel()
        self.universe = Universe(width=1, depth=1)
        self.live: dict[Node, Live] = {}
        self.stored: list[Stored] = []

    @abstractmethod
    def _choose(self, pattern: Pattern, wired: bool) -> None:
        """Fill a plan for the pattern, and make it the pattern's only source."""

    @abstractmethod
    def _forget(self, node: Node) -> None:
        """Its last holder has released it."""

    def number(self, table: Table) -> int:
        return self.live[home(table)].numbers[table.owner if isinstance(table, Part) else 0]

    def value(self, table: Table) -> int:
        """The weight of the one row of a table of no columns."""
        return self.kernel.value(self.number(table))

    def plan(self, pattern: Pattern) -> Table:
        [plan] = self.live[pattern].sources
        return cast(Table, plan)

    def terms(self, node: Node) -> Sequence[Term]:
        if isinstance(node, Pattern):
            return [Term(1, (), (Factor(self.plan(node), ()),))] if node.is_count else []
        if isinstance(node, Universe):
            return [
                Term(1, (c,), (Factor(table, tuple(range(table.width))), *not_null))
                for table in self.stored
                for c in range(table.width)
                for not_null in [[Factor(IS_NULL, (c,), False)] if table.has_nulls else []]
            ]
        return node.terms if isinstance(node, View) else ()

    def closure(self, nodes: Iterable[Node], upwards: bool = False) -> dict[Node, Live]:
        """These tables and all that they are derived from; or, upwards, all derived from them."""
        found: dict[Node, Live] = {}
        waiting = list(map(home, nodes))
        while waiting:
            if (node := waiting.pop()) not in found:
                live = found[node] = self.live[node]
                waiting += live.readers if upwards else live.sources
        return found

    # Holding

    def acquire(self, node: Node, wired: bool = True, value: int | None = None) -> None:
        """Hold a table and give it its rows. `value` saves counting one of no columns."""
        self._hold(node)
        try:
            self._insist(lambda: self._fill(home(node), wired, value))
            if wired:
                self._insist(lambda: self._wire(home(node)))
        except BaseException:
            self.release(node)
            raise

    def release(self, node: Node) -> None:
        waiting = [home(node)]
        while waiting:
            live = self.live[node := waiting.pop()]
            live.holders -= 1
            if live.holders:
                continue
            if isinstance(node, Split) and node.whole in live.sources:
                self.kernel.unsplit(self.number(node.whole))
            for number in live.numbers:
                self.kernel.remove_table(number)
            for source in live.sources:
                self.live[source].readers.remove(node)
                waiting.append(source)
            del self.live[node]
            self._forget(node)

    @contextmanager
    def holding(self, tables: Iterable[Table], wired: bool = False) -> Iterator[None]:
        """Rows for these tables, which unless they are wired last only while nothing is updated."""
        held = []
        try:
            for table in tables:
                self.acquire(table, wired)
                held.append(table)
            yield
        finally:
            for table in held:
                self.release(table)

    def add_stored(self, table: Stored) -> None:
        self.acquire(table)
        self.stored.append(table)
        self._extend_universe()

    def remove_stored(self, table: Stored) -> None:
        """Forget a table that is empty."""
        if table in self.stored:
            self.stored.remove(table)
            self._extend_universe()
            self.release(table)

    def _extend_universe(self) -> None:
        if self.universe in self.live:
            _run(self._rewire(self.universe))

    def _hold(self, node: Node) -> None:
        node = home(node)
        if node not in self.live:
            made = _made_columns(node) if isinstance(node, View) else []  # Ctrl-C may strike here
            numbers = []
            for table in node.parts if isinstance(node, Split) else [node]:
                threshold = getattr(table, "threshold", int(table is self.universe))
                unit = table.is_set and not threshold
                numbers.append(self.kernel.add_table(table.width, unit, table.symmetric, threshold))
            self.live[node] = Live(tuple(numbers))
            self._prepare(node, numbers[0], made)
        self.live[node].holders += 1

    def _prepare(self, node: Node, number: int, made: list[int]) -> None:
        if made:
            self.kernel.set_made(number, made)
        if isinstance(node, Relay):
            self.kernel.make_relay(number)
        relay = node.direct if isinstance(node, Pattern) else node
        if isinstance(relay, Relay) and relay.quota is not None:
            # Only a subscriber's count can tell that a search was rightly given up.
            is_patient = relay is node or relay.keeps is Keeps.ROWS
            self.kernel.ration(number, relay.quota, sys.maxsize if is_patient else DEAD_ENDS)

    def _read(self, node: Node, sources: Iterable[Node]) -> None:
        for source in map(home, sources):
            if source not in self.live[node].sources:
                self._hold(source)
                self.live[node].sources[source] = None
                self.live[source].readers.add(node)

    def _read_only(self, node: Node, sources: Sequence[Node]) -> None:
        self._read(node, sources)
        for source in self.live[node].sources.keys() - set(map(home, sources)):
            del self.live[node].sources[source]
            self.live[source].readers.remove(node)
            self.release(source)

    # Filling and wiring

    def _insist(self, work: Callable[[], _Calls]) -> None:
        """Views have a better claim on memory than the indexes that are kept for searches."""
        try:
            _run(work())
        except MemoryLimitError:
            if not self.kernel.drop_spares():
                raise
            _run(work())

    def _fill(self, node: Node, wired: bool, value: int | None = None) -> _Calls:
        live = self.live[node]
        if live.filled:
            return
        if isinstance(node, Pattern):
            self._read(node, inputs := tables_of([Term(1, (), node.factors)]))
            for table in inputs:
                yield self._fill(home(table), wired or live.wired)
            self._choose(node, wired or live.wired)
            if not node.is_count:  # its plan has handed it the rows
                live.filled = True
                return
        terms = self.terms(node)
        self._read(node, [node.whole] if isinstance(node, Split) else tables_of(terms))
        for source in list(live.sources):
            yield self._fill(source, wired or live.wired)
        if isinstance(node, Split):
            self.kernel.split(self.number(node.whole), live.numbers)
        elif isinstance(node, Listed):
            self.kernel.fill_with(live.numbers[0], zip(node.values))
        elif isinstance(node, Given):
            self.kernel.fill_with(live.numbers[0], node.rows)
        elif isinstance(node, Relay):
            has_rows = node.keeps is Keeps.ROWS
            self.kernel.fill(
                live.numbers[0], programs(node, self.number, self._may_match) if has_rows else []
            )
        elif not isinstance(node, Stored):
            terms = list(filter(self._may_match, terms)) if value is None else [Term(value, (), ())]
            self.kernel.fill(live.numbers[0], [program(term, self.number) for term in terms])
        live.filled = True

    def _may_match(self, term: Term) -> bool:
        return all(self.kernel.size(self.number(f.table)) for f in term.factors if f.is_present)

    def _wire(self, node: Node) -> _Calls:
        if not self.live[node].wired:
            yield self._rewire(node)
            self.live[node].wired = True

    def _rewire(self, node: Node) -> _Calls:
        live = self.live[node]
        terms = self.terms(node)
        changes = [] if keeps(node) is Keeps.SOURCES else deltas(terms)
        sources: list[Node] = [*tables_of(terms), *tables_of(change.term for change in changes)]
        sources += [self.plan(node)] if isinstance(node, Pattern) else []
        sources += [node.whole] if isinstance(node, Split) else [c.source for c in changes]
        self._read(node, sources)
        for source in map(home, sources):
            yield self._fill(source, wired=True)
            yield self._wire(source)
        if not isinstance(node, Split):
            is_tree = isinstance(node, Relay) and node.is_tree
            self.kernel.define(live.numbers[0], [trigger(c, self.number, is_tree) for c in changes])
        self._read_only(node, sources)
        self._lift(node)

    def _lift(self, node: Node) -> None:
        waiting = [node]
        while waiting:
            live = self.live[waiting.pop()]
            height = max((self.live[source].height + 1 for source in live.sources), default=0)
            if height > live.height:
                live.height = height
                for number in live.numbers:
                    self.kernel.set_height(number, height)
                waiting += live.readers

    # Large batches

    def suspend(self, tables: Sequence[Stored]) -> list[int]:
        """Stop following these tables until the next `refresh`, unless a feed needs every change.

        Returns the numbers of the tables that have gone stale.
        """
        derived = self.closure(tables, upwards=True)
        if any(keeps(node) is Keeps.CHANGES for node in derived):
            return []
        stale = [live for node, live in derived.items() if not isinstance(node, Stored)]
        self.kernel.is_stale |= bool(stale)
        for table in tables:
            self.kernel.unsplit(self.number(table))
        for live in sorted(stale, key=lambda live: live.height):
            live.filled = False
            for number in live.numbers:
                self.kernel.clear(number, True)
        return [number for live in stale for number in live.numbers]

    def refresh(self) -> None:
        """Fill each stale table once. Patterns go before their plans, which they may replace."""
        if self.kernel.is_stale:
            for node in sorted(self.live, key=lambda node: -self.live[node].height):
                if node in self.live:
                    self._insist(partial(self._fill, node, wired=True))
            self.kernel.is_stale = False
            self.kernel.trim()
