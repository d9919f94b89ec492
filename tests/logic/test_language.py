"""Formulas with answers worked out by hand, and the values that have tripped up other engines."""

import warnings
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.brute import normal

import fologic
from fologic import DataError, FologicWarning, FormulaError

pytestmark = pytest.mark.filterwarnings("error::fologic.FologicWarning")


@pytest.fixture
def db(strategy):
    db = fologic.Database(strategy=strategy)
    for name, arity in {"A": 1, "B": 1, "R": 2, "S": 2, "T": 2}.items():
        db.declare(name, arity)
    return db


def answers(query):
    return sorted(tuple(witness.values()) for witness in query.witnesses())


def test_an_order_is_unpaid_only_when_both_payments_are_gone(db):
    unpaid = db.register("A(o) and not exists p. R(o, p)")
    db.insert_many("R", [(1, "x"), (1, "y")])
    db.insert("A", 1)
    assert [(db.delete("R", 1, payment), unpaid.holds) for payment in "xy"] == [
        (True, False),
        (True, True),
    ]


def test_deleting_an_absent_row_and_inserting_it_leaves_one(db):
    query = db.register("A(x)")
    assert (db.delete("A", 1), db.insert("A", 1), query.count) == (False, True, 1)


def test_two_nulls_are_no_duplicate(db):
    duplicates = db.register("R(a, email) and R(b, email) and a != b")
    db.insert_many("R", [(1, None), (2, None), (3, "x")])
    assert not duplicates.holds and db.ask("R(a, null)").count == 2


def test_each_project_has_a_member_with_every_skill(db):
    rule = db.require("forall p. A(p) -> exists m. R(p, m) and forall s. S(p, s) -> T(m, s)")
    steps = [
        (db.insert, "A", "web", 1),
        (db.insert, "R", "web", "ann", 0),
        (db.insert, "S", "web", "css", 1),
        (db.insert, "T", "bo", "css", 1),
        (db.insert, "R", "web", "bo", 0),
        (db.insert, "S", "web", "sql", 1),
        (db.insert, "T", "ann", "sql", 1),
        (db.delete, "S", "web", "css", 0),
    ]
    for write, *fact, violations in steps:
        write(*fact)
        assert rule.violations.count == violations
    assert "universe" not in str(rule.violations.explain())


@pytest.mark.parametrize(
    ("a", "b", "equal"),
    [
        (0.0, -0.0, True),
        (1, 1.0, True),
        (7.9, Decimal("7.90"), True),
        (10**23, 1e23, True),
        (2**62, Decimal(2**62), True),
        (float("inf"), Decimal("Infinity"), True),
        (date(2024, 1, 31), datetime(2024, 1, 31), True),
        (datetime(2024, 1, 31, 1, tzinfo=timezone(timedelta(hours=1))), date(2024, 1, 31), True),
        (True, 1, False),
        ("1", 1, False),
        (2**64, 2**64 + 1, False),
        (2**64 + 1, float(2**64), False),
        (0.1 + 0.2, Decimal("0.3"), False),
        (Decimal("0.1000000000000000000001"), 0.1, False),
    ],
)
def test_equality(db, a, b, equal):
    db.insert("A", a)
    assert db.insert("A", b) != equal


numbers = st.one_of(
    st.integers(),
    st.floats(allow_nan=False),
    st.decimals(allow_nan=False, places=3),
    st.builds(
        lambda kind, power, offset, sign: kind(sign * (2**power + offset)),
        st.sampled_from([int, float, Decimal]),
        st.sampled_from([53, 62, 63, 64]),
        st.integers(-600, 600),
        st.sampled_from([1, -1]),
    ),
)
moments = st.dates() | st.datetimes(timezones=st.sampled_from([None, UTC]))


