"""Comparisons, `in`, `like` and `matches` as factors, and the computations that give values.

A condition with no variable is a plain bool.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from ..errors import FormulaError, Place, counted, suggestion
from ..isub.tables import Factor, Predicate, comparison, interned, listed
from ..kernel.program import Function, Test
from ..syntax.tree import AGGREGATES
from ..values import Value, identity, literal
from .evaluation import compares, computes, computes_exactly, is_among, is_text_that, solver
from .functions import FUNCTIONS
from .operands import Apply, Operand, numbered, shape, template
from .patterns import like_test, regex_test

_TESTS = {"=": Test.SAME, "!=": Test.SAME, "<": Test.LESS, "<=": Test.AT_MOST}

#: What other languages call a function, where the spelling does not lead to ours.
_ELSEWHERE = {
    **dict.fromkeys(("ifnull", "isnull", "nvl"), "coalesce"),
    **dict.fromkeys(("len", "char_length"), "length"),
    **dict.fromkeys(("str", "string", "to_char"), "text"),
    **dict.fromkeys(("int", "float", "to_number"), "number"),
    **dict.fromkeys(("average", "mean"), "avg"),
    **dict.fromkeys(("type", "typeof"), "kind"),
    **dict.fromkeys(("dow", "dayofweek"), "weekday"),
    "log": "ln",
    "strip": "trim",
}

#: For a constant that a function cannot take, where its description is not enough.
_INSTEAD = {
    "duration": 'it reads a text like "25:10:00"; for a length of time write interval "3 days"',
    "number": 'it reads a text like "-1.5" or "1e3"',
}


class Computation(NamedTuple):
    key: Hashable  # equal for renamed copies
    variables: tuple[int, ...]
    function: Function  # of their values: the value to keep, or None if it is undefined
    template: str  # how it reads, with {0}, {1}, ... for the variables


def call(name: str, operands: Sequence[Operand], place: Place | None) -> Apply:
    if name not in FUNCTIONS:
        hint = suggestion(_ELSEWHERE.get(name, name), [*FUNCTIONS, *AGGREGATES])
        raise FormulaError(f"there is no function {name}{hint}", place)
    function = FUNCTIONS[name]
    if (parameters := function.parameters_for(len(operands))) is None:
        given = counted(len(operands), "argument")
        raise FormulaError(f"{name} does not take {given}; write {function.usage}", place)
    for parameter, operand in zip(parameters, operands, strict=True):
        if parameter.choices and isinstance(operand, tuple):
            value = operand[0]
            if not (isinstance(value, str) and value.lower() in parameter.choices):
                raise FormulaError(
                    f"{literal(value)[:60]} is not a {parameter.name} of {function.usage};"
                    f" write one of {', '.join(map(literal, parameter.choices))}",
                    place,
                )
    return Apply(name, tuple(operands))


def why_undefined(applied: Apply, constants: Mapping[int, Value]) -> str | None:
    """Of a call that the constants written at these positions leave undefined."""
    function, count = FUNCTIONS[applied.symbol], len(applied.operands)
    parameters = function.parameters_for(count) or ()
    for position, value in constants.items():
        parameter, kind, written = parameters[position], identity(value)[0], literal(value)[:60]
        if kind not in parameter.kinds:
            hint = {
                "text": f"; write text({written})",
                "time": '; write a time like date "2024-01-31"',
            }.get(parameter.kinds[0], "")
            hint = f"; {_INSTEAD[function.name]}" if function.name in _INSTEAD else hint
            return (
                f"{function.usage} takes a {parameter.kinds[0]} as {parameter.name},"
                f" not the {kind} {written}{hint}"
            )
    if len(constants) == count and computes(applied).exact() is None:
        written = ", ".join(literal(value)[:60] for value in constants.values())
        cause = _INSTEAD.get(function.name, "the function has no value there")
        return f"{function.name}({written}) is never defined: {cause}"
    return None


def relation_hint(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown relation, which may be a misplaced function."""
    hint, word = suggestion(name, known), name.lower() if name.isupper() else name
    near = hint if hint.endswith("?") else ""
    if word == "matches":
        return f'; write x matches "^a" to search for a regular expression{near}'
    if word in (*FUNCTIONS, *AGGREGATES):
        return f"; {word} gives a value: name it or compare it, as in n = {word}(...){near}"
    return hint


def computation(operand: Operand, is_compared: bool = False) -> Computation:
    variables, (own,) = numbered(operand)
    function = computes_exactly(own) if is_compared else computes(own)
    return Computation((shape(own), is_compared), variables, function, template(own))


def compare(
    comparator: str, left: Operand, right: Operand, nullable: bool = False
) -> Factor | bool:
    """If a variable is `nullable`, a null there makes it false."""
    if comparator in (">", ">="):
        return compare(comparator.replace(">", "<"), right, left, nullable)
    variables = tuple(side for side in (left, right) if isinstance(side, int))
    if variables and not (nullable or isinstance(left, Apply) or isinstance(right, Apply)):
        a, b = (side if isinstance(side, tuple) else None for side in (left, right))
        return Factor(comparison(_TESTS[comparator], a, b), variables, comparator != "!=")
    if comparator in ("=", "!="):
        left, right = sorted((left, right), key=lambda side: _order(numbered(side)[1][0]))
    return _condition(
        [left, right],
        comparator,
        f"{{}} {comparator} {{}}",
        lambda a, b: compares(comparator, a, b),
        is_equation=comparator == "=",
    )


def among(operand: Operand, options: Sequence[Value]) -> Factor | bool:
    if isinstance(operand, int) and options:
        return Factor(listed(options), (operand,))
    allowed = frozenset(map(identity, options))
    return bool(options) and _condition(
        [operand], allowed, "{} in (...)", lambda a: is_among(a, options)
    )


def like(operand: Operand, pattern: str, place: Place | None) -> Factor | bool:
    return _fits(operand, "like", pattern, lambda: like_test(pattern, place))


def matches(operand: Operand, pattern: str, place: Place | None) -> Factor | bool:
    return _fits(operand, "matches", pattern, lambda: regex_test(pattern, place))


def _fits(
    operand: Operand, word: str, pattern: str, make: Callable[[], Callable[[str], object]]
) -> Factor | bool:
    written = template((pattern,)).replace("{", "{{").replace("}", "}}")
    return _condition(
        [operand], (word, pattern), f"{{}} {word} {written}", lambda a: is_text_that(a, make())
    )


def _order(operand: Operand) -> tuple[bool, str]:
    """Of the sides of an equation, so that it is one predicate whichever way it is written."""
    return isinstance(operand, int), template(operand)


def _condition(
    operands: Sequence[Operand],
    name: Hashable,
    form: str,
    make: Callable[..., Function],
    is_equation: bool = False,
) -> Factor | bool:
    variables, own = numbered(*operands)  # so that a renamed copy is the same predicate
    if not variables:
        return bool(make(*own).exact())
    unknowns = range(len(variables) if is_equation else 0)
    predicate = interned(
        (Test.CALL, name, tuple(map(shape, own))),
        lambda: Predicate(
            test=Test.CALL,
            operands=(None,) * len(variables),
            function=make(*own),
            solvers=tuple(solver(own[0], own[1], unknown) for unknown in unknowns),
            template=form.format(*map(template, own)),
        ),
    )
    return Factor(predicate, variables)
