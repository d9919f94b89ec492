"""Declaring, writing and reading, and what is said of each mistake."""

import doctest

import pytest

import fologic
from fologic import DataError, FormulaError, SchemaError


@pytest.fixture
def db():
    db = fologic.Database()
    db.declare("Order", ["id", "customer"], key=["id"])
    db.declare("Link", ["a", "b"], symmetric=True)
    db.define("Buyer(c) := Order(customer: c)")
    return db


def test_the_example_in_the_docstring():
    assert doctest.testmod(fologic) == (0, 6)


def test_a_relation_is_a_set(db):
    assert [db.insert("Link", 1, 2), db.insert("Link", 2, 1), db.insert("Link", b=3, a=3)] == [
        True,
        False,
        True,
    ]
    assert sorted(db.rows("Link")) == [(1, 2), (3, 3)]
    assert db.ask("Link(x, y)").count == 3
    assert [db.delete("Link", 2, 1), db.delete("Link", 1, 2), db.delete("Link", 8, 9)] == [
        True,
        False,
        False,
    ]
    assert db.relations["Link"].size == 1


def test_many_rows_in_any_form(db):
    assert db.insert_many("Order", [(1, "a"), [2, None], {"customer": "c", "id": 3}, (1, "a")]) == 3
    assert db.delete_many("Order", iter([(1, "a"), (2, "b")])) == 1
    assert sorted(db.rows("Order")) == [(2, None), (3, "c")]
    assert list(db.rows("Buyer")) == [("c",)]
    db.declare("Copy", 2)
    assert db.insert_many("Copy", db.rows("Order")) == 2


def test_relations_describe_themselves(db):
    order = db.relations["Order"]
    db.insert("Order", 1, "a")
    assert (order.columns, order.key, order.size) == (("id", "customer"), ("id",), 1)
    assert (db.relations["Buyer"].derived, db.relations["Buyer"].size) == (True, 1)
    assert list(db.relations) == ["Order", "Link", "Buyer"]


def test_a_derived_relation_has_its_columns_in_the_order_of_its_head(db):
    db.define("Bought(c, o) := Order(o, c)")
    db.define("Near(a, b) := Link(a, b)")
    db.insert("Order", 1, "a"), db.insert("Link", 1, 2)
    assert list(db.rows("Bought")) == [("a", 1)]
    assert sorted(db.rows("Near")) == [(1, 2), (2, 1)]


def test_the_universe_follows_relations_that_are_declared_later(db):
    strangers = db.register("x = x and not Buyer(x)")
    db.add_element("e")
    db.declare("Later", 1)
    db.insert("Later", "l")
    assert sorted(w["x"] for w in strangers.witnesses()) == ["e", "l"]
    assert db.remove_element("e") and not db.remove_element("l")
    assert strangers.witness() == {"x": "l"}


def test_a_script(db):
    db.execute("""
relation Blocked(name)
forbid blocked := Order(id: o, customer: c)
    and Blocked(c)
query buyers := Buyer(c)
query gone := Buyer(c)
drop gone
+Order(7, "ann")
+Order(id: 8, customer: "bo")
+Blocked("ann")
-Order(id: 8)
""")
    assert list(db.queries) == ["buyers"] and db.queries["buyers"].count == 1
    assert not db.constraints["blocked"].ok
    assert db.constraints["blocked"].violations.witness() == {"o": 7, "c": "ann"}


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (lambda db: db.insert("Ordre", 1, 2), SchemaError, "did you mean Order"),
        (lambda db: db.insert("Order", 1), SchemaError, "has 2 columns"),
        (lambda db: db.insert("Order", id=1), DataError, "Order.customer"),
        (lambda db: db.insert("Order", id=1, custmer=2), SchemaError, "did you mean customer"),
        (
            lambda db: db.insert("Order", 1, id=1, customer=2),
            DataError,
            "both by position and by name",
        ),
        (lambda db: db.insert("Order", None, 2), DataError, "null in its key"),
        (lambda db: db.insert("Order", 1, [2]), DataError, "Order.customer: cannot store"),
        (lambda db: db.insert("Buyer", 1), SchemaError, "derived"),
        (lambda db: db.insert_many("Link", [(1, 2), (3,)]), DataError, r"\(3,\) has 1"),
        (lambda db: db.insert_many("Link", ["ab"]), DataError, "must be a tuple"),
        (
            lambda db: db.insert_many("Order", [(1, 2), (1, 3)]),
            DataError,
            r"Order\(1, 2\) and Order\(1, 3\)",
        ),
        (lambda db: db.add_element(None), DataError, "null"),
        (lambda db: db.declare("Order", 1), SchemaError, "already"),
        (lambda db: db.declare("R", "ab"), SchemaError, "list of names"),
        (lambda db: db.declare("R", ["a", "a"]), SchemaError, "two columns named a"),
        (lambda db: db.declare("R", ["name"], key=["nme"]), SchemaError, "did you mean name"),
        (lambda db: db.declare("R", 3, symmetric=True), SchemaError, "two columns"),
        (lambda db: db.declare("R", {"a": list}), SchemaError, "not a type"),
        (lambda db: db.register("Lnk(x, y)"), FormulaError, "did you mean Link"),
        (lambda db: db.register("Link(x)"), SchemaError, "has 2 columns, not 1"),
        (lambda db: db.ask("Order(custmer: c)"), FormulaError, "did you mean customer"),
        (lambda db: db.define("P(x, y) := Buyer(x)"), FormulaError, "y is in the head"),
        (lambda db: db.define("P(x) := Buyer(x) or P(x)"), FormulaError, "recursion"),
        (
            lambda db: db.execute("relation R(a)\n+R(1)\n+Link(1, 2)\n+Lnk(1)"),
            SchemaError,
            "line 4",
        ),
        (lambda db: db.execute("query a := Link(x, y)\nquery a := true"), SchemaError, "already"),
        (lambda db: db.execute("query a := Buyer(x)\ndrop Buyer"), SchemaError, "still used by a"),
        (lambda db: db.execute("drop Byer"), SchemaError, "did you mean Buyer"),
        (lambda db: db.register("true", strategy="fast"), fologic.FologicError, "auto, direct or"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(db, mistake, error, message):
    def state():
        return (
            list(db.relations),
            list(db.queries),
            [db.stats()[k] for k in ("tuples", "views", "values")],
        )

    before = state()
    with pytest.raises(error, match=message):
        mistake(db)
    assert state() == before