@given(
    st.lists(numbers, max_size=12)
    | st.lists(numbers | moments | st.text() | st.booleans(), max_size=12)
)
def test_the_kernel_orders_and_equates_values_exactly(values):
    db = fologic.Database()
    db.declare("A", 1)
    db.insert_many("A", zip(values))
    exact = set(map(normal, values))
    assert sorted(normal(value) for (value,) in db.rows("A")) == sorted(exact)
    with warnings.catch_warnings(action="ignore"):
        ordered = db.ask("A(x) and A(y) and x < y", None).sample
    pairs = {(normal(witness["x"]), normal(witness["y"])) for witness in ordered}
    assert pairs == {(x, y) for x in exact for y in exact if x[0] == y[0] and x < y}


def test_a_value_comes_back_with_a_type_of_its_own_column(db):
    db.insert_many("R", [(2, date(2024, 1, 31)), (Decimal("7.90"), None)])
    rows = [(2.0, datetime(2024, 1, 31)), (7.9, datetime(2024, 1, 31))]
    db.insert_many("S", rows)
    db.define("D(t, x) := S(x, t)")
    assert repr(sorted(db.rows("S"))) == repr(answers(db.register("S(x, t)"))) == repr(rows)
    assert repr(sorted(row[::-1] for row in db.rows("D"))) == repr(rows)


def test_a_requirement_without_a_premise_is_doubted(db):
    with pytest.warns(FologicWarning, match="no premise limits x"):
        db.require("A(x) and x > 0")
    with pytest.warns(FologicWarning, match="no premise limits y"):
        db.require("A(x) -> R(x, y) and y > 0")
    db.require("forall x. A(x)")


def test_testing_a_rule_itself_is_doubted(db):
    with pytest.warns(FologicWarning, match="test its ok"):
        assert (rule := db.forbid("A(x)"))
    with pytest.warns(FologicWarning, match="test its holds"):
        assert rule.violations


def test_rows_that_were_rolled_back_cause_no_warning(db):
    with pytest.raises(DataError):
        db.insert_many("A", ["a", object()])
    db.insert("A", 2)
    assert db.ask("A(x) and x > 1") and not db.ask("A(x) and x > 2")


def test_a_nan_row_can_be_deleted(db):
    db.insert("R", 1, float("nan"))
    assert list(db.rows("R")) == [(1, None)]
    assert db.delete("R", 1, Decimal("NaN"))


@pytest.mark.parametrize(
    ("row", "condition", "holds"),
    [
        ((3, 0.3), "x * 0.1 = y", True),
        ((7, 3.5), "x / 2 = y", True),
        ((1, 3), "x / y * y = x", True),
        ((1, 0), "x / y != 5", False),
        ((1, 0), "not x / y = 5", True),
        ((date(2024, 3, 1), date(2024, 2, 1)), "x - y = 29", True),
        ((datetime(2024, 1, 1, 12), date(2024, 1, 1)), "x = y + 0.5", True),
        (("a%b", "axb"), r'x like "a\%b" and y not like "a\%b"', True),
        (("abcab", "b\nb"), 'x like "a%b" and x like "%c__" and y like "b_b"', True),
        (("ab", "aba"), 'x like "ab%b" or y like "%b"', False),
        (("a" * 5000, ""), 'x like "%a%a%a%a%a%a%a%b" or y like "_"', False),
        ((2, 3), "x + y in (1, 5) and x not in (1, 5)", True),
    ],
)
def test_conditions(db, row, condition, holds):
    db.insert("R", *row)
    assert db.ask(f"R(x, y) and ({condition})").holds == holds


def test_counting_quantifiers(db):
    db.insert_many("A", ["a", "b", "c"])
    db.insert_many("R", [("a", 1), ("a", 2), ("b", 1)])
    queries = [
        db.register(f"A(d) and {how} 1 w. R(d, w)") for how in ("at least", "at most", "exactly")
    ]
    assert ["".join(d for (d,) in answers(query)) for query in queries] == ["ab", "bc", "b"]


def test_variables_range_over_the_formulas_constants(db):
    rule = db.require('forall r. r in ("admin", "owner") -> A(r)')
    db.insert("A", "admin")
    assert answers(rule.violations) == [("owner",)]


