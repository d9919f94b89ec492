"""Functions, patterns and computations, apart from any database."""

import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime
from decimal import Decimal
from fractions import Fraction
from math import inf
from types import NoneType

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fologic.errors import FormulaError, LimitError
from fologic.logic import conditions, results
from fologic.logic.arithmetic import number_value
from fologic.logic.conditions import Apply, call, compare, computation
from fologic.logic.functions import FUNCTIONS
from fologic.syntax import tree as s
from fologic.syntax.parser import parse_formula

THIRD = Fraction(1, 3)
EVENING = datetime(2024, 8, 15, 18, 30, 45, 5)


def operand(text):
    def convert(term):
        match term:
            case s.Variable(name):
                return "xyz".index(name)
            case s.Arithmetic(symbol, left, right):
                return Apply(symbol, (convert(left), convert(right)))
            case s.Call(name, arguments):
                return call(name, list(map(convert, arguments)), term.place)
        return (term.value,)

    return convert(parse_formula(f"{text} = 0").left)


def value(text, *row):
    found = computation(operand(text))
    return found.function.exact(*(row[variable] for variable in found.variables))


def holds(factor, *row):
    return factor.subject.function.exact(*(row[variable] for variable in factor.variables))


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("x", 2.0, 2),
        ("x", None, None),
        ("x", datetime(2024, 1, 1, tzinfo=UTC), date(2024, 1, 1)),
        ("1.50", None, Decimal("1.5")),
        ("x / 3", 1, THIRD),
        ("x * 3", THIRD, 1),
        ("x + 1", inf, None),
        ("x + 1 / 7", date(2024, 1, 1), datetime(2024, 1, 1, 3, 25, 42, 857143)),
        ("x + 1", date.max, None),
        ("x + 1 - 1", date.max, date.max),
        ("coalesce(x + 1, 5)", date.max, 5),
        ("coalesce(x, 1 / 0, false, 1)", None, False),
        ("kind(x)", None, None),
        ("kind(x)", THIRD, "number"),
        ("kind(x + 1)", EVENING, "time"),
        ("upper(x)", "straße", "STRASSE"),
        ("lower(x)", 1, None),
        ("abs(x)", True, None),
        ("abs(x)", -inf, inf),
        ("concat(x, 'b', x)", "a", "aba"),
        ("concat(x, 1)", "a", None),
        ("substr(x, -1, 4)", "abcd", "ab"),
        ("substr(x, -5, 4)", "abcd", ""),
        ("substr(x, 2.0, 1e30)", "abcd", "bcd"),
        ("substr(x, 1, -1)", "abcd", None),
        ("substr(x, 1.5)", "abcd", None),
        ("round(x)", -2.5, -3),
        ("round(x, 2)", 2.675, Decimal("2.68")),
        ("round(x, -2)", 150, 200),
        ("round(x, 1e30)", 0.5, Decimal("0.5")),
        ("round(x, -1e30)", 5, 0),
        ("round(x, 0.5)", 5, None),
        ("floor(x)", -THIRD, -1),
        ("mod(x, 0.3)", -1, Decimal("-0.1")),
        ("mod(x, 2)", inf, None),
        ("least(x, 2, 3)", 2.5, 2),
        ("least(x, 2)", "a", None),
        ("greatest(x, date '2024-01-01')", EVENING, EVENING),
        ("sqrt(x)", 4, 2.0),
        ("sqrt(x) + 0", 0.01, Decimal("0.1")),
        ("sqrt(x)", -1, None),
        ("power(x, 1e30)", 2, None),
        ("power(x, -1)", 0, None),
        ("power(x, 0.5)", -8, None),
        ("ln(x)", 0, None),
        ("exp(x)", 10**400, None),
        ("date_trunc('Quarter', x)", EVENING, date(2024, 7, 1)),
        ("date_trunc('week', x)", EVENING, date(2024, 8, 12)),
        ("date_trunc('second', x)", EVENING, datetime(2024, 8, 15, 18, 30, 45)),
        ("date_trunc(x, date '2024-01-01')", "eon", None),
        ("duration(x)", "36:00:00", Decimal("1.5")),
        ("duration(x)", "-8:00", -THIRD),
        ("duration(x)", "1:60:00", None),
        ("text(x)", Decimal("1.50"), "1.5"),
        ("text(x)", 1e21, "1" + "0" * 21),
        ("text(x)", THIRD, "0." + "3" * 28),
        ("text(x)", -inf, "-Infinity"),
        ("text(x)", True, "true"),
        ("text(x)", datetime(2024, 1, 1), "2024-01-01"),
        ("text(x)", datetime(2024, 1, 1, 8), "2024-01-01 08:00:00"),
        ("length(text(x * x))", 10**3000, 6001),
        ("number(x)", " 1e3 ", 1000),
        ("number(x)", "-.5", Decimal("-0.5")),
        ("number(x)", 7, 7),
        *(("number(x)", text, None) for text in ("", "nan", "inf", "1_0", "1,5", "٣", "1e")),
    ],
    ids=lambda given: given if isinstance(given, str) else type(given).__name__,
)
def test_values(text, x, expected):
    assert repr(value(text, x)) == repr(expected)


