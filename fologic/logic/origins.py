"""Where the values of a formula's variables come from: stored columns, or expressions of them."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Set
from typing import TypeVar

from ..isub.tables import SAME
from .formula import Aggregate, Formula, Let, Literal, conjuncts, walk
from .operands import Apply, Operand, variables_of
from .results import result_types
from .signature import Column, Made, Origin

_T = TypeVar("_T")

_NUMBER = Apply("+", ((0,), (0,)))


class Origins:
    def __init__(self, formula: Formula) -> None:
        self._columns: defaultdict[int, list[Origin]] = defaultdict(list)
        self._operands: defaultdict[int, list[Operand]] = defaultdict(list)
        self._equals: defaultdict[int, list[int]] = defaultdict(list)
        self._made: set[int] = set()  # by a definition, or optional
        for part in walk(formula):
            match part:
                case Literal(factor) if factor.positive:
                    self._note(part)
                case Let(variable, operand):
                    self._operands[variable].append(operand)
                case Aggregate(variable, function, locals=values):
                    self._operands[variable].append(
                        values[0] if function in ("min", "max") else _NUMBER
                    )
        atoms = (p for p in conjuncts(formula)[0] if isinstance(p, Literal) and p.factor.positive)
        self._stored = {variable for atom in atoms for variable, _ in atom.places} - self._made

    def _note(self, literal: Literal) -> None:
        for variable, (relation, column) in literal.places:
            self._columns[variable] += (
                [(relation, column)] if relation.holed else relation.origins[column]
            )
            if column in relation.made or column in literal.optional:
                self._made.add(variable)
        for variable, operand in literal.solutions:
            self._operands[variable].append(operand)
        if literal.factor.subject is SAME:
            a, b = literal.factor.variables
            self._equals[a].append(b)
            self._equals[b].append(a)

    def of(self, variable: int) -> tuple[Origin, ...]:
        """Each variable is looked into once, so that a cycle of equations ends."""
        known: dict[int, tuple[Origin, ...]] = {}

        def visit(variable: int) -> tuple[Origin, ...]:
            if variable not in known:
                known[variable] = tuple(dict.fromkeys(self._columns[variable]))
                for other in self._sources(variable):
                    made = [
                        Made(o, {v: visit(v) for v in variables_of(o)})
                        for o in self._operands[other]
                    ]
                    known[variable] = tuple(
                        dict.fromkeys([*known[variable], *made, *self._columns[other]])
                    )
            return known[variable]

        return visit(variable)

    def is_made(self, variable: int) -> bool:
        return any(v in self._made or self._operands[v] for v in self._sources(variable))

    def _sources(self, variable: int) -> list[int]:
        """It and those that it may equal, unless it always has a stored value."""
        found = [] if variable in self._stored else [variable]
        for each in found:
            found += (other for other in self._equals[each] if other not in found)
        return found


def types_of(origins: Iterable[Origin], of_column: Callable[[Column], Set[type]]) -> set[type]:
    known: dict[Origin, Set[type]] = {}

    def union(each: Iterable[Origin]) -> set[type]:
        return set[type]().union(*map(known.__getitem__, each))

    for origin in inputs_first(origins := list(origins), made_from, known):
        if isinstance(origin, Made):
            inputs = {variable: union(each) for variable, each in origin.inputs.items()}
            known[origin] = result_types(origin.operand, inputs)
        else:
            known[origin] = of_column(origin)
    return union(origins)


def made_from(origin: Origin) -> list[Origin]:
    return [o for each in origin.inputs.values() for o in each] if isinstance(origin, Made) else []


def inputs_first(
    wanted: Iterable[_T], inputs: Callable[[_T], Iterable[_T]], known: Container[_T]
) -> Iterator[_T]:
    """What the caller must add to `known`, each once its inputs are there.

    Definitions may be chained to any depth, so this does not recurse.
    """
    waiting = list(wanted)
    while waiting:
        if waiting[-1] in known:
            waiting.pop()
        elif missing := [each for each in inputs(waiting[-1]) if each not in known]:
            waiting += missing
        else:
            yield waiting.pop()
