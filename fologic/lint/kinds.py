"""What is allowed, but probably not what was meant, given the relations and their values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

from ..errors import Place
from ..isub.tables import SAME, Listed, Predicate
from ..kernel.program import Test
from ..logic.formula import Aggregate, Formula, Let, Literal, Now, Resolved, parts_of
from ..logic.operands import Apply, Operand, parts, variables_of
from ..logic.results import is_comparable, result_kinds
from ..logic.signature import Column
from ..logic.terms import interval
from ..syntax import tree as s
from ..syntax.printer import show
from .digits import digits_as_text
from .groups import mentioned_once
from .remedies import remedy
from .results import impossible_results
from .rows import Defined, suspect_rows
from .sides import (
    Conjunction,
    FirstText,
    Held,
    Homes,
    Kinds,
    Side,
    column_side,
    constant_side,
    operand_side,
)
from .variables import suspect_variables


class PendingWarning(NamedTuple):
    message: Callable[[Kinds], str | None]  # None while the data gives no cause
    place: Place | None


def lint(resolved: Resolved, defined: Defined, first_text: FirstText) -> list[PendingWarning]:
    remarks = suspect_variables(resolved) or suspect_rows(resolved, defined)
    remarks = [*remarks, *impossible_results(resolved), *resolved.undefined.items()]
    certain = [_certain(*remark) for remark in remarks]
    return [*certain, *_Linter(resolved, first_text).of_formula(resolved.formula, {})]


def _certain(message: str, place: Place | None) -> PendingWarning:
    return PendingWarning(lambda _: message, place)


class _Linter:
    def __init__(self, resolved: Resolved, first_text: FirstText) -> None:
        self._resolved, self._once = resolved, mentioned_once(resolved)
        self._first_text = first_text

    def of_formula(
        self, formula: Formula, around: Homes, within: Aggregate | None = None
    ) -> Iterator[PendingWarning]:
        here = Conjunction(formula, around, self._resolved)
        for literal in sorted(here.literals, key=lambda literal: not literal.factor.is_present):
            yield from self._of_places(literal, here.homes)
        for literal in here.literals:
            yield from _of_atom(literal) if literal.relation else _of_condition(literal, here)
            yield from self._of_defaults(literal.operands, here.homes, literal.source)
            if literal.factor.subject is SAME and here.homes.keys() >= {*literal.factor.variables}:
                a, b = (here.homes[variable] for variable in literal.factor.variables)
                yield self._of_join(a, b, literal.source)
        yield from _of_keys(here.literals)
        if within:
            yield from self._of_aggregate(within, here.homes)
        for part in here.parts:
            if isinstance(part, Let):
                is_operand = within and part.source is within.source.operand
                yield from _of_let(part, here, within.source if within and is_operand else None)
                yield from self._of_defaults([part.operand], here.homes, part.source)
            for inner in parts_of(part):
                aggregate = part if isinstance(part, Aggregate) else None
                yield from self.of_formula(inner, here.homes, aggregate)

    def _of_places(self, atom: Literal, homes: Homes) -> Iterator[PendingWarning]:
        for variable, column in atom.places:
            if variable in homes:
                yield _mismatch(homes[variable], column_side(column), atom.source)
                yield self._of_join(homes[variable], column_side(column), atom.source)
            if variable not in self._once or isinstance(atom, Now):
                continue
            if self._name(variable).lower() == "now":
                yield _not_the_present(column, self._resolved.variables[variable])
            elif column[1] not in atom.optional:
                yield _skips_nulls(self._name(variable), column, "_", atom.source)

    def _of_join(self, a: Side, b: Side, source: s.Node) -> PendingWarning:
        return PendingWarning(partial(digits_as_text, a, b, self._first_text), source.place)

    def _of_defaults(
        self, operands: Sequence[Operand], homes: Homes, source: s.Node
    ) -> Iterator[PendingWarning]:
        """A default for a null that never gets as far."""
        for part in (part for operand in operands for part in parts(operand)):
            match part:
                case Apply("coalesce", (int(variable), *_)) if variable in homes:
                    name, side = self._name(variable), homes[variable]
                    if side.column and not side.is_optional:
                        yield _skips_nulls(name, side.column, f"{name}?", source)

    def _of_aggregate(self, aggregate: Aggregate, homes: Homes) -> Iterator[PendingWarning]:
        source, operand = aggregate.source, aggregate.operand
        if source.operand is None:
            return
        if aggregate.function in ("min", "max"):
            operand = aggregate.locals[0]
        elif source.function == "count" and not source.distinct:
            variables = (*aggregate.inputs, *aggregate.locals)
            operand = _operand(source.operand, {self._name(v): v for v in reversed(variables)})
        if operand is None or not (side := operand_side(operand, homes, show(source.operand))):
            return
        if isinstance(operand, Apply):
            yield _undefined([operand], homes, source, self._resolved.variables)
            yield from self._of_defaults([operand], homes, source)
        if source.function != "count":
            yield _unlike([side], {"number"} if aggregate.function == "sum" else set(), source)

    def _name(self, variable: int) -> str:
        return self._resolved.variables[variable].name


def _operand(term: s.Term, variables: Mapping[str, int]) -> Operand | None:
    """That of a count, which keeps only a test of it. None if it takes more than variables."""
    match term:
        case s.Variable(name):
            return variables.get(name)
        case s.Constant(value):
            return (value,)
        case s.Interval():
            return interval(term)
        case s.Arithmetic(symbol, left, right):
            return _applied(symbol, [left, right], variables)
        case s.Call(function, arguments):
            return _applied(function, arguments, variables)
    return None


def _applied(symbol: str, terms: Sequence[s.Term], variables: Mapping[str, int]) -> Apply | None:
    known = tuple(o for term in terms if (o := _operand(term, variables)) is not None)
    return Apply(symbol, known) if len(known) == len(terms) else None


def _of_atom(literal: Literal) -> Iterator[PendingWarning]:
    for column, argument in enumerate(literal.arguments):
        if literal.relation and isinstance(argument, tuple) and argument != (None,):
            constant = constant_side(argument, show(s.Constant(argument[0])))
            yield _mismatch(column_side((literal.relation, column)), constant, literal.source)


def _of_let(let: Let, here: Conjunction, aggregate: s.Aggregate | None) -> Iterator[PendingWarning]:
    if side := operand_side(let.operand, here.homes, show(let.source)):
        yield _undefined([let.operand], here.homes, aggregate or let.source, here.names)
        if here.givers.get(let.variable) is not let:
            yield _mismatch(here.homes[let.variable], side, let.source)


def _of_condition(literal: Literal, here: Conjunction) -> Iterator[PendingWarning]:
    (subject, variables, _), source, homes = literal.factor, literal.source, here.homes
    if not (literal.operands and homes.keys() >= set(variables)):
        return
    sides = [homes[variable] for variable in variables]
    if isinstance(subject, Listed):
        yield _mismatch(sides[0], constant_side(subject.values, "the list"), source)
    elif isinstance(source, s.In | s.Like | s.Matches):
        side = operand_side(literal.operands[0], homes, show(source.term))
        yield _undefined(literal.operands, homes, source, here.names)
        if side and not isinstance(source, s.In):
            yield _unlike([side], {"text"}, source)
        elif side and isinstance(source, s.In):
            options = [option.value for option in source.options if isinstance(option, s.Constant)]
            if len(options) == len(source.options):
                yield _mismatch(side, constant_side(options, "the list"), source)
    elif isinstance(subject, Predicate) and subject.test is Test.CALL:
        given = [operand for v, operand in literal.solutions if here.givers.get(v) is literal]
        yield _undefined(given or literal.operands, homes, source, here.names)
    elif isinstance(subject, Predicate):
        sides += [constant_side(c, show(s.Constant(c[0]))) for c in subject.operands if c]
        if subject.test is Test.SAME:
            yield _mismatch(sides[0], sides[1], source)
        else:
            yield _unlike(sides, set(), source)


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


def _mismatch(a: Side, b: Side, source: s.Node) -> PendingWarning:
    def message(kinds: Kinds) -> str | None:
        held = Held(kinds)
        first, second = held.of(a), held.of(b)
        if a.is_complete and b.is_complete and first and second and first.isdisjoint(second):
            return f"{held.describe(a)} can never equal {held.describe(b)}"
        return None

    return PendingWarning(message, source.place)


def _unlike(sides: list[Side], expected: set[str], source: s.Formula | s.Term) -> PendingWarning:
    def message(kinds: Kinds) -> str | None:
        each = list(map((held := Held(kinds)).of, sides))
        is_mixed = all(each) and len(expected.union(*each)) > 1
        return _wrong_kinds(held.describe(*sides), source) if is_mixed else None

    return PendingWarning(message, source.place)


def _undefined(
    operands: Sequence[Operand],
    homes: Homes,
    source: s.Formula | s.Term,
    names: Sequence[s.Variable],
) -> PendingWarning:
    """One operand must be defined, and two must be of one kind as well."""
    inputs = {variable: homes[variable] for variable in variables_of(*operands)}

    def fits(mix: Mapping[int, str]) -> bool:
        if len(operands) == 1:
            return bool(result_kinds(operands[0], mix))
        return is_comparable(operands, mix)

    def message(kinds: Kinds) -> str | None:
        mixes = (held := Held(kinds)).mixes(inputs)
        # coalesce is meant to hide what is undefined at times, but not what always is.
        defaulted = (
            argument
            for operand in operands
            for part in parts(operand)
            if isinstance(part, Apply) and part.symbol == "coalesce"
            for argument in part.operands
        )
        if not mixes or (
            all(map(fits, mixes))
            and all(any(result_kinds(each, mix) for mix in mixes) for each in defaulted)
        ):
            return None
        advice = remedy(operands, mixes, names)
        return _wrong_kinds(held.describe(*inputs.values()), source) + advice

    return PendingWarning(message, source.place)


def _wrong_kinds(described: str, source: s.Formula | s.Term) -> str:
    is_order = isinstance(source, s.Comparison) and source.operator not in ("=", "!=")
    verb = "compared" if is_order else "used"
    return f"some values cannot be {verb} in {show(source)}" + f": {described}" * bool(described)


def _not_the_present(column: Column, written: s.Variable) -> PendingWarning:
    text = (
        f"{written.name} is an ordinary variable here, and matches any {column_side(column).name};"
        " for the present, write a variable t and compare it, as in t <= now"
    )
    return PendingWarning(lambda kinds: text if "time" in kinds(column) else None, written.place)


def _skips_nulls(name: str, column: Column, instead: str, source: s.Node) -> PendingWarning:
    text = (
        f"{name} skips the rows where {column_side(column).name} is null;"
        f" if they should match too, write {instead}"
    )
    return PendingWarning(lambda kinds: text if "null" in kinds(column) else None, source.place)
