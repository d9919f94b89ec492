"""What the output formats need to know of an answer. They do not import the engine."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from ..values import Value


class Answer(Protocol):
    @property
    def holds(self) -> bool: ...
    @property
    def count(self) -> int: ...
    @property
    def variables(self) -> Sequence[str]: ...
    @property
    def sample(self) -> Sequence[Mapping[str, Value]]: ...


class Evidence(Protocol):
    @property
    def rows(self) -> Sequence[str]: ...
    @property
    def missing(self) -> Sequence[str]: ...


class Verdict(Protocol):
    """A rule and its answer. The witnesses of a constraint are its violations."""

    @property
    def name(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def answer(self) -> Answer: ...
    @property
    def evidence(self) -> Sequence[Evidence]:
        """For the first few witnesses, in their order."""


def is_violated(verdict: Verdict) -> bool:
    return verdict.kind != "query" and verdict.answer.count > 0


def all_hold(verdicts: Iterable[Verdict]) -> bool:
    return not any(map(is_violated, verdicts))
