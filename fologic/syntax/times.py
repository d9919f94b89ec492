"""What the text of an `interval` says, and where `now` is the present."""

import re
from collections.abc import Iterator
from fractions import Fraction

from ..errors import FormulaError, LimitError, Place, suggestion
from . import tree as s

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
MAX_INTERVAL = 10_000

_PART = re.compile(r"\s*([0-9]{1,30}(?:\.[0-9]{1,30})?)\s*([a-z]+)\s*")
_UNEVEN = ("month", "quarter", "year")


def seconds(text: str, place: Place | None = None) -> Fraction:
    """The exact length of `interval "text"`."""
    if len(text) > MAX_INTERVAL:
        raise LimitError(f"an interval may have at most {MAX_INTERVAL:,} characters", place)
    text = text.lower()
    if not re.fullmatch(f"(?:{_PART.pattern})++", text):
        raise FormulaError(
            'this is not a valid interval; write it like interval "90 minutes" or'
            ' interval "1 day 12 hours"',
            place,
        )
    parts = (Fraction(number) * _unit(word, place) for number, word in _PART.findall(text))
    return sum(parts, Fraction())


def _unit(word: str, place: Place | None) -> int:
    if (unit := word.removesuffix("s")) in _UNEVEN:
        raise FormulaError(
            f"an interval is an exact number of days, and {unit}s differ in length; write days",
            place,
        )
    if unit not in SECONDS:
        plurals = [f"{each}s" for each in SECONDS]
        hint = suggestion(word, plurals) or f"; write one of {', '.join(plurals)}"
        raise FormulaError(f"{word} is not a unit of an interval{hint}", place)
    return SECONDS[unit]


def unbound(whole: s.Node) -> list[s.Variable]:
    """Each mention of a name that no atom, quantifier or head has as a plain variable."""
    nodes = list(_nodes(whole))
    bound: set[s.Node] = set()
    for node in nodes:
        match node:
            case s.Atom(arguments=names) | s.Quantified(variables=names) | s.Define(head=names):
                bound.update(name for name in names if isinstance(name, s.Variable))
            case s.Optional(variable):
                bound.add(variable)
    return [node for node in nodes if isinstance(node, s.Variable) and node not in bound]


def present_names(whole: s.Node) -> set[str]:
    """The spellings of `now` that stand for the present in this formula or define."""
    return {variable.name for variable in unbound(whole) if variable.name.lower() == "now"}


def _nodes(whole: s.Node) -> Iterator[s.Node]:
    found = [whole]
    for node in found:
        yield node
        found += s.children(node)
