"""Which answer variables a formula hashes, and which shards a row must then go to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cache
from hashlib import blake2b
from itertools import combinations, product
from math import prod
from typing import NamedTuple, TypeAlias

from ..logic.formula import literals
from ..logic.resolve import Resolved
from ..logic.signature import Signature
from ..schema import Schema
from ..values import Row, Value, identity

MAX_DIMENSIONS = 3

#: The part of a relation that we expect to share one value. Only hashing an id spreads it out:
#: a key, or else the first column of a relation that is not binary.
SKEW = 0.1


def coordinate(value: Value, dimension: int, share: int) -> int:
    """The same in every process, and for values that are equal."""
    kind, exact = ("number", value) if type(value) is int else identity(value)
    if kind == "number" and (isinstance(exact, int) or Decimal(exact).is_finite()):
        exact = "{:x}/{:x}".format(*exact.as_integer_ratio())
    text = f"{dimension} {kind} {exact}".encode(errors="surrogatepass")
    return int.from_bytes(blake2b(text, digest_size=8).digest()) % share


class Grid(NamedTuple):
    """The shards as a grid, with a side for each hashed variable. With none, shard 0 does all."""

    variables: tuple[int, ...] = ()
    shares: tuple[int, ...] = ()

    def cell(self, shard: int) -> tuple[int, ...] | None:
        cells = _cells(self.shares)
        return cells[shard] if shard < len(cells) else None


class Route(NamedTuple):
    """For each side of a grid, the column that is hashed; or None, to go all along that side."""

    shares: tuple[int, ...]
    columns: tuple[int | None, ...]

    @property
    def copies(self) -> int:
        return prod(share for share, c in zip(self.shares, self.columns, strict=True) if c is None)

    def shards(self, row: Row) -> tuple[int, ...]:
        sides = enumerate(zip(self.shares, self.columns, strict=True))
        fixed = tuple(
            [None if c is None else coordinate(row[c], i, share) for i, (share, c) in sides]
        )
        return _shards_at(self.shares, fixed)


Placement: TypeAlias = frozenset[Route]


def destinations(placement: Placement, row: Row) -> list[int]:
    """In order. The first is the row's *primary*, which speaks for it when rows are counted."""
    return sorted({shard for route in placement for shard in route.shards(row)})


def expected_copies(placement: Placement, shards: int) -> float:
    return shards * (1 - prod(1 - route.copies / shards for route in placement))


def home(relation: Signature, shards: int) -> Placement:
    """For a relation that no formula reads."""
    if not relation.columns:
        return frozenset([Route((), ())])
    return _both_ways(relation, Route((shards,), (relation.key[0] if relation.key else 0,)))


def routes(resolved: Resolved, grid: Grid, schema: Schema) -> dict[str, Placement]:
    """The same rule serves every atom, negated or nested, and the atoms of each define."""
    found: dict[str, Placement] = {}
    seen: set[tuple[Signature, Route]] = set()

    def visit(formula: Resolved, variables: tuple[int | None, ...]) -> None:
        for atom in literals(formula.formula):
            columns = {variable: column for variable, (_, column) in reversed(atom.places)}
            route = Route(
                grid.shares, tuple(None if v is None else columns.get(v) for v in variables)
            )
            if not (relation := atom.relation) or (relation, route) in seen:
                continue
            seen.add((relation, route))
            if relation.holed:
                found[relation.name] = found.get(relation.name, frozenset()) | _both_ways(
                    relation, route
                )
            else:
                body = schema.definitions[relation.name].translation.resolved
                visit(body, tuple(None if c is None else body.head[c] for c in route.columns))

    visit(resolved, grid.variables)
    return found


def choose_grid(resolved: Resolved, shards: int, schema: Schema, sizes: Mapping[str, int]) -> Grid:
    """The grid that leaves the fewest rows on the fullest shard, as far as can be foreseen."""

    def load(grid: Grid) -> float:
        total = 0.0
        for name, placement in routes(resolved, grid, schema).items():
            relation = schema.signatures[name]
            ids = (
                relation.key
                if len(relation.key) == 1
                else ()
                if len(relation.columns) == 2
                else (0,)
            )
            spread = min(
                prod(share for share, column in zip(*route, strict=True) if column in ids)
                for route in placement
            )
            rows = sizes.get(name) or 10 ** min(len(relation.columns), 3)
            total += rows * min(1, expected_copies(placement, shards) / shards + SKEW / spread)
        return total

    grids = [
        Grid(variables, shares)
        for dimensions in range(1, MAX_DIMENSIONS + 1)
        for variables in combinations(resolved.head[: 64 if dimensions == 1 else 10], dimensions)
        for shares in _factorisations(shards, dimensions)
    ]
    return min(grids, key=load, default=Grid())


def _both_ways(relation: Signature, route: Route) -> Placement:
    if not relation.atom.table.symmetric:
        return frozenset([route])
    return frozenset(
        [route, Route(route.shares, tuple(None if c is None else 1 - c for c in route.columns))]
    )


def _factorisations(number: int, factors: int) -> Iterator[tuple[int, ...]]:
    if factors == 1:
        yield from [(number,)] * (number > 1)
        return
    for first in range(2, number):
        if number % first == 0:
            yield from ((first, *rest) for rest in _factorisations(number // first, factors - 1))


@cache
def _cells(shares: tuple[int, ...]) -> list[tuple[int, ...]]:
    return list(product(*map(range, shares)))


@cache
def _shards_at(shares: tuple[int, ...], fixed: tuple[int | None, ...]) -> tuple[int, ...]:
    cells = enumerate(_cells(shares))
    return tuple(
        n for n, cell in cells if all(f in (None, c) for f, c in zip(fixed, cell, strict=True))
    )
