"""Lists long enough for bitmaps, which grow, thin out and go. Too large for the brute force."""

import random
from collections import defaultdict

import pytest

import fologic

#: Each formula with its count, given the successors of each element.
COUNTS = {
    "E(a, b) and E(b, c) and E(a, c)": lambda out: sum(
        len(out[a] & out[b]) for a in list(out) for b in out[a]
    ),
    "E(a, b) and E(b, c) and not E(a, c)": lambda out: sum(
        len(out[b] - out[a]) for a in list(out) for b in out[a]
    ),
    "E(a, b) and E(b, c) and E(a, d) and E(d, c)": lambda out: sum(
        len(out[b] & out[d]) for a in list(out) for b in out[a] for d in out[a]
    ),
    "E(a, b) and E(b, c) and E(a, d) and not E(d, c)": lambda out: sum(
        len(out[b] - out[d]) for a in list(out) for b in out[a] for d in out[a]
    ),
}


def assert_counts(db, symmetric):
    out = defaultdict(set)
    for a, b in db.rows("E"):
        out[a].add(b)
        if symmetric:
            out[b].add(a)
    for query in db.queries.values():
        assert query.count == COUNTS[query.formula](out), query.formula
    db._engine.session.kernel.audit()


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("gap", [0, 30, 400], ids=["dense", "spread", "sparse"])
def test_counts_as_lists_come_and_go(strategy, symmetric, gap):
    come_and_go(strategy, symmetric, gap)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("gap", [0, 400], ids=["dense", "sparse"])
def test_absent_atoms_that_stay_filters(monkeypatch, symmetric, gap):
    monkeypatch.setattr("fologic.isub.reductions.MAX_EXPANSION", 0)
    come_and_go("auto", symmetric, gap)


def come_and_go(strategy, symmetric, gap):
    db, rng = fologic.Database(strategy=strategy), random.Random(gap)
    db.declare("E", 2, symmetric=symmetric)
    db.declare("Filler", 1)
    for number, text in enumerate(COUNTS):
        db.register(text, f"q{number}")

    for new in range(50):  # other values come between the elements, so that their ids lie apart
        db.insert_many("Filler", [(f"{new}.{i}",) for i in range(gap)])
        for old in range(new + 1):
            for edge in (old, new), (new, old):
                if rng.random() < 0.5:
                    db.insert("E", *edge)
    assert_counts(db, symmetric)

    edges = sorted(db.rows("E"))
    rng.shuffle(edges)
    with pytest.raises(KeyError), db.transaction():
        for edge in edges[100:]:
            db.delete("E", *edge)
        assert_counts(db, symmetric)
        raise KeyError
    assert_counts(db, symmetric)

    for name, query in list(db.queries.items()):
        query.drop()
        db.register(query.formula, name)
    assert_counts(db, symmetric)


def test_a_failed_allocation_while_a_bitmap_grows():
    db = fologic.Database(strategy="direct")
    db.declare("E", 2, symmetric=True)
    db.declare("Filler", 1)
    db.insert_many("E", [(a, b) for a in range(20) for b in range(a)])
    db.insert_many("Filler", [(f"{i}",) for i in range(1000)])
    for number, text in enumerate(COUNTS):
        db.register(text, f"q{number}")
    assert_counts(db, symmetric=True)
    edges, failures = db.relations["E"].size, 0
    while db.relations["E"].size == edges:
        db._engine.session.kernel.fuse = failures
        try:
            db.insert("E", 0, "999")
        except fologic.LimitError:
            failures += 1
        db._engine.session.kernel.fuse = -1
        assert_counts(db, symmetric=True)
    assert failures > 0
