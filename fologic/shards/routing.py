"""Which shards a row goes to."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from functools import cache, lru_cache
from itertools import product
from math import prod
from typing import NamedTuple, TypeAlias
from zlib import crc32

from ..logic.signature import Signature
from ..values import Row, Value, identity

_WORD = 2**64 - 1


def coordinate(value: Value, side: int, share: int) -> int:
    """The same in every process, and for values that are equal. The sides are independent."""
    bits = value if type(value) is int else _fingerprint(value)
    bits = (bits + side * 0x9E3779B97F4A7C15) * 0xBF58476D1CE4E5B9 & _WORD
    return (((bits ^ bits >> 32) * 0x94D049BB133111EB & _WORD) >> 32) * share >> 32


def _fingerprint(value: Value) -> int:
    kind, exact = identity(value)
    if kind == "number" and Decimal(exact).is_finite():
        numerator, denominator = exact.as_integer_ratio()
        return int(numerator + (denominator - 1) * 0xD6E8FEB86659FD93)
    return crc32(str(exact).encode(errors="surrogatepass"))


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
        shares, columns = self
        fixed = [
            c if c is None else coordinate(row[c], i, shares[i]) for i, c in enumerate(columns)
        ]
        return _shards_at(shares, tuple(fixed))


Placement: TypeAlias = frozenset[Route]


def destinations(placement: Placement, row: Row) -> Sequence[int]:
    """In order. The first is the row's *primary*, which speaks for it when rows are counted."""
    found = [route.shards(row) for route in placement]
    return found[0] if len(found) == 1 else sorted(set[int]().union(*found))


def follows_key(placement: Placement, key: Sequence[int]) -> bool:
    """Rows with the same key go to the same shards."""
    return all(column is None or column in key for route in placement for column in route.columns)


def expected_copies(placement: Placement, shards: int) -> float:
    return shards * (1 - prod(1 - route.copies / shards for route in placement))


@lru_cache(maxsize=1024)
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


@cache
def _cells(shares: tuple[int, ...]) -> list[tuple[int, ...]]:
    return list(product(*map(range, shares)))


@cache
def _shards_at(shares: tuple[int, ...], fixed: tuple[int | None, ...]) -> tuple[int, ...]:
    cells = enumerate(_cells(shares))
    return tuple(
        n for n, cell in cells if all(f in (None, c) for f, c in zip(fixed, cell, strict=True))
    )
