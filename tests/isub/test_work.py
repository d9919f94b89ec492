"""Constraints and witnesses cost the same on much data as on little."""

import random
from itertools import islice

import pytest
from support.graphs import pattern, toggle, work_per_update

import fologic

CONSTRAINTS = {
    "foreign key": "forall g. Item(group: g) -> Group(g)",
    "uniqueness": "forall a, b, m. Item(id: a, mail: m) and Item(id: b, mail: m) -> a = b",
    "dependency": "forall a, b, g, x, y. Item(a, g, x, _) and Item(b, g, y, _) -> x = y",
    "at most 3": "forall g. Group(g) -> at most 3 i. Item(id: i, group: g)",
}


def work_of(db, action):
    before = db.stats()["work"]
    action()
    return db.stats()["work"] - before


def items(n):
    """Ten groups, which grow with the data."""
    db = fologic.Database()
    db.declare("Item", ["id", "group", "label", "mail"], key="id")
    db.declare("Group", 1)
    db.insert_many("Item", ((i, i % 10, i % 10, i) for i in range(n)))
    db.insert_many("Group", range(10))
    return db


def test_constraints_cost_the_same_on_a_million_rows():
    def costs(n):
        db, rows = items(n), [(-1, 3, "other", 5), (-2, 77, 0, -2)] * 10
        for text in CONSTRAINTS.values():
            rule = db.require(text)
            before = rule.violations.count
            yield work_per_update(db, rows, "Item") + work_per_update(db, [(3,)] * 10, "Group")
            assert rule.violations.count == before
            rule.drop()

    for name, small, large in zip(CONSTRAINTS, costs(1000), costs(1_000_000), strict=True):
        assert large < 2 * small, name


def test_a_triangle_among_a_million_edges_is_found_without_a_scan():
    db, rng, n = fologic.Database(), random.Random(0), 1_000_000
    db.declare("E", 2, symmetric=True)
    db.insert_many("E", ((i, i + 1) for i in range(n)))
    triangles = db.register(pattern("triangle"))
    toggle(db, 0, 2)
    assert triangles.witness()
    toggle(db, 0, 2)
    for start in rng.sample(range(n - 2), 20):
        toggle(db, start, start + 2)
        found = []
        assert work_of(db, lambda: found.extend(triangles.witness().values())) < 1000  # noqa: B023
        assert sorted(found) == [start, start + 1, start + 2]
        toggle(db, start, start + 2)


@pytest.mark.parametrize("text", ["A(x) and A(y)", "R(x, k) and R(y, k) and x != y"])
def test_the_first_of_ten_billion_witnesses_come_at_once(text):
    db = fologic.Database()
    db.declare("A", 1), db.declare("R", 2)
    db.insert_many("A", range(100_001))
    db.insert_many("R", ((i, 0) for i in range(100_001)))
    query = db.register(text)
    assert query.count >= 10**10 and query.witness()
    assert work_of(db, lambda: list(islice(query.witnesses(), 10))) < 100


def test_a_feed_costs_about_what_it_reports():
    db, changes = items(20_000), []
    violations = db.require(CONSTRAINTS["dependency"]).violations
    violations.subscribe(changes.append, witnesses=True)
    assert work_of(db, lambda: db.insert("Item", -1, 3, 3, -1)) < 100 and not changes
    work = work_of(db, lambda: db.insert("Item", -2, 3, "other", -2))
    assert len(changes[0].added) == 2 * 2001 and work < 10 * 2 * 2001


def test_listing_views_are_given_up_when_nobody_reads_them():
    db = fologic.Database()
    db.declare("E", 2)
    db.insert_many("E", [(0, 1), (0, 2)])
    query = db.register("E(c, x) and E(c, y) and x != y")
    views = db.stats()["views"]
    assert query.witness() and db.stats()["views"] > views
    for i in range(3, 2000):
        db.insert("E", 0, i)
    assert db.stats()["views"] == views and query.witness()


def test_the_railway_rules_find_their_witnesses_without_a_scan(shared):
    model, db = fologic.Database(), fologic.Database()
    model.load(shared / "data/train/batch-1")
    for name, relation in model.relations.items():
        rows, copies = list(model.rows(name)), range(1_000_000 // model.stats()["tuples"] + 1)
        db.declare(name, relation.columns)
        db.insert_many(
            name,
            [[v + c * 10**5 if type(v) is int else v for v in row] for c in copies for row in rows],
        )
    db.execute((shared / "cases/train.fo").read_text())
    faulty = fologic.Database()
    faulty.load(shared / "data/train/repair-2")
    for name in faulty.relations:
        db.insert_many(
            name, [[-v if type(v) is int else v for v in row] for row in faulty.rows(name)]
        )

    db.insert("Switch", -(10**6), "STRAIGHT")
    for name, rule in db.constraints.items():
        assert rule.violations.witness(), name
    toggle(db, -1, -2, relation="connectsTo")
    for name, rule in db.constraints.items():
        assert work_of(db, rule.violations.witness) < 1000, name
