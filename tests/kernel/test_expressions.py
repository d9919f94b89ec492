"""The kernel's arithmetic gives the answers of Python's, and seldom has to ask it."""

import sys
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import fologic
from fologic.logic import evaluation
from fologic.logic.operands import Apply
from fologic.values import literal, plain

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

INDIA = timezone(timedelta(hours=5, minutes=30))
NUMBERS = [
    *(0, 1, -1, 2, 3, 10, 0.1, 0.2, 0.3, 0.1 + 0.2, -0.5, 1 / 3, Decimal("19.99"), 2.5e-7),
    *(2**31, 2**32, 2**53 + 1, 2**61, -(2**61), 2**62 - 1, 1 - 2**62, 2**62, -(2**63), 2**127),
    *(99999999999999.9, 999999999999999.9, 1e19, -1e19, 1e-19, 1e-22, 1e-23, 1e38, -1.7e38, 1e39),
    *(1e-38, 5e-324, 1.7e308, Decimal("0.1234567890123456789"), Decimal("1e400")),
]
TIMES = [
    *(date.min, date.max, datetime.max, datetime(1, 1, 1, 0, 0, 0, 1), date(1, 3, 1)),
    *(date(1900, 2, 28), date(1900, 3, 1), date(2000, 2, 29), date(2000, 3, 1), date(2023, 12, 31)),
    *(date(2024, 1, 1), datetime(2024, 2, 29, 8), datetime(2024, 3, 1, 2, tzinfo=INDIA)),
]
CONSTANTS = [*NUMBERS, *TIMES, "1", "", True, False]
EXTREMES = [*CONSTANTS, float("inf"), float("-inf")]

numbers = st.one_of(
    st.integers(-4, 4),
    st.decimals(-100, 100, places=2),
    st.sampled_from(NUMBERS),
    st.integers(-(2**64), 2**64),
    st.floats(-1e6, 1e6),
    st.floats(allow_nan=False),
)
times = st.one_of(
    st.sampled_from(TIMES),
    st.dates(),
    st.datetimes(),
    st.datetimes(datetime(2, 1, 1), datetime(9998, 1, 1), timezones=st.sampled_from([UTC, INDIA])),
)
values = st.one_of(numbers, times, st.sampled_from(EXTREMES))
rows = st.lists(
    st.tuples(numbers, numbers, numbers)
    | st.tuples(times, times, numbers)
    | st.tuples(*[values] * 3),
    min_size=10,
    max_size=20,
)

variables = st.integers(0, 2)
constants = st.one_of(st.integers(-3, 3), st.sampled_from(CONSTANTS)).map(lambda c: (plain(c),))


def apply(symbol, *operands):
    return Apply(symbol, operands)


def operations(operands):
    return st.builds(apply, st.sampled_from("+-*/"), operands, operands)


terms = st.recursive(variables | constants, operations, max_leaves=4)
computed = operations(terms) | operations(variables)


def text(term):
    if isinstance(term, int):
        return "xyz"[term]
    if isinstance(term, tuple):
        return literal(term[0])
    return f"({text(term.operands[0])} {term.symbol} {text(term.operands[1])})"


def database(rows):
    db = fologic.Database()
    db.declare("R", 4), db.declare("Known", 1)
    db.insert_many("R", [(i, *row) for i, row in enumerate(rows)])
    return db


def chosen(db, condition):
    return {witness["i"] for witness in db.ask(f"R(i, x, y, z) and {condition}", None).sample}


def assert_compared_alike(left, right, rows):
    db, rows = database(rows), [tuple(map(plain, row)) for row in rows]
    for comparator in "=", "!=", "<", "<=", ">", ">=":
        sides = (right, left) if ">" in comparator else (left, right)
        holds = evaluation.compares(comparator.replace(">", "<"), *sides).exact
        expected = {i for i, row in enumerate(rows) if holds(*row)}
        assert chosen(db, f"{text(left)} {comparator} {text(right)}") == expected, comparator


