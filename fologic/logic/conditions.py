"""Comparisons, `in` and `like` as factors. Each gives a plain bool if it has no variable."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TypeAlias

from ..isub.tables import Factor, Predicate, comparison, interned, listed
from ..kernel.program import Function, Test
from ..values import Value, identity, literal
from .arithmetic import RESULTS, Expression, compares, is_among, is_like, solver

#: A variable, a constant in a tuple, or an operator with two operands.
Operand: TypeAlias = "int | tuple[Value] | tuple[str, Operand, Operand]"

_TESTS = {"=": Test.SAME, "!=": Test.SAME, "<": Test.LESS, "<=": Test.AT_MOST}


def compare(comparator: str, left: Operand, right: Operand) -> Factor | bool:
    if comparator in (">", ">="):
        return compare(comparator.replace(">", "<"), right, left)
    variables = tuple(side for side in (left, right) if isinstance(side, int))
    if variables and not is_computed(left) and not is_computed(right):
        a, b = (None if isinstance(side, int) else (side[0],) for side in (left, right))
        return Factor(comparison(_TESTS[comparator], a, b), variables, comparator != "!=")
    if comparator in ("=", "!=") and repr(_shape(right, [])) < repr(_shape(left, [])):
        left, right = right, left
    return _call(
        [left, right],
        comparator,
        f"{{}} {comparator} {{}}",
        lambda a, b: compares(comparator, a, b),
    )


def among(operand: Operand, options: Sequence[Value]) -> Factor | bool:
    if isinstance(operand, int) and options:
        return Factor(listed(options), (operand,))
    allowed = frozenset(map(identity, options))
    return bool(options) and _call(
        [operand], allowed, "{} in (...)", lambda a: is_among(a, allowed)
    )


def like(operand: Operand, pattern: str) -> Factor | bool:
    template = "{} like " + _escaped(_escaped(literal(pattern)))
    return _call([operand], ("like", pattern), template, lambda a: is_like(a, pattern))


def is_computed(operand: Operand) -> bool:
    return isinstance(operand, tuple) and len(operand) == 3


def is_comparable(operands: Sequence[Operand], kinds: Mapping[int, str]) -> bool:
    """With variables of these kinds, all the operands are defined, and of one kind."""

    def kind(operand: Operand) -> str:
        if isinstance(operand, int):
            return kinds[operand]
        if len(operand) == 1:
            return identity(operand[0])[0]
        return RESULTS.get((operand[0], kind(operand[1]), kind(operand[2])), "")

    results = set(map(kind, operands))
    return len(results) == 1 and "" not in results


def _call(
    operands: Sequence[Operand],
    name: Hashable,
    template: str,
    make: Callable[..., Function],
) -> Factor | bool:
    variables: list[int] = []
    shapes = tuple(_shape(operand, variables) for operand in operands)
    if not variables:
        return bool(make(*shapes).exact())
    predicate = interned(
        (Test.CALL, name, shapes),
        lambda: Predicate(
            test=Test.CALL,
            operands=(None,) * len(variables),
            function=make(*shapes),
            solvers=tuple(solver(shapes[0], shapes[1], i) for i in range(len(variables)))
            if name == "="
            else (),
            template=template.format(*(_text(operand, variables) for operand in operands)),
        ),
    )
    return Factor(predicate, tuple(variables))


def _shape(operand: Operand, variables: list[int]) -> Expression:
    """Number the variables as they come, so that a renamed copy is the same predicate."""
    if isinstance(operand, int):
        if operand not in variables:
            variables.append(operand)
        return variables.index(operand)
    if len(operand) == 1:
        return identity(operand[0])
    return operand[0], _shape(operand[1], variables), _shape(operand[2], variables)


def _text(operand: Operand, variables: list[int]) -> str:
    if isinstance(operand, int):
        return f"{{{variables.index(operand)}}}"
    if len(operand) == 1:
        return _escaped(literal(operand[0]))
    left, right = (
        ("({})" if is_computed(o) else "{}").format(_text(o, variables)) for o in operand[1:]
    )
    return f"{left} {operand[0]} {right}"


def _escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
