"""Operands as functions of a row: in Python, and in steps for the kernel.

A variable is a position in the row. A null there is undefined.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, TypeAlias

from ..errors import MemoryLimitError
from ..kernel.program import Function, Instruction, Operation
from ..values import Identity, Value, identity
from .arithmetic import (
    OPERATORS,
    RESULTS,
    Computed,
    compared_as,
    kept_as,
    moment,
    rational,
    stored_as,
    workable,
)
from .functions import ARGUMENT_KINDS, FUNCTIONS
from .operands import Apply, Operand, has_call, parts, renamed_operand, variables_of

_Row: TypeAlias = Sequence[Any]

_COMPARATORS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
}

_OPERATIONS = {
    "+": Operation.ADD,
    "-": Operation.SUBTRACT,
    "*": Operation.MULTIPLY,
    "/": Operation.DIVIDE,
    "=": Operation.EQUAL,
    "!=": Operation.UNEQUAL,
    "<": Operation.LESS,
    "<=": Operation.AT_MOST,
}

_INVERSES = {"+": "-", "-": "+", "*": "/", "/": "*"}


def compares(comparator: str, left: Operand, right: Operand) -> Function:
    """False where either side is undefined. Unlike kinds differ, and are not ordered."""
    first, second, holds = _evaluator(left), _evaluator(right), _COMPARATORS[comparator]

    def test(*values: Computed) -> bool:
        if (a := first(values)) is None or (b := second(values)) is None:
            return False
        return holds(a[1], b[1]) if a[0] == b[0] else comparator == "!="

    if has_call(left) or has_call(right):
        return Function(test)
    return Function(test, (*_steps(left), *_steps(right), Instruction(_OPERATIONS[comparator])))


def computes(operand: Operand) -> Function:
    """It gives the value that a variable takes from the operand, or None if that is undefined."""
    evaluate = _evaluator(operand)
    is_float = (
        isinstance(operand, Apply)
        and operand.symbol in FUNCTIONS
        and FUNCTIONS[operand.symbol].result == "float"
    )
    if is_float:
        argument = _argument(operand)
        return Function(lambda *values: _float(argument(values)), ())
    return Function(lambda *values: kept_as(evaluate(values)), _steps(operand))


def computes_exactly(operand: Operand) -> Function:
    """Like `computes`, for a value that is only compared: nothing is rounded or too large."""
    evaluate = _evaluator(operand)
    return Function(lambda *values: compared_as(evaluate(values)), _steps(operand))


def solver(left: Operand, right: Operand, unknown: int) -> Function | None:
    """If the equation has a variable once, and that is added, subtracted or scaled by a constant:
    a function of the others, which gives the one value that it could have, or None."""
    if _occurrences(right, unknown):
        left, right = right, left
    if _occurrences(left, unknown) != 1 or _occurrences(right, unknown):
        return None
    while isinstance(left, Apply):
        if (symbol := left.symbol) not in OPERATORS:
            return None
        a, b = left.operands
        left, other = (a, b) if (is_first := _occurrences(a, unknown)) else (b, a)
        if symbol in "*/" and not (isinstance(other, tuple) and other[0]):
            return None  # times zero, any value would do
        right = (
            Apply(_INVERSES[symbol], (right, other))
            if is_first or symbol in "+*"
            else Apply(symbol, (other, right))
        )
    solution = renamed_operand(right, {v: v - (v > unknown) for v in variables_of(right)})
    evaluate = _evaluator(solution)
    steps = _steps(solution) if isinstance(solution, Apply) else ()  # they give no text or null
    return Function(lambda *known: stored_as(evaluate(known)), steps)


def is_among(operand: Operand, options: Iterable[Value]) -> Function:
    evaluate, allowed = _evaluator(operand), set(map(rational, options)) - {None}
    return Function(lambda *values: evaluate(values) in allowed)


def is_text_that(operand: Operand, fits: Callable[[str], object]) -> Function:
    evaluate = _evaluator(operand)

    def test(*values: Computed) -> bool:
        result = evaluate(values)
        return result is not None and result[0] == "text" and bool(fits(result[1]))

    return Function(test)


def _float(number: Any) -> float | None:
    return None if number is None else float(number)


def _steps(operand: Operand) -> tuple[Instruction, ...]:
    return () if has_call(operand) else _postfix(operand)


def _postfix(operand: Operand) -> tuple[Instruction, ...]:
    if isinstance(operand, int):
        return (Instruction(Operation.ARGUMENT, operand),)
    if isinstance(operand, tuple):
        return (Instruction(Operation.CONSTANT, identity(operand[0])[1]),)
    left, right = map(_postfix, operand.operands)
    return (*left, *right, Instruction(_OPERATIONS[operand.symbol]))


def _occurrences(operand: Operand, variable: int) -> int:
    return sum(part == variable for part in parts(operand))


def _evaluator(operand: Operand) -> Callable[[_Row], Identity | None]:
    """It gives what `rational` does."""
    if isinstance(operand, int):
        return lambda values: (
            ("number", value)
            if type(value := values[operand]) is int
            else ("text", value)
            if type(value) is str
            else rational(value)
        )
    if isinstance(operand, tuple):
        constant = rational(operand[0])
        return lambda _: constant
    if operand.symbol in OPERATORS:
        return _operation(operand)
    call = _call(operand)
    return lambda values: (
        ("text", value)
        if type(value := call(values)) is str
        else ("number", value)
        if type(value) is int
        else rational(value)
    )


def _operation(operation: Apply) -> Callable[[_Row], Any]:
    symbol, apply = operation.symbol, OPERATORS[operation.symbol]
    left, right = map(_evaluator, operation.operands)

    def evaluate(values: _Row) -> Any:
        if (a := left(values)) is None or (b := right(values)) is None:
            return None
        kind = RESULTS.get((symbol, a[0], b[0]))
        if not kind or (symbol == "/" and b[1] == 0):
            return None
        if float in (type(a[1]), type(b[1])):
            return _with_infinity(operation, kind, (a[1], b[1]))
        return kind, workable(apply(a[1], b[1]))

    return evaluate


def _with_infinity(
    operation: Apply, kind: str, amounts: tuple[Any, Any]
) -> tuple[str, float] | None:
    """It stays beyond all finite values when a term is moved to its side of a comparison."""
    if operation.moved is None or type(other := amounts[not operation.moved]) is float:
        return None
    turns = (
        other < 0 if operation.symbol in "*/" else operation.symbol == "-" and operation.moved == 1
    )
    return kind, -amounts[operation.moved] if turns else amounts[operation.moved]


def _call(call: Apply) -> Callable[[_Row], Any]:
    """It gives what the function's implementation does."""
    function = FUNCTIONS[call.symbol]
    apply, parameters = function.implementation, function.parameters_for(len(call.operands))
    assert parameters
    arguments = list(map(_argument, call.operands))
    if not function.is_strict:
        return lambda values: apply(*[argument(values) for argument in arguments])
    types = [{t for t, kind in ARGUMENT_KINDS.items() if kind in p.kinds} for p in parameters]
    checked = list(zip(arguments, types, strict=True))
    first, first_types = checked[0]
    no_room = f"there is not enough memory to compute {function.usage}"

    def of_one(values: _Row) -> Any:
        try:
            return apply(value) if type(value := first(values)) in first_types else None
        except MemoryError:
            raise MemoryLimitError(no_room) from None

    def of_several(values: _Row) -> Any:
        given = []
        try:
            for argument, wanted in checked:
                if type(value := argument(values)) not in wanted:
                    return None
                given.append(value)
            return apply(*given)
        except (MemoryError, MemoryLimitError):
            given.clear()  # or the traceback would keep them while the change is undone
            raise MemoryLimitError(no_room) from None

    return of_one if len(arguments) == 1 else of_several


def _argument(operand: Operand) -> Callable[[_Row], Any]:
    """It gives what an implementation takes."""
    if isinstance(operand, int):
        return lambda values: (
            value if type(value := values[operand]) in (str, int) else _passed(value)
        )
    if isinstance(operand, tuple):
        constant = _passed(operand[0])
        return lambda _: constant
    if operand.symbol not in OPERATORS:
        call = _call(operand)
        return lambda values: _passed(value) if type(value := call(values)) is float else value
    evaluate = _operation(operand)
    return lambda values: (r := evaluate(values)) and (moment(r[1]) if r[0] == "time" else r[1])


def _passed(value: Any) -> Any:
    if ARGUMENT_KINDS[type(value)] == "time":
        at: datetime = identity(value)[1]
        return at
    return (exact := rational(value)) and exact[1]
