"""Where the values of each variable come from, and so which kinds they can have."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from itertools import islice, product
from typing import TypeAlias

from ..isub.tables import SAME
from ..logic.clock import CLOCK
from ..logic.formula import Aggregate, Formula, Let, Literal, Resolved, conjuncts
from ..logic.operands import Apply, Operand, variables_of
from ..logic.origins import inputs_first, made_from
from ..logic.results import result_kinds
from ..logic.signature import Column, Made, Origin
from ..syntax import tree as s
from ..syntax.printer import show
from ..values import Kind, Value, identity

#: The kinds of value that a column has held.
Kinds: TypeAlias = Callable[[Column], Set[Kind]]

#: The first text that a stored column has held. It stands for all, so that no write is looked at.
FirstText: TypeAlias = Callable[[Column], str | None]

MAX_MIXES = 256

_PLURALS = {"bool": "booleans", "number": "numbers", "text": "text", "time": "dates"}


@dataclass(frozen=True, eq=False)
class Side:
    """A column, an expression of other sides, or values of fixed kinds."""

    name: str
    column: Column | None = None
    operand: Operand | None = None
    inputs: Mapping[int, Side] = field(default_factory=dict)
    fixed: frozenset[str] = frozenset()
    is_written: bool = False  # in full, so that its name shows its kinds
    is_optional: bool = False
    allowed: frozenset[str] = frozenset(_PLURALS)  # by the tests of kind() beside it
    is_complete: bool = True  # or else a define's constants may add other kinds


Homes: TypeAlias = Mapping[int, Side]


def column_side(column: Column, is_optional: bool = False) -> Side:
    relation, position = column
    name, is_complete = f"{relation.name}.{relation.columns[position]}", not relation.has_constants
    name = relation.name if relation is CLOCK else name
    return Side(name, column, is_optional=is_optional, is_complete=is_complete)


def constant_side(values: Iterable[Value], name: str) -> Side:
    return Side(name, fixed=frozenset(identity(value)[0] for value in values), is_written=True)


def operand_side(operand: Operand, homes: Homes, name: str) -> Side | None:
    """None if nothing is known of one of its variables."""
    if isinstance(operand, int):
        return homes.get(operand)
    if isinstance(operand, tuple):
        return constant_side(operand, show(s.Constant(operand[0])))
    if not homes.keys() >= set(variables := variables_of(operand)):
        return None
    inputs = {variable: homes[variable] for variable in variables}
    is_complete = all(side.is_complete for side in inputs.values())
    return Side(name, operand=operand, inputs=inputs, is_complete=is_complete)


class Held:
    """The kinds of sides, apart from null, as the data stands."""

    def __init__(self, kinds: Kinds) -> None:
        self._kinds, self._known = kinds, dict[Side | Origin, set[str]]()

    def of(self, side: Side) -> set[str]:
        for each in inputs_first([side], _inputs, self._known):
            self._known[each] = self._work_out(each)
        return self._known[side]

    def mixes(self, inputs: Homes) -> list[dict[int, str]]:
        """The ways to give each variable one of its kinds."""
        return _mixes({variable: self.of(side) for variable, side in inputs.items()})

    def describe(self, *sides: Side) -> str:
        def one(side: Side) -> str:
            held = " and ".join(_PLURALS[kind] for kind in sorted(self.of(side)))
            return side.name if side.is_written else f"{side.name} ({held})"

        return " and ".join(dict.fromkeys(map(one, sides)))

    def _work_out(self, source: Side | Origin) -> set[str]:
        """Its inputs are known."""
        if isinstance(source, Side):
            found = self._known[source.column] if source.column else set(source.fixed)
            if source.operand is not None:
                found = _results(source.operand, self.mixes(source.inputs))
            return found & source.allowed
        if isinstance(source, Made):
            inputs = {variable: self._union(each) for variable, each in source.inputs.items()}
            return _results(source.operand, _mixes(inputs))
        if _is_traced(source):
            return self._union(_inputs(source))
        return set[str](self._kinds(source)) - {"null"}

    def _union(self, sources: Iterable[Side | Origin]) -> set[str]:
        return set[str]().union(*map(self._known.__getitem__, sources))


def _inputs(source: Side | Origin) -> Iterable[Side | Origin]:
    if isinstance(source, Side):
        return [source.column] if source.column else source.inputs.values()
    if isinstance(source, Made) or not _is_traced(source):
        return made_from(source)
    relation, position = source
    return relation.origins[position]


def _is_traced(column: Column) -> bool:
    """Only its origins tell its kinds."""
    relation, position = column
    return relation.has_constants and position in relation.made


def _mixes(kinds: Mapping[int, set[str]]) -> list[dict[int, str]]:
    mixes = islice(product(*map(sorted, kinds.values())), MAX_MIXES)
    return [dict(zip(kinds, mix, strict=True)) for mix in mixes]


def _results(operand: Operand, mixes: Iterable[Mapping[int, str]]) -> set[str]:
    return set[str]().union(*(result_kinds(operand, mix) for mix in mixes))


class Conjunction:
    """Its parts, and a home for each variable that they or the formula around them give one."""

    def __init__(self, formula: Formula, around: Homes, resolved: Resolved) -> None:
        self.parts, self.homes = conjuncts(formula)[0], dict(around)
        self.literals = [part for part in self.parts if isinstance(part, Literal)]
        self.givers: dict[int, Formula] = {}  # the part from which a variable has its home
        self.names = resolved.variables
        self._resolved, self._allowed = resolved, _tested_kinds(self.literals)
        for variable in self._allowed.keys() & around.keys():
            self._settle(variable, around[variable])
        for atom in (literal for literal in self.literals if literal.factor.positive):
            for variable, column in atom.places:
                self._give(variable, column_side(column, column[1] in atom.optional), atom)
        waiting = [part for part in self.parts if isinstance(part, Aggregate)]
        while True:
            while sum(map(self._compute, self.parts)):  # equations may come in any order
                pass
            if not waiting:
                break
            aggregate = waiting.pop(0)
            self._give(aggregate.variable, self._result(aggregate), aggregate)

    def _compute(self, part: Formula) -> bool:
        ways: list[tuple[int, Operand]] = []
        if isinstance(part, Let):
            side = operand_side(part.operand, self.homes, show(part.source))
            return self._give(part.variable, side, part)
        if isinstance(part, Literal):
            ways = part.solutions
            if part.factor.subject is SAME and part.factor.positive:
                a, b = part.factor.variables
                ways = [(a, b), (b, a)]
        names = self.names
        return any(
            self._give(variable, operand_side(operand, self.homes, show(names[variable])), part)
            for variable, operand in ways
        )

    def _result(self, aggregate: Aggregate) -> Side | None:
        name = show(aggregate.source)
        if aggregate.function in ("count", "sum"):
            return Side(name, fixed=frozenset(["number"]))
        inner = Conjunction(aggregate.body, self.homes, self._resolved).homes
        side = inner.get(aggregate.locals[0])
        return side and replace(side, name=name, is_written=False, is_optional=True)

    def _give(self, variable: int, side: Side | None, giver: Formula) -> bool:
        if side is None or variable in self.homes:
            return False
        self.givers[variable] = giver
        self._settle(variable, side)
        return True

    def _settle(self, variable: int, side: Side) -> None:
        allowed = self._allowed.get(variable, side.allowed)
        self.homes[variable] = replace(side, allowed=side.allowed & allowed)


def _tested_kinds(literals: Sequence[Literal]) -> dict[int, frozenset[str]]:
    """What `kind(x) = "number"` and the like leave to each variable."""
    allowed: dict[int, frozenset[str]] = {}
    for literal in literals:
        match literal.source:
            case s.Comparison("=" | "!=" as operator):
                named = [each[0] for each in literal.operands if isinstance(each, tuple)]
                is_among = (operator == "=") != literal.negated
            case s.In(_, options):
                named = [option.value for option in options if isinstance(option, s.Constant)]
                is_among = not literal.negated
            case _:
                continue
        for operand in literal.operands if named else ():
            match operand:
                case Apply("kind", (int(variable),)):
                    kinds = allowed.get(variable, frozenset(_PLURALS))
                    allowed[variable] = frozenset(k for k in kinds if (k in named) == is_among)
    return allowed
