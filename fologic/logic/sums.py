"""Exact sums, as whole numbers of a few units. `kernel/joins/makers.cpp` does the common cases.

A row's number becomes a weight and a unit: 12.5 is 12,500 thousandths. Views add the weights up by
unit, so nothing is ever rescaled, and a huge or tiny number leaves no trace when it goes.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from math import inf, prod
from typing import Any

from ..isub.making import computing
from ..isub.tables import Factor
from ..kernel.program import Function, Test
from ..values import Value, identity
from .arithmetic import number_value, stored_as
from .conditions import computation
from .operands import Operand

#: A longer number is cut into limbs that are below this, each with a unit of its own.
LIMBS = {Test.SCALE: 10**24, Test.SCALE_NARROWLY: 10**9}


def scaling(operand: Operand, unit: int, is_multiplied: bool) -> Factor:
    """It multiplies a row's weight by the operand, if that is a number."""
    key, variables, (exact, steps), template = computation(operand)
    test = Test.SCALE_NARROWLY if is_multiplied else Test.SCALE
    function = Function(lambda *values: list(_limbs(exact(*values), test)), steps)
    return Factor(computing(test, key, function, len(variables), template), (*variables, unit))


def _limbs(value: object, test: Test) -> Iterator[tuple[int, object]]:
    if value in (inf, -inf):
        yield from [(1, value)] * (test is Test.SCALE)  # no product of one is defined
    elif type(value) in (int, float, Decimal, Fraction):
        weight, unit = _in_units(_fraction(value))
        sign, rest = (-1, -weight) if weight < 0 else (1, weight)
        while rest:
            rest, limb = divmod(rest, LIMBS[test])
            if limb:
                yield sign * limb, stored_as(("number", unit)) or unit  # which may be too tiny
            unit *= LIMBS[test]


def _in_units(number: Fraction) -> tuple[int, Fraction]:
    """The unit is a power of a thousand, unless no decimal holds the number."""
    weight, denominator = number.as_integer_ratio()
    scale = 1000 ** (denominator.bit_length() // 3 + 1)
    if scale % denominator or not weight:
        return weight, Fraction(1, denominator)
    weight, unit = weight * scale // denominator, Fraction(1, scale)
    while not weight % 1000:
        weight, unit = weight // 1000, unit * 1000
    return weight, unit


def _added_up(*terms: Sequence[Value]) -> object:
    """Each term is a weight and its units."""
    if infinities := {float(str(term[-1])) for term in terms if term[-1] in (inf, -inf)}:
        return infinities.pop() if len(infinities) == 1 else None
    return number_value(sum((prod(map(_fraction, term)) for term in terms), Fraction()))


def _fraction(number: Any) -> Fraction:
    return Fraction(identity(number)[1])


ADD_UP = Function(_added_up)
