"""Rows as buffers, and the hash that deals them out. None of this needs Ray."""

import os
import pickle
import subprocess
import sys
from collections import Counter
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from fologic.kernel import new_kernel
from fologic.kernel.columns import Chunk, Chunks, Column
from fologic.shards.routing import Route, coordinate, router

VALUES = st.one_of(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.dates(),
    st.decimals(-(10**20), 10**20, places=2) | st.decimals(-9, 9, places=0),
    st.datetimes(timezones=st.sampled_from([None, UTC])).map(lambda t: t.replace(fold=0)),
    st.text(st.characters() | st.just("\ud800"), max_size=4),
)
ROWS = st.lists(st.tuples(VALUES, VALUES), max_size=30)


def rows_of(chunk):
    return list(map(repr, Chunks([chunk])))


@given(ROWS | st.lists(st.tuples(st.integers(0, 9), st.text(max_size=3))))
def test_rows_come_through_buffers_with_their_types(rows):
    assert rows_of(pickle.loads(pickle.dumps(Chunk.of(rows, 2)))) == list(map(repr, rows))


@given(ROWS, st.sets(st.sampled_from(list(product([0, 1, None], repeat=2))), min_size=1))
def test_a_row_goes_to_each_cell_that_its_values_hash_to(rows, columns):
    def holders(row):
        return [
            shard
            for shard, cell in enumerate(product(range(2), range(3)))
            for route in columns
            if all(
                column is None or coordinate(row[column], side, side + 2) == cell[side]
                for side, column in enumerate(route)
            )
        ]

    kernel, dealer = new_kernel(), router(frozenset(Route((2, 3), c) for c in columns), 6)
    objects = Chunk(len(rows), [Column(row[i] for row in rows) for i in (0, 1)])
    for chunk in Chunk.of(rows, 2), objects:
        for shard, part in enumerate(dealer.deal(kernel, chunk)):
            assert rows_of(part) == [repr(row) for row in rows if shard in holders(row)]
            own, absent = dealer.own(kernel, chunk, shard), dealer.absent(kernel, chunk, shard)
            assert rows_of(own) == [repr(row) for row in rows if shard == holders(row)[0]]
            assert rows_of(absent) == [repr(row) for row in rows if shard not in holders(row)]


def test_equal_values_hash_alike_in_every_process():
    for equal in (
        [1, 1.0, Decimal("1.00")],
        [0, -0.0, Decimal("-0")],
        [-(10**30), -1e30],
        [2**62 + 1, Decimal(2**62 + 1)],
        [7.9, Decimal("7.90")],
        [0.1 + 0.2, Decimal("0.30000000000000004")],
        [date(2024, 1, 1), datetime(2024, 1, 1), datetime(2024, 1, 1, tzinfo=UTC)],
    ):
        assert len({coordinate(value, 0, 10**9) for value in equal}) == 1
        parts = router(frozenset([Route((97,), (0,))]), 97).deal(
            new_kernel(), Chunk.of(list(zip(equal)), 1)
        )
        assert len(parts[coordinate(equal[0], 0, 97)]) == len(equal)
    program = "from fologic.shards.routing import coordinate; print(coordinate('ann', 1, 10**9))"
    printed = subprocess.check_output(
        [sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": "1"}
    )
    assert int(printed) == coordinate("ann", 1, 10**9)


def test_the_hash_is_the_one_by_which_kept_shards_have_their_rows():
    values = 7, -2.5, 10**30 + 1, "né€😀", True, None, datetime(2024, 1, 31, 8)
    assert [coordinate(value, 1, 10**6) for value in values] == [
        389829,
        875382,
        716067,
        999491,
        566561,
        883310,
        213943,
    ]


def test_hashing_spreads_regular_values_evenly_and_independently():
    for values in range(0, 32_000, 8), [f"user{i}" for i in range(4000)]:
        cells = Counter((coordinate(v, 0, 4), coordinate(v, 1, 4)) for v in values)
        assert len(cells) == 16 and max(cells.values()) < 310
