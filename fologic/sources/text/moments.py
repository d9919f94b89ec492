"""Dates and timestamps in their usual spellings."""

import re
from datetime import date, datetime

from ...errors import DataError
from ...values import Value, literal, plain
from .spelling import YEAR_LAST, Spelling

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_MONTH_NUMBERS = {name[:end]: n for n, name in enumerate(_MONTHS, 1) for end in (3, 4, None)}
_FIRST_SHORT_YEAR = 1969  # as in POSIX

_YEAR_FIRST = re.compile(r"([0-9]{4})([-/.](?=[0-9]{2})|[-/])([0-9]{1,2})\2([0-9]{1,2})([ T].*|)")
_DAY_MONTH = re.compile(r"(?P<day>[0-9]{1,2})[- ](?P<month>[A-Za-z]{3,9})[- ]([0-9]{4})( .*|)")
_MONTH_DAY = re.compile(r"(?P<month>[A-Za-z]{3,9}) (?P<day>[0-9]{1,2}),? ([0-9]{4})( .*|)")
_SHORT_YEAR = re.compile(
    r"(?=.*/|.*[A-Za-z]{3}|[0-9]{2}.[0-9]{2})"  # 1.2.24 is a version
    r"([0-9]{1,2})([-/.])([0-9]{1,2}|[A-Za-z]{3})\2([0-9]{2})( .*|)"
)
_TIME = re.compile(
    r"[ T]([0-9]{1,2})(:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?)"
    r" ?([AaPp][Mm])? ?(Z|UTC|[-+][0-9]{2}(?::?[0-9]{2})?)?"
)

#: What a date may look like, whether or not there is such a day.
SHAPES = (_YEAR_FIRST, YEAR_LAST, _DAY_MONTH, _MONTH_DAY, _SHORT_YEAR)


def read_moment(text: str, spelling: Spelling) -> Value:
    """The date or timestamp, or None if the text is neither; a ValueError if it could be two."""
    if match := _YEAR_FIRST.fullmatch(text):
        year, _, month, day, time = match.groups()
        return _build(int(year), int(month), int(day), time)
    if match := _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text):
        named_month = _MONTH_NUMBERS.get(match["month"].lower(), 0)
        return _build(int(match[3]), named_month, int(match["day"]), match[4])
    if match := YEAR_LAST.fullmatch(text):
        return _year_last(match, spelling)
    if spelling.dates and has_short_year(text):
        return _short_year(text, spelling.dates) or _refuse_order(text, spelling.dates)
    return None


def has_short_year(text: str) -> bool:
    """Whether the text is a date with a year of two digits, in some order."""
    return any(_short_year(text, order) for order in ("dmy", "mdy", "ymd"))


def _year_last(match: re.Match[str], spelling: Spelling) -> Value:
    first, mark, second, year, time = match.groups()
    day_first = _build(int(year), int(second), int(first), time)
    month_first = _build(int(year), int(first), int(second), time)
    if spelling.dates in ("dmy", "mdy") and (day_first or month_first):
        moment = day_first if spelling.dates == "dmy" else month_first
        return moment or _refuse_order(match[0], spelling.dates)
    if mark == "." or day_first is None or month_first is None or day_first == month_first:
        return day_first or month_first
    if spelling.day_first() is None:
        raise ValueError(
            f"the file does not settle whether {literal(match[0])} has its day or its month first;"
            ' pass --dates dmy or --dates mdy (dates="dmy" or "mdy")'
        )
    return day_first if spelling.day_first() else month_first


def _short_year(text: str, order: str) -> Value:
    if not (match := _SHORT_YEAR.fullmatch(text)):
        return None
    first, _, second, third, time = match.groups()
    if second.isalpha():
        second = str(_MONTH_NUMBERS.get(second.lower(), 0))
        order = order.replace("md", "dm") if order == "mdy" else order
    parts = dict(zip(order, map(int, (first, second, third)), strict=True))
    year = _FIRST_SHORT_YEAR + (parts["y"] - _FIRST_SHORT_YEAR) % 100
    return _build(year, parts["m"], parts["d"], time)


def _refuse_order(text: str, order: str) -> Value:
    raise ValueError(f"{literal(text)} is not a date in the order {order}, which was asked for")


def _build(year: int, month: int, day: int, time: str) -> Value:
    """The date or timestamp, or None if there is no such moment."""
    try:
        if not time:
            return date(year, month, day)
        if not (match := _TIME.fullmatch(time)):
            return None
        digits, rest, half, zone = match.groups("")
        hour = int(digits)
        if half:
            hour = hour % 12 + 12 * (half.lower() == "pm")
        iso = f"{year:04}-{month:02}-{day:02} {hour:02}{rest}{zone.replace('UTC', 'Z')}"
        return plain(datetime.fromisoformat(iso))
    except (ValueError, DataError):
        return None
