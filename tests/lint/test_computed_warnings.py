"""Warnings about computed values and aggregates: the true ones, and no others."""

import pytest
from support.orders import orders

from fologic import FologicWarning

pytestmark = pytest.mark.filterwarnings("error::fologic.FologicWarning")

QUIET = """
Order(id: o, total: t) and gross = t * 1.2 and gross > 20
Order(id: a, note: x) and Order(id: b, note: y) and a < b and lower(trim(x)) = lower(trim(y))
Order(id: n) and not Order(id: n + 1) and n < max(m for Order(id: m))
Order(id: o, total: q, note: n?) and q < 0
Order(id: o, note: n?) and x = coalesce(n, "-")
Order(id: o, total: t) and x = t / 3
Order(id: o, total: t) and t != sum(q * p for Line(order: o, qty: q, price: p))
Customer(id: c) and s = sum(t for Order(customer: c, total: t))
Customer(id: c) and coalesce(max(p for Line(price: p)), 0) = count(c for Order(customer: c))
Order(id: o) and count(Order(id: o)) > 1
count(distinct c for Order(customer: c)) < 100
n = count(Customer(x))
n = avg(p for Line(price: p)) + sum(p for Line(price: p)) + count(p for Line(price: p))
n = max(count(Order(customer: c)) for Customer(id: c))
Order(id: o) and m = max(n - o for Line(order: o, n: n))
Order(id: value) and not Line(price: 1 + 1)
Order(id: o) and text(o) like "1%" and text(o) matches "1"
Mixed(x) and kind(x) = "number" and x > 0 and y = abs(x)
n = sum(x for Mixed(x) and kind(x) != "text") + count(distinct x for Mixed(x))
Third(o, x) and x > 1 and Low(o, y) and y like "h%"
"""


@pytest.mark.parametrize("text", QUIET.strip().splitlines())
def test_natural_rules_are_quiet(text):
    orders().register(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Order(id: o) and lower(o) = lower(o)", r"used in .*: Order.id \(numbers\)"),
        ("Order(id: o) and x = lower(o)", r"used in x = lower\(o\)"),
        ('Order(id: o) and x = coalesce(lower(o), "")', "cannot be used"),
        ("Order(id: o) and not Customer(lower(o))", r"used in lower\(o\)"),
        ("Order(id: o) and Customer(o + 1)", r"can never equal o \+ 1 \(numbers\)"),
        ("Order(id: o) and not Customer(o + 1)", "can never equal Customer.id"),
        ('Order(id: o) and o matches "1"', "cannot be used"),
        ('Customer(c) and length(c) like "1"', r"length\(c\) \(numbers\)"),
        ('Customer(c) and length(c) in ("1", "2")', "can never equal the list"),
        ("Customer(c) and y > 1 and y = trim(x) and x = lower(c)", r"y > 1: y \(text\)"),
        ('n = count(Customer(_)) and n = "2"', "can never equal"),
        ("max(c for Customer(c)) > 1", r"max\(c for Customer\(c\)\) \(text\)"),
        ("Third(_, x) and y = lower(x)", r"Third.x \(numbers\)"),
        ("Low(_, x) and x > 1", r"Low.x \(text\)"),
        ("n = sum(x for Mixed(x))", r"used in sum.*\(numbers and text\)"),
        ("n = avg(c for Customer(c))", "used in avg"),
        ("n = avg(distinct c for Customer(c))", "used in avg"),
        ("n = min(x for Mixed(x))", "used in min"),
        ("n = count(lower(o) for Order(id: o))", "used in count"),
        ('n = count(Order(id: "1"))', "can never equal"),
        ("Customer(c) and count(Line(order: c)) > 0", "can never equal"),
        ("count(Line(price: p)) > sum(p for Line(qty: p))", "p skips the rows"),
        ("n = avg(q for Line(qty: q, price: p))", "p skips the rows"),
        ("n = avg(coalesce(p, 0) for Line(price: p))", r"write p\?"),
        ("Order(id: o, total: t) and t > avg(t for Order(total: t))", "t is also used outside"),
        ("Line(qty: q) and q > sum(q * n for Line(qty: q, n: n))", "q is also used outside"),
        ("exists c. count(Order(customer: c)) = 0", "c groups count"),
    ],
)
def test_suspect_rules_warn_once(text, message):
    db = orders()
    with pytest.warns(FologicWarning, match=message) as caught:
        db.register(text)
    assert len(caught) == 1


def test_a_define_needs_an_atom_for_its_groups():
    with pytest.warns(FologicWarning, match="c groups .* every value"):
        orders().define("N(c, n) := n = count(Order(customer: c))")
    orders().define("N(c, n) := Customer(c) and n = count(Order(customer: c))")


def test_a_later_write_can_give_cause():
    db = orders()
    db.register("n = sum(q for Line(qty: q))")
    with pytest.warns(FologicWarning, match="cannot be used in sum"):
        db.insert("Line", 3, 1, "n/a", 1)
