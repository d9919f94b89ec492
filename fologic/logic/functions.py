"""The functions of the language. Evaluation, errors, completion and the manual follow one table.

An implementation gets defined values of the kinds that it asks for: a `str`, a `bool`, a `datetime`
with no zone, or a number as an `int`, a `Fraction` or an infinite `float`. None means undefined.
"""

import math
import re
from collections.abc import Callable
from datetime import datetime, time, timedelta
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from operator import attrgetter
from typing import Any, Literal, NamedTuple, TypeAlias

from ..values import KINDS, MAX_EXPONENT, Kind
from .arithmetic import (
    MAX_PLACES,
    Computed,
    check_length,
    check_places,
    decimal_places,
    exponent_error,
    simplest,
)

_Number: TypeAlias = int | Fraction | float

#: The kind of each type that an implementation gets.
ARGUMENT_KINDS: dict[type, Kind] = {**KINDS, Fraction: "number"}


class Parameter(NamedTuple):
    name: str
    kinds: tuple[Kind, ...]
    optional: bool = False
    choices: tuple[str, ...] = ()  # if there are any, no other text is defined, in any case


class Builtin(NamedTuple):
    name: str
    parameters: tuple[Parameter, ...]
    result: Kind | Literal["float", "argument"]  # the last: it gives one of its arguments
    description: str
    implementation: Callable[..., Computed]
    repeats: bool = False  # its last parameter
    is_strict: bool = True  # or else it also gets undefined arguments, as None
    gives: range = range(0)  # all of its results, if they are few
    is_idempotent: bool = False  # so it gives only what it leaves unchanged

    @property
    def usage(self) -> str:
        needed = ", ".join(p.name for p in self.parameters if not p.optional)
        optional = "".join(f"[, {p.name}]" for p in self.parameters if p.optional)
        return f"{self.name}({needed}{optional}{', ...' * self.repeats})"

    def parameters_for(self, count: int) -> tuple[Parameter, ...] | None:
        """One for each of this many arguments, or None if it does not take as many."""
        if count < sum(not parameter.optional for parameter in self.parameters):
            return None
        if count <= len(self.parameters):
            return self.parameters[:count]
        more = self.parameters[-1:] * (count - len(self.parameters))
        return self.parameters + more if self.repeats else None


# Text


def _cased(change: Callable[[str], str]) -> Callable[[str], str]:
    def apply(text: str) -> str:
        check_length(len(changed := change(text)))  # ß becomes SS
        return changed

    return apply


def _concat(*texts: str) -> str:
    check_length(sum(map(len, texts)))
    return "".join(texts)


def _replace(text: str, old: str, new: str) -> str:
    if not old:
        return text
    check_length(len(text) + text.count(old) * (len(new) - len(old)))
    return text.replace(old, new)


def _substr(text: str, start: _Number, length: _Number | None = None) -> str | None:
    if (first := _whole(start)) is None:
        return None
    if length is None:
        return text[max(first - 1, 0) :]
    if (count := _whole(length)) is None or count < 0:
        return None
    return text[max(first - 1, 0) : max(first - 1 + count, 0)]


# Numbers


def _whole(number: _Number) -> int | None:
    return None if isinstance(number, float) or number.denominator != 1 else number.numerator


def _rounding(direction: Callable[[_Number], int]) -> Callable[[_Number], _Number]:
    return lambda number: number if isinstance(number, float) else direction(number)


def _round(number: _Number, digits: _Number = 0) -> _Number | None:
    if (places := _whole(digits)) is None:
        return None
    if isinstance(number, float):
        return number
    if -places > number.numerator.bit_length():
        return 0
    if places > MAX_PLACES:
        if (own := decimal_places(number)) is not None and own <= places:
            return number
        check_places(places)
    scale = Fraction(10) ** places
    rounded = (2 * abs(scale * number) + 1) // 2 / scale
    return -rounded if number < 0 else rounded


def _mod(number: _Number, divisor: _Number) -> _Number | None:
    if isinstance(number, float) or isinstance(divisor, float) or not divisor:
        return None
    rest = number % divisor  # with the sign of the divisor
    return rest - divisor if rest and (rest < 0) != (number < 0) else rest


def _floating(function: Callable[..., float]) -> Callable[..., float | None]:
    def apply(*numbers: _Number) -> float | None:
        try:
            result = function(*map(float, numbers))
        except (ValueError, OverflowError):
            return None
        return result + 0.0 if math.isfinite(result) else None  # -0.0 becomes 0.0

    return apply


# Time

_UNITS = ("year", "quarter", "month", "week", "day", "hour", "minute", "second")
_DURATION = re.compile(r" *+([-+]?)(\d++):([0-5]\d)(?::([0-5]\d(?:\.\d++)?))? *+", re.ASCII)


def _date_trunc(unit: str, at: datetime) -> datetime | None:
    match unit.lower():
        case "year":
            return datetime(at.year, 1, 1)
        case "quarter":
            return datetime(at.year, at.month - (at.month - 1) % 3, 1)
        case "month":
            return datetime(at.year, at.month, 1)
        case "week":
            return datetime(at.year, at.month, at.day) - timedelta(days=at.weekday())
        case "day":
            return datetime(at.year, at.month, at.day)
        case "hour":
            return at.replace(minute=0, second=0, microsecond=0)
        case "minute":
            return at.replace(second=0, microsecond=0)
        case "second":
            return at.replace(microsecond=0)
    return None


def _duration(text: str) -> Fraction | None:
    if not (found := _DURATION.fullmatch(text)):
        return None
    hours, minutes, seconds = map(_read, found.groups("0")[1:])
    days = (hours * 3600 + minutes * 60 + seconds) / 86_400
    return -days if found[1] == "-" else days


# Any kind

