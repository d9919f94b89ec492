"""Exact arithmetic and `like`, as functions of a row: in Python, and in steps for the kernel."""

import operator
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import MAX_PREC, Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from ..errors import DataError
from ..kernel.program import Function, Instruction, Operation
from ..values import Identity, Value, identity, plain

#: A variable's position, a constant's identity, or an operator with two operands.
Expression: TypeAlias = "int | Identity | tuple[str, Expression, Expression]"
Evaluator: TypeAlias = Callable[[Sequence[Value]], Identity | None]

_COMPARATORS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
}

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": Fraction,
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

#: The kind of each operation that is defined.
RESULTS = {(symbol, "number", "number"): "number" for symbol in _OPERATORS} | {
    ("-", "time", "time"): "number",
    ("-", "time", "number"): "time",
    ("+", "time", "number"): "time",
    ("+", "number", "time"): "time",
}

_MICROSECOND = timedelta(microseconds=1)
_DAY = timedelta(days=1) // _MICROSECOND
_EXACT = Context(prec=MAX_PREC)


def compares(comparator: str, left: Expression, right: Expression) -> Function:
    """False where either side is undefined. Unlike kinds differ, and are not ordered."""
    first, second, holds = _evaluator(left), _evaluator(right), _COMPARATORS[comparator]

    def test(*values: Value) -> bool:
        if (a := first(values)) is None or (b := second(values)) is None:
            return False
        return holds(a[1], b[1]) if a[0] == b[0] else comparator == "!="

    return Function(test, _steps((comparator, left, right)))


def solver(left: Expression, right: Expression, unknown: int) -> Function | None:
    """If the equation has a variable once, and that is added, subtracted or scaled by a constant:
    a function of the others, which gives the one value that it could have, or None."""
    if _occurrences(right, unknown):
        left, right = right, left
    if _occurrences(left, unknown) != 1 or _occurrences(right, unknown):
        return None
    side: Any = left
    while not isinstance(side, int):
        symbol, a, b = side
        side, other = (a, b) if (is_first := _occurrences(a, unknown)) else (b, a)
        if symbol in "*/" and not (isinstance(other, tuple) and len(other) == 2 and other[1]):
            return None  # times zero, any value would do
        right = (
            (_INVERSES[symbol], right, other)
            if is_first or symbol in "+*"
            else (symbol, other, right)
        )
    solution = _without(right, unknown)
    evaluate = _evaluator(solution)
    return Function(lambda *known: _storable(evaluate(known)), _steps(solution))


def is_among(expression: Expression, options: Collection[Identity]) -> Function:
    evaluate, allowed = _evaluator(expression), set(map(_rational, options))
    return Function(lambda *values: evaluate(values) in allowed)


def is_like(expression: Expression, pattern: str) -> Function:
    """The pieces between the % signs are found from left to right, so no pattern backtracks."""
    pieces = [""]
    for token in re.findall(r"\\?.", pattern, re.DOTALL):
        if token == "%":
            pieces.append("")
        else:
            pieces[-1] += "." if token == "_" else re.escape(token[-1])
    first, *middle = pieces
    last = f".*{middle.pop()}" if middle else ""
    regex = re.compile(first + "".join(f"(?>.*?{piece})" for piece in middle) + last, re.DOTALL)
    evaluate = _evaluator(expression)

    def test(*values: Value) -> bool:
        result = evaluate(values)
        return result is not None and result[0] == "text" and bool(regex.fullmatch(result[1]))

    return Function(test)


def _steps(expression: Any) -> tuple[Instruction, ...]:
    if isinstance(expression, int):
        return (Instruction(Operation.ARGUMENT, expression),)
    if len(expression) == 2:
        return (Instruction(Operation.CONSTANT, expression[1]),)
    symbol, left, right = expression
    return (*_steps(left), *_steps(right), Instruction(_OPERATIONS[symbol]))


def _without(expression: Any, variable: int) -> Any:
    """Renumbered for a row that lacks this variable, which does not occur."""
    if isinstance(expression, int):
        return expression - (expression > variable)
    if len(expression) == 2:
        return expression
    symbol, left, right = expression
    return symbol, _without(left, variable), _without(right, variable)


def _occurrences(expression: Any, variable: int) -> int:
    if isinstance(expression, int):
        return expression == variable
    return sum(_occurrences(part, variable) for part in expression[1:] if len(expression) == 3)


def _storable(result: Identity | None) -> Value:
    """The value that is exactly this result of arithmetic, if there is one."""
    if result is None:
        return None
    kind, exact = result
    with suppress(OverflowError, DataError):
        if kind == "time":
            microseconds, rest = divmod(exact * _DAY, 1)
            return None if rest else datetime.min + timedelta(microseconds=microseconds)
        if exact.denominator == 1:
            return int(exact)
        places = exact.denominator.bit_length()  # enough, if it divides any power of ten
        digits, rest = divmod(exact * 10**places, 1)
        return None if rest else plain(Decimal(digits).scaleb(-places, _EXACT))
    return None


def _evaluator(expression: Any) -> Evaluator:
    if isinstance(expression, int):
        return lambda values: (
            ("number", value)
            if type(value := values[expression]) is int
            else _rational(identity(value))
        )
    if len(expression) == 2:
        constant = _rational(expression)
        return lambda _: constant
    symbol, left, right = expression[0], _evaluator(expression[1]), _evaluator(expression[2])
    apply = _OPERATORS[symbol]

    def evaluate(values: Sequence[Value]) -> Any:
        if (a := left(values)) is None or (b := right(values)) is None:
            return None
        kind = RESULTS.get((symbol, a[0], b[0]))
        if not kind or float in (type(a[1]), type(b[1])) or (symbol == "/" and b[1] == 0):
            return None
        return kind, apply(a[1], b[1])

    return evaluate


def _rational(value: Identity) -> Identity:
    """Numbers as fractions, and times as fractions of days. Only an infinity stays a float."""
    kind, exact = value
    if kind == "time":
        return kind, Fraction((exact - datetime.min) // _MICROSECOND, _DAY)
    if kind == "number" and not isinstance(exact, int):
        return kind, Fraction(exact) if exact.is_finite() else float(exact)
    return value
