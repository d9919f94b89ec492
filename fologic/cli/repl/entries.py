"""Where one entry ends and the next begins: in a pipe or a paste, and at the Enter key."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...syntax.tokens import Source, tokenize

#: A command starts with a dot, or with what the users of other shells will try first.
COMMAND_MARKS = (".", "\\", ":")

_WANTS_MORE = frozenset(
    {"and", "or", "not", "->", "<->", "exists", "forall", ".", ",", ":="}
    | {"=", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/"}
)


class Entry(NamedTuple):
    text: str
    line: int


def entries(lines: Iterable[str]) -> Iterator[Entry]:
    """As in a script, an entry goes on over the lines that are indented further than its first."""
    held: list[str] = []
    first = 0
    for number, written in enumerate(lines, 1):
        line = written.removeprefix("\ufeff").rstrip("\r\n")
        is_blank = line.lstrip()[:1] in ("", "#")
        if held and (is_blank or _indent(line) > _indent(held[0])):
            held.append(line)
        elif not is_blank:
            if held:
                yield Entry("\n".join(held).rstrip(), first)
            held, first = [line], number
    if held:
        yield Entry("\n".join(held).rstrip(), first)


def is_unfinished(text: str) -> bool:
    """Whether Enter should start another line. An empty line gives up, and shows the error."""
    last_line = text.rpartition("\n")[2]
    if not last_line.strip() or text.lstrip().startswith(COMMAND_MARKS):
        return False
    values = [token.value for token in tokenize(Source(text))[:-1]]
    if values[-2:] == [")", "."]:  # the end of a Datalog clause, which has an error of its own
        return False
    return values.count("(") > values.count(")") or not _WANTS_MORE.isdisjoint(values[-1:])


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())
