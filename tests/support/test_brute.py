"""The reference evaluator, against answers that are small enough to check by eye."""

import math
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.brute import Model, normal, normal_row
from support.formulas import (
    computed_formulas,
    declare_computed_schema,
    existential_formulas,
    formulas,
    updates,
)

YES, NO = [()], []


@pytest.fixture
def model():
    """A triangle 1, 2, 3 with a tail to 4, and two orders, one of no customer."""
    model = Model()
    model.declare("E", 2)
    model.declare("Order", ["id", "customer"], key=["id"])
    for edge in [(1, 2), (2, 3), (3, 1), (3, 4)]:
        model.insert("E", *edge)
    model.insert("Order", 1, "ann")
    model.insert("Order", 2, None)
    return model


def expect(variables, rows):
    return tuple(variables), {normal_row(row if isinstance(row, tuple) else [row]) for row in rows}


@pytest.mark.parametrize(
    ("text", "variables", "rows"),
    [
        ("E(y, x) and x < y", "yx", [(3, 1)]),
        ("exists x, y, z. E(x, y) and E(y, z) and E(z, x) and x = 1", "xyz", [(1, 2, 3)]),
        ("exists y. exists x. E(x, y) and y = 4", "yx", [(4, 3)]),
        ("exists x. exists y, x. E(x, y)", "x", [1, 2, 3, 4, "ann"]),
        ("exists y. E(x, y)", "x", [1, 2, 3]),
        ("not E(x, _)", "x", [4, "ann"]),
        ("not E(x, _) and x != 9", "x", [4, "ann"]),
        ("not E(x, _) or E(9, 9)", "x", [4, 9, "ann"]),
        ("E(c2: x, c1: 3)", "x", [1, 4]),
        ("Order(o, c)", "oc", [(1, "ann")]),
        ("Order(id: o)", "o", [1, 2]),
        ("Order(o, null)", "o", [2]),
        ("E(x, _) and forall y. E(x, y) -> y > x", "x", [1, 2]),
        ("E(x, _) <-> E(_, x)", "x", [1, 2, 3, "ann"]),
        ("at least 2 y. E(x, y)", "x", [3]),
        ("at most 0 y. E(x, y)", "x", [4, "ann"]),
        ("exactly 4 x, y. E(x, y)", "", YES),
        ("forall r. r in (1, 7) -> E(r, _)", "", NO),
        ("x not in (1, 2, 3)", "x", [4, "ann"]),
        ('x like "%"', "x", ["ann"]),
        ("E(3, x) and distinct(x, 1, 2)", "x", [4]),
        ("E(x, y) and y - x != 1", "xy", [(3, 1)]),
    ],
)
def test_queries(model, text, variables, rows):
    assert model.answers(text) == model.answers(text, "forbid") == expect(variables, rows)


@pytest.mark.parametrize(
    ("text", "variables", "rows"),
    [
        ("E(x, y) -> x < y", "xy", [(3, 1)]),
        ("forall y. forall x. E(x, y) -> x < y", "yx", [(1, 3)]),
        ("forall y. E(x, y) -> x < y", "x", [3]),
        ("exists x. E(x, x)", "", YES),
        ("exists x. E(x, 1)", "", NO),
    ],
)
def test_violations_of_requirements(model, text, variables, rows):
    assert model.answers(text, "require") == expect(variables, rows)


@pytest.mark.parametrize(
    "text",
    [
        "3 * 0.1 = 0.3 and 7 / 2 = 3.5 and 1 / 3 * 3 = 1",
        'true != 1 and "1" != 1 and false < true and "Z" < "a"',
        'not 1 < "a" and not 1 >= "a"',
        'not 1 / 0 = 1 and not 1 / 0 != 1 and not "a" + 1 != 1 and not distinct(1 / 0, 2)',
        'date "2024-01-31" = timestamp "2024-01-31 01:00+01:00"',
        'timestamp "2024-02-01 12:00" - date "2024-01-31" = 1.5',
        '1 + date "2024-02-28" = date "2024-03-01" - 1',
        'not date "2024-01-31" * 1 != 0 and not 1 - date "2024-01-31" != 0',
        r'"a.c" like "a_c" and "a_" like "a\_" and "ab" not like "a\_" and "A" not like "a"',
        '"abc" not like "a.c" and "abc" not like "b" and 1 not like "%"',
        "$infinite > 1 and not $infinite + 1 > 1",
    ],
)
def test_truths_about_values(text):
    assert Model().answers(text, params={"infinite": math.inf}) == expect("", YES)


def test_normal_values():
    assert normal(1) == normal(1.0) == normal(Decimal("1.00")) != normal(True)
    assert normal(7.9) == normal(Decimal("7.90"))
    assert normal(math.nan) == normal(None)
    assert normal(date(2024, 1, 31)) == normal(datetime(2024, 1, 31, tzinfo=UTC))
    east = timezone(timedelta(hours=2))
    assert normal(datetime(2024, 1, 31, 2, tzinfo=east)) == normal(datetime(2024, 1, 31))


def test_parameters_are_constants(model):
    assert model.answers("x = $v", params={"v": 9}) == expect("x", [9])
    assert model.answers("x in $v", params={"v": [1, 9]}) == expect("x", [1, 9])
    assert model.answers("Order(x, $v)", params={"v": None}) == expect("x", [2])


def test_a_key_replaces_and_a_copy_stays(model):
    before = model.copy()
    assert model.insert("Order", 1.0, "bo")
    assert not model.insert("Order", 1, "bo")
    assert not model.delete("Order", 1, "ann")
    assert model.rows("Order") == {normal_row([1, "bo"]), normal_row([2, None])}
    assert before.answers("Order(1, x)") == expect("x", ["ann"])


