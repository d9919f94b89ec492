"""Many cells to values at once. The result is always what `read_cell` gives for each.

Most columns hold one kind of value. Their cells are joined, checked by one regular expression
and converted by one loop in C, so that no Python code runs per cell.
"""

import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal

from ...values import MAX_EXPONENT, ColumnType, Value
from .amounts import CURRENCIES
from .cells import read_cell
from .dialect import SPACES
from .spelling import Spelling

# Cells are joined by the zero character, which `decoding` lets no file contain.
_DAY = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_CLOCK = r"[ T](?:[01][0-9]|2[0-3]):[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?"
_DATES = re.compile(f"(?:{_DAY}\0)++")
_TIMESTAMPS = re.compile(rf"(?:{_DAY}{_CLOCK}(?:Z|\+00:00)?\0)++")
_ZONED_TIMESTAMPS = re.compile(f"(?:{_DAY}{_CLOCK}[-+][0-9]{{2}}(?::[0-9]{{2}})?\0)++")
_THREE_DECIMALS = re.compile(r"\.[0-9]{3}(?![0-9])")

#: Finds at least every cell that is not text, or is a near miss. The look-ahead saves time.
_MAYBE_VALUE = re.compile(
    rf"""\0 (?= [-+.(0-9\u2212\s{CURRENCIES}\uff04-\uff19ADFJMNOSTadfjmnost\\] )
    ( \s*+ (?:
        [-+.(0-9\u2212{CURRENCIES}\uff04-\uff19]
        [-+.,0-9eE'’\s)%\u2212{CURRENCIES}\uff04-\uff19]*+          # a number
      | [0-9]{{1,4}} [-/. ] \w{{1,9}} [-/. ] [0-9] [^\0]*+          # a date
      | [A-Za-z]{{3,9}}+ [ ] [0-9]{{1,2}} ,? [ ] [0-9] [^\0]*+      # a date, month first
      | (?i: true | false ) \s*+
      | NULL | \\N
    )? ) (?=\0)""",
    re.VERBOSE,
)

# JSON's numbers are spelt like ours, down to refusing 007, and its parser is the fastest at hand.
_parse_json = json.JSONDecoder(parse_float=Decimal).decode
_PROBE = 128  # cells that tell whether a column has few distinct ones
_LONG_NUMBER = b"0" * (MAX_EXPONENT // 4)
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


def read_column(
    cells: Sequence[str],
    spelling: Spelling,
    column_type: ColumnType | None = None,
    near_miss: Callable[[str], None] | None = None,
) -> Sequence[Value]:
    """The values of the cells; a ValueError if `read_cell` raises one for any of them.

    `near_miss` is told of the cells that resemble another kind of value but stay text.
    """
    if cells and (numbers := _numbers(cells, spelling, column_type)):
        return numbers
    if not all(cells):
        values = iter(read_column(list(filter(None, cells)), spelling, column_type, near_miss))
        return [next(values) if cell else None for cell in cells]
    if column_type == "text" or not cells:
        return cells
    with suppress(ValueError, OverflowError):
        if moments := _moments(cells, column_type):
            return moments
    repetitive = 2 * len(set(cells[:_PROBE])) < _PROBE
    candidates = list(dict.fromkeys(cells)) if repetitive else cells
    if not column_type:
        candidates = _MAYBE_VALUE.findall("\0" + "\0".join(candidates) + "\0")
    if not candidates:
        return cells
    read = {cell: read_cell(cell, spelling, column_type) for cell in dict.fromkeys(candidates)}
    if near_miss:
        for value in read.values():
            if isinstance(value, str):
                near_miss(value)
    return list(map(read.get, cells, cells))


def read_integers(block: str, separator: str, width: int) -> list[list[int]] | None:
    """The columns of a block that holds only natural numbers, with no string made for a cell."""
    if not (block.isascii() and block[:1].isdigit() and separator in " \t,;|"):
        return None
    data = block.encode()
    end = b"\r\n" if data.endswith(b"\r\n") else b"\n"
    data = data.removesuffix(end)
    marks = b" \t" if separator == SPACES else separator.encode()
    row = marks[:1] * (width - 1) + end
    skeleton = data.translate(bytes.maketrans(marks, marks[:1] * len(marks)), b"0123456789") + end
    rows = len(skeleton) // len(row)
    if skeleton != row * rows or (len(end) > 1 and data.count(end) != rows - 1):
        return None
    data = data.translate(bytes.maketrans(marks + b"\n", b"," * (len(marks) + 1)))
    if _LONG_NUMBER in data.translate(_DIGITS_TO_ZERO):
        return None
    try:
        numbers: list[int] = _parse_json(f"[{data.decode()}]")
    except ValueError:  # an empty cell, or a leading zero
        return None
    return [numbers[i::width] for i in range(width)]


def _numbers(
    cells: Sequence[str], spelling: Spelling, column_type: ColumnType | None
) -> list[Value] | None:
    if column_type not in (None, "int", "decimal") or not cells[0][-1:].isdigit():
        return None
    text = ",".join(cells)
    shape = text.encode().translate(_DIGITS_TO_ZERO)
    if shape.translate(None, b"0,-" if column_type == "int" else b"0,-.") or _LONG_NUMBER in shape:
        return None
    try:
        numbers: list[Value] = _parse_json(f"[{text}]")
    except ValueError:
        return None
    if len(numbers) != len(cells):  # a cell held a comma
        return None
    if "." in text and _THREE_DECIMALS.search(text) and spelling.decimal_mark() != ".":
        return None
    return numbers


def _moments(cells: Sequence[str], column_type: ColumnType | None) -> list[Value] | None:
    if cells[0][4:5] != "-":
        return None
    text = "\0".join(cells) + "\0"
    if column_type in (None, "date") and _DATES.fullmatch(text):
        return list(map(date.fromisoformat, cells))
    if column_type in (None, "timestamp"):
        if _TIMESTAMPS.fullmatch(text):
            return list(map(datetime.fromisoformat, cells))
        if _ZONED_TIMESTAMPS.fullmatch(text):
            return [moment.astimezone(UTC) for moment in map(datetime.fromisoformat, cells)]
    return None
