"""`now` and `interval`. The wall clock is a variable here, so nothing sleeps."""

import asyncio
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import product

import pytest

from fologic import Database, DataError, FologicError, FormulaError
from fologic.engine import clock
from fologic.syntax.parser import parse_formula
from fologic.syntax.printer import show

LATE = 'Order(o, p) and now - p > interval "3 days"'


def day(number):
    return datetime(2024, 1, 1, tzinfo=UTC) + timedelta(number)


class Wall:
    time, looks = day(0), 0

    def __call__(self):
        self.looks += 1
        return self.time


@pytest.fixture
def wall(monkeypatch):
    monkeypatch.setattr(clock, "wall_clock", made := Wall())
    return made


def orders(*arguments, **options):
    db = Database(*arguments, **options)
    db.declare("Order", ["id", "placed"], key="id")
    db.insert_many("Order", [(i, day(i)) for i in range(5)])
    return db


@pytest.mark.parametrize(
    ("text", "days"),
    [("1 day 12 hours", 1.5), ("2 Weeks", 14), ("90 minutes", 0.0625), ("21600.0 second", 0.25)],
)
def test_an_interval_is_days(text, days):
    formula = f'x = interval "{text}"'
    assert show(parse_formula(formula)) == formula
    assert Database().ask(formula).sample == [{"x": Decimal(str(days))}]


def test_an_interval_is_exact_and_no_element():
    db = orders()
    assert db.ask('interval "8 hours" * 3 = 1').holds
    assert (
        db.ask('Order(o, p) and p + interval "8 hours" = timestamp "2024-01-01 08:00"').count == 1
    )
    assert db.ask('x = x and interval "7 hours" < interval "9 hours"').count == 10
    assert db.ask("Order(interval, _) and interval > 2").count == 2


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ('interval "2 months"', "months differ in length"),
        ('interval "1 year"', "years differ in length"),
        ('interval "3 dyas"', "not a unit"),
        ('interval "3"', "not a valid interval"),
        ('interval ""', "not a valid interval"),
        ("interval 3 days", 'as interval "3 days"'),
        ("now()", "write now for the present"),
    ],
)
def test_mistakes(written, message):
    with pytest.raises(FormulaError, match=message):
        parse_formula(f"R(x) and x > {written}")


MEANINGS = {
    LATE: lambda n: sum(n - i > 3 for i in range(5)),
    "Order(o, p) and not p < now": lambda n: sum(i >= n for i in range(5)),
    "Order(o, p) and (p = now or p > NOW + 2)": lambda n: sum(
        i == n or i > n + 2 for i in range(5)
    ),
    "Order(o, p) and now - 2 < p and p <= now": lambda n: sum(n - 2 < i <= n for i in range(5)),
    "Order(o, now - 1)": lambda n: int(n - 1 in range(5)),
    "Order(o, _) and not Order(o, now + 0)": lambda n: 5 - (n in range(5)),
    "not exists o, p. Order(o, p) and p > now": lambda n: int(n >= 4),
    "at least 2 o. exists p. Order(o, p) and p < now": lambda n: int(n > 1),
    "count(Order(_, p) and p < now) = 2": lambda n: int(1 < n <= 2),
    "sum(now - p for Order(_, p)) > 0": lambda n: int(n > 2),
    "max(now for Order(_, _)) = now": lambda n: 1,
    "x = now": lambda n: 1,
    "x = x and x >= now": lambda n: sum(i >= n for i in range(5)),
    "Late(o)": lambda n: sum(n - i > 3 for i in range(5)),
    "Order(o, _) and not Late(o)": lambda n: sum(n - i <= 3 for i in range(5)),
    "Order(o, now) and now > now - 1": lambda n: 5,
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("formula", "strategy"), list(product(MEANINGS, ["direct", "augmented"])))
def test_meaning(formula, strategy):
    db = orders(strategy=strategy)
    db.define(f"Late(o) := {LATE}")
    query = db.register(formula)

    def hear(change):
        heard.difference_update(map(str, change.removed))
        heard.update(map(str, change.added))

    db.now = day(-5)
    heard = {str(each) for each in query.witnesses()}
    query.subscribe(hear, witnesses=True)
    for number in 2, 1.5, 9, 4, -1, 4.5:
        db.now = day(number)
        assert query.count == db.ask(formula).count == len(heard) == MEANINGS[formula](number)
    assert "now_2 -" not in str(query.explain()).partition("Witness structures")[0]


def test_a_head_binds_now():
    db = orders()
    db.define("One(now) := now = 1")
    assert list(db.rows("One")) == [(1,)]


