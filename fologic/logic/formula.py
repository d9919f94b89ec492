"""Formulas in negation normal form. Variables are numbers, each bound in at most one place."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from ..isub.products import rename
from ..isub.tables import Factor, Variables
from ..syntax import tree as s
from .conditions import Operand
from .signature import Argument, Column, Signature


@dataclass(frozen=True)
class Literal:
    factor: Factor
    source: s.Formula = field(compare=False)
    negated: bool = field(compare=False)  # as against its source
    relation: Signature | None = field(default=None, compare=False)  # of an atom
    arguments: tuple[Argument, ...] = field(default=(), compare=False)
    operands: tuple[Operand, ...] = field(default=(), compare=False)  # of a condition

    @property
    def places(self) -> list[tuple[int, Column]]:
        """An atom's variables, each with its column."""
        numbered = enumerate(self.arguments)
        return [
            (a, (self.relation, c)) for c, a in numbered if self.relation and isinstance(a, int)
        ]


@dataclass(frozen=True)
class All:
    parts: tuple[Formula, ...]


@dataclass(frozen=True)
class AnyOf:
    parts: tuple[Formula, ...]


@dataclass(frozen=True)
class Some:
    """At least this many assignments satisfy the body; or, if it is not positive, fewer do."""

    variables: Variables
    body: Formula
    least: int = 1
    positive: bool = True

    @property
    def is_existential(self) -> bool:
        return self.positive and self.least == 1


Formula: TypeAlias = Literal | All | AnyOf | Some

TRUE, FALSE = All(()), AnyOf(())


def connect(kind: type[All] | type[AnyOf], parts: Iterable[Formula]) -> Formula:
    """A flat conjunction or disjunction, without constants or repeats."""
    flat = [p for part in parts for p in (part.parts if isinstance(part, kind) else [part])]
    if (decisive := FALSE if kind is All else TRUE) in flat:
        return decisive
    distinct = tuple(dict.fromkeys(flat))
    return distinct[0] if len(distinct) == 1 else kind(distinct)


def free_variables(formula: Formula) -> set[int]:
    match formula:
        case Literal(factor):
            return set(factor.variables)
        case Some(variables, body):
            return free_variables(body).difference(variables)
    return set().union(*map(free_variables, formula.parts))


def literals(formula: Formula) -> Iterator[Literal]:
    if isinstance(formula, Literal):
        yield formula
    else:
        for part in [formula.body] if isinstance(formula, Some) else formula.parts:
            yield from literals(part)


def substitute(formula: Formula, names: Mapping[int, int]) -> Formula:
    match formula:
        case Literal(factor):
            arguments = (names.get(a, a) if isinstance(a, int) else a for a in formula.arguments)
            return replace(formula, factor=rename([factor], names)[0], arguments=tuple(arguments))
        case Some():
            return replace(formula, body=substitute(formula.body, names))
    return type(formula)(tuple(substitute(part, names) for part in formula.parts))


def conjuncts(formula: Formula) -> tuple[list[Formula], list[int]]:
    """What must all hold, with existential quantifiers pulled out, and their variables."""
    if isinstance(formula, Some) and formula.is_existential and formula.variables:
        parts, variables = conjuncts(formula.body)
        return parts, [*formula.variables, *variables]
    if not isinstance(formula, All):
        return [formula], []
    opened = [conjuncts(part) for part in formula.parts]
    return [p for parts, _ in opened for p in parts], [v for _, bound in opened for v in bound]
