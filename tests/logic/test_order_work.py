"""A comparison across rows costs about log n for an update, and n log n to register."""

import itertools
import math
from datetime import datetime, timedelta
from typing import NamedTuple

import pytest
from support.graphs import toggle

import fologic

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

SMALL, LARGE, LOGARITHMIC = 200, 20_000, 2.5
#: In tenths of the rows. One row's depth in a treap is chance, so the middle is several rows.
END, MIDDLE = [10], range(1, 10)


class Scale(NamedTuple):
    point: object  # the value at a whole position
    width: str  # of 26 positions


SCALES = {
    "integers": Scale(int, "26"),
    "timestamps": Scale(lambda i: datetime(2024, 1, 1) + timedelta(minutes=i), "26 / 1440"),
}


class Case(NamedTuple):
    """`R(key, start, end, amount)` has one group, of rows that start 10 apart and last for 6."""

    rule: str
    at_end: int  # witnesses that come or go with a row 5 after the last
    in_middle: int | None  # and with one 5 after an inner row; None if all later ones do


ROW, OTHER = "R(k, t, _, _)", "R(k, s, _, _)"
BETWEEN = "not exists u. R(k, u, _, _) and s < u and u < t"
WINDOW = f"count({OTHER} and t - WIDTH < s and s <= t)"
# fmt: off
CASES = {
    "latest by not exists": Case(f"{ROW} and not exists s. {OTHER} and s > t", 2, 0),
    "latest by forall": Case(f"{ROW} and forall s. {OTHER} -> s <= t", 2, 0),
    "latest by max": Case(f"{ROW} and t = max(s for {OTHER})", 2, 0),
    "previous by max": Case(f"{ROW} and p = max(s for {OTHER} and s < t)", 1, 3),
    "previous by nothing between": Case(f"{ROW} and {OTHER} and s < t and {BETWEEN}", 1, 3),
    "overlap": Case("R(k, a, b, _) and R(k, c, d, _) and a < d and c < b and a != c", 2, 4),
    "overlap once": Case("R(k, a, b, _) and R(k, c, _, _) and a < c and c < b", 1, 2),
    "window": Case(f"{ROW} and {WINDOW} > 3", 1, 4),
    "running maximum": Case(f"{ROW} and m = max(x for R(k, s, _, x) and s < t)", 1, None),
    "running balance": Case(f"{ROW} and b = sum(x for R(k, s, _, x) and s <= t)", 1, None),
}
LIMITS = {
    "exists": f"{ROW} and exists m. Limit(k, m) and t < m",
    "not exists": f"{ROW} and not exists m. Limit(k, m) and t >= m",
    "moved terms": f"{ROW} and exists m. Limit(k, m) and m - t > 0",
}
TICKS = {
    "before now": f"{ROW} and t < now",
    "overdue": f'{ROW} and now - t > interval "20 minutes"',
    "current": "R(k, a, b, _) and a < now and now <= b",
}
PAIRS = f"{ROW} and {OTHER} and s < t"
# fmt: on


def each(name, cases):
    return pytest.mark.parametrize(name, cases.values(), ids=list(cases))


def row(position, scale):
    return "key", scale.point(position), scale.point(position + 6), 1 + position % 7


def filled(n, scale):
    """The limit is at the middle row, and so has half of the rows past it."""
    db = fologic.Database()
    db.declare("R", 4), db.declare("Limit", ["key", "value"], key="key")
    db.insert_many("R", [row(10 * i, scale) for i in range(1, n + 1)])
    db.insert("Limit", "key", scale.point(5 * n))
    return db


def registered(db, rule, scale):
    return db.register(rule.replace("WIDTH", scale.width))


def heard_work(db, query, change, heard):
    """The work of some changes, each of which makes that many witnesses come or go."""
    changes, totals = [], []
    query.subscribe(changes.append, witnesses=True)
    for step in range(8):
        change(step)
        assert sum(len(c.added) + len(c.removed) for c in changes) == heard
        changes.clear()
        totals.append(db.stats()["work"])
    return totals[-1] - totals[1]  # the first two may build what the others use


def assert_grows_slowly(work):
    assert work(LARGE) <= LOGARITHMIC * work(SMALL)


@each("scale", SCALES)
@each("case", CASES)
def test_a_write_at_the_end_or_in_the_middle(case, scale):
    def work(n):
        db, works = filled(n, scale), []
        before, query = db.stats()["work"], registered(db, case.rule, scale)
        assert query.count <= n
        works.append((db.stats()["work"] - before) / n)  # so registering is near n log n

        def write(place):
            return lambda _: toggle(db, *row(place * n + 5, scale), relation="R")

        for places, heard in (END, case.at_end), (MIDDLE, case.in_middle):
            if heard is not None:
                works.append(sum(heard_work(db, query, write(place), heard) for place in places))
        return works

    phases = zip(("register", "end", "middle"), work(SMALL), work(LARGE), strict=False)
    assert not [
        (name, small, large) for name, small, large in phases if large > LOGARITHMIC * small
    ]


@each("scale", SCALES)
@each("rule", LIMITS)
def test_a_limit_touches_only_the_rows_that_it_passes(rule, scale):
    def work(n):
        db = filled(n, scale)
        query = registered(db, rule, scale)
        assert query.count == n // 2 - 1

        def move(step):
            db.insert("Limit", "key", scale.point(5 * n + (20, 0)[step % 2]))

        return heard_work(db, query, move, heard=2)

    assert_grows_slowly(work)


@each("rule", TICKS)
def test_a_tick_touches_only_the_rows_that_it_passes(rule):
    scale = SCALES["timestamps"]

    def work(n):
        db = filled(n, scale)
        db.now = scale.point(5 * n + 1)

        def tick(step):
            db.now = scale.point(5 * n + 1 + (20, 0)[step % 2])

        return heard_work(db, db.register(rule), tick, heard=2)

    assert_grows_slowly(work)


@each("scale", SCALES)
@pytest.mark.parametrize("places", [END, MIDDLE], ids=["end", "middle"])
def test_counting_pairs_however_many_change(places, scale):
    def work(n):
        db, totals = filled(n, scale), []
        query = db.register(PAIRS)
        for place, step in itertools.product(places, range(8)):
            toggle(db, *row(place * n + 5, scale), relation="R")
            assert query.count == math.comb(n + 1 - step % 2, 2)
            totals.append(db.stats()["work"])
        return totals[-1] - totals[1]

    assert_grows_slowly(work)


@each("rule", {"pairs": PAIRS, **LIMITS})
def test_registering_is_near_n_log_n(rule):
    def work_per_row(n):
        db = filled(n, scale := SCALES["integers"])
        before = db.stats()["work"]
        assert registered(db, rule, scale).count in (n // 2 - 1, math.comb(n, 2))
        return (db.stats()["work"] - before) / n

    assert_grows_slowly(work_per_row)
