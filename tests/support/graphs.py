"""Patterns, and planar graphs with hubs."""

import math
import random

SHAPES = {
    "triangle": "ab bc ca",
    "4-cycle": "ab bc cd da",
    "5-cycle": "ab bc cd de ea",
    "path": "ab bc cd de",
    "4-clique": "ab bc cd da ac bd",
    "house": "ab bc cd da ae be",
}


def pattern(shape, relation="E"):
    return " and ".join(f"{relation}({a}, {b})" for a, b in SHAPES.get(shape, shape).split())


def two_hubs(n):
    """Each family gives its edges, and the hub-hub and hub-leaf edges to toggle."""
    return [(hub, leaf) for leaf in range(2, n) for hub in (0, 1)], [(0, 1), (0, 2)]


def wheel(n):
    spokes = [(0, v) for v in range(1, n)]
    return spokes + [(v, v + 1) for v in range(1, n - 1)], [(0, 1), (5, 6), (0, n)]


def hubs_under_a_hub(n):
    side = math.isqrt(n)
    leaves = [(hub, hub * side + i) for hub in range(1, side) for i in range(side)]
    return [(0, hub) for hub in range(1, side)] + leaves, [(0, 1), (1, 2), (1, side)]


def shuffled(edges):
    return random.Random(0).sample(edges, len(edges))


def toggle(db, *row, relation="E"):
    return db.insert(relation, *row) or db.delete(relation, *row)


def work_per_update(db, rows, relation="E"):
    before = db.stats()["work"]
    for row in rows:
        toggle(db, *row, relation=relation)
    return (db.stats()["work"] - before) / len(rows)