def test_the_clock_is_hidden(wall):
    db = orders()
    db.register(LATE)
    assert (db.stats()["tuples"], list(db.relations)) == (5, ["Order"])


def test_without_a_reader_nobody_looks(wall):
    db = orders()
    db.define(f"Late(o) := {LATE}")
    plain = db.register("Order(o, p)")
    db.tick()
    assert (plain.count, wall.looks) == (5, 0)
    db.register("Late(o)").drop()
    with pytest.raises(KeyError), db.transaction():
        db.register(LATE)
        raise KeyError
    wall.looks = 0
    db.insert("Order", 7, day(7))
    assert (plain.count, wall.looks) == (6, 0)
    wall.time = day(5)
    assert db.ask(LATE).count == db.relations["Late"].size == 2


def test_reads_and_writes_move_it_in_a_commit_of_its_own(wall):
    db, heard = orders(), []
    query = db.register(LATE)
    query.subscribe(lambda change: heard.append(change.count))
    calls = [db.tick, lambda: query.holds, lambda: db.insert("Order", 9, day(99)), lambda: db.now]
    for number, call in enumerate(calls, 1):
        wall.time = day(3 + number)
        call()
        assert heard[-1] == number
    wall.time = day(8)
    with pytest.raises(KeyError), db.transaction():
        wall.time = day(0)
        db.tick()
        assert (query.count, db.now) == (5, day(8))
        raise KeyError
    assert heard == [1, 2, 3, 4, 5]


def test_under_asyncio(wall):
    db = orders()
    query = db.register(LATE)

    async def main():
        wall.time = day(4)
        with db.transaction():
            return query.count

    assert asyncio.run(main()) == 1


def test_time_stands_still_in_a_transaction_and_a_callback(wall):
    db, seen = orders(), []
    with db.transaction():
        first = db.ask("x = now").sample
        wall.time = day(1)
        assert db.ask("x = now").sample == first

    def hear(_):
        wall.time = day(50)
        seen.append((query.count, db.now))
        with pytest.raises(FologicError, match="inside a transaction or a callback"):
            db.now = day(0)

    (query := db.register(LATE)).subscribe(hear)
    wall.time = day(4)
    db.tick()
    assert seen == [(1, day(4))]


def test_a_callback_may_register_the_first_reader(wall):
    db, made = orders(), []
    db.now = day(5)
    db.register("Order(9, p)").subscribe(lambda _: made.append(db.register(LATE)))
    db.insert("Order", 9, day(9))
    assert made[0].count == 2


def test_a_read_ends_no_iterator(wall):
    db = orders()
    for _ in db.rows("Order"):
        wall.time += timedelta(1)
        assert db.ask("x = now").sample == [{"x": wall.time}]
    query = db.register(LATE)
    for witnesses in query.witnesses, lambda: query.witnesses({"o": 0}):
        before = query.count
        for _ in witnesses():
            wall.time += timedelta(1)
            assert query.count == db.ask(LATE).count == before
        assert query.count > before
    unfinished = query.witnesses()
    wall.time = day(0)
    db.tick()
    with pytest.raises(FologicError, match="changed"):
        next(unfinished)
    wall.time = day(4)
    assert query.count == 1


def test_pinning(wall):
    db, heard = orders(), []
    db.register(LATE).subscribe(lambda change: heard.append(change.count))
    wall.time = day(20)
    db.now = date(2024, 1, 5)
    db.tick()
    assert (heard, db.now) == ([1], datetime(2024, 1, 5))
    db.now = None
    assert heard == [1, 5]
    for bad in "2024-01-01", 3, float("nan"), [], timedelta(1):
        with pytest.raises(DataError, match="now must be"):
            db.now = bad


def test_a_tick_writes_nothing(wall, tmp_path):
    def stored():
        return {file.name: file.read_bytes() for file in tmp_path.glob("shop.fodb*")}

    with orders(tmp_path / "shop.fodb") as db:
        rule, before = db.forbid(LATE, "late"), stored()
        wall.time = day(4)
        assert rule.violations.count == 1
        db.now = day(20)
        assert stored() == before
    with Database(tmp_path / "shop.fodb") as db:
        assert db.constraints["late"].violations.count == 1


@pytest.mark.parametrize("formula", [LATE, "Late(o)"])
def test_it_cannot_be_enforced(wall, formula):
    db = orders()
    db.define(f"Late(o) := {LATE}")
    with pytest.raises(FormulaError, match="cannot be rolled back"):
        db.forbid(formula, enforce=True)
