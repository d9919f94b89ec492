"""Cuts a script into statements, and a statement or formula into tokens."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import lark

from ..errors import Place

#: The words that need backquotes to be the name of a variable, or of a relation in a formula.
RESERVED = frozenset(
    {"not", "and", "or", "exists", "forall", "in", "like", "distinct", "true", "false", "null", "_"}
)

_SYNONYMS = {
    **dict.fromkeys("!~¬", "not"),
    **dict.fromkeys("&∧", "and"),
    **dict.fromkeys("|∨", "or"),
    "→": "->",
    "↔": "<->",
    "∃": "exists",
    "∀": "forall",
    "==": "=",
    "<>": "!=",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
}

#: The most names, values and symbols in one formula or statement.
MAX_TOKENS = 120_000

NUMBER = r"[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?"
TEXT = r"""(?:"[^"]*")++|(?:'[^']*')++"""
_QUOTED_NAME = r"(?:`[^`]*`)++"
_BARE_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}\b"  # a mistake that would otherwise pass for subtraction
_BLANK = r"(?:[\s\ufeff]|#[^\n]*)"
# Wider than \w, which leaves out the vowel signs of many scripts.
_WORD = r"(?:[A-Za-z0-9_]|[^\x00-\x7f\s¬∧∨→↔∃∀≠≤≥])+"

_LEADING_BLANKS = re.compile(f"{_BLANK}*+")
_TOKEN = re.compile(
    rf"{_BLANK}*+(?:(?P<SYMBOL>(?i:at\s+(?:least|most))(?=\s)|<->|->|<>|[<>=!:]=|{_BARE_DATE})"
    rf"|(?P<NUMBER>{NUMBER})|(?P<TEXT>{TEXT})|(?P<NAME>{_QUOTED_NAME})|(?P<PARAMETER>\${_WORD})"
    rf"|(?P<WORD>{_WORD})|(?P<OTHER>.)|(?P<END>\Z))"
)


class Token(lark.Token):
    """Its string is the text as written, and its value is the same in the grammar's spelling.

    Its kind is NAME (in backquotes), NUMBER, TEXT, PARAMETER, SYMBOL, WORD or END. Its type is the
    grammar's terminal, which only the parser can tell, as a word may be a keyword or a name.
    """

    __slots__ = ("kind", "place", "start")
    kind: str
    place: Place
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self)


@dataclass(frozen=True, slots=True)
class Source:
    """Whole lines that hold one formula or statement, and where they come from."""

    text: str
    line: int = 1
    file: str | None = None


def statements(script: Source) -> Iterator[Source]:
    """The script, cut before each line that is indented no further than its first statement."""
    text, line = script.text.removeprefix("\ufeff"), script.line
    first = _end(_LEADING_BLANKS, text, 0)
    if first == len(text):
        return
    start = text.rfind("\n", 0, first) + 1
    line += text.count("\n", 0, start)
    statement = _statement_pattern(margin=first - start)
    while start < len(text):
        end = _end(statement, text, start)
        yield Source(text[start:end], line, script.file)
        line += text.count("\n", start, end) + 1
        start = end + 1


@cache
def _statement_pattern(margin: int) -> re.Pattern[str]:
    continuation = rf"\n(?![^\S\n]{{0,{margin}}}[^\s#])"
    return re.compile(rf"""(?:[^\n"'`#]+|{TEXT}|{_QUOTED_NAME}|#[^\n]*|.|{continuation})*+""")


def _end(pattern: re.Pattern[str], text: str, start: int) -> int:
    match = pattern.match(text, start)
    return match.end() if match else start


def tokenize(source: Source) -> list[Token]:
    """All tokens, the last of kind END; or just past MAX_TOKENS, for the parser to refuse.

    What fits no token is a symbol that the grammar lacks.
    """
    text = source.text
    lines = [line.removesuffix("\r") for line in text.split("\n")]
    tokens: list[Token] = []
    row = line_start = seen = position = 0
    while not tokens or (tokens[-1].kind != "END" and len(tokens) <= MAX_TOKENS):
        match = _TOKEN.match(text, position)
        assert match and match.lastgroup
        kind, written = _classify(match.lastgroup, match[match.lastgroup])
        start = position if kind == "END" else match.start(match.lastgroup)
        if newlines := text.count("\n", seen, start):
            row, line_start = row + newlines, text.rfind("\n", seen, start) + 1
        token = Token(kind, written)
        token.kind, token.start, token.value = kind, start, _spelling(kind, written)
        token.place = Place(source.line + row, start - line_start + 1, lines[row], source.file)
        tokens.append(token)
        seen, position = start, token.end
    return tokens


def _classify(group: str, written: str) -> tuple[str, str]:
    """The token's kind and text: a word ends before a character that no name may hold."""
    if group == "WORD" and not written.isidentifier():
        if not written[0].isidentifier():
            return "SYMBOL", written[0]
        end = next(i for i, char in enumerate(written) if not f"_{char}".isidentifier())
        return group, written[:end]
    return "SYMBOL" if group == "OTHER" else group, written


def _spelling(kind: str, written: str) -> str:
    if kind in ("SYMBOL", "WORD"):
        return _SYNONYMS.get(written) or " ".join(written.lower().split())
    return written


def unquote(written: str) -> str:
    """What a name or a text stands for, whether or not it is in quotes."""
    quote = written[0]
    return written[1:-1].replace(quote * 2, quote) if quote in "\"'`" else str(written)
