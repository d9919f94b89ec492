"""Moving the terms of an order comparison, so that each side reads one atom."""

from collections.abc import Collection
from typing import NamedTuple

from ..values import identity
from .formula import Literal
from .operands import Apply, Operand, has_call, variables_of


class Inequality(NamedTuple):
    """That the subject is below the limit, or above it."""

    subject: Operand
    limit: Operand
    is_above: bool
    is_strict: bool
    is_moved: bool = False  # it then holds only where the subject is finite too

    def turned(self) -> "Inequality":
        return self._replace(subject=self.limit, limit=self.subject, is_above=not self.is_above)


def inequalities(literal: Literal) -> list[Inequality]:
    """Those that together say what the comparison says, before any negation."""
    if literal.comparator not in ("<", "<=", ">", ">="):
        return []
    left, right = literal.operands
    given = Inequality(left, right, ">" in literal.comparator, "=" not in literal.comparator)
    match below := given.turned() if given.is_above else given:
        case Inequality(Apply("abs", (Apply("+" | "-") as inner,))) if (
            literal.factor.positive and not has_call(inner)
        ):
            return [below._replace(subject=each) for each in (inner, Apply("-", ((0,), inner)))]
    return [given]


def isolated(given: Inequality, near: Collection[int]) -> Inequality | None:
    """With every term that reads only the near variables moved to the limit."""

    def is_near(operand: Operand) -> bool:
        return all(variable in near for variable in variables_of(operand))

    if is_near(given.subject) == is_near(given.limit):
        return None
    current = given.turned() if is_near(given.subject) else given
    while True:
        limit, turns = current.limit, False
        match current.subject:
            case Apply("+", (rest, term)) if is_near(term):
                limit = Apply("-", (limit, term), moved=0)
            case Apply("+", (term, rest)) if is_near(term):
                limit = Apply("-", (limit, term), moved=0)
            case Apply("-", (rest, term)) if is_near(term):
                limit = Apply("+", (limit, term), moved=0)
            case Apply("-", (term, rest)) if is_near(term):
                limit, turns = Apply("-", (term, limit), moved=1), True
            case Apply("*" | "/" as symbol, (rest, term)) if sign := _sign(term):
                limit, turns = (
                    Apply("/" if symbol == "*" else "*", (limit, term), moved=0),
                    sign < 0,
                )
            case Apply("*", (term, rest)) if sign := _sign(term):
                limit, turns = Apply("/", (limit, term), moved=0), sign < 0
            case _:
                return current
        current = Inequality(rest, limit, current.is_above != turns, current.is_strict, True)


def _sign(operand: Operand) -> int:
    """Of a constant number; else 0."""
    kind, exact = identity(operand[0]) if isinstance(operand, tuple) else ("", 0)
    return (exact > 0) - (exact < 0) if kind == "number" else 0
