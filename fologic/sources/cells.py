"""One cell to one value. `columns` does the same for many cells at once, faster."""

import re
from datetime import date, datetime
from decimal import Decimal

from ..errors import DataError
from ..values import MAX_EXPONENT, ColumnType, Value, conform, literal, plain
from .spelling import NUMBERS, YEAR_LAST, Spelling

_BOOLEANS = {"true": True, "false": False}
_DECLARED_BOOLEANS = _BOOLEANS | {"1": True, "0": False}
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_MONTH_NUMBERS = {name[:end]: n for n, name in enumerate(_MONTHS, 1) for end in (3, 4, None)}

# A leading zero marks a code, and a plus before many digits a telephone number.
_NUMBER = re.compile(
    r"(?:-|\+(?![0-9]{7}))?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
)
_DECLARED_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_YEAR_FIRST = re.compile(r"([0-9]{4})([-/])([0-9]{1,2})\2([0-9]{1,2})((?:[ T].*)?)")
_DAY_MONTH = re.compile(r"(?P<day>[0-9]{1,2})[- ](?P<month>[A-Za-z]{3,9})[- ]([0-9]{4})((?: .*)?)")
_MONTH_DAY = re.compile(r"(?P<month>[A-Za-z]{3,9}) (?P<day>[0-9]{1,2}),? ([0-9]{4})((?: .*)?)")
_TIME = re.compile(
    r"[ T]([0-9]{1,2})(:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?)"
    r" ?([AaPp][Mm])? ?(Z|UTC|[-+][0-9]{2}(?::?[0-9]{2})?)?"
)


def read_cell(cell: str, spelling: Spelling, column_type: ColumnType | None = None) -> Value:
    """The value of a cell; a ValueError if it has two readings or does not fit its column."""
    if not cell:
        return None
    if column_type == "text":
        return cell
    text = cell.strip()
    if not text:
        return None
    booleans = _DECLARED_BOOLEANS if column_type == "bool" else _BOOLEANS
    value: Value = booleans.get(text.lower())
    if value is None:
        value = _number(text, spelling, declared=column_type is not None)
    if value is None:
        value = _moment(text, spelling)
    if value is None:
        value = cell
    return conform(value, column_type) if column_type else value


def is_text(cell: str) -> bool:
    """Whether the cell could be a name: it is no other value in any spelling, nor a code."""
    text = cell.strip()
    shapes = (_DECLARED_NUMBER, *NUMBERS.values(), _YEAR_FIRST, YEAR_LAST, _DAY_MONTH, _MONTH_DAY)
    return text.lower() not in _BOOLEANS and not any(shape.fullmatch(text) for shape in shapes)


def _number(text: str, spelling: Spelling, declared: bool) -> int | Decimal | None:
    if len(text) > MAX_EXPONENT // 2:
        return None
    if text[0] == "\N{MINUS SIGN}":
        text = "-" + text[1:]
    if text.count(".") > 2 and "," not in text and not declared:
        return None  # an IP address, in any country
    is_plain = (_DECLARED_NUMBER if declared else _NUMBER).fullmatch(text)
    marks = [mark for mark, shape in NUMBERS.items() if shape.fullmatch(text)]
    if is_plain and not ("." in text and "," in marks):
        return _exact(text)
    if not marks or text.lstrip("+").isdigit():
        return None
    mark = spelling.decimal_mark if "." in text or "," in text else "."
    if mark is None:
        if is_plain and spelling.separator != ";":
            return _exact(text)
        if len(marks) > 1:
            raise ValueError(
                f"nothing in the file tells whether {literal(text)} has a decimal mark or a mark"
                " between thousands; write one number with another count of decimals, or none"
                " with such a mark, or declare the column as text"
            )
    if mark not in marks:
        return None
    return _exact(re.sub(rf"[^-0-9{mark}]", "", text).replace(",", "."))


def _exact(text: str) -> int | Decimal:
    return int(text) if text.lstrip("+-").isdigit() else Decimal(text)


def _moment(text: str, spelling: Spelling) -> Value:
    if match := _YEAR_FIRST.fullmatch(text):
        year, _, month, day, time = match.groups()
        return _build(int(year), int(month), int(day), time)
    if match := _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text):
        named_month = _MONTH_NUMBERS.get(match["month"].lower(), 0)
        return _build(int(match[3]), named_month, int(match["day"]), match[4])
    if match := YEAR_LAST.fullmatch(text):
        first, mark, second, year, time = match.groups()
        day_first = _build(int(year), int(second), int(first), time)
        month_first = None if mark == "." else _build(int(year), int(first), int(second), time)
        if day_first is None or month_first is None or day_first == month_first:
            return day_first or month_first
        if spelling.day_first is None:
            raise ValueError(
                f"the file does not settle whether {literal(text)} has its day or its month first;"
                " write dates as 2024-01-31, or declare the column as text"
            )
        return day_first if spelling.day_first else month_first
    return None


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
