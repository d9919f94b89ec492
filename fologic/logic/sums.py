"""Exact sums, as whole numbers of a few units. `kernel/joins/makers.cpp` does the common cases.

A row's number becomes a weight and a unit: 12.5 is 12,500 thousandths. Views add the weights up by
unit, so nothing is ever rescaled, and a huge or tiny number leaves no trace when it goes.
"""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from math import inf, prod
from typing import Any

from ..isub.making import computing
from ..isub.tables import Factor
from ..kernel.program import Function, Test
from ..values import Value, identity
from .arithmetic import number_value
from .conditions import computation
from .operands import Operand

#: Where weights are multiplied with one another, each comes in two parts that are below this.
LIMB = 10**10
MAX_WEIGHT = 10**28


def scaling(operand: Operand, unit: int, in_limbs: bool) -> list[Factor]:
    """Alternatives that together multiply a row's weight by the operand, if that is a number."""
    key, variables, (exact, steps), template = computation(operand)

    def part(test: Test) -> Factor:
        function = Function(lambda *values: _weighed(exact(*values), test), steps)
        return Factor(computing(test, key, function, len(variables), template), (*variables, unit))

    return list(map(part, [Test.SCALE_LOW, Test.SCALE_HIGH] if in_limbs else [Test.SCALE]))


def _weighed(value: object, test: Test) -> tuple[int, object] | None:
    if type(value) not in (int, float, Decimal, Fraction):
        return None
    if value in (inf, -inf):  # no product of one is defined
        return (1, value) if test is Test.SCALE else None
    number = _fraction(value)
    weight, unit = _in_units(number)
    if abs(weight) >= (MAX_WEIGHT if test is Test.SCALE else LIMB**2):
        weight, unit = 1, number
    high, low = divmod(weight, LIMB)
    if test is not Test.SCALE:
        weight, unit = (low, unit) if test is Test.SCALE_LOW else (high, unit * LIMB)
    return (weight, number_value(unit)) if weight else None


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
