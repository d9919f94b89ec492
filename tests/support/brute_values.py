"""Values, arithmetic, functions and aggregates for the brute-force model.

A value is a (kind, content) pair. What is undefined is NULL, with which every comparison is false.
"""

import math
import operator
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Context, Decimal
from fractions import Fraction

NULL = ("null", None)
INFINITIES = {math.inf, -math.inf}
MICROSECONDS = 86_400_000_000  # in a day


def normal(value):
    """A (kind, content) pair that is equal to another exactly when the values are."""
    match value:
        case None:
            return NULL
        case bool():
            return "bool", value
        case str():
            return "text", value
        case datetime():
            utc = value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value
            microseconds = (utc - datetime.min) // timedelta(microseconds=1)
            return "time", Fraction(microseconds, MICROSECONDS)
        case date():
            return "time", Fraction((value - date.min).days)
    if value != value:
        return NULL
    if value in (math.inf, -math.inf):
        return "number", float(value)
    exact = Fraction(repr(value) if isinstance(value, float) else value)
    return "number", int(exact) if exact.denominator == 1 else exact


def normal_row(row):
    return tuple(map(normal, row))


def shown(value):
    """As a witness has it: a number that no decimal holds is rounded to 28 digits."""
    kind, x = value
    if kind != "number" or x in INFINITIES or 10 ** x.denominator.bit_length() % x.denominator == 0:
        return value
    return normal(Context(prec=28).divide(x.numerator, x.denominator))


def settled(value):
    """As a variable or a function takes it: a time is a whole number of microseconds."""
    if value[0] != "time":
        return value
    days = Fraction(round(value[1] * MICROSECONDS), MICROSECONDS)
    return ("time", days) if 0 <= days < date.max.toordinal() else NULL


_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": Fraction}
_RESULT_KINDS = {
    **{("number", symbol, "number"): "number" for symbol in _OPERATIONS},
    ("time", "-", "time"): "number",
    ("time", "-", "number"): "time",
    ("time", "+", "number"): "time",
    ("number", "+", "time"): "time",
}


def compare(symbol, a, b):
    if NULL in (a, b):
        return False
    if symbol in _ORDERS:
        return a[0] == b[0] and _ORDERS[symbol](a[1], b[1])
    return (a == b) == (symbol == "=")


def calculate(symbol, a, b):
    kind = _RESULT_KINDS.get((a[0], symbol, b[0]))
    if not kind or {a[1], b[1]} & INFINITIES or (symbol == "/" and b[1] == 0):
        return NULL
    return kind, _OPERATIONS[symbol](a[1], b[1])


def like_regex(pattern):
    pieces = re.findall(r"\\.|.", pattern, re.DOTALL)
    wild = {"%": ".*", "_": "."}
    return re.compile("".join(wild.get(p) or re.escape(p[-1]) for p in pieces), re.DOTALL)


def _moment(days):
    return datetime.min + timedelta(microseconds=int(days * MICROSECONDS))


def _round(x, digits=0):
    if digits % 1:
        return None
    unit = Fraction(10) ** -int(digits)
    return math.floor(abs(x) / unit + Fraction(1, 2)) * unit * (-1 if x < 0 else 1)


def _substr(text, start, length):
    if start % 1 or length % 1 or length < 0:
        return None
    return "".join(c for i, c in enumerate(text, 1) if start <= i < start + length)


def _truncate(unit, days):
    fields = ["year", "month", "day", "hour", "minute", "second"]
    kept = _moment(days).timetuple()[: fields.index(unit) + 1]
    return datetime(*kept, *(1, 1, 1)[len(kept) :])


def _duration(text):
    if found := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d)", text):
        hours, minutes, seconds = map(int, found.groups())
        return Fraction(3600 * hours + 60 * minutes + seconds, 86_400)
    return None


def interval(text):
    """The exact number of days in a text such as "1 day 12 hours"."""
    seconds = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
    parts = re.findall(r"(-?[\d.]+) *([a-z]+?)s?\b", text.lower())
    return normal(sum(Fraction(amount) * seconds[unit] for amount, unit in parts) / 86_400)


def _number(text):
    return (
        Decimal(text) if re.fullmatch(r" *[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)? *", text) else None
    )


def _text(value):
    match shown(value):
        case "bool", truth:
            return "true" if truth else "false"
        case "time", days:
            return str(_moment(days) if days % 1 else _moment(days).date())
        case "number", Fraction() as x:
            return f"{Context(prec=10_000).divide(x.numerator, x.denominator):f}"
    return str(value[1])


#: The kinds of a function's arguments, of which the last repeats, and what it makes of contents.
FUNCTIONS = {
    "lower": ("text", str.lower),
    "upper": ("text", str.upper),
    "trim": ("text", str.strip),
    "length": ("text", len),
    "concat": ("text", lambda *texts: "".join(texts)),
    "replace": ("text", lambda text, old, new: text.replace(old, new) if old else text),
    "substr": ("text number", _substr),
    "abs": ("number", abs),
    "floor": ("number", math.floor),
    "ceil": ("number", math.ceil),
    "mod": ("number", lambda a, b: a - b * math.trunc(Fraction(a, b))),
    "least": ("number", lambda *numbers: min(numbers)),
    "greatest": ("number", lambda *numbers: max(numbers)),
    "round": ("number", _round),
    "sqrt": ("number", math.sqrt),
    "power": ("number", math.pow),
    "ln": ("number", lambda x: math.log(float(x))),
    "exp": ("number", math.exp),
    "sin": ("number", math.sin),
    "cos": ("number", math.cos),
    "asin": ("number", math.asin),
    "year": ("time", lambda days: _moment(days).year),
    "month": ("time", lambda days: _moment(days).month),
    "day": ("time", lambda days: _moment(days).day),
    "hour": ("time", lambda days: _moment(days).hour),
    "minute": ("time", lambda days: _moment(days).minute),
    "weekday": ("time", lambda days: _moment(days).isoweekday()),
    "date_trunc": ("text time", _truncate),
    "duration": ("text", _duration),
    "number": ("text", _number),
}


def call(name, arguments):
    arguments = [settled(argument) for argument in arguments]
    if name == "coalesce":
        return next((argument for argument in arguments if argument != NULL), NULL)
    if NULL in arguments:
        return NULL
    if name in ("kind", "text"):
        return "text", arguments[0][0] if name == "kind" else _text(arguments[0])
    kinds, function = FUNCTIONS[name]
    wanted = kinds.split() + kinds.split()[-1:] * len(arguments)
    if any(kind != want for (kind, _), want in zip(arguments, wanted, strict=False)):
        return NULL
    try:
        return normal(function(*(content for _, content in arguments)))
    except (ArithmeticError, ValueError):
        return NULL


def aggregate(name, values):
    """Of one value for each row."""
    values = [value for value in values if value != NULL]
    if name == "count":
        return "number", len(values)
    if name in ("min", "max"):
        for kind in "number", "time", "text", "bool":
            if alike := [value for value in values if value[0] == kind]:
                return min(alike) if name == "min" else max(alike)
        return NULL
    numbers = [content for kind, content in values if kind == "number"]
    finite = [x for x in numbers if x not in INFINITIES]
    if name == "avg":
        return normal(Fraction(sum(finite), len(finite))) if finite else NULL
    return normal(sum(INFINITIES.intersection(numbers) or finite))  # inf - inf is NaN, a null