def test_symmetric_rows_are_stored_once_and_match_both_ways():
    model = Model()
    model.declare("S", 2, symmetric=True)
    assert [model.insert("S", *row) for row in [(2, 1), (1, 2), (3, 3)]] == [True, False, True]
    assert model.rows("S") == {normal_row([1, 2]), normal_row([3, 3])}
    assert model.answers("S(x, y)") == expect("xy", [(1, 2), (2, 1), (3, 3)])
    assert model.delete("S", 1, 2)
    assert model.answers("x = x") == expect("x", [3])


def test_elements_and_defines_widen_the_range():
    model = Model()
    model.define("Seven(x) := x = 7")
    model.define("Other(x) := not Seven(x)")
    model.add_element(1)
    assert model.answers("x = x") == expect("x", [1])
    assert model.answers("x = x or Seven(x)") == expect("x", [1, 7])
    assert model.answers("x = x or Other(x)") == expect("x", [1])
    assert model.answers("not Other(x) and x > 0") == expect("x", [])
    model.remove_element(1)
    assert model.answers("exists x. true") == expect("x", [])


def test_other_variables_of_a_define_are_existential(model):
    model.define("Two(z, x) := E(x, y) and E(y, z)")
    assert model.answers("Two(z: 4, x: w)") == expect("w", [2])


@pytest.mark.parametrize(
    ("text", "variables", "rows"),
    [
        ("z = y * 2 and x + 10 = y and E(3, x)", "zyx", [(22, 11, 1), (28, 14, 4)]),
        ("exists x. E(3, x) and y = x * 10", "y", [10, 40]),
        ("E(x, 4) and (y = x * 3 or y > 3)", "xy", [(3, 9), (3, 4)]),
        ("E(x, 4) and x = y * 2 and y > 0", "xy", []),
        ("x = y + 1 and y = x - 1 and x > 3 and z = x * x", "xyz", [(4, 3, 16)]),
        ("E(x, 2) and y = x / 3 and y * 3 = x", "xy", [(1, Decimal("0." + "3" * 28))]),
        ("E(x, 4) and forall y. y = x * x -> y < 9", "x", []),
        ("E(_, x) and not E(x + 1, _)", "x", [3, 4]),
        ("Order(_, c) and not Order(1 + 1, c + 1)", "c", ["ann"]),
        ("Order(o, c?)", "oc", [(1, "ann"), (2, None)]),
        ('Order(o, c?) and not c = c and d = coalesce(c, "-")', "ocd", [(2, None, "-")]),
        ('x matches "^a.n"', "x", ["ann"]),
        ("n = count(E(x, _)) and Order(id: x)", "nx", [(1, 1), (1, 2)]),
        ("n = count(E(x, _)) and m = count(distinct x for E(x, _))", "nm", [(4, 3)]),
        ("s = sum(x for E(x, _) and Order(_, _))", "s", [18]),
        ("s = sum(x for E(x, _) and exists o. Order(id: o))", "s", [9]),
        ("n = count(c for Order(_, c?)) and m = count(Order(_, c?))", "nm", [(1, 2)]),
        ("m = max(count(E(x, y)) for E(_, x))", "m", [2]),
        ("E(_, x) and a = avg(y for E(x, y)) and x > 2", "xa", [(3, 2.5)]),
        ("E(_, x) and sum(y for E(x, y)) = 0 and not min(y for E(x, y)) != 0", "x", [4]),
    ],
)
def test_computed_values_and_aggregates(model, text, variables, rows):
    assert model.answers(text) == expect(variables, rows)


@pytest.mark.parametrize(
    ("term", "value"),
    [
        ('concat(upper(trim(" a ")), substr("xyz", 2, 5), replace("aa", "a", "b"))', "Ayzbb"),
        ("round(2.5) - round(-2.5) + round(0.125, 2) + round(15, -1)", 26.13),
        ("floor(-0.5) + ceil(0.5) + mod(7, 4) + least(1, 2) * greatest(3, 4)", 7),
        ("sqrt(2)", math.sqrt(2)),
        ('coalesce(ln(0), sqrt(-1), exp(1000), abs("a"), number("x"), mod(1, 0), 5)', 5),
        ('weekday(date "2024-01-01") + hour(timestamp "2024-01-01 08:00+01:00")', 8),
        ('date_trunc("month", date "2024-02-28" + duration("48:10:00"))', date(2024, 3, 1)),
        ('date "2024-01-01" + 1 / 7', datetime(2024, 1, 1, 3, 25, 42, 857143)),
        ('concat(kind(true), text(2.50), text(number("1e2")))', "bool2.5100"),
    ],
)
def test_functions(term, value):
    assert Model().answers(f"x = {term}") == expect("x", [value])


def test_what_a_define_computes_stays_out_of_the_universe(model):
    model.define("Big(y) := E(3, x) and y = x * x * 2")
    assert model.answers("Big(y)") == expect("y", [2, 32])
    assert model.answers("y > 3 and not Big(y + 1)") == expect("y", [4])


@given(existential_formulas() | formulas() | computed_formulas(), st.data())
def test_generated_formulas_and_updates_fit_the_schema(text, data):
    model = declare_computed_schema(Model(), text)
    for update in data.draw(updates(text)):
        update.apply(model)
    variables, witnesses = model.answers(text)
    assert all(len(witness) == len(variables) for witness in witnesses)
