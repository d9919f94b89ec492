"""strategy="auto" chooses from degrees, changes its mind on counted work, and does not flap."""

import random
from itertools import combinations

import pytest
from support.graphs import pattern, shuffled, toggle, two_hubs, work_per_update

import fologic
from fologic.isub import core


def graph(shape, edges=()):
    db = fologic.Database()
    db.declare("E", 2, symmetric=True)
    db.insert_many("E", edges)
    return db, db.register(pattern(shape))


def plan(query):
    return "augmented" if "augmented plan" in str(query.explain()) else "direct"


def changes(db):
    return sum(contest.changes for contest in db._engine.session.core.contests.values())


@pytest.mark.parametrize("shape", ["triangle", "4-cycle", "4-clique"])
def test_degrees_decide_at_registration(shape):
    assert plan(graph(shape, two_hubs(2000)[0])[1]) == "augmented"
    assert plan(graph(shape, combinations(range(40), 2))[1]) == "direct"


def test_a_bulk_load_decides_again():
    db, query = graph("4-cycle")
    db.insert_many("E", iter(two_hubs(5000)[0]))
    assert plan(query) == "augmented"
    assert query.count == db.ask(query.formula).count


@pytest.mark.parametrize("shape", ["triangle", "4-cycle", "path"])
def test_hubs_that_grow_after_registration_are_caught(shape):
    def work(n):
        db, query = graph(shape)
        edges, costly = two_hubs(n)
        work_per_update(db, shuffled(edges))
        assert changes(db) == 1
        assert query.count == db.ask(query.formula).count
        return work_per_update(db, costly * 50)

    assert work(100_000) < 2 * work(10_000)


def test_a_hub_that_grows_inside_one_transaction_is_caught_there():
    (db, query), (edges, costly) = graph("4-cycle"), two_hubs(10_000)
    with pytest.raises(LookupError), db.transaction():
        work_per_update(db, shuffled(edges))
        assert plan(query) == "augmented" and work_per_update(db, costly * 50) < 100
        assert query.count == db.ask(query.formula).count
        raise LookupError
    assert query.count == 0


def test_a_hub_that_degrees_do_not_show_is_caught_by_its_cost():
    """The clique makes the graph too dense for the hubs to count as such."""
    db, query = graph("triangle", [*two_hubs(5000)[0], *combinations(range(-20, 0), 2)])
    assert plan(query) == "direct"
    first = work_per_update(db, [(0, 1)] * 10)
    work_per_update(db, [(0, 1)] * 20_000)
    assert work_per_update(db, [(0, 1)] * 10) < first / 100
    assert changes(db) == 1 and query.count == 20 * 19 * 18


def test_data_that_turns_dense_goes_back_to_the_direct_plan_and_stays():
    db, query = graph("4-cycle", two_hubs(400)[0])
    assert plan(query) == "augmented"
    rng = random.Random(0)
    for _ in range(30_000):
        toggle(db, *rng.sample(range(2, 40), 2))
    assert (plan(query), changes(db)) == ("direct", 1)
    assert query.count == db.ask(query.formula).count
    db._engine.session.kernel.audit()


def test_a_plan_past_the_memory_budget_is_given_up(monkeypatch):
    monkeypatch.setattr(core, "MIN_MEMORY", 0)
    monkeypatch.setattr(core, "MEMORY_PER_TUPLE", 1)
    db, query = graph("triangle", [*two_hubs(400)[0], (0, 1)])
    assert (plan(query), query.count) == ("direct", 6 * 398)
    db._engine.session.kernel.audit()


def test_keys_and_symmetry_follow_from_a_define():
    db = fologic.Database()
    db.declare("R", 2)
    db.declare("Person", ["id", "city", "boss"], key="id")
    db.define("Knows(a, b) := (R(a, b) or R(b, a)) and a != b")
    db.define("Boss(p, b) := Person(id: p, boss: b)")
    knows, boss = (db._engine.schema.signatures[name].atom for name in ("Knows", "Boss"))
    assert knows.table.symmetric and knows.table.apart
    assert boss.table.keys == (frozenset([boss.variables.index(0)]),)
    db.register("Boss(a, b) and Boss(b, a)")
    assert not db._engine.session.core.contests


def test_formulas_that_do_not_read_a_relation_cost_its_updates_nothing():
    def work(others):
        db, _ = graph("triangle", combinations(range(10), 2))
        for i in range(others):
            db.declare(f"R{i}", 2)
            db.register(pattern("4-cycle", f"R{i}"))
            db.register(f"E({100 + i}, x) and R{i}(x, y)")
        return work_per_update(db, [(0, 1), (2, 3)] * 5)

    assert work(50) == work(0)


@pytest.mark.parametrize("shape", ["4-cycle", "path"])
def test_a_large_batch_fills_each_view_once(shape):
    edges = shuffled(list(combinations(range(120), 2)))
    (batched, first), (stored, second) = graph(shape), graph(shape, edges)
    batched.insert_many("E", edges)
    assert first.count == second.count
    assert batched.stats()["work"] < 1.1 * stored.stats()["work"]


def test_a_large_batch_spares_the_views_its_single_changes():
    edges = shuffled(list(combinations(range(120), 2)))
    (batched, first), (single, second) = graph("path"), graph("path")
    batched.insert_many("E", edges)
    work_per_update(single, edges)
    assert first.count == second.count
    assert batched.stats()["work"] < single.stats()["work"] / 10


def test_churn_at_one_size_does_not_grow_memory(strategy):
    db = fologic.Database(strategy=strategy)
    db.declare("E", 2)
    db.register(pattern("triangle"))

    def churn(start, end):
        for i in range(start, end):
            db.insert("E", f"n{i}", f"n{i // 3}")
            db.delete("E", f"n{i - 2000}", f"n{(i - 2000) // 3}")
        return db.stats()["bytes"]

    assert churn(0, 30_000) * 1.2 > churn(30_000, 150_000)
