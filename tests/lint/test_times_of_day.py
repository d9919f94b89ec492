"""The warning about order on text that reads as a time of day."""

import pytest

from fologic import Database, FologicWarning

pytestmark = pytest.mark.filterwarnings("error::fologic.FologicWarning")


@pytest.fixture
def db():
    db = Database()
    db.execute('relation Stop(name, at)\n+Stop("Elm", "6:20:00")\ndefine At(t) := Stop(_, t)')
    return db


@pytest.mark.parametrize(
    "formula",
    [
        '"6:20:00" > "10:00:00"',
        'Stop(_, t) and t > "10:00"',
        "At(a) and At(b) and not a <= b",
        "At(a) and a < max(b for At(b))",
    ],
)
def test_order_is_warned_of(db, formula):
    with pytest.warns(FologicWarning, match=r"write duration\(.*\) [<>]=? duration\("):
        db.ask(formula)


@pytest.mark.parametrize(
    "formula",
    ['At(t) and t = "10:00"', 'At(t) and duration(t) > duration("10:00")', "Stop(n, t) and n < t"],
)
def test_nothing_else_is(db, formula):
    db.ask(formula)


def test_the_first_row_can_give_cause(db):
    db.declare("Trip", ["start", "end"])
    db.register("Trip(a, b) and b < a")
    with pytest.warns(FologicWarning, match=r"duration\(b\) < duration\(a\)"):
        db.insert("Trip", "6:20", "10:00")
