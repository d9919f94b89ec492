"""An aggregate costs the same in large groups as in small ones, is exact, and leaves nothing."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import pytest
from support.audit import audit
from support.graphs import toggle

import fologic

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

SMALL, LARGE, FLAT = 100, 5000, 1.5
NUMBERS = {
    "int": lambda i: i,
    "decimal": lambda i: Decimal(i) / 100,
    "float": lambda i: i / 10,
}


class Case(NamedTuple):
    """In a fact such as `R(H,i,#)`, i is each member of a crowd and # a number for that member.

    A fact with no i is there once, and its # is greater than all the others.
    """

    rule: str
    data: str
    toggled: str
    heard: int = 2  # witnesses that come or go


ORDERS, ORDER = "Customer(H) Customer(K) Order(i,H,#) Order(x,K,#)", "Order(y,H,#)"
SALES = "Region(N) Region(M) Lives(K,N) Order(x,K,#) Order(i,H,#)"
REGIONAL = "Lives(c, r) and Order(_, c, t)"
PATH, TRIANGLE = "R(a, _, u) and S(a, b) and T(b, _, v)", "R(a, b, u) and S(b, c, v) and T(c, a)"
TRIANGLES = "G(H) G(K) S(K,i,#) T(i,H)"


def of_customer(aggregate):
    return f"Customer(c) and s = {aggregate}"


# fmt: off
GROUPS = {
    "count": Case(of_customer("count(Order(_, c, _))"), ORDERS, ORDER),
    "sum": Case(of_customer("sum(t for Order(_, c, t))"), ORDERS, ORDER),
    "avg": Case(of_customer("avg(t for Order(_, c, t))"), ORDERS, ORDER),
    "distinct": Case(of_customer("count(distinct t for Order(_, c, t))"), ORDERS, ORDER),
    "ungrouped": Case("s = sum(t * t for Order(_, _, t))", ORDERS, ORDER),
    "share": Case("s = count(Order(_, 'K', _)) / count(Order(_, _, _))", ORDERS, ORDER),
    "members above": Case("Order(o, c, _) and count(Order(_, c, _)) > 5", ORDERS, ORDER, 1),
    "members below": Case("Order(o, c, _) and count(Order(_, c, _)) > 1e6", ORDERS, ORDER, 0),
    "members by sum": Case("Order(o, c, _) and sum(t for Order(_, c, t)) < 0", ORDERS, ORDER, 0),
    "total": Case(
        "Order(o, t) and t != sum(q * p for Line(o, _, q, p))",
        "Order(H,#) Line(H,i,#,#)", "Line(H,x,#,#)", 0,
    ),
}
ENDS = {
    "max": Case(of_customer("max(t for Order(_, c, t))"), ORDERS, ORDER),
    "min": Case(of_customer("min(-t for Order(_, c, t))"), ORDERS, ORDER),
    "min that stays": Case(of_customer("min(t for Order(_, c, t))"), ORDERS, ORDER, 0),
    "ungrouped": Case("s = max(t for Order(_, _, t))", "Order(i,H,#)", ORDER),
}
JOINS = {
    "join": Case("s = sum(t for Lives(c, _) and Order(_, c, t))", SALES, "Lives(H,N)"),
    "grouped": Case(f"Region(r) and s = sum(t for {REGIONAL})", SALES, "Lives(H,N)"),
    "avg": Case(f"Region(r) and s = avg(t for {REGIONAL})", SALES, "Lives(H,N)"),
    "price": Case("s = sum(q * p for Line(_, i, q) and Item(i, p))", "Line(i,H,#)", "Item(H,#)"),
    "star": Case("s = sum(u * v for R(h, _, u) and T(h, _, v))", "R(H,i,#) T(H,i,#)", "R(H,x,#)"),
    "path": Case(f"s = sum(u * v for {PATH})", "R(H,i,#) T(K,i,#)", "S(H,K)"),
    "grouped path": Case(
        f"G(a) and s = sum(u * v + v for {PATH})", "G(H) R(H,i,#) T(K,i,#)", "S(H,K)"
    ),
    "triangle": Case(f"s = sum(v for {TRIANGLE})", TRIANGLES, "R(H,K,#)"),
    "triangle product": Case(f"s = sum(u * v for {TRIANGLE})", TRIANGLES, "R(H,K,#)"),
    "triangle's leaf": Case(
        f"s = sum(u * v for {TRIANGLE})", TRIANGLES + " R(H,K,#) T(x,H)", "S(K,x,#)"
    ),
    "grouped triangle": Case(f"G(a) and s = sum(u * v for {TRIANGLE})", TRIANGLES, "R(H,K,#)"),
    "square": Case(
        "s = sum(u * v for R(a, b, u) and S(b, c, v) and T(c, d) and U(d, a))",
        "S(K,i,#) T(i,L) U(L,H)", "R(H,K,#)",
    ),
}
COMPUTED = {
    "self-join": Case(
        "User(a, x) and User(b, y) and a < b and lower(x) = lower(y)",
        "User(i,i) User(x,Ann)", "User(y,ANN)", 1,
    ),
    "two relations": Case(
        "A(x) and B(y) and lower(trim(x)) = lower(trim(y))", "A(i) B(i) A(Ann)", "B(ANN)", 1
    ),
    "missing": Case(
        "A(x) and not exists y. B(y) and lower(x) = lower(y)", "A(i) B(i) A(Ann)", "B(ANN)", 1
    ),
    "argument": Case("A(_, n) and not A(_, n + 1)", "A(i,#)", "A(x,#)", 1),
}
# fmt: on


def each(cases):
    return pytest.mark.parametrize("case", cases.values(), ids=list(cases))


def expanded(fact, n, number):
    name, cells = fact[:-1].split("(")
    cells = cells.split(",")
    crowd = range(1, n + 1) if "i" in cells else [3 * n]
    return name, [[{"i": f"m{i}", "#": number(i)}.get(c, c) for c in cells] for i in crowd]


def listened(db, rule):
    """Its query, and the list of changes that its subscriber hears."""
    query, changes = db.register(rule), []
    query.subscribe(changes.append, witnesses=True)
    return query, changes


def growth(case, number=NUMBERS["int"], strategy="auto"):
    """The work of some toggles on much data, over that on little."""

    def work(n):
        db = fologic.Database(strategy=strategy)
        *facts, (relation, (row,)) = every = [
            expanded(fact, n, number) for fact in (*case.data.split(), case.toggled)
        ]
        for name, arity in {name: len(rows[0]) for name, rows in every}.items():
            db.declare(name, arity)
        for name, rows in facts:
            db.insert_many(name, rows)
        (_, changes), totals = listened(db, case.rule), []
        for _ in range(8):
            toggle(db, *row, relation=relation)
            assert sum(len(c.added) + len(c.removed) for c in changes) == case.heard
            changes.clear()
            totals.append(db.stats()["work"])
        return totals[-1] - totals[1]  # the first two may build what the others use

    return work(LARGE) / work(SMALL)


@pytest.mark.parametrize("kind", [*NUMBERS, "long float"])
@each(GROUPS)
def test_work_is_flat_in_the_size_of_the_group(case, kind):
    assert growth(case, NUMBERS.get(kind, lambda i: i / 7)) <= FLAT


@pytest.mark.parametrize("kind", NUMBERS)
@each(ENDS)
def test_work_is_logarithmic_for_min_and_max(case, kind):
    assert growth(case, NUMBERS[kind]) <= FLAT * math.log(LARGE, SMALL)


@pytest.mark.parametrize("strategy", ["auto", "augmented"])
@pytest.mark.parametrize("kind", NUMBERS)
@each(JOINS)
def test_work_is_flat_in_the_size_of_a_hub(case, kind, strategy):
    assert growth(case, NUMBERS[kind], strategy) <= FLAT


@each(COMPUTED)
def test_a_join_on_computed_values_is_a_look_up(case, strategy):
    assert growth(case, strategy=strategy) <= FLAT


def amounts(strategy):
    db = fologic.Database(strategy=strategy)
    db.declare("A", ["id", "x"]), db.declare("B", ["id", "y"])
    db.insert_many("A", [(1, 0.1), (2, Decimal("0.2"))])
    db.insert_many("B", [(1, 1), (2, 1), (3, 1)])
    return db


def state(db, query):
    stats = db.stats()
    return sorted(map(repr, query.witnesses())), stats["tuples"], stats["values"]


@pytest.mark.parametrize("odd", [1e40, -1e40, 10**40, 1e-30, Decimal("1e-30")], ids=repr)
@pytest.mark.parametrize(
    "term",
    [
        "sum(x for A(_, x))",
        "sum(x * y for A(i, x) and B(i, y))",
        "avg(x for A(_, x)) * count(A(_, _))",
    ],
)
def test_a_huge_or_tiny_number_leaves_no_trace(term, odd, strategy):
    query, changes = listened(db := amounts(strategy), f"s = {term}")
    before = state(db, query)
    db.insert("A", 3, odd)
    assert Fraction(query.witness()["s"]) == Fraction(str(odd)) + Fraction("0.3")
    db.delete("A", 3, odd)
    assert query.witness() == changes[-1].added[0] == {"s": Decimal("0.3")}
    assert state(db, query) == before and len(changes) == 2
    audit(db)


@pytest.mark.parametrize(
    ("rule", "make"),
    [
        ("A(i, x) and y = x * x", lambda: Decimal("1e3000")),
        ("A(i, x) and y = x * x", lambda: Decimal("1e-3000")),
        ("A(i, x) and y = 1 / x / x", lambda: 3**5000),
        ("s = sum(x * x for A(_, x))", lambda: Decimal("1e3000")),
        ("B(i, _) and s = max(x * x for A(i, x))", lambda: Decimal("1e3000")),
        ("A(i, x) and y = coalesce(concat(x, x, x, x), x)", lambda: "a" * (2**24 + 1)),
    ],
)
def test_a_limit_error_changes_nothing(rule, make, strategy):
    query, changes = listened(db := amounts(strategy), rule)
    before = state(db, query)
    with pytest.raises(fologic.LimitError):
        db.insert("A", 3, make())
    with pytest.raises(fologic.LimitError), db.transaction():
        db.delete("A", 1, 0.1), db.insert("A", 3, make())
    assert state(db, query) == before and not changes
    db.insert("A", 3, 5)
    assert len(changes) == 1 and len(changes[0].added) == 1
    audit(db)


@pytest.mark.parametrize(
    "rule",
    [
        "A(i, x) and y = x / 3 and z = concat(text(y), 'a')",
        "A(i, x) and A(j, y) and abs(x * 7) = abs(y * 7)",
        "A(i, _) and not A(i + 1000, _)",
        "B(i, _) and s = sum(x * 1.5 for A(i, x)) and m = max(x + 0.25 for A(i, x))",
        "s = avg(distinct x * y for A(i, x) and B(i, y))",
    ],
)
def test_computed_values_are_released(rule, strategy):
    db, rows = amounts(strategy), [(i % 5, i * 1.25) for i in range(10, 60)]
    unwatched = db.stats()["values"]
    query, changes = listened(db, rule)
    before = state(db, query)
    db.insert_many("A", rows)
    assert changes and db.stats()["values"] > before[-1]
    for row in rows:
        db.delete("A", *row)
    assert state(db, query) == before
    with pytest.raises(ZeroDivisionError), db.transaction():
        db.insert_many("A", rows)
        raise ZeroDivisionError
    assert state(db, query) == before
    query.drop()
    assert db.stats()["values"] == unwatched
