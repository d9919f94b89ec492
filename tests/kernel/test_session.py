"""The kernel's one write path: every form of a write, with no Python unless it is needed."""

import _signal
import gc
import signal
import sys
import threading
import weakref
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.brute import normal, normal_row
from support.graphs import pattern

import fologic
from fologic import DataError, SchemaError

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")


def shop(strategy="auto"):
    db, heard = fologic.Database(strategy=strategy), []
    db.declare("Customer", ["id"], key="id")
    db.declare("Order", ["id", "customer", "qty"], key="id")
    db.insert("Customer", 1), db.insert("Order", 0, 1, 1)
    db.forbid("Order(id: o, customer: c) and not Customer(c)", enforce=True)
    db.register("Order(o, c, q) and Customer(c)").subscribe(heard.append, witnesses=True)
    return db, heard


def test_a_monitors_writes_enter_no_python_and_swap_no_handler():
    db, heard = shop()
    db.insert("Order", 9, 1, 1)
    entered, block = [], db.transaction()
    sys.setprofile(lambda frame, event, _: event == "call" and entered.append(frame.f_code.co_name))
    db.insert("Order", qty=2, id=1, customer=1)
    with block:
        db.insert("Order", 2, 1, qty=3)
        handler = _signal.getsignal(signal.SIGINT)
        db.update("Order", id=1, qty=5)
    db.delete("Order", id=2)
    row = db.get("Order", id=1)
    sys.setprofile(None)
    assert not entered and handler is signal.default_int_handler
    assert row == {"id": 1, "customer": 1, "qty": 5}
    assert [(len(c.added), len(c.removed)) for c in heard[1:]] == [(1, 0), (2, 1), (0, 1)]


def test_rules_on_other_relations_add_no_work():
    def work(others):
        db, _ = shop()
        db.declare("Other", 2)
        for n in range(others):
            db.forbid(f"Other(x, {n}) and Other({n}, x)", enforce=True).violations.subscribe(print)
        before = db.stats()["work"]
        db.insert("Order", 1, 1, 1), db.update("Order", id=1, qty=2), db.delete("Order", id=1)
        return db.stats()["work"] - before

    assert work(0) == work(200) > 0


VALUES = st.sampled_from([0, 1, 1.0, Decimal(2), 2, True, "a", date(2024, 1, 1)])
COLUMNS = ("a", "b", "v")


@given(st.data())
def test_every_form_of_a_write_agrees_with_a_dict(strategy, data):
    db, copy = fologic.Database(strategy=strategy), set()
    db.declare("R", COLUMNS, key=["b", "a"])

    def hear(change):
        copy.difference_update(normal_row(w.values()) for w in change.removed)
        copy.update(normal_row(w.values()) for w in change.added)

    db.register("R(a, b, v)").subscribe(hear, witnesses=True)
    rows = {}
    for _ in range(12):
        row = data.draw(st.tuples(VALUES, VALUES, VALUES | st.none()))
        key, order = normal_row(row[:2]), data.draw(st.permutations(range(3)))
        older, named = rows.get(key), {"".join(COLUMNS[i]): row[i] for i in order}
        by_key = {name: value for name, value in named.items() if name != "v"}
        match data.draw(st.integers(0, 6)):
            case 0 | 1 | 2 as split:
                rest = {name: named[name] for name in named if COLUMNS.index(name) >= split}
                changed, rows[key] = db.insert("R", *row[:split], **rest), normal_row(row)
            case 3:
                changed, rows[key] = db.insert_many("R", [named]), normal_row(row)
            case 4:
                changed, rows[key] = db.update("R", **named), older and normal_row(row)
            case 5:
                changed, rows[key] = db.delete("R", **by_key), None
            case 6:
                changed = db.delete("R", **named)
                rows[key] = None if older == normal_row(row) else older
        assert changed == (rows[key] != older)
        found = db.get("R", **by_key)
        assert (found and normal_row(found.values())) == rows[key]
        assert copy == {row for row in rows.values() if row and row[2] != normal(None)}


def test_get_and_subscribers_give_each_value_its_columns_type():
    db, heard = fologic.Database(), []
    db.declare("Item", {"id": int, "price": float, "at": datetime, "day": date}, key="id")
    db.register("Item(i, p, a, d)").subscribe(heard.append, witnesses=True)
    db.insert("Item", 2, 2.0, date(2024, 1, 1), date(2024, 1, 1))
    for row in db.get("Item", id=2.0), heard[0].added[0]:
        assert list(map(type, row.values())) == [int, float, datetime, date]


def test_get_takes_just_a_key():
    db, _ = shop()
    db.declare("Keyless", ["a"]), db.define("Known(c) := Customer(c)")
    assert db.get("Order", id=7) is None and db.get("Order", id="seven") is None
    for relation, key, message in [
        ("Order", {}, "no value is given for Order.id"),
        ("Order", {"di": 0}, "no column di"),
        ("Order", {"id": 0, "qty": 1}, "just the key"),
        ("Order", {"id": None}, "null in its key"),
        ("Keyless", {"a": 1}, "no key"),
        ("Known", {"c": 1}, "derived"),
        ("Ordre", {"id": 0}, "did you mean Order"),
    ]:
        with pytest.raises((DataError, SchemaError), match=message):
            db.get(relation, **key)


def test_a_callbacks_update_is_made_again_on_the_row_as_it_then_is():
    db, _ = shop()
    db.insert("Customer", 2)
    for columns in {"qty": 7}, {"customer": 2}:
        db.register("Customer(3)").subscribe(lambda _, c=columns: db.update("Order", id=0, **c))
    db.insert("Customer", 3)
    assert db.get("Order", id=0) == {"id": 0, "customer": 2, "qty": 7}


def test_other_threads_run_during_long_work():
    """The work would never end, were it not for a thread that has to run meanwhile."""
    db = fologic.Database(strategy="direct")
    db.declare("E", 2), db.declare("Go", 1)
    db.insert_many("E", combinations(range(150), 2))
    db.register(pattern("ab bc cd de ef fg") + " and a < g and b < f and Go(a)")
    main = threading.main_thread().ident
    (timer := threading.Timer(0.3, signal.pthread_kill, [main, signal.SIGINT])).start()
    with pytest.raises(KeyboardInterrupt):
        db.insert("Go", 0)
    timer.join()
    assert not list(db.rows("Go"))


def test_a_database_that_is_let_go_is_freed():
    db, heard = shop()
    db.register("Customer(c)").subscribe(lambda _, db=db: db.stats())
    db.insert("Customer", 2), db.ask("Order($o, c, _)", params={"o": 0})
    with suppress(fologic.ConstraintViolation):
        db.insert("Order", 5, 5, 5)
    session = weakref.ref(db._engine.session)
    del db, heard
    gc.collect()
    assert session() is None
