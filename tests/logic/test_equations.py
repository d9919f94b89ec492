"""An equation across atoms is solved for one of its variables, with the answers of a search."""

from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.agreement import assert_agrees
from support.brute import Model

import fologic

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

NUMBERS = [0, 1, 2, 3, -1, 0.5, Decimal("1.5"), 0.1, Decimal("1.1"), 10**30, 10**30 + 1]
TIMES = [date(2024, 1, 1), date(2024, 1, 2), datetime(2024, 1, 1, 12), date.min, date.max]
VALUES = [*NUMBERS, *TIMES, float("inf"), "1", True]
EQUATIONS = [
    *("y = x + 1", "x - y = 0.5", "1 - x = y", "x + y = z", "z = x - y", "x - (y - z) = 1"),
    *("y = 2 * x", "y * 0 = x - x", "3 / y = x", "0 / y = x", "0 * y = x", "(x - y) / 2 = z"),
    *("y = x / 2", "y = x / 3", "x * y = z", "y + y = x", "y + 1 = x + y", "x + z * 2 = y - 1"),
]
SHAPES = [
    "A(x) and B(y) and A(z) and {}",
    "A(x) and A(z) and not exists y. A(y) and {}",
    "A(x) and B(z) and at least 1 y. B(y) and not A(y) and {}",
]


@given(
    st.sampled_from(SHAPES),
    st.sampled_from(EQUATIONS),
    st.lists(st.tuples(st.sampled_from("AB"), st.sampled_from(VALUES)), min_size=15, max_size=25),
)
def test_equations_agree_with_brute_force(strategy, shape, equation, toggles):
    db, model = fologic.Database(strategy=strategy), Model()
    for target in db, model:
        target.declare("A", 1), target.declare("B", 1)
    early = db.register(shape.format(equation))
    assert early.count == 0
    for name, value in toggles:
        for target in db, model:
            target.insert(name, value) or target.delete(name, value)
    assert_agrees(early, model)
    early.drop()
    assert_agrees(db.register(shape.format(equation)), model)


@pytest.mark.parametrize("equation", ["y = 2 * x", "x * 1.5 - 1 = y", "600 / x = y"])
def test_a_scaled_variable_is_looked_up(equation):
    db = fologic.Database()
    db.declare("A", 1)
    db.insert_many("A", range(1000))
    before = db.stats()["work"]
    assert db.ask(f"A(x) and A(y) and {equation}", limit=0).count
    assert db.stats()["work"] - before < 30 * 1000


def test_gaps_in_a_sequence_take_linear_work():
    db = fologic.Database()
    db.declare("Invoice", 1)
    db.insert_many("Invoice", [n for n in range(2000) if n % 500])
    gaps = db.register("Invoice(n) and not exists m. Invoice(m) and m = n + 1")
    assert gaps.count == 4 and (filled := db.stats()["work"]) < 30 * 2000
    assert db.insert("Invoice", 500) and gaps.count == 3
    assert db.stats()["work"] - filled < 50
