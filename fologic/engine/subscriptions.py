"""The two kinds of watcher: an enforced constraint, and a subscription."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import ConstraintViolation
from ..isub.tables import Table
from ..kernel import type_mask
from ..values import Row, literal, recaster
from .answers import Answers


class Listener(NamedTuple):
    call: Callable[[Any], object]
    describe: Callable[..., object]  # its argument, from count, previous count, added and removed
    wants_witnesses: bool


class _Watcher(ABC):
    """Holds its tables and takes part in commits, until it or its query ends."""

    def __init__(self, answers: Answers, tables: list[Table]) -> None:
        self._answers, self._core = answers, answers.session.core
        self.tables: list[Table] = []
        try:
            for table in tables:
                self._core.acquire(table)
                self.tables.append(table)
            self.number = self._watch([*map(self._core.number, tables)])
        except BaseException:
            self._release()
            raise
        answers.endings[self.end] = None

    @abstractmethod
    def _watch(self, tables: list[int]) -> int: ...

    def end(self) -> None:
        if not (self._answers.session.is_closed or self._answers.session.refusal):
            with self._answers.session:
                if self.tables:
                    del self._answers.endings[self.end]
                    self._answers.session.unwatch(self.number)
                    self._release()

    def _release(self) -> None:
        while self.tables:
            self._core.release(self.tables.pop())


class Enforcement(_Watcher):
    def __init__(self, name: str, answers: Answers) -> None:
        self._name = name
        super().__init__(answers, [answers.translation.truth])

    def _watch(self, tables: list[int]) -> int:
        return self._answers.session.enforce(self, tables[0])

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
        self._listener = listener
        answers.count()
        feeds = [answers.feed()] if listener.wants_witnesses else []
        super().__init__(answers, [answers.translation.count, *feeds])

    def _watch(self, tables: list[int]) -> int:
        names, (call, describe, _) = self._answers.translation.resolved.names, self._listener
        feed = tables[1] if len(tables) > 1 else None
        return self._answers.session.subscribe(self, tables[0], feed, names, call, describe)

    def types(self) -> list[int]:
        return [type_mask(frozenset(types)) for types in self._answers.types()]

    def recast(self, row: Row) -> Row:
        return recaster(self._answers.types())(row)
