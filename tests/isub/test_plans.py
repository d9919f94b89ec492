"""Joins that are larger and denser than the random formulas, and reach all of the planner."""

import random
from collections import Counter

import pytest
from support.agreement import assert_agrees
from support.audit import audit
from support.brute import Model
from support.graphs import SHAPES, pattern
from support.joins import ARITIES, declare_relations, random_join

import fologic
from fologic.isub.augmented import Planner
from fologic.isub.tables import Factor, Split, Stored

#: Ownership forms cycles here that no single ranking can collapse.
TANGLE = "F(f, d) and T(a, f, b) and T(d, b, a) and T(e, b, f) and T(e, c, a)"
KEY_CYCLE = "K(a, b) and K(b, c) and K(c, a) and E(a, d) and E(b, d)"


def churn(text, strategy, seed, elements, steps=240):
    """Toggle random rows, mostly of the first elements, so that these come to own too many."""
    rng, db, model = random.Random(seed), fologic.Database(strategy=strategy), Model()
    declare_relations(db), declare_relations(model)
    query = db.register(text)
    names = [name for name in ARITIES for _ in range(text.count(f"{name}("))]
    for step in range(1, steps + 1):
        name = rng.choice(names)
        row = [rng.randrange(elements) for _ in range(ARITIES[name])]
        action = "insert" if rng.random() < 0.75 else "delete"
        assert getattr(db, action)(name, *row) == getattr(model, action)(name, *row)
        if step % (steps // 3) == 0:
            assert_agrees(query, model)
    audit(db)
    assert_refills(db, query, model)
    return db._engine.session.core


def assert_refills(db, query, model):
    """The same answer from stored rows, also by the plans that only count once."""
    with fologic.Database(strategy=db._engine.schema.strategy) as fresh:
        declare_relations(fresh)
        for name in ARITIES:
            fresh.insert_many(name, db.rows(name))
        assert_agrees(fresh.register(query.formula), model)
        core = fresh._engine.session.core
        for counted in list(core.contests):
            if not counted.width and (plan := counted.augmented(max_cases=200, once=True)):
                with core.holding([plan]):
                    assert core.value(plan) == core.value(counted)


@pytest.mark.parametrize("seed", range(25))
def test_random_joins(strategy, seed):
    churn(random_join(random.Random(seed)), strategy, seed, elements=5)


@pytest.mark.parametrize("relation", ["E", "S"])
@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(strategy, shape, relation):
    churn(pattern(shape, relation), strategy, 0, elements=6, steps=60)


@pytest.mark.parametrize("text", [TANGLE, KEY_CYCLE])
def test_cycles_of_owners(strategy, text):
    churn(text, strategy, 0, elements=4)


@pytest.mark.parametrize(
    "text",
    [
        "S(a, b) and S(b, c) and S(c, a) and E(a, d)",
        "E(a, b) and E(b, c) and E(c, a) and F(a, d) and F(d, e) and F(e, a)",
        "E(a, d) and F(b, c) and b < a and c < a",
    ],
)
def test_parts_that_hang_on_one_variable(strategy, text):
    churn(text, strategy, 0, elements=5, steps=90)


def test_a_table_in_many_atoms(strategy):
    churn(
        pattern("ab bc cd de ef") + " and " + pattern("ag bg cg dg eg fg", "F"), strategy, 0, 3, 30
    )


def test_elements_move_on_three_levels():
    db, rng = fologic.Database(strategy="augmented"), random.Random(1)
    db.declare("E", 2, symmetric=True)
    text = pattern("ab bc cd de ef fa")
    query, direct = db.register(text), db.register(text, strategy="direct")
    for _ in range(150):
        db.insert("E", rng.randrange(40), int(rng.paretovariate(0.5)) % 40)
        assert query.count == direct.count
    core = db._engine.session.core
    core.kernel.audit()
    moves = Counter()
    for node in core.live:
        if isinstance(node, Split):
            moves[node.whole.depth] += core.kernel.ownership(core.number(node.whole))[1]
    assert moves[0] and moves[1] and moves[2]


def test_the_planner_takes_each_of_its_steps():
    pairs, triples = Stored(name="F", width=2), Stored(name="T", width=3)
    a, b, c, d, e, f = range(6)
    rows = [(a, f, b), (d, b, a), (e, b, f), (e, c, a)]
    planner = Planner(max_cases=10_000)
    planner.terms((Factor(pairs, (f, d)), *(Factor(triples, row) for row in rows)))
    assert set(planner.steps) == {"join", "split", "sum out a variable", "sum out a component"}


def test_the_cap_loosens_on_dense_data():
    db = fologic.Database(strategy="augmented")
    db.declare("E", 2, symmetric=True)
    triangles = db.register(pattern("triangle"))
    for a in range(30):
        for b in range(a):
            db.insert("E", a, b)
    assert triangles.count == 30 * 29 * 28
    core = db._engine.session.core
    core.kernel.audit()
    assert core.kernel.ownership(core.number(db._engine.schema.stored["E"].tables[0]))[0] in (
        32,
        64,
    )
