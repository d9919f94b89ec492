"""Finds what a transaction did to each rule, at a bounded cost."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from ...api.facade import Facade
from ...api.query import Change, Query
from ...engine.engine import Engine
from ...errors import OverBudget

#: The kernel effort that a transaction may take while its witnesses are being gathered.
BUDGET = 300_000


class Rule(NamedTuple):
    """A query or a constraint. The witnesses of a constraint are its violations."""

    name: str
    kind: str
    is_enforced: bool
    query: Query


class Monitor:
    """One row can change millions of witnesses, and gathering them also slows a load. So past its
    budget a transaction is *muted*: the subscriptions end, and only counts are compared."""

    def __init__(self, engine: Engine, db: Facade) -> None:
        self._engine, self._db, self._kernel = engine, db, engine.session.kernel
        self._subscriptions: dict[Query, Callable[[], None]] = {}
        self._counts: dict[Query, int] = {}
        self._heard: dict[Query, Change] = {}
        self._budget = BUDGET

    def rules(self) -> dict[str, Rule]:
        queries = {name: rule.violations for name, rule in self._db.constraints.items()}
        queries |= self._db.queries
        written = (entry.rule for entry in self._engine.rules.registered.values())
        return {r.name: Rule(r.name, r.kind, r.enforce, queries[r.name]) for r in written}

    def start(self) -> None:
        """A transaction begins."""
        self._counts, self._heard, self._budget = {}, {}, BUDGET
        alive = {rule.query for rule in self.rules().values()}
        for query in self._subscriptions.keys() - alive:
            del self._subscriptions[query]

    def write(self, action: Callable[[], object], is_bulk: bool = False) -> None:
        """Change rows in a savepoint. The action runs a second time if it is over budget."""
        if is_bulk:
            self.mute()
        self._follow_rules()
        if self._subscriptions:
            try:
                with self._db.transaction(), self._metered():
                    action()
                return
            except OverBudget:
                self.mute()
        with self._db.transaction():
            action()

    def mute(self) -> None:
        self._budget = 0
        while self._subscriptions:
            self._subscriptions.popitem()[1]()

    def changes(self) -> Mapping[Rule, Change]:
        """Of the transaction that has just committed."""
        changes = {}
        for rule in self.rules().values():
            query = rule.query
            if query in self._heard:
                changes[rule] = self._heard[query]
            elif query in self._counts and self._counts[query] != query.count:
                changes[rule] = Change(query, query.count, self._counts[query])
        return changes

    def _follow_rules(self) -> None:
        for rule in self.rules().values():
            query = rule.query
            self._counts.setdefault(query, query.count)
            if self._budget and query.variables and query not in self._subscriptions:
                self._subscriptions[query] = query.subscribe(self._hear, witnesses=True)

    def _hear(self, change: Change) -> None:
        self._heard[change.query] = change

    @contextmanager
    def _metered(self) -> Iterator[None]:
        limit = self._kernel.effort + self._budget
        self._kernel.stop_at(limit)
        try:
            yield
        finally:
            self._kernel.stop_at(None)
        self._budget = limit - self._kernel.effort
        if self._budget <= 0:
            raise OverBudget
