"""Which answer variables a formula hashes, and the routes that follow for its relations."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from math import prod

from ..engine.schema import Schema
from ..errors import FologicError
from ..logic.formula import Aggregate, Now, Resolved, literals, walk
from ..logic.signature import Signature
from ..logic.translate import Translation
from .routing import Grid, Placement, Route, both_ways, expected_copies

#: For grids of one, two and three sides: how many of the answer variables are tried.
CANDIDATES = {1: 64, 2: 10, 3: 10}

#: The part of a relation that we expect to share one value. Only hashing an id spreads it out.
SKEW = 0.1


def require_divisible(resolved: Resolved, schema: Schema) -> None:
    """An aggregate needs all the rows of its group, and routes do not yet see to that.

    Nor does anything yet move the clocks of the shards.
    """
    waiting, seen = [(resolved, "")], set[str]()
    while waiting:
        formula, where = waiting.pop()
        for part in walk(formula.formula):
            if isinstance(part, Aggregate):
                raise FologicError(
                    f"shards cannot divide the aggregate {part.source.function}{where};"
                    " answer this formula without shards",
                    part.source.place,
                )
            if isinstance(part, Now):
                raise FologicError(
                    f"shards have no clock for now{where}; answer this formula without shards",
                    part.source.place,
                )
        for name in sorted(formula.relations.keys() & schema.definitions.keys() - seen):
            seen.add(name)
            waiting.append(
                (schema.definitions[name].translation.resolved, f" in the define {name}")
            )


def routes(resolved: Resolved, grid: Grid, schema: Schema) -> dict[str, Placement]:
    """The same rule serves every atom, negated or nested, and the atoms of each define."""
    found: dict[str, Placement] = {}
    seen: set[tuple[Signature, Route]] = set()
    waiting: list[tuple[Resolved, tuple[int | None, ...]]] = [(resolved, grid.variables)]
    while waiting:
        formula, variables = waiting.pop()
        for atom in literals(formula.formula):
            columns = {variable: column for variable, (_, column) in reversed(atom.places)}
            route = Route(
                grid.shares, tuple(None if v is None else columns.get(v) for v in variables)
            )
            if not (relation := atom.relation) or (relation, route) in seen:
                continue
            seen.add((relation, route))
            if relation.holed:
                known = found.get(relation.name, frozenset())
                found[relation.name] = known | both_ways(relation, route)
            else:
                body = schema.definitions[relation.name].translation.resolved
                passed = tuple(None if c is None else body.head[c] for c in route.columns)
                waiting.append((body, passed))
    return found


def choose_grid(
    translation: Translation,
    shards: int,
    schema: Schema,
    sizes: Mapping[str, float],
    placed: Mapping[str, Placement],
) -> Grid:
    """The grid that leaves the fewest rows on the fullest shard, as far as can be foreseen.

    Of those that do equally well, one that finds its rows already `placed` for other formulas.
    A variable that may be computed or null is never hashed, since no row need hold its value.
    """
    resolved = translation.resolved
    stored = [v for column, v in enumerate(resolved.head) if column not in translation.made]

    def load(grid: Grid) -> tuple[float, float]:
        own = together = 0.0
        for name, placement in routes(resolved, grid, schema).items():
            relation = schema.signatures[name]
            rows = sizes.get(name) or 10 ** min(len(relation.columns), 3)
            own += rows * _fullest(relation, placement, shards)
            together += rows * _fullest(relation, placement.union(placed.get(name, ())), shards)
        return round(own, 6), together

    grids = [
        Grid(variables, shares)
        for sides, candidates in CANDIDATES.items()
        for variables in combinations(stored[:candidates], sides)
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
