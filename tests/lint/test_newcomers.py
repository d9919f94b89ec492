"""Mistakes that would pass in silence, and messages that must name the way out."""

import re
from datetime import UTC, date, datetime, timedelta

import pytest
from support.orders import orders

from fologic import DataError, FologicWarning, FormulaError

pytestmark = pytest.mark.filterwarnings("error::fologic.FologicWarning")

MORE = """
relation Sent(order, at)
+Sent(1, date "2024-01-01")
define Amount(o, v) := Line(o, _, q, p) and v = q * p
define Whole(o, n, q, p, v) := Line(o, n, q, p) and v = q * p
define Lined(o, t) := Order(id: o, total: t) and Line(order: o)
define Full(o, c, t) := Order(o, c, t, _)
define Slim(o, t) := Full(o, _, t)
define Spend(c, s) := Order(customer: c) and s = sum(t for Order(customer: c, total: t))
define Either(v) := Order(total: v) or Line(qty: v)
"""


@pytest.fixture
def db():
    db = orders()
    db.execute(MORE)
    return db


QUIET = """
Customer(c) and n = count(Order(id: cu)) + count(Mixed(cc))
Customer(c) and n = count(distinct cu for Order(customer: cu))
Order(id: o, total: t) and t > avg(x for Order(id: o2, total: x))
Order(id: o, customer: c) and count(Order(id: _, customer: c)) > 1
Order(id: o, customer: c) and count(Order(id: o, customer: c)) = 1
n = sum(v for Whole(v: v)) + sum(t for Lined(_, t)) + sum(t for Slim(_, t))
n = avg(s for Spend(_, s)) + max(v for Amount(_, v)) + sum(distinct v for Amount(_, v))
Sent(o, t) and weekday(t) in (6, 7) and hour(t) = 0 and now - t > interval "1 day"
Sent(o, t) and limit = now - 3 and t < limit
Customer(c) and lower(c) = "ann"
"""


@pytest.mark.parametrize("text", QUIET.strip().splitlines())
def test_quiet(db, text):
    db.register(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Customer(c) and s = sum(t for Order(customer: cu, total: t))",
            "cu occurs once.*write c ",
        ),
        ("Customer(c) and s = avg(t for Order(customer: x, total: t))", "has no group"),
        ("Order(customer: c, id: o) and count(Order(customer: c, id: o)) > 1", r"\(o\).*write _"),
        ("Sent(o, t) and n = count(Sent(o, t)) and 2 <= n", "can never match"),
        ("n = sum(v for Amount(_, v))", "Amount is a set.*key of Line"),
        ("n = avg(v * 2 for Either(v))", "Either is a set"),
        ("Sent(o, t) and weekday(t) = 0", "never 0: it gives 1 to 7"),
        ("Sent(o, t) and hour(t) in (23, 24)", "never 24"),
        ('Customer(c) and "Ann" != lower(c)', 'write "ann"'),
        ("Sent(at: now)", "ordinary variable"),
        ("Sent(o, t) and age = now - t and age > 3", "age is computed from now"),
        ('Sent(o, t) and now - t > "3 days"', 'is text, so write interval "3 days"'),
        ("Order(id: o, customer: c) and x = concat(c, o)", r"be used.*write text\(o\)"),
        ('Customer(c) and x = c + "!"', r'write concat\(c, "!"\)'),
    ],
)
def test_warns_once(db, text, message):
    with pytest.warns(FologicWarning, match=message) as caught:
        db.register(text)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('lower("A")', r"n = lower\("),
        ("count(Customer(c))", r"n = count\("),
        ("sum(t for Order(total: t))", "as in n = "),
        ("count(distinct c for Order(customer: c))", "as in n = "),
        ('Customer(c) and matches(c, "@")', 'x matches "'),
        ("Order(note: n?) and n is null", r"Order\(note: null\).*coalesce"),
        ("Sent(o, t) and date(t) = now", "date_trunc"),
        ("n = sum(v for Mixed(v) or Customer(v))", "keep a key"),
    ],
)
def test_errors(db, text, message):
    with pytest.raises(FormulaError, match=message):
        db.ask(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('x = duration("3 days")', 'interval "3 days"'),
        ("x = lower(5)", "takes a text as s, not the number 5"),
        ('x = number("x")', "never defined"),
        ('x = year("2024-01-01")', "write a time like"),
        ("Customer(c) and x = concat(c, 1)", r"text\(1\)"),
    ],
)
def test_a_call_that_is_never_defined_warns(db, text, message):
    with pytest.warns(FologicWarning) as caught:
        assert db.ask(text).count == 0
    assert any(re.search(message, str(each.message)) for each in caught)


def test_now_in_an_aggregate_is_the_present(db):
    test_quiet(db, "n = count(Sent(_, t) and t < now)")


def test_asking_for_an_age_is_quiet(db):
    assert db.ask("Sent(o, t) and age = now - t").holds


def test_a_timedelta_is_days(db):
    db.now, text = date(2024, 1, 3), "Sent(o, t) and now - t > $w"
    for hours, holds in (36, True), (48, False), (3, True):
        params = {"w": timedelta(hours=hours), "unused": timedelta(hours=1)}
        assert db.ask(text, params=params).holds == db.register(text, params=params).holds == holds
    with pytest.raises(DataError, match="seconds / 86400"):
        db.ask(text, params={"w": timedelta(hours=1)})


def test_a_pinned_clock_reads_as_it_was_set(db):
    for moment in datetime(2024, 1, 1), datetime(2024, 1, 1, tzinfo=UTC):
        db.now = moment
        assert db.now == moment
    db.now = None
    assert db.now.tzinfo is UTC
