"""Values from PostgreSQL's text output, which the snapshot and the stream both use."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime
from decimal import Decimal
from fractions import Fraction

from ...values import Value, days, plain

#: The output that the parsers expect, whatever the defaults of the server or the role.
OUTPUT_SETTINGS = {
    "DateStyle": "ISO",
    "IntervalStyle": "iso_8601",
    "TimeZone": "UTC",
    "bytea_output": "hex",
    "extra_float_digits": "3",
}

_INTERVAL = re.compile(r"P(?:(.+)Y)?(?:([^T]+)M)?(?:(.+)D)?(?:T(?:(.+)H)?(?:(.+)M)?(?:(.+)S)?)?")
_DAY = 86_400
_SECONDS = (360 * _DAY, 30 * _DAY, _DAY, 3600, 60, 1)  # as PostgreSQL compares intervals
_ENDS_OF_TIME = {"infinity": datetime.max, "-infinity": datetime.min}
_ESCAPE = re.compile(r"\\(.)")
_CONTROLS = dict(zip("bfnrtv", "\b\f\n\r\t\v", strict=True))


def _timestamp(text: str) -> datetime:
    if text.endswith("BC"):
        raise ValueError("the year is before 1")
    return _ENDS_OF_TIME.get(text) or datetime.fromisoformat(text)


def _date(text: str) -> date:
    return _timestamp(text).date()


def _days(text: str) -> Decimal:
    if not (match := _INTERVAL.fullmatch(text)):
        return Decimal(text)  # infinite
    parts = zip(match.groups("0"), _SECONDS, strict=True)
    return days(int(sum(Fraction(amount) * unit * 10**6 for amount, unit in parts)))


_PARSERS: dict[str, Callable[[str], Value]] = {
    "bool": lambda text: text == "t",
    "bpchar": lambda text: text.rstrip(" "),
    "date": _date,
    "float4": lambda text: plain(float(text)),
    "float8": lambda text: plain(float(text)),
    "int2": int,
    "int4": int,
    "int8": int,
    "interval": _days,
    "numeric": lambda text: plain(Decimal(text)),
    "oid": int,
    "timestamp": _timestamp,
    "timestamptz": lambda text: _timestamp(text).replace(tzinfo=UTC),
}


def parser(base_type: str) -> Callable[[str], Value]:
    """A type with no counterpart here stays the text that PostgreSQL prints."""
    return _PARSERS.get(base_type, str)


def split_copied(line: str) -> list[str | None]:
    """The cells of one line of COPY's text format."""
    return [_unescape(cell) if "\\" in cell else cell for cell in line[:-1].split("\t")]


def _unescape(cell: str) -> str | None:
    if cell == r"\N":
        return None
    return _ESCAPE.sub(lambda match: _CONTROLS.get(match[1], match[1]), cell)
