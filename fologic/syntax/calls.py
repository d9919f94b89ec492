"""Tells a function or an aggregate from a relation of the same name, by the tokens around it.

`name(` is an atom wherever one could stand, so these names need not be reserved.
"""

from collections.abc import Sequence
from functools import cached_property

from .advice import CLOCK_WORDS
from .tokens import Token
from .tree import AGGREGATES

TESTS = frozenset({"=", "!=", "<", "<=", ">", ">=", "in", "like", "matches"})

_AFTER_A_TERM = TESTS | {"+", "-", "*", "/", "for"}
# Both are mistakes either way, and get better advice if they are read as an atom.
_NO_FUNCTIONS = frozenset({"date", "timestamp", *CLOCK_WORDS})
_NO_OPERATORS = (("=", ">"), ("<=", ">"), ("/", "/"), ("/", "*"))


class Calls:
    def __init__(self, tokens: Sequence[Token]) -> None:
        self._tokens = tokens

    def terminal(self, index: int, may_be_atom: bool) -> str:
        """Of a name where a term may start. The tokens before it have their terminals."""
        name = self._tokens[index].value
        if self._tokens[index + 1] != "(" or name in _NO_FUNCTIONS:
            return "NAME"
        if may_be_atom and not self._goes_on_as_a_term(index):
            return "NAME"
        return "AGGREGATE" if name in AGGREGATES else "FUNCTION"

    def _goes_on_as_a_term(self, index: int) -> bool:
        tokens = self._tokens
        if (last := self._closers.get(index + 1)) is None or tokens[index + 3] == ":":
            return False
        while self._opens_a_group(index - 1) and tokens[last + 1] == ")":
            index, last = index - 1, last + 1
        following = tuple(token.value for token in tokens[last + 1 : last + 3])
        if following[0] == "not":
            return following[1] in ("in", "like", "matches")
        return following[0] in _AFTER_A_TERM and following not in _NO_OPERATORS

    def _opens_a_group(self, index: int) -> bool:
        tokens = self._tokens
        return index >= 0 and tokens[index] == "(" and tokens[index - 1].type != "AGGREGATE"

    @cached_property
    def _closers(self) -> dict[int, int]:
        """Where each parenthesis is closed."""
        closers, opened = {}, []
        for index, token in enumerate(self._tokens):
            if token == "(":
                opened.append(index)
            elif token == ")" and opened:
                closers[opened.pop()] = index
        return closers
