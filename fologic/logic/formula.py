"""Formulas in negation normal form. Variables are numbers, each bound in at most one place."""

from __future__ import annotations

import typing
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias, TypeVar, cast

from ..errors import Place
from ..isub.products import rename
from ..isub.tables import Factor, Variables
from ..syntax import tree as s
from ..values import Value
from .operands import Operand, is_computed, renamed_operand, variables_of
from .signature import Argument, Column, Signature

Fold: TypeAlias = typing.Literal["count", "sum", "min", "max"]


@dataclass(frozen=True)
class Literal:
    factor: Factor
    source: s.Formula = field(compare=False)
    negated: bool = field(compare=False)  # as against its source
    relation: Signature | None = field(default=None, compare=False)  # of an atom
    arguments: tuple[Argument, ...] = field(default=(), compare=False)
    optional: frozenset[int] = field(default=frozenset(), compare=False)  # its columns with an n?
    operands: tuple[Operand, ...] = field(default=(), compare=False)  # of a condition
    comparator: str = field(default="", compare=False)  # between them
    skips_nulls: bool = field(default=False, compare=False)  # which its factor alone would not

    @property
    def is_equation(self) -> bool:
        return self.comparator == "=" and any(map(is_computed, self.operands))

    @property
    def solutions(self) -> list[tuple[int, Operand]]:
        """The variable to which it could give a value, with the expression for that."""
        if not (self.is_equation and self.factor.positive):
            return []
        ways = self.operands, self.operands[::-1]
        return [(a, b) for a, b in ways if isinstance(a, int) and a not in variables_of(b)]

    @property
    def has_made_values(self) -> bool:
        """An atom's variable may be null, or have a value that was computed."""
        return bool(self.optional or (self.relation and self.relation.made))

    @property
    def places(self) -> list[tuple[int, Column]]:
        """An atom's variables, each with its column."""
        numbered = enumerate(self.arguments)
        return [
            (a, (self.relation, c)) for c, a in numbered if self.relation and isinstance(a, int)
        ]


@dataclass(frozen=True)
class Now(Literal):
    """The clock's atom. Like a step, it is true of just one value of a variable of its own."""

    @property
    def variable(self) -> int:
        return self.factor.variables[0]

    @property
    def inputs(self) -> set[int]:
        return set()


@dataclass(frozen=True)
class Let:
    """The variable has the expression's value, or null if that is undefined."""

    variable: int
    operand: Operand
    source: s.Term = field(compare=False)

    @property
    def inputs(self) -> set[int]:
        return set(variables_of(self.operand))


@dataclass(frozen=True)
class Aggregate:
    """The variable has the result, or null. It runs over the assignments to the `locals` that make
    the body true, each as often as the `rows` have it. All other variables are the group."""

    variable: int
    function: Fold
    operand: Operand | None  # of a sum. The least and the greatest are those of the one local
    locals: Variables
    body: Formula
    rows: tuple[Literal, ...]
    source: s.Aggregate = field(compare=False)

    @property
    def inputs(self) -> set[int]:
        operands = () if self.operand is None else variables_of(self.operand)
        return free_variables(self.body).union(operands).difference(self.locals)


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


Step: TypeAlias = Let | Aggregate  # it is always true, of just one value of its variable
Supply: TypeAlias = Step | Now  # what gives a term a variable of its own
Formula: TypeAlias = Literal | Step | All | AnyOf | Some

_F = TypeVar("_F", bound=Formula)

TRUE, FALSE = All(()), AnyOf(())


@dataclass
class Resolved:
    formula: Formula = TRUE
    head: Variables = ()
    variables: list[s.Variable] = field(default_factory=list)  # where each is first written
    mentions: Counter[s.Variable] = field(default_factory=Counter)
    quantifiers: list[s.Quantified] = field(default_factory=list)  # as they are written
    #: The conditions that have no variable, and so are not in the formula, with their operands.
    decided: list[tuple[s.Formula, tuple[Operand, ...]]] = field(default_factory=list)
    constants: list[Value] = field(default_factory=list)
    relations: dict[str, Signature] = field(default_factory=dict)
    counted: set[str] = field(default_factory=set)  # the relations whose rows aggregates count
    undefined: dict[str, Place | None] = field(default_factory=dict)  # why a call always is
    parameters: set[str] = field(default_factory=set)
    free: tuple[str, ...] = ()  # the names that no quantifier binds
    makes_values: bool = False  # a variable may be null, or have a value outside the universe
    reads_clock: bool = False  # by `now`, or through a define
    has_free: bool = False  # variables, which are then the head
    refutes: bool = False  # it is the negation of what was written
    beside_exists: bool = False  # it has free variables and a leading `exists`

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.variables[variable].name for variable in self.head)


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
        case Let() | Aggregate():
            return {formula.variable, *formula.inputs}
        case Some(variables, body):
            return free_variables(body).difference(variables)
    return set().union(*map(free_variables, formula.parts))


def parts_of(formula: Formula) -> tuple[Formula, ...]:
    if isinstance(formula, Some | Aggregate):
        return (formula.body,)
    return formula.parts if isinstance(formula, All | AnyOf) else ()


def walk(formula: Formula) -> Iterator[Formula]:
    yield formula
    for part in parts_of(formula):
        yield from walk(part)


def literals(formula: Formula) -> Iterator[Literal]:
    return (part for part in walk(formula) if isinstance(part, Literal))


def substitute(formula: _F, names: Mapping[int, int]) -> _F:
    return cast(_F, _substituted(formula, names)) if names else formula


def _substituted(formula: Formula, names: Mapping[int, int]) -> Formula:
    match formula:
        case Literal(factor):
            arguments = (names.get(a, a) if isinstance(a, int) else a for a in formula.arguments)
            return replace(
                formula,
                factor=rename([factor], names)[0],
                arguments=tuple(arguments),
                operands=tuple(renamed_operand(each, names) for each in formula.operands),
            )
        case Let(variable, operand):
            return Let(
                names.get(variable, variable), renamed_operand(operand, names), formula.source
            )
        case Aggregate():
            return replace(
                formula,
                variable=names.get(formula.variable, formula.variable),
                operand=None
                if formula.operand is None
                else renamed_operand(formula.operand, names),
                body=substitute(formula.body, names),
                rows=tuple(substitute(row, names) for row in formula.rows),
            )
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