texts, small = st.text("aB \t", max_size=5), st.integers(-9, 9)
eighths = st.integers(-99, 99).map(lambda n: n / 8)
moments = st.datetimes().map(lambda at: at.replace(microsecond=0))
IN_SQLITE = {
    **dict.fromkeys(["lower(x)", "upper(x)", "trim(x)", "length(x)"], (texts,)),
    "replace(x, y, z)": (texts, st.text("aB", max_size=2), texts),
    "substr(x, y)": (texts, st.integers(0, 7)),
    "substr(x, y, z)": (texts, st.integers(0, 7), st.integers(0, 7)),
    **dict.fromkeys(["abs(x)", "floor(x)", "ceil(x)", "round(x)", "round(x, 2)"], (eighths,)),
    **dict.fromkeys(["sqrt(x)", "ln(x)", "exp(x)", "sin(x)", "cos(x)", "asin(x)"], (eighths,)),
    "mod(x, y)": (eighths, eighths),
    "power(x, y)": (eighths.filter(bool), eighths),
    **dict.fromkeys(["coalesce(x, y)", "least(x, y)", "greatest(x, y)"], (small | st.none(),) * 2),
    **{f"{part}(x)": (moments,) for part in ("year", "month", "day", "hour", "minute", "weekday")},
}
SPELLINGS = {
    "least(x, y)": "min(x, y)",
    "greatest(x, y)": "max(x, y)",
    "weekday(x)": "(strftime('%w', x) + 6) % 7 + 1",
    **{
        f"{part}(x)": f"0 + strftime('%{letter}', x)"
        for part, letter in zip(("year", "month", "day", "hour", "minute"), "YmdHM", strict=True)
    },
}


@pytest.mark.parametrize("text", IN_SQLITE)
@given(data=st.data())
def test_functions_agree_with_sqlite(text, data):
    row = data.draw(st.tuples(*IN_SQLITE[text]))
    columns = ", ".join(f"? as {name}" for name in "xyz"[: len(row)])
    cells = [str(cell) if isinstance(cell, datetime) else cell for cell in row]
    with closing(sqlite3.connect(":memory:")) as peer:
        try:
            sql = f"select {SPELLINGS.get(text, text)} from (select {columns})"
            (expected,) = peer.execute(sql, cells).fetchone()
        except sqlite3.OperationalError:
            pytest.skip("this SQLite was built without its mathematical functions")
    found = value(text, *row)
    assert (float(found) if isinstance(found, Decimal) else found) == expected


SAMPLES = {"number": [0, -2.5, THIRD, inf], "text": ["day"], "bool": [True], "time": [EVENING]}
samples = st.sampled_from([(kind, one) for kind in SAMPLES for one in SAMPLES[kind]])


