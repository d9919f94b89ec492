"""Sharing, memory, and counts that are too large for a machine word."""

import math

import pytest
from support.audit import audit
from support.graphs import pattern

import fologic


@pytest.fixture
def db(strategy):
    db = fologic.Database(strategy=strategy)
    for name, arity in {"A": 1, "B": 1, "E": 2, "F": 2, "T": 3}.items():
        db.declare(name, arity)
    return db


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("E(x, y) and E(y, z) and F(z, x)", "F(a, b) and E(c, a) and E(b, c)"),
        (
            "E(a, b) and E(b, c) and E(c, d) and not F(a, d) and distinct(a, b, c)",
            "distinct(y, x, z) and not F(z, w) and E(x, w) and E(y, x) and E(z, y)",
        ),
        ("E(x, y) and (A(x) or B(y) or x < y)", "(q > p or B(q) or A(p)) and E(p, q)"),
        (
            "exists m. T(x, 1, m) and E(m, y) and x != y",
            "exists k. b != a and E(k, b) and T(a, 1, k)",
        ),
        (
            "E(p, m) and not exists s. F(p, s) and not T(m, s, _)",
            "(forall c. not F(a, c) or T(b, c, _)) and E(a, b)",
        ),
        ("T(a, b, c) and a * b != c", "z != x * y and T(x, y, z)"),
    ],
)
def test_a_renamed_and_reordered_copy_adds_no_view(db, first, second):
    db.insert_many("E", [(1, 2), (2, 3), (3, 1), (3, 4)])
    count, views = db.register(first).count, db.stats()["views"]
    assert db.register(second).count == count
    assert db.stats()["views"] == views


def test_a_product_is_counted_in_linear_memory(db):
    n = 100_000
    db.insert_many("A", range(n))
    db.insert_many("B", range(n // 2, n // 2 + n))
    pairs = db.register("A(x) and B(y) and x != y")
    assert pairs.count == n * n - n // 2
    db.delete("A", n - 1)
    assert pairs.count == (n - 1) * n - (n // 2 - 1)
    assert db.stats()["view_rows"] < 10 and db.stats()["bytes"] < 200 * n


def test_a_star_needs_more_than_64_bits(db):
    n = 100_000
    db.insert_many("E", ((0, leaf) for leaf in range(1, n + 1)))
    star = db.register(pattern("ca cb cd ce") + " and distinct(a, b, d, e)")
    assert star.count == math.perm(n, 4) > 2**64
    db.delete("E", 0, 1)
    assert star.count == math.perm(n - 1, 4)


@pytest.mark.parametrize("joined", [False, True])
def test_counts_are_exact_to_the_limit_and_an_error_past_it(db, joined):
    """512^14 is 2^126, and 538^14 is the first power that reaches 2^127."""
    text = " and ".join(f"E({'c' if joined else 0}, x{i})" for i in range(14))
    db.insert_many("E", [(0, leaf) for leaf in range(512)])
    query = db.register(text)
    assert query.count == 2**126
    for leaf in range(512, 537):
        db.insert("E", 0, leaf)
    for too_much in (
        lambda: db.insert("E", 0, -1),
        lambda: db.insert_many("E", [(0, -i) for i in range(2000)]),
    ):
        with pytest.raises(fologic.LimitError, match=r"2\^127"):
            too_much()
        assert (query.count, db.relations["E"].size) == (537**14, 537)
    db.delete("E", 0, 0)
    assert query.count == 536**14
    with pytest.raises(fologic.LimitError):
        db.register(text + " and E(0, y)")
    db._engine.session.kernel.audit()


@pytest.mark.filterwarnings("ignore::fologic.FologicWarning")
def test_deleting_and_dropping_give_the_memory_back(db):
    empty = db.stats()
    queries = [
        db.register(text) for text in (pattern("4-cycle"), 'E(x, y) and not A(z) and y != "k"')
    ]
    rows = [(f"n{i}", f"n{(i * i + 1) % 20_000}") for i in range(20_000)]
    db.insert_many("E", rows)
    assert queries[1].count and queries[1].witness()
    full = db.stats()
    for row in rows:
        db.delete("E", *row)
    assert db.stats()["bytes"] < full["bytes"] / 20 and db.stats()["values"] == 1
    audit(db)
    for query in queries:
        query.drop()
    assert {k: n for k, n in db.stats().items() if k not in ("work", "bytes")} == {
        k: n for k, n in empty.items() if k not in ("work", "bytes")
    }