_NUMERAL = re.compile(r"\s*+([-+]?(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?)\s*+", re.ASCII)


def _extreme(choose: Callable[..., Computed]) -> Callable[..., Computed]:
    def apply(*values: Computed) -> Computed:
        is_ordered = len({ARGUMENT_KINDS[type(value)] for value in values}) == 1
        return choose(values) if is_ordered else None

    return apply


def _coalesce(*values: Computed) -> Computed:
    return next((value for value in values if value is not None), None)


def _text(value: Any) -> str:
    """Equal values are one value, so 1.50 has the text of 1.5, and a midnight that of its date."""
    match value:
        case str():
            return value
        case bool():
            return "true" if value else "false"
        case datetime():
            return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
        case float():
            return str(Decimal(value))
    if isinstance(number := simplest(value), Fraction):
        number = Context(prec=28).divide(number.numerator, number.denominator)
    return format(Decimal(number), "f")


def _number(value: str | _Number) -> _Number | None:
    if not isinstance(value, str):
        return value
    return _read(found[1]) if (found := _NUMERAL.fullmatch(value)) else None


def _read(numeral: str) -> Fraction:
    try:
        number = Decimal(numeral)
    except InvalidOperation:
        raise exponent_error() from None
    if not number:
        return Fraction(0)
    if abs(number.adjusted()) > MAX_EXPONENT:
        raise exponent_error()
    check_places(-int(number.as_tuple().exponent))
    return Fraction(number)


_S, _S2, _OLD, _NEW = (Parameter(name, ("text",)) for name in ("s", "s2", "old", "new"))
_X, _Y, _FROM = (Parameter(name, ("number",)) for name in ("x", "y", "from"))
_LENGTH, _DIGITS = (Parameter(name, ("number",), optional=True) for name in ("length", "digits"))
_A, _B = (Parameter(name, ("number", "text", "bool", "time")) for name in "ab")
_T = Parameter("t", ("time",))
_UNIT = Parameter("unit", ("text",), choices=_UNITS)

_TABLE = (
    Builtin("lower", (_S,), "text", "In lower case", _cased(str.lower), is_idempotent=True),
    Builtin("upper", (_S,), "text", "In upper case", _cased(str.upper), is_idempotent=True),
    Builtin("trim", (_S,), "text", "Without the spaces at its ends", lambda s: s.strip(" ")),
    Builtin("length", (_S,), "number", "The number of characters", len),
    Builtin("concat", (_S, _S2), "text", "The texts, joined", _concat, repeats=True),
    Builtin("replace", (_S, _OLD, _NEW), "text", "With new in place of each old", _replace),
    Builtin("substr", (_S, _FROM, _LENGTH), "text", "A part, counting from 1", _substr),
    Builtin("abs", (_X,), "number", "Without its sign", abs),
    Builtin("floor", (_X,), "number", "Rounded down", _rounding(math.floor)),
    Builtin("ceil", (_X,), "number", "Rounded up", _rounding(math.ceil)),
    Builtin("round", (_X, _DIGITS), "number", "Rounded, with halves away from zero", _round),
    Builtin("mod", (_X, _Y), "number", "The remainder of x / y, with the sign of x", _mod),
    Builtin("sqrt", (_X,), "float", "The square root", _floating(math.sqrt)),
    Builtin("power", (_X, _Y), "float", "x to the power of y", _floating(math.pow)),
    Builtin("ln", (_X,), "float", "The natural logarithm", _floating(math.log)),
    Builtin("exp", (_X,), "float", "e to the power of x", _floating(math.exp)),
    Builtin("sin", (_X,), "float", "The sine of x radians", _floating(math.sin)),
    Builtin("cos", (_X,), "float", "The cosine of x radians", _floating(math.cos)),
    Builtin("asin", (_X,), "float", "The arcsine, in radians", _floating(math.asin)),
    Builtin("year", (_T,), "number", "The year", attrgetter("year")),
    Builtin(
        "month", (_T,), "number", "The month, 1 to 12", attrgetter("month"), gives=range(1, 13)
    ),
    Builtin("day", (_T,), "number", "The day of the month", attrgetter("day"), gives=range(1, 32)),
    Builtin("hour", (_T,), "number", "The hour, 0 to 23", attrgetter("hour"), gives=range(24)),
    Builtin(
        "minute", (_T,), "number", "The minute, 0 to 59", attrgetter("minute"), gives=range(60)
    ),
    Builtin(
        "weekday",
        (_T,),
        "number",
        "Monday is 1 and Sunday is 7",
        datetime.isoweekday,
        gives=range(1, 8),
    ),
    Builtin(
        "date_trunc",
        (_UNIT, _T),
        "time",
        f"The start of its {', '.join(_UNITS[:-1])} or {_UNITS[-1]}",
        _date_trunc,
    ),
    Builtin("duration", (_S,), "number", 'The days in a text like "25:10:00"', _duration),
    Builtin("least", (_A, _B), "argument", "The least, of one kind", _extreme(min), repeats=True),
    Builtin(
        "greatest", (_A, _B), "argument", "The greatest, of one kind", _extreme(max), repeats=True
    ),
    Builtin(
        "coalesce",
        (_A, _B),
        "argument",
        "The first that is defined and not null",
        _coalesce,
        repeats=True,
        is_strict=False,
    ),
    Builtin(
        "kind",
        (_A,),
        "text",
        '"number", "text", "bool" or "time"',
        lambda value: ARGUMENT_KINDS[type(value)],
    ),
    Builtin("text", (_A,), "text", "The value, written out", _text),
    Builtin(
        "number",
        (Parameter("s", ("text", "number")),),
        "number",
        'The number in a text like "-1.5" or "1e3"',
        _number,
    ),
)

FUNCTIONS = {function.name: function for function in _TABLE}