@given(st.sampled_from(list(FUNCTIONS.values())), st.data())
def test_a_result_is_of_the_kind_foretold(function, data):
    kinds, row = zip(*(data.draw(samples) for _ in function.parameters), strict=True)
    applied = call(function.name, range(len(row)), None)
    result = computation(applied).function.exact(*row)
    if result is not None:
        kind = value("kind(x)", result)
        assert kind in results.result_kinds(applied, dict(enumerate(kinds)))


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("x * 10", Decimal("1e4000")),
        ("x / 10", Decimal("1e-4000")),
        ("1 / x", 3**8383 * 7 + 1),
        ("x * x * x", Decimal("1." + "1" * 3000)),
        ("round(x, 1e9)", THIRD),
        ("number(x)", "1e999999999"),
        ("number(x)", "1e" + "9" * 30),
        ("replace(x, 'a', x)", "a" * 10**6),
        ("concat(x, x, x)", "a" * 2**25),
    ],
    ids=lambda given: given[:20] if isinstance(given, str) else "x",
)
def test_limits(text, x):
    with pytest.raises(LimitError):
        value(text, x)


def test_numbers_at_the_limits():
    assert number_value(Fraction(10**4001 - 1)) == 10**4001 - 1
    assert number_value(Fraction(1, 10**4000)) == Decimal("1e-4000")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lowr(x)", "did you mean lower"),
        ("ifnull(x, 0)", "did you mean coalesce"),
        ("round(x, 1, 2)", r"write round\(x\[, digits\]\)"),
        ("least(x)", r"1 argument; write least\(a, b, \.\.\.\)"),
        ("date_trunc('months', x)", '"months" is not a unit.*"month"'),
    ],
)
def test_wrong_calls(text, message):
    with pytest.raises(FormulaError, match=message):
        operand(text)


def test_a_renamed_copy_is_the_same_computation():
    one, other = computation(operand("z * abs(x + z)")), computation(operand("x * abs(y + x)"))
    assert (one.key, one.variables, one.template) == (other.key, (2, 0), "{0} * abs({1} + {0})")
    assert not one.function.steps and computation(operand("x * 2")).function.steps
    assert computation((1,)).key == computation((1.0,)).key != computation((True,)).key


@pytest.mark.parametrize("comparator", ["=", "!=", "<", ">="])
def test_nothing_compares_with_a_null(comparator):
    factor = compare(comparator, 0, 1, nullable=True)
    assert factor.positive
    assert not any(holds(factor, *row) for row in [(None, 1), (1, None), (None, None)])


def test_an_equation_is_solved_outside_its_calls():
    equation = compare("=", operand("lower(x)"), operand("y"))
    assert equation == compare("=", operand("y"), operand("lower(x)"))
    of_x, of_y = equation.subject.solvers
    assert (of_x, of_y.exact("A"), of_y.exact(1)) == (None, "a", None)


def test_matches_searches_without_backtracking():
    factor = conditions.matches(0, "(a+)+é.{1}$", None)
    assert factor.subject.template.format("x") == 'x matches "(a+)+é.{1}$"'
    assert holds(factor, "\ud800 aéü")
    assert not any(holds(factor, given) for given in ("a" * 10**6, "Aéü", 1, None))
    assert conditions.matches(("abc",), "b", None) is True


@pytest.mark.parametrize(
    ("pattern", "cause"), [("(a", "missing"), ("(?=a)", "lookaround"), (r"(a)\1", "backreference")]
)
def test_a_bad_pattern_is_explained_quietly(pattern, cause, capfd):
    with pytest.raises(FormulaError, match=cause):
        conditions.matches(0, pattern, None)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("text", "types"),
    [
        ("x", {float}),
        ("x + 1", {int, Decimal}),
        ("sqrt(x)", {float}),
        ("y + x", {date}),
        ("y - y", {int, Decimal}),
        ("date_trunc('day', y)", {date}),
        ("coalesce(x, 'none')", {float, str}),
    ],
)
def test_result_types(text, types):
    assert results.result_types(operand(text), {0: {float, NoneType}, 1: {date}}) == types
