"""The two kinds of watcher: an enforced constraint, and a subscription."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ..errors import ConstraintViolation
from ..isub.tables import Table
from ..values import literal
from .answers import Answers
from .interrupts import interruptible
from .watchers import Action


class Listener(NamedTuple):
    call: Callable[[Any], object]
    describe: Callable[..., object]  # its argument, from count, previous count, added and removed
    wants_witnesses: bool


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
        if not (self._answers.session.is_closed or self._answers.session.refusal):
            with self._answers.session:
                if self.tables:
                    del self._answers.endings[self.end]
                    self._answers.session.watchers.remove(self)
                    self._release()

    def _release(self) -> None:
        while self.tables:
            self._core.release(self.tables.pop())


class Enforcement(_Watcher):
    def __init__(self, name: str, answers: Answers) -> None:
        self._name = name
        super().__init__(answers, [answers.translation.truth])

    def check(self) -> None:
        if self._core.value(self.tables[0]) and not self._answers.is_dropped:
            name, witness = self._name, next(self._answers.witnesses(), {})
            values = ", ".join(
                f"{variable} = {literal(value)}" for variable, value in witness.items()
            )
            raise ConstraintViolation(
                f"{name} is violated{values and ' by '}{values}", name, witness
            )


class Subscription(_Watcher):
    def __init__(self, answers: Answers, listener: Listener) -> None:
        self._listener, self._count = listener, answers.count()
        self._feed = answers.feed() if listener.wants_witnesses else None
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
        return partial(
            self._deliver, self._listener.describe(self._count, previous, added, removed)
        )

    def forget(self) -> None:
        self._count = self._core.value(self.tables[0])
        if self._feed:
            self._core.kernel.clear(self._core.number(self._feed), False)

    @interruptible
    def _deliver(self, change: object) -> None:
        if self.tables:  # an earlier callback may have unsubscribed this one
            self._listener.call(change)
