"""A short cut past the grammar for plain `+R(...)` lines, of which a script may have millions."""

import re

from ..errors import Place
from ..values import Value
from .builder import read_number, read_time
from .tokens import NUMBER, RESERVED, TEXT, Source, unquote
from .tree import Atom, Constant, Write

_WORDS = {"true": True, "false": False, "null": None}

_HEAD = re.compile(r" *([-+])([A-Za-z]\w*)\( *", re.ASCII)
_ARGUMENT = re.compile(
    rf"(?:(?P<column>[A-Za-z]\w*): *)?(?P<value>(?P<int>-?[0-9]{{1,18}})|(?P<number>-?{NUMBER})"
    rf"|(?:(?P<time>date|timestamp) )?(?P<text>{TEXT})|true|false|null) *(?:, *|(?P<last>\)))",
    re.ASCII,
)
_TAIL = re.compile(r"(?:\s|#[^\n]*)*+")


def plain_write(source: Source) -> Write | None:
    """What the grammar would make of the statement, or None if it is not the plainest of writes."""
    head = _HEAD.match(source.text)
    if not head or head[2].lower() in RESERVED:
        return None
    line = source.text.partition("\n")[0].removesuffix("\r")
    row, file = source.line, source.file
    arguments: list[Constant] = []
    columns: list[str] = []
    position = head.end()
    while match := _ARGUMENT.match(line, position):
        place = Place(row, match.start("value") + 1, line, file)
        arguments.append(Constant(_value(match, place), place=place))
        if column := match["column"]:
            columns.append(column)
        position = match.end()
        if match["last"]:
            break
    if not match or not _TAIL.fullmatch(source.text, position):
        return None
    if columns and len(set(columns)) != len(arguments):
        return None
    place = Place(row, head.start(2) + 1, line, file)
    atom = Atom(head[2], tuple(arguments), tuple(columns) or None, place=place)
    return Write(head[1] == "+", atom, place=Place(row, head.start(1) + 1, line, file))


def _value(match: re.Match[str], place: Place) -> Value:
    if digits := match["int"]:
        return int(digits)
    if keyword := match["time"]:
        at_text = Place(place.line, match.start("text") + 1, place.text, place.file)
        return read_time(keyword, unquote(match["text"]), at_text)
    if text := match["text"]:
        return unquote(text)
    if number := match["number"]:
        return read_number(number, place)
    return _WORDS[match["value"]]
