"""The first witnesses in a given order, found with memory for only so many."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from heapq import nsmallest
from typing import Any

from ..errors import FologicError, suggestion
from ..values import RANKS, Witness, identity

_NULL = (len(RANKS), None)


def require_variable(name: str, variables: Sequence[str], purpose: str = "") -> None:
    if name not in variables:
        hint = suggestion(name, variables) if variables else "; this formula has none"
        raise FologicError(f"there is no answer variable {name}{purpose}{hint}")


@dataclass(slots=True)
class _Reversed:
    value: Any

    def __lt__(self, other: "_Reversed") -> bool:
        return bool(other.value < self.value)


class Ranking:
    """By the named variables, descending after a `-`, and then by the rest. Nulls come last."""

    def __init__(self, order: Sequence[str], variables: Sequence[str]) -> None:
        self._descends: dict[str, bool] = {}
        for given in (*order, *variables):
            name = given if given in variables else given.removeprefix("-")
            require_variable(name, variables, " to order by")
            self._descends.setdefault(name, name != given)

    def first(self, witnesses: Iterable[Witness], limit: int | None) -> list[Witness]:
        if limit is None:
            return sorted(witnesses, key=self._key)
        return nsmallest(min(limit, sys.maxsize), witnesses, self._key)

    def _key(self, witness: Witness) -> list[Any]:
        key: list[Any] = []
        for name, descends in self._descends.items():
            kind, value = identity(witness[name])
            if value is None:
                key += _NULL
            else:
                key += (-RANKS[kind], _Reversed(value)) if descends else (RANKS[kind], value)
        return key
