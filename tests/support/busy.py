"""A database with many kinds of view, and operations to be stopped half way."""

import random
from itertools import combinations

from support.graphs import pattern

import fologic

FORMULAS = [
    pattern("4-cycle") + " and a != c",
    "K(k, v) and not exists w. E(v, w) and w > k",
    'x != "unused" and not K(x, _) and x = x',
    "K(k, v) and at least 2 w. E(v, w) and w + 1 != k",
]

OPERATIONS = {
    "insert": lambda db: [db.insert("E", 0, "new")],
    "replace": lambda db: db.insert("K", 1, None),
    "delete": lambda db: db.delete("E", 0, 1),
    "transaction": lambda db: db.insert_many("E", [(99, i) for i in range(12)]),
    "batch": lambda db: db.insert_many("K", [(i, i % 3) for i in range(100, 1200)]),
    "register": lambda db: db.register(pattern("triangle") + " and K(a, 3)", "new"),
    "ask": lambda db: db.ask(pattern("path") + " and a not in (1, 2, 77)"),
    "script": lambda db: db.execute(
        'relation R(a, b) key(a)\n+R(1, "one")\ndefine D(x) := R(x, _)'
    ),
}


def busy_database(strategy):
    db, rng = fologic.Database(strategy=strategy), random.Random(0)
    db.declare("E", 2, symmetric=True)
    db.declare("K", ["id", "v"], key="id")
    db.insert_many("E", [(0, 1), *rng.sample(list(combinations(range(9), 2)), 14)])
    db.insert_many("K", [(i, rng.randrange(9)) for i in range(5)])
    for i, text in enumerate(FORMULAS):
        db.register(text, f"q{i}").count  # noqa: B018
    return db


def state(db):
    rows = {name: sorted(map(repr, db.rows(name))) for name in db.relations}
    return rows, {name: query.count for name, query in db.queries.items()}, db.stats()["values"]
