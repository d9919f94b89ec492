"""Which shards a row goes to. `kernel/routing/` does the hashing, and deals the rows out."""

from __future__ import annotations

from functools import cache, lru_cache, partial
from itertools import product
from math import prod
from typing import NamedTuple, TypeAlias

from ..isub.tables import Factor, Predicate, interned
from ..kernel import new_kernel
from ..kernel.program import Function, Instruction, Operation, Test
from ..kernel.routing import Router
from ..logic.formula import FALSE, All, Formula, Literal, connect
from ..logic.signature import Signature
from ..syntax import tree as s
from ..values import Value


class Grid(NamedTuple):
    """The shards as a grid, with a side for each hashed variable. With none, shard 0 does all."""

    variables: tuple[int, ...] = ()
    shares: tuple[int, ...] = ()

    def here(self, shard: int) -> Formula:
        """True of the values that hash to this shard's cell."""
        if shard >= len(cells := _cells(self.shares)):
            return FALSE
        sides = enumerate(zip(*self, cells[shard], strict=True))
        tests = (Factor(_is_at(side, share, mine), (v,)) for side, (v, share, mine) in sides)
        return connect(All, (Literal(test, s.Truth(True), False) for test in tests))


class Route(NamedTuple):
    """For each side of a grid, the column that is hashed; or None, to go all along that side."""

    shares: tuple[int, ...]
    columns: tuple[int | None, ...]

    @property
    def copies(self) -> int:
        return prod(share for share, c in zip(self.shares, self.columns, strict=True) if c is None)


#: A row goes along each route. Its first shard is its *primary*, which speaks for it in counts.
Placement: TypeAlias = frozenset[Route]


@lru_cache(maxsize=1024)
def router(placement: Placement, shards: int, key: tuple[int, ...] = ()) -> Router:
    return Router(list(placement), shards, not follows_key(placement, key))


def follows_key(placement: Placement, key: tuple[int, ...]) -> bool:
    """Rows with the same key, if there is one, go to the same shards."""
    return not key or all(c is None or c in key for route in placement for c in route.columns)


def expected_copies(placement: Placement, shards: int) -> float:
    return shards * (1 - prod(1 - route.copies / shards for route in placement))


def home(relation: Signature, shards: int) -> Placement:
    """For a relation that no formula reads."""
    if not relation.columns:
        return frozenset([Route((), ())])
    return both_ways(relation, Route((shards,), (relation.key[0] if relation.key else 0,)))


def both_ways(relation: Signature, route: Route) -> Placement:
    """A row of a symmetric relation is also its mirror image."""
    if not relation.atom.table.symmetric:
        return frozenset([route])
    return frozenset(
        [route, Route(route.shares, tuple(None if c is None else 1 - c for c in route.columns))]
    )


def coordinate(value: Value, side: int, share: int) -> int:
    """The same in every process, and for values that are equal. The sides are independent."""
    return Router.coordinate(new_kernel(), value, side, share)


def _is_at(side: int, share: int, mine: int) -> Predicate:
    constant = partial(Instruction, Operation.CONSTANT)
    steps = (
        *(constant(side), constant(share), Instruction(Operation.COORDINATE, 0)),
        *(constant(mine), Instruction(Operation.EQUAL)),
    )
    test = Function(lambda value: coordinate(value, side, share) == mine, steps)
    return interned(
        (Operation.COORDINATE.name, side, share, mine),
        lambda: Predicate(test=Test.CALL, operands=(None,), function=test, template="here({0})"),
    )


@cache
def _cells(shares: tuple[int, ...]) -> list[tuple[int, ...]]:
    return list(product(*map(range, shares)))
