"""Registered formulas, as users hold them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from inspect import iscoroutinefunction
from typing import Any

from ..engine.answers import Answers
from ..engine.interrupts import interruptible
from ..engine.watchers import Action
from ..errors import ConstraintViolation, FologicError, warn
from ..explain.explanation import Explanation
from ..isub.tables import Table
from ..kernel import shortcut
from ..syntax.tree import RuleKind
from ..values import Value, literal
from . import export


@dataclass(frozen=True)
class Change:
    """What one commit did to a query. The witnesses are None unless they were asked for."""

    query: Query
    count: int
    previous_count: int
    added: list[dict[str, Value]] | None = None
    removed: list[dict[str, Value]] | None = None

    @property
    def holds(self) -> bool:
        return self.count > 0

    @property
    def flipped(self) -> bool:
        return self.holds != (self.previous_count > 0)


class Query:
    """A formula whose answer is kept current. Made by `Database.register`."""

    __slots__ = ("__dict__", "__weakref__", "_dial")

    def __init__(
        self,
        answers: Answers,
        name: str | None,
        formula: str,
        drop: Action,
        explain: Callable[[], Explanation],
    ) -> None:
        self._answers, self._name, self._formula = answers, name, formula
        self._drop, self._explain = drop, explain
        self._session, self._dial = answers.session, answers.dial

    def __repr__(self) -> str:
        return f"<Query {self._name or repr(self._formula)}>"

    def __bool__(self) -> bool:
        warn("a query is always truthy; test its holds")
        return True

    @property
    def name(self) -> str | None:
        return self._name

    @property
    def formula(self) -> str:
        return self._formula

    @property
    def variables(self) -> tuple[str, ...]:
        """The answer variables."""
        return self._answers.translation.resolved.names

    @property
    @shortcut
    def holds(self) -> bool:
        with self._session:
            return self._answers.holds()

    @property
    @shortcut
    def count(self) -> int:
        """The number of witnesses. The first read may build views."""
        with self._session:
            return self._answers.count()

    def witness(self) -> dict[str, Value] | None:
        with self._session:
            return next(self.witnesses(), None)

    def witnesses(self) -> Iterator[dict[str, Value]]:
        """Each witness once, lazily and in no particular order. A write ends it with an error."""
        with self._session:
            return map(self._answers.witness_maker(), self._answers.rows())

    def to_csv(self) -> str:
        """Every witness as CSV, with a header."""
        with self._session:
            return export.to_csv(self.variables, self.witnesses())

    def to_json(self) -> str:
        """Every witness, as a JSON array of objects."""
        with self._session:
            return export.to_json(self.witnesses())

    def to_frame(self, library: export.Library = "pandas") -> Any:
        """Every witness, as a data frame."""
        with self._session:
            return export.to_frame(self.variables, self.witnesses(), library)

    def subscribe(
        self, fn: Callable[[Change], object], witnesses: bool = False
    ) -> Callable[[], None]:
        """Call `fn` after each commit that changes the answer, until the result is called."""
        if not callable(fn) or iscoroutinefunction(fn):
            raise FologicError(f"subscribe needs a plain function to call, not {fn!r:.60}")
        return self._subscribe(fn, bool(witnesses))

    def explain(self) -> Explanation:
        """How the formula is kept, and whether the update bound covers it."""
        with self._session:
            self._answers.require_alive()
            return self._explain()

    def drop(self) -> None:
        """Stop keeping the answer, and free what no other formula shares."""
        self._drop()

    def _subscribe(self, fn: Callable[[Change], object], witnesses: bool) -> Callable[[], None]:
        with self._session, self._session.transaction():
            subscription = Subscription(self, self._answers, fn, witnesses)
            self._session.on_rollback(subscription.end)
        return subscription.end


class Constraint:
    """A formula that should never have a witness. Made by `Database.forbid` and `require`."""

    def __init__(self, violations: Query, name: str, kind: RuleKind, enforce: bool) -> None:
        self._violations, self._name, self._kind, self._enforce = violations, name, kind, enforce

    def __repr__(self) -> str:
        return f"<Constraint {self._kind} {self._name}>"

    def __bool__(self) -> bool:
        warn("a constraint is always truthy; test its ok")
        return True

    @property
    def name(self) -> str:
        return self._name

    @property
    def kind(self) -> str:
        """Either "forbid" or "require"."""
        return self._kind

    @property
    def enforce(self) -> bool:
        return self._enforce

    @property
    def violations(self) -> Query:
        return self._violations

    @property
    def ok(self) -> bool:
        return not self._violations.holds

    def drop(self) -> None:
        self._violations.drop()


class _Watcher:
    """Holds its tables and takes part in commits, until it or its query ends."""

    def __init__(self, answers: Answers, tables: list[Table]) -> None:
        self._answers, self._core = answers, answers.session.core
        self.tables: list[Table] = []
        try:
            for table in tables:
                self._core.acquire(table)
                self.tables.append(table)
        except BaseException:
            self._release()
            raise
        answers.session.watchers.add(self)
        answers.endings[self.end] = None

    def check(self) -> None:
        pass

    def report(self) -> Action | None:
        return None

    def forget(self) -> None:
        pass

    def end(self) -> None:
        if not self._answers.session.is_closed:
            with self._answers.session:
                if self.tables:
                    del self._answers.endings[self.end]
                    self._answers.session.watchers.remove(self)
                    self._release()

    def _release(self) -> None:
        while self.tables:
            self._core.release(self.tables.pop())


class Enforcement(_Watcher):
    def __init__(self, constraint: Constraint, answers: Answers) -> None:
        self._constraint = constraint
        super().__init__(answers, [answers.translation.truth])

    def check(self) -> None:
        if self._core.value(self.tables[0]) and not self._answers.is_dropped:
            name, witness = self._constraint.name, self._constraint.violations.witness() or {}
            values = ", ".join(
                f"{variable} = {literal(value)}" for variable, value in witness.items()
            )
            raise ConstraintViolation(
                f"{name} is violated{values and ' by '}{values}", name, witness
            )


class Subscription(_Watcher):
    def __init__(
        self, query: Query, answers: Answers, fn: Callable[[Change], object], witnesses: bool
    ) -> None:
        self._query, self._fn, self._count = query, fn, answers.count()
        self._feed = answers.feed() if witnesses else None
        super().__init__(answers, [answers.translation.count, *filter(None, [self._feed])])

    def report(self) -> Action | None:
        previous, added, removed = self._count, None, None
        if self._feed:
            witness = self._answers.witness_maker()
            rows = self._core.kernel.weighted_rows(self._core.number(self._feed))
            added = [witness(row) for row, weight in rows if weight > 0]
            removed = [witness(row) for row, weight in rows if weight < 0]
        self.forget()
        if self._count == previous and not added:
            return None
        return partial(self._deliver, Change(self._query, self._count, previous, added, removed))

    def forget(self) -> None:
        self._count = self._core.value(self.tables[0])
        if self._feed:
            self._core.kernel.clear(self._core.number(self._feed), False)

    @interruptible
    def _deliver(self, change: Change) -> None:
        if self.tables:  # an earlier callback may have unsubscribed this one
            self._fn(change)