def assert_solved_alike(term, rows):
    """Every result is there before its row comes, so the kernel has to look it up."""
    solve = evaluation.solver(term, 3, unknown=3).exact
    results = [solve(*map(plain, row)) for row in rows]
    results = [None if isinstance(r, Fraction) else r for r in results]  # no row can hold one
    db = database([])
    db.insert_many("Known", [(value,) for value in [*results, *EXTREMES] if value is not None])
    query = db.register(f"R(i, x, y, z) and Known(w) and w = {text(term)}")
    for i, (row, result) in enumerate(zip(rows, results, strict=True)):
        before = query.count
        db.insert("R", i, *row)
        assert query.count - before == (result is not None), row


PRODUCT = apply("*", apply("*", 0, 1), 2)


@given(computed, terms, rows)
@example(PRODUCT, 0, [(-(2**61), 2**61, 32), (2**61, 2**61, 32)])
@example(apply("/", PRODUCT, (-1,)), 0, [(-(2**61), 2**61, 32)])
@example(apply("/", 0, PRODUCT), 2, [(-(2**61), 2**61, 32)])
def test_comparisons_agree(left, right, rows):
    assert_compared_alike(left, right, rows)


@given(computed, rows)
def test_solutions_agree(term, rows):
    assert_solved_alike(term, rows)


@pytest.mark.parametrize("symbol", "+-*/")
def test_all_pairs_of_extremes_agree(symbol):
    rows = [(a, b, a) for a, b in product(EXTREMES, repeat=2)]
    assert_compared_alike(apply(symbol, 0, 1), 2, rows)
    assert_solved_alike(apply(symbol, 0, 1), rows)


def test_the_calendar_is_exact():
    years = 1, 2, 4, 100, 400, 1900, 2000, 2023, 2024, 9999
    days = [date(year, month, day) for year, month, day in product(years, range(1, 13), (1, 28))]
    db = database([(day, date.min, day.toordinal() - 1) for day in days])
    assert len(chosen(db, "x - y = z")) == len(days)


@contextmanager
def python_calls():
    """The calls that are made of Python's arithmetic."""
    calls, previous = [], sys.getprofile()

    def note(frame, event, _):
        if event == "call" and frame.f_code.co_filename == evaluation.__file__:
            calls.append(frame.f_code.co_name)

    sys.setprofile(note)
    try:
        yield calls
    finally:
        sys.setprofile(previous)


@pytest.mark.parametrize(
    ("condition", "row", "is_ordinary"),
    [
        ("x * y < 9999", (3, 40, 0), True),
        ("x * y * (1 - z) >= 50.5", (3, Decimal("19.99"), 0.05), True),
        ("x / y = z / 6", (1, 3, 2), True),
        ("x + y > 0.3", (0.1 + 0.2, 0.25, 0), True),
        ("not x / y != z", (1, 0, 2), True),
        ("x + y != z", (1, 2, "3"), True),
        ("x - y > 3", (date(2024, 3, 2), date(2024, 2, 27), 0), True),
        ("x - y < 1 / 24", (datetime(2024, 1, 1, 6, tzinfo=INDIA), date(2024, 1, 1), 0), True),
        ('x + z < date "9999-12-31"', (datetime(2024, 1, 1, 0, 0, 0, 1), 0, 1.5), True),
        ("Known(w) and w = x + 1", (6, 0, 7), True),
        ("Known(w) and w = x * 1.1", (Decimal("2.50"), 0, 2.75), True),
        ("Known(w) and w - x = 0.5", (date(2024, 2, 29), 0, datetime(2024, 2, 29, 12)), True),
        ("x * y * z > 0", (2**61, 2**61, 2**61), False),
        ("x + 1 < y", (1, float("inf"), 0), False),
        ("Known(w) and w = x + 1", (10**30, 0, 10**30 + 1), False),
    ],
)
def test_python_is_called_only_for_what_does_not_fit(condition, row, is_ordinary):
    db = database([])
    query = db.register(f"R(i, x, y, z) and {condition}")
    assert query.count == 0
    db.insert("Known", row[-1])
    with python_calls() as calls:
        db.insert("R", 0, *row)
        assert query.count == 1
    assert (not calls) == is_ordinary