def test_parameters_stay_values(db):
    db.insert_many("R", [(1, 'x") or true'), (2, "y")])
    assert db.ask("R(k, $v)", params={"v": 'x") or true'}).sample == [{"k": 1}]
    assert db.register("R(k, _) and k in $ks", params={"ks": range(2, 9)}).count == 1
    with pytest.raises(FormulaError, match=r"\$value has no value; did you mean valu"):
        db.ask("R(k, $value)", params={"valu": 1})
    with pytest.raises(FormulaError, match="null"):
        db.ask("A(x) and x = $v", params={"v": None})


def test_only_a_variable_that_stands_alone_takes_a_value(db):
    with pytest.raises(FormulaError, match="t occurs only beside arithmetic"):
        db.register("R(q, p) and t + 1 = q * p")


def test_typed_columns_and_keys(db):
    db.declare("Order", {"id": int, "placed": date, "at": "timestamp"}, key=["id"])
    db.insert("Order", 1.0, datetime(2024, 1, 31), date(2024, 1, 31))
    assert repr(list(db.rows("Order"))) == repr([(1, date(2024, 1, 31), datetime(2024, 1, 31))])
    for row in (1.5, None, None), (True, None, None), (2, "2024-01-31", None):
        with pytest.raises(DataError, match=r"Order\.\w+: .* is not of type"):
            db.insert("Order", *row)
    assert db.update("Order", id=1, placed=None) and not db.update("Order", id=2, placed=None)
    assert list(db.rows("Order")) == [(1, None, datetime(2024, 1, 31))]
    db.insert("Order", 2, None, None)
    assert db.delete_many("Order", [{"id": 2}, {"id": 3}]) == 1
    assert db.delete("Order", id=1) and db.stats()["tuples"] == 0


@pytest.mark.parametrize("data_first", [True, False])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("P(id: i, email: e)", "e skips the rows where P.email is null"),
        ("P(id: i) and A(i)", r"P.id \(numbers\) can never equal A.c1 \(text\)"),
        ("P(id: i) and not A(i)", "can never equal"),
        ("D(i) and A(i)", r"D.i \(numbers\) can never equal"),
        ('P(id: "1", email: _)', r'P.id \(numbers\) can never equal "1"'),
        ("A(x) and x in (1, 2)", "can never equal the list"),
        ("A(x) and x > 3", r"compared in x > 3: A.c1 \(text\)"),
        ("A(x) and x + 1 = 3", "cannot be used"),
        ('P(id: i) and i like "1%"', "cannot be used"),
        ("P(id: i) and email = 5", r"write P\(email: email\)"),
        ("A(x) and P(i, _) and i < 0 or i > 9", "[xi] is limited on only one side of an or"),
        ("A(x) and not exists i. P(i, e) and e > x", "e occurs only under not"),
        ("A(x) and at least 2 i. P(i, e) and e > x", "separate count for each"),
        ("A(x) and at least 2 i. P(email: x)", "i is quantified, but never used"),
        ("A(x) and at least 2 i. P(i, _) and P(_, x) and P(e, _)", "separate count for each"),
        ("P(id: i) and exists j. j - 1 = i and not P(id: j)", "j can only be a value that is in"),
        ("P(id: i) and j - 1 = i and not P(id: j)", "j can only be a value that is in"),
        ("exists i. P(id: i) -> i > 1", "exists before ->"),
        ("forall i. P(id: i) and i > 1", "forall before and"),
        ("exists i. P(id: i) and A(ann)", "ann is a free variable that occurs once"),
        ("A(x) and x = paid", "paid is a free variable that occurs once"),
        ("R(_, None)", "for a missing value write null"),
        ("P(id: i) and not R(i, y)", "y occurs only under not"),
        ("P(i, a) and P(i, b) and a != b and a != 0", r"same key \(id\)"),
    ],
)
def test_warnings(db, text, message, data_first):
    db.declare("P", ["id", "email"], key="id")
    db.define("D(i) := P(id: i)")
    steps = [lambda: (db.insert("P", 1, None), db.insert("A", "a")), lambda: db.register(text)]
    with pytest.warns(FologicWarning, match=message) as caught:
        for step in steps if data_first else steps[::-1]:
            step()
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        db.insert("P", 2, None), db.insert("A", "b")  # each is given once
