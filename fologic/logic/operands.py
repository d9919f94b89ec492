"""An expression whose names have been looked up."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from ..values import Value, identity, literal
from .arithmetic import OPERATORS


@dataclass(frozen=True)
class Apply:
    symbol: str  # an operator, or the name of a function
    operands: tuple[Operand, ...]
    moved: int | None = (
        None  # in a comparison that was rearranged: the operand that may be infinite
    )


#: A variable, a constant in a tuple, or an application. To Python 1 is true: compare by `shape`.
Operand: TypeAlias = int | tuple[Value] | Apply


def parts(operand: Operand) -> Iterator[Operand]:
    """The operand and all that is in it, from left to right."""
    yield operand
    if isinstance(operand, Apply):
        for inner in operand.operands:
            yield from parts(inner)


def variables_of(*operands: Operand) -> list[int]:
    """Each once, in the order in which they come."""
    found = (part for operand in operands for part in parts(operand) if isinstance(part, int))
    return list(dict.fromkeys(found))


def is_computed(operand: Operand) -> bool:
    return isinstance(operand, Apply)


def has_call(operand: Operand) -> bool:
    return any(isinstance(part, Apply) and part.symbol not in OPERATORS for part in parts(operand))


def renamed_operand(operand: Operand, names: Mapping[int, int]) -> Operand:
    if isinstance(operand, Apply):
        return Apply(
            operand.symbol,
            tuple(renamed_operand(each, names) for each in operand.operands),
            operand.moved,
        )
    return names.get(operand, operand) if isinstance(operand, int) else operand


def numbered(*operands: Operand) -> tuple[tuple[int, ...], list[Operand]]:
    """Their variables, and the operands with each variable's position among those in its place."""
    positions = {variable: i for i, variable in enumerate(variables_of(*operands))}
    return tuple(positions), [renamed_operand(operand, positions) for operand in operands]


def shape(operand: Operand) -> Hashable:
    """Equal for operands that differ only in how their constants are written."""
    if isinstance(operand, Apply):
        return operand.symbol, operand.moved, *map(shape, operand.operands)
    return operand if isinstance(operand, int) else identity(operand[0])


def template(operand: Operand) -> str:
    """How it reads, with {0}, {1}, ... for the variables."""
    if isinstance(operand, int):
        return f"{{{operand}}}"
    if isinstance(operand, tuple):
        return literal(operand[0]).replace("{", "{{").replace("}", "}}")
    if operand.symbol not in OPERATORS:
        return f"{operand.symbol}({', '.join(map(template, operand.operands))})"
    left, right = (
        f"({template(o)})" if isinstance(o, Apply) and o.symbol in OPERATORS else template(o)
        for o in operand.operands
    )
    return f"{left} {operand.symbol} {right}"
