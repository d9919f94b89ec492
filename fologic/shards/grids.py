"""Which variables a formula hashes, and the routes that follow for its relations."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from math import prod
from typing import NamedTuple, NoReturn, TypeAlias

from ..engine.schema import Schema
from ..errors import FologicError
from ..logic.formula import Aggregate, Formula, Literal, Resolved
from ..logic.signature import Signature
from ..logic.translate import Translation
from .routing import Grid, Placement, Route, both_ways, expected_copies
from .totals import Division, Slot, beside_totals, is_total

#: For grids of one, two and three sides: how many of the variables are tried.
CANDIDATES = {1: 64, 2: 10, 3: 10}

#: The part of a relation that we expect to share one value. Only hashing an id spreads it out.
SKEW = 0.1

#: Some variables of a formula, with None for one that it does not have.
_Passed: TypeAlias = tuple[int | None, ...]


class Task(NamedTuple):
    """A formula that the shards divide: a rule's, or the body of a total."""

    owner: int | str  # the number of the rule, or the name of the define, in which it is written
    resolved: Resolved  # all of that
    formula: Formula
    hashable: Sequence[int]

    @classmethod
    def of_rule(cls, key: int, translation: Translation) -> "Task":
        """A variable that may be computed or null is never hashed: no row need hold its value."""
        resolved = translation.resolved
        stored = [v for column, v in enumerate(resolved.head) if column not in translation.made]
        return cls(key, resolved, resolved.formula, stored)


def totals_behind(task: Task, schema: Schema) -> Iterator[tuple[Slot, Aggregate, Task]]:
    """Also those in other totals. It refuses an aggregate that cannot be divided."""
    waiting, seen = [task], set[Slot]()
    while waiting:
        task = waiting.pop()
        for (owner, resolved, formula, _), hashable in _reached(task, (*task.hashable,), schema):
            for part in beside_totals(formula):
                if not isinstance(part, Aggregate):
                    continue
                if not is_total(part):
                    if part.inputs.isdisjoint(hashable):
                        _refuse(part, owner, "its group has no answer variable that a row holds")
                elif (slot := Slot(owner, part.variable)) not in seen:
                    seen.add(slot)
                    division = Division(resolved, part.variable)
                    waiting.append(own := Task(owner, resolved, division.body, division.hashable))
                    if part.locals and not own.hashable:
                        _refuse(part, owner, "it runs over computed values, which no row holds")
                    yield slot, part, own


def _refuse(aggregate: Aggregate, owner: int | str, cause: str) -> NoReturn:
    where = f" in the define {owner}" if isinstance(owner, str) else ""
    raise FologicError(
        f"shards cannot divide the aggregate {aggregate.source.function}{where}, since {cause};"
        " answer this formula without shards",
        aggregate.source.place,
    )


def _reached(task: Task, variables: _Passed, schema: Schema) -> Iterator[tuple[Task, _Passed]]:
    """The task and the body of each define behind it, with what the variables are called there."""
    waiting, seen = [(task, variables)], set[tuple[str, _Passed]]()
    while waiting:
        task, variables = waiting.pop()
        yield task, variables
        for relation, columns in _atoms(task.formula, variables):
            name, definition = relation.name, schema.definitions.get(relation.name)
            if definition and definition.signature is relation and (name, columns) not in seen:
                seen.add((name, columns))
                body = definition.translation.resolved
                passed = tuple(None if c is None else body.head[c] for c in columns)
                waiting.append((Task(name, body, body.formula, ()), passed))


def _atoms(formula: Formula, variables: _Passed) -> Iterator[tuple[Signature, _Passed]]:
    """The relation of each, and the column that it has for each of the variables."""
    for atom in beside_totals(formula):
        if isinstance(atom, Literal) and atom.relation:
            columns = {variable: column for variable, (_, column) in reversed(atom.places)}
            yield atom.relation, tuple(None if v is None else columns.get(v) for v in variables)


def routes(task: Task, grid: Grid, schema: Schema) -> dict[str, Placement]:
    """The same rule serves every atom: negated, nested, in an aggregate or in a define."""
    found: dict[str, Placement] = {}
    for reached, variables in _reached(task, grid.variables, schema):
        for relation, columns in _atoms(reached.formula, variables):
            if relation.holed:
                known = found.get(relation.name, frozenset())
                found[relation.name] = known | both_ways(relation, Route(grid.shares, columns))
    return found


def choose_grid(
    task: Task,
    shards: int,
    schema: Schema,
    sizes: Mapping[str, float],
    placed: Mapping[str, Placement],
) -> Grid:
    """The grid that leaves the fewest rows on the fullest shard, as far as can be foreseen.

    Of those that do equally well, one that finds its rows already `placed` for other formulas.
    """

    def load(grid: Grid) -> tuple[float, float]:
        own = together = 0.0
        for name, placement in routes(task, grid, schema).items():
            relation = schema.signatures[name]
            rows = sizes.get(name) or 10 ** min(len(relation.columns), 3)
            own += rows * _fullest(relation, placement, shards)
            together += rows * _fullest(relation, placement.union(placed.get(name, ())), shards)
        return round(own, 6), together

    grids = [
        Grid(variables, shares)
        for sides, candidates in CANDIDATES.items()
        for variables in combinations(task.hashable[:candidates], sides)
        for shares in _factorisations(shards, sides)
    ]
    return min(grids, key=load, default=Grid())


def _fullest(relation: Signature, placement: Placement, shards: int) -> float:
    """The part of the relation that the fullest shard is expected to hold."""
    spread = min(
        prod(share for share, column in zip(*route, strict=True) if column == _id_column(relation))
        for route in placement
    )
    return min(1, expected_copies(placement, shards) / shards + SKEW / spread)


def _id_column(relation: Signature) -> int:
    """A key, or else the first column of a relation that is not binary; -1 for none."""
    if len(relation.key) == 1:
        return relation.key[0]
    return -1 if len(relation.columns) == 2 else 0


def _factorisations(number: int, factors: int) -> Iterator[tuple[int, ...]]:
    if factors == 1:
        yield from [(number,)] * (number > 1)
        return
    for first in range(2, number):
        if number % first == 0:
            yield from ((first, *rest) for rest in _factorisations(number // first, factors - 1))
