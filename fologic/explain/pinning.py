"""Asks for more of an assignment, some of whose values are null or are shown rounded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Context
from fractions import Fraction
from typing import TypeAlias

from ..engine.listings import first_rows
from ..engine.session import Session
from ..isub.tables import Factor, Predicate
from ..kernel.program import Function, Test
from ..logic.arithmetic import Computed
from ..logic.conditions import compare
from ..logic.formula import All, Formula, Let, Literal, Resolved, free_variables
from ..logic.operands import Apply
from ..logic.origins import Origins
from ..logic.translate import Translation
from ..syntax import tree as s
from ..values import Identity, Value, identity

Assignment: TypeAlias = Mapping[int, Computed]

_ROUNDING = Context(prec=28)


def as_shown(value: Computed) -> Value:
    if isinstance(value, Fraction):
        return _ROUNDING.divide(value.numerator, value.denominator)
    return value


class Extender:
    """It starts from a witness as that is shown, and gives exact values."""

    def __init__(self, session: Session, resolved: Resolved, witness: Mapping[str, Value]) -> None:
        self._session, self._resolved = session, resolved
        self._is_made = Origins(resolved.formula).is_made
        given = dict(zip(resolved.head, map(witness.get, resolved.names), strict=True))
        self._shown = {v: value for v, value in given.items() if self._is_made(v)}
        self.start: Assignment = {v: value for v, value in given.items() if v not in self._shown}

    def extend(
        self, formula: Formula, values: Assignment, variables: Sequence[int], limit: int
    ) -> Iterator[Assignment]:
        """Values for the further variables, under which the formula holds."""
        free = free_variables(formula)
        known = sorted(free.intersection(values))
        sought = (*sorted(free.intersection(self._shown).difference(values)), *variables)
        spies = {v: _Spy(v, self._shown) for v in sought if self._is_made(v)}
        pins = [_pin(variable, values[variable]) for variable in known]
        whole = All((*pins, formula, *(spy.literal for spy in spies.values())))
        resolved = replace(self._resolved, formula=whole, head=(*known, *sought))
        question = Translation(resolved, self._session.core.universe, "auto")
        for row in first_rows(self._session, question.cases, limit):
            found = zip(resolved.head, row, strict=True)
            yield {**{v: spies[v].exact(x) if v in spies else x for v, x in found}, **values}


class _Spy:
    """A condition sees a value before it is rounded. This one keeps it, and tests how it shows."""

    def __init__(self, variable: int, shown: Mapping[int, Value]) -> None:
        self._wanted = identity(shown[variable]) if variable in shown else None
        self._fractions: dict[Identity, Fraction] = {}
        test = Predicate(test=Test.CALL, operands=(None,), function=Function(self._see))
        self.literal = Literal(Factor(test, (variable,)), s.Truth(True), False)

    def exact(self, value: Value) -> Computed:
        return self._fractions.get(identity(value), value)

    def _see(self, value: Computed) -> bool:
        shown = identity(as_shown(value))
        if self._wanted not in (None, shown):
            return False
        if isinstance(value, Fraction):
            self._fractions[shown] = value
        return True


def _pin(variable: int, value: Computed) -> Formula:
    """No constant is null or a fraction, but a quotient can be."""
    if value is None or isinstance(value, Fraction):
        above, below = (0, 0) if value is None else value.as_integer_ratio()
        return Let(variable, Apply("/", ((above,), (below,))), s.Constant(None))
    factor = compare("=", variable, (value,))
    assert isinstance(factor, Factor)
    return Literal(factor, s.Truth(True), False)
