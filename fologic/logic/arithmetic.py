"""Exact arithmetic: values as fractions, the operators, and results as values again."""

import math
import operator
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import MAX_PREC, Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from ..errors import LimitError
from ..kernel.program import Instant
from ..values import MAX_EXPONENT, Identity, Value, identity

#: A value, or a number that no decimal holds.
Computed: TypeAlias = Value | Fraction

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": Fraction,
}

#: The kind of each operation that is defined.
RESULTS = {(symbol, "number", "number"): "number" for symbol in OPERATORS} | {
    ("-", "time", "time"): "number",
    ("-", "time", "number"): "time",
    ("+", "time", "number"): "time",
    ("+", "number", "time"): "time",
}

#: Of a computed decimal. Without it, squaring a number near 1 again and again would never end.
MAX_PLACES = 2 * MAX_EXPONENT
#: Above or below the line, of a number that is only on the way to a result.
MAX_DIGITS = 100_000
#: Characters in a computed text.
MAX_LENGTH = 2**26

_MICROSECOND = timedelta(microseconds=1)
_DAY = timedelta(days=1) // _MICROSECOND
_LAST = (datetime.max - datetime.min) // _MICROSECOND
_EXACT = Context(prec=MAX_PREC)
_TOO_LONG = 10**MAX_EXPONENT  # the least number with more digits than that
_TOO_LARGE = 10 * _TOO_LONG
_MAX_BITS = math.ceil(MAX_DIGITS * math.log2(10))


def rational(value: Computed) -> Identity | None:
    """Numbers as fractions, and times as fractions of days. Only an infinity stays a float."""
    if value is None:
        return None
    if type(value) is Fraction:
        return "number", value
    kind, exact = identity(value)  # type: ignore[arg-type]
    if kind == "time":
        return kind, Fraction((exact - datetime.min) // _MICROSECOND, _DAY)
    if kind == "number" and not isinstance(exact, int):
        if len(str(exact)) > MAX_DIGITS:  # the conversion takes quadratic time
            raise _digits_error()
        return kind, Fraction(exact) if exact.is_finite() else float(exact)
    return kind, exact


def workable(number: int | Fraction) -> int | Fraction:
    """The number, if it is short enough to go on with."""
    if number.numerator.bit_length() > _MAX_BITS or number.denominator.bit_length() > _MAX_BITS:
        raise _digits_error()
    return number


def _digits_error() -> LimitError:
    return LimitError(f"a number within an expression has more than {MAX_DIGITS:,} digits")


def simplest(number: int | Fraction) -> int | Decimal | Fraction:
    """The first of these types that holds it."""
    if number.denominator == 1:
        return number.numerator
    if (places := decimal_places(number)) is None:
        return number
    return Decimal(number.numerator * 10**places // number.denominator).scaleb(-places, _EXACT)


def number_value(number: int | Fraction) -> int | Decimal | Fraction:
    """Like `simplest`, for a number that is to be kept: it must be within the limits."""
    above, below = abs(number.numerator), number.denominator
    if above >= _TOO_LONG or below >= _TOO_LONG:
        if above >= _TOO_LARGE * below or above * _TOO_LONG < below:
            raise exponent_error()
        if (places := decimal_places(number)) is None:
            raise LimitError(
                f"a computed fraction has more than {MAX_EXPONENT:,} digits above or below the line"
            )
        check_places(places)
    elif below.bit_length() > MAX_PLACES:
        check_places(decimal_places(number) or 0)
    return simplest(number)


def decimal_places(number: int | Fraction) -> int | None:
    """How many it takes to write the number, or None if they never end."""
    below = number.denominator
    twos = (below & -below).bit_length() - 1
    fives = round(math.log(below >> twos, 5))
    return max(twos, fives) if 5**fives == below >> twos else None


def exponent_error() -> LimitError:
    return LimitError(f"the exponent of a computed number is beyond ±{MAX_EXPONENT}")


def check_places(places: int) -> None:
    if places > MAX_PLACES:
        raise LimitError(f"a computed number has more than {MAX_PLACES:,} decimal places")


def check_length(length: int) -> None:
    if length > MAX_LENGTH:
        raise LimitError(f"a computed text has more than {MAX_LENGTH:,} characters")


def moment(days: int | Fraction) -> datetime | None:
    """To the nearest microsecond, halves to the later one. None outside the years 1 to 9999."""
    microseconds = (2 * _DAY * days.numerator + days.denominator) // (2 * days.denominator)
    return datetime.min + microseconds * _MICROSECOND if 0 <= microseconds <= _LAST else None


def time_value(days: int | Fraction) -> date | None:
    """Like `moment`, but a midnight is a date."""
    found = moment(days)
    return found.date() if found and found.time() == time() else found


def stored_as(result: Identity | None) -> Computed:
    """The value that is exactly this result, if there could be one. It is only to be looked up."""
    if result is None:
        return None
    kind, exact = result
    if kind == "time":
        return None if _DAY % exact.denominator else moment(exact)
    value: Computed = simplest(exact) if type(exact) is Fraction else exact
    return None if isinstance(value, Decimal) and abs(value.adjusted()) > MAX_EXPONENT else value


def compared_as(result: Identity | None) -> Computed | Instant:
    """What compares with every value as this result does."""
    if result is None or result[0] not in ("number", "time"):
        return result and result[1]
    kind, exact = result
    if kind == "time":
        return (type(exact) is not float and stored_as(result)) or Instant(exact * _DAY)
    return Fraction(exact) if (value := stored_as(result)) is None else value


def kept_as(result: Identity | None) -> Computed:
    """The value that a variable takes from this result."""
    if result is None:
        return None
    kind, exact = result
    if kind == "time":
        return time_value(exact)
    value: Computed = number_value(exact) if type(exact) in (int, Fraction) else exact
    return value
