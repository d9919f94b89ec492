"""What an operand can give, told from the kinds or types of its variables."""

from collections.abc import Callable, Mapping, Sequence, Set
from decimal import Decimal
from itertools import product
from types import NoneType

from ..values import KINDS
from .arithmetic import OPERATORS, RESULTS
from .functions import FUNCTIONS
from .operands import Apply, Operand

_TYPES: dict[str, set[type]] = {"number": {int, Decimal}, "float": {float}, "text": {str}}


def result_kinds(operand: Operand, kinds: Mapping[int, str]) -> set[str]:
    """Empty if it is undefined for variables of these kinds."""
    if not isinstance(operand, Apply):
        return {kinds[operand] if isinstance(operand, int) else KINDS[type(operand[0])]} - {"null"}
    return _kinds(operand.symbol, [result_kinds(inner, kinds) for inner in operand.operands])


def is_comparable(operands: Sequence[Operand], kinds: Mapping[int, str]) -> bool:
    """With variables of these kinds, all the operands are defined, and of one kind."""
    results = [result_kinds(operand, kinds) for operand in operands]
    return all(results) and len(set[str]().union(*results)) == 1


def result_types(operand: Operand, types: Mapping[int, Set[type]]) -> set[type]:
    """The types in which to show its value, given those of its variables."""
    if not isinstance(operand, Apply):
        return set(types[operand] if isinstance(operand, int) else [type(operand[0])]) - {NoneType}
    each = [result_types(inner, types) for inner in operand.operands]
    given = set[type]().union(*each)
    times = {one for one in given if KINDS.get(one) == "time"}
    if operand.symbol in OPERATORS:
        kinds = _kinds(operand.symbol, [{KINDS.get(t, "number") for t in ts} for ts in each])
        numbers = set() if kinds == {"time"} else _TYPES["number"]
        return numbers | (times if "time" in kinds else set())
    result = FUNCTIONS[operand.symbol].result
    return given if result == "argument" else times if result == "time" else set(_TYPES[result])


def _kinds(symbol: str, given: Sequence[set[str]]) -> set[str]:
    if symbol in OPERATORS:
        return {RESULTS.get((symbol, a, b), "") for a, b in product(*given)} - {""}
    function = FUNCTIONS[symbol]
    if function.result == "argument":
        combine: Callable[..., set[str]] = set.intersection if function.is_strict else set.union
        return combine(*given)
    parameters = function.parameters_for(len(given)) or ()
    if any(kinds.isdisjoint(p.kinds) for kinds, p in zip(given, parameters, strict=True)):
        return set()
    return {"number" if function.result == "float" else function.result}
