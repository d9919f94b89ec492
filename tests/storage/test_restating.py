"""A program may state again what its file holds. Sameness is the language's own equality."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from fologic import Database, DataError, FormulaError, SchemaError

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")


def rule(text, **params):
    return lambda db: db.forbid(text, "rule", params=params)


def define(text):
    return lambda db: db.define(text)


AMONG, EQUAL = "A(x) and x in $p", "A($p)"
SAME = [
    (rule("A(1)"), rule("A(1.0)")),
    (rule(EQUAL, p=0.1), rule(EQUAL, p=Decimal("0.10"))),
    (rule(EQUAL, p=date(2024, 1, 1)), rule(EQUAL, p=datetime(2024, 1, 1))),
    (rule(EQUAL, p=float("nan")), rule(EQUAL, p=float("nan"))),
    (rule(AMONG, p=["a", "b"]), rule(AMONG, p=("b", "a", "b"))),
    (rule(EQUAL, p=1, unused=2), rule(EQUAL, p=1, unused=3)),
    (
        lambda db: db.declare("B", 2, key=["c1", "c2"]),
        lambda db: db.declare("B", 2, key=["c2", "c1"]),
    ),
]
DIFFERENT = [
    (rule("A(1)"), rule("A(true)")),
    (rule("A(x) and x in (0, 2)"), rule("A(x) and x in (false, 2)")),
    (rule(EQUAL, p=1), rule(EQUAL, p=True)),
    (rule(AMONG, p=[0]), rule(AMONG, p=[False])),
    (rule(AMONG, p=[1]), rule(AMONG, p=[1, True])),
    (rule(EQUAL, p=0.1), rule(EQUAL, p=Decimal.from_float(0.1))),
    (define("D(x) := A(x) and x != 1"), define("D(x) := A(x) and x != true")),
]


def restate(path, first, second):
    for state in first, second:
        with Database(path / "rules.fodb") as db:
            db.declare("A", 1)
            state(db)
            names = [*db.relations, *db.constraints]
    return names


@pytest.mark.parametrize(("first", "second"), SAME)
def test_the_same_is_left_alone(tmp_path, first, second):
    assert len(restate(tmp_path, first, second)) == 2


@pytest.mark.parametrize(("first", "second"), DIFFERENT)
def test_another_is_refused(tmp_path, first, second):
    with pytest.raises(SchemaError, match="already"):
        restate(tmp_path, first, second)


@pytest.mark.parametrize("second", [rule(EQUAL), rule(EQUAL, p=[1])])
def test_a_faulty_restatement_has_its_usual_error(tmp_path, second):
    with pytest.raises((FormulaError, DataError)):
        restate(tmp_path, rule(EQUAL, p=1), second)
