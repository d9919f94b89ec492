"""What is allowed, but probably not what was meant, given the relations and their values."""

from collections.abc import Callable, Iterator, Mapping, Set
from itertools import combinations, islice, product
from typing import NamedTuple, TypeAlias

from ..errors import Place
from ..isub.tables import SAME, Listed, Predicate
from ..kernel.program import Test
from ..logic.formula import AnyOf, Formula, Literal, Resolved, Some, conjuncts
from ..logic.results import is_comparable
from ..logic.signature import Column
from ..syntax import tree as s
from ..syntax.printer import show
from ..values import Kind, identity
from .variables import suspect_variables

#: The kinds of value that a column has held.
Kinds: TypeAlias = Callable[[Column], Set[Kind]]
_Homes: TypeAlias = Mapping[int, Column]  # for each variable, a column that it is taken from
_Side: TypeAlias = Column | tuple[str, frozenset[Kind]]

_PLURALS = {"bool": "booleans", "number": "numbers", "text": "text", "time": "dates"}


class PendingWarning(NamedTuple):
    message: Callable[[Kinds], str | None]  # None while the data gives no cause
    place: Place | None


def lint(resolved: Resolved) -> list[PendingWarning]:
    certain = [_certain(*remark) for remark in suspect_variables(resolved)]
    return [*certain, *_of_formula(resolved.formula, {}, resolved)]


def _certain(message: str, place: Place | None) -> PendingWarning:
    return PendingWarning(lambda _: message, place)


def _of_formula(formula: Formula, homes: _Homes, resolved: Resolved) -> Iterator[PendingWarning]:
    parts = conjuncts(formula)[0]
    here = [part for part in parts if isinstance(part, Literal)]
    homes = dict(homes)
    for literal in sorted(here, key=lambda literal: not literal.factor.is_present):
        for variable, column in literal.places:
            if variable in homes:
                yield _mismatch(homes[variable], column, literal)
            elif literal.factor.positive:
                homes[variable] = column
            if resolved.mentions[resolved.variables[variable]] == 1:
                yield _skips_nulls(resolved.variables[variable].name, column, literal)
    for literal in here:
        yield from _of_atom(literal) if literal.relation else _of_condition(literal, homes)
    yield from _of_keys(here)
    for part in parts:
        for inner in (
            part.parts if isinstance(part, AnyOf) else [part.body] if isinstance(part, Some) else []
        ):
            yield from _of_formula(inner, homes, resolved)


def _of_atom(literal: Literal) -> Iterator[PendingWarning]:
    for column, argument in enumerate(literal.arguments):
        if literal.relation and isinstance(argument, tuple) and argument != (None,):
            constant = show(s.Constant(argument[0])), frozenset([identity(argument[0])[0]])
            yield _mismatch((literal.relation, column), constant, literal)


def _of_condition(literal: Literal, homes: _Homes) -> Iterator[PendingWarning]:
    subject, variables, _ = literal.factor
    sides: list[_Side] = [homes[variable] for variable in variables if variable in homes]
    if len(sides) < len(variables):
        return
    if isinstance(subject, Listed):
        yield _mismatch(
            sides[0], ("the list", frozenset(identity(v)[0] for v in subject.values)), literal
        )
    elif isinstance(literal.source, s.Like):
        yield _incomparable(sides[:1], {"text"}, literal)
    elif isinstance(subject, Predicate) and subject.test is Test.CALL:
        yield _undefined(sides, literal)
    elif isinstance(subject, Predicate):
        sides += [
            (show(s.Constant(c[0])), frozenset([identity(c[0])[0]])) for c in subject.operands if c
        ]
        if subject.test is Test.SAME:
            yield _mismatch(sides[0], sides[1], literal)
        else:
            yield _incomparable(sides, set(), literal)


def _of_keys(parts: list[Literal]) -> Iterator[PendingWarning]:
    unequal = [
        set(p.factor.variables) for p in parts if p.factor.subject is SAME and not p.factor.positive
    ]
    keyed = [p for p in parts if p.relation and p.relation.key and p.factor.positive]
    for a, b in combinations(keyed, 2):
        if (relation := a.relation) and relation is b.relation:
            same_key = all(
                a.arguments[c] is not None and a.arguments[c] == b.arguments[c]
                for c in relation.key
            )
            if same_key and any(
                {x, y} in unequal for x, y in zip(a.arguments, b.arguments, strict=True)
            ):
                key = ", ".join(relation.columns[column] for column in relation.key)
                yield _certain(
                    f"this can never match: a row of {relation.name} replaces any other with the"
                    f" same key ({key}); declare it without the key to find such duplicates",
                    b.source.place,
                )


def _mismatch(a: _Side, b: _Side, literal: Literal) -> PendingWarning:
    def message(kinds: Kinds) -> str | None:
        first, second = _kinds(a, kinds), _kinds(b, kinds)
        if first and second and first.isdisjoint(second):
            return f"{_describe(a, kinds)} can never equal {_describe(b, kinds)}"
        return None

    return PendingWarning(message, literal.source.place)


def _incomparable(sides: list[_Side], expected: set[Kind], literal: Literal) -> PendingWarning:
    def message(kinds: Kinds) -> str | None:
        each = [_kinds(side, kinds) for side in sides]
        return (
            _cannot_compare(sides, kinds, literal)
            if all(each) and len(expected.union(*each)) > 1
            else None
        )

    return PendingWarning(message, literal.source.place)


def _undefined(sides: list[_Side], literal: Literal) -> PendingWarning:
    def message(kinds: Kinds) -> str | None:
        mixes = islice(product(*(_kinds(side, kinds) for side in sides)), 256)
        fit = all(
            is_comparable(literal.operands, dict(zip(literal.factor.variables, mix, strict=True)))
            for mix in mixes
        )
        return None if fit else _cannot_compare(sides, kinds, literal)

    return PendingWarning(message, literal.source.place)


def _cannot_compare(sides: list[_Side], kinds: Kinds, literal: Literal) -> str:
    described = " and ".join(dict.fromkeys(_describe(side, kinds) for side in sides))
    return f"some values cannot be compared in {show(literal.source)}: {described}"


def _skips_nulls(name: str, column: Column, literal: Literal) -> PendingWarning:
    text = f"{name} skips the rows where {_name(column)} is null; if they should match too, write _"
    return PendingWarning(
        lambda kinds: text if "null" in kinds(column) else None, literal.source.place
    )


def _kinds(side: _Side, kinds: Kinds) -> set[Kind]:
    return set(side[1]) if isinstance(side[0], str) else set(kinds(side)) - {"null"}


def _describe(side: _Side, kinds: Kinds) -> str:
    held = " and ".join(_PLURALS[kind] for kind in sorted(_kinds(side, kinds)))
    return side[0] if isinstance(side[0], str) else f"{_name(side)} ({held})"


def _name(column: Column) -> str:
    return f"{column[0].name}.{column[0].columns[column[1]]}"
