"""Made values, orders and listings on more rows than brute force can take, under all that can go
wrong. The yardstick is a fresh database that is asked once."""

import random
from contextlib import suppress
from decimal import Decimal

import pytest
from support.agreement import as_rows
from support.joins import change_every_plan

import fologic

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

RULES = [
    "R(i, k, t, x) and y = x / 3 and z = lower(text(t))",
    "R(_, k, _, _) and s = sum(x * t for R(_, k, t, x)) and m = max(x for R(_, k, _, x))",
    "K(k, g) and s = avg(x * w for K(j, g) and R(_, j, _, x) and W(j, w))",
    "R(i, k, t, _) and sum(x for R(_, k, s, x) and t - 3 < s and s <= t) > 9",
    "R(i, k, t, _) and not exists s. R(_, k, s, _) and s > t",
    "R(i, k, t, _) and t - max(s for R(_, k, s, _) and s < t) > 1",
    "R(i, k, a, b) and R(j, k, c, d) and i < j and a < d and c < b and a + 1 / 3 > c",
    "R(i, k, t, _) and exists w. W(k, w) and t > w * 20",
    "K(k, g) and exists i, j. R(i, k, j, _) and K(j, g)",
]
AMOUNTS = [None, "n/a", 1e40, 1e-30, 1 / 7, *(Decimal(n) / 4 for n in range(-8, 30))]


class Abort(Exception):
    pass


def empty(strategy):
    db = fologic.Database(strategy=strategy)
    db.declare("R", ["id", "k", "t", "x"], key="id"), db.declare("W", ["k", "w"], key="k")
    db.declare("K", 2)
    return db


def write(db, rng):
    key, choice = rng.choice([0, 0, rng.randrange(8)]), rng.random()
    if choice < 0.05:
        rows = [(i, key, rng.randrange(60), rng.choice(AMOUNTS)) for i in rng.sample(range(120), 9)]
        db.insert_many("R", rows + rows[:2])
    elif choice < 0.55:
        db.insert("R", rng.randrange(120), key, rng.randrange(60), rng.choice(AMOUNTS))
    elif choice < 0.7:
        db.delete("R", id=rng.randrange(120))
    elif choice < 0.8:
        db.insert("W", key, rng.choice(AMOUNTS))
    elif choice < 0.99:
        rng.choice([db.insert, db.insert, db.delete])("K", rng.randrange(8), rng.randrange(10))
    else:
        db.delete_many("R", list(db.rows("R"))[5:])


@pytest.mark.parametrize("is_heard", [False, True])
def test_answers_survive_failures_rollbacks_and_refills(strategy, is_heard):
    db, rng = empty(strategy), random.Random(f"{strategy} {is_heard}")
    session, queries = db._engine.session, [db.register(rule) for rule in RULES]
    copies = {query: set() for query in queries if is_heard}

    def hear(change):
        copy, variables = copies[change.query], change.query.variables
        copy.difference_update(as_rows(change.removed, variables))
        copy.update(as_rows(change.added, variables))

    for query in copies:
        query.subscribe(hear, witnesses=True)
    for step in range(1, 151):
        with suppress(Abort, fologic.LimitError), db.transaction():
            if rng.random() < 0.05:
                session.stir(session.core.suspend(session.core.stored))
            session.kernel.fuse = rng.choice([-1, -1, rng.randrange(20)])
            try:
                for _ in range(rng.choice([1, 3, 12])):
                    write(db, rng)
            finally:
                session.kernel.fuse = -1
            if rng.random() < 0.15:
                raise Abort
        if step % 30 == 0:
            fresh = empty("direct")
            for name in "RWK":
                fresh.insert_many(name, db.rows(name))
            for query in queries:
                expected = as_rows(fresh.ask(query.formula, None).sample, query.variables)
                assert as_rows(query.witnesses(), query.variables) == expected
                assert sorted(copies.get(query, expected)) == expected
                assert query.count == len(expected)
            session.kernel.audit()
            change_every_plan(db)
    for query in queries:
        query.drop()
    for name in "RWK":
        db.delete_many(name, list(db.rows(name)))
    assert db.stats()["values"] == empty(strategy).stats()["values"]


@pytest.mark.parametrize("options", [{}, {"key": "c1"}, {"symmetric": True}])
def test_a_list_of_rows_does_what_they_do_one_by_one(options):
    rng, together, apart = random.Random(0), fologic.Database(), fologic.Database()
    for db in together, apart:
        db.declare("E", 2, **options)
    counts = [db.register("n = sum(a * c for E(a, b) and E(b, c))") for db in (together, apart)]
    for action in ["insert", "delete"] * 4:
        image = [rng.randrange(30) for _ in range(500)]
        rows = [(a, image[a]) for a in rng.choices(range(rng.choice([30, 500])), k=700)]
        rows += list(apart.rows("E"))[::2] * 2 if action == "delete" else []
        changed = sum(getattr(apart, action)("E", *row) for row in rows)
        assert getattr(together, f"{action}_many")("E", rows) == changed
        assert sorted(together.rows("E")) == sorted(apart.rows("E"))
        assert counts[0].witness() == counts[1].witness()
