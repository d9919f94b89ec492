"""The database that each format's fixture holds."""

import shutil
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pytest

from fologic import ConstraintViolation

VALUES = [
    *(None, True, False, -7, 2**70, 2.5, 3.0, -0.0, 1e300, float("inf")),
    *(Decimal("7.90"), Decimal("1E+3"), Decimal("0.1000000000000000000001")),
    *("", "007", 'é"\n\0\ud800', date(2024, 1, 31), datetime(2024, 2, 1)),
    datetime(2024, 1, 31, 8, 0, 0, 1, UTC),
]


def copy_fixture(version, path):
    return shutil.copy(Path(__file__).parents[1] / "fixtures" / f"version-{version}.fodb", path)


def fill_shop(db):
    db.declare("Value", 1)
    db.declare("Order", {"id": int, "customer": str, "placed": date}, key="id")
    db.declare("Link", ["a", "b"], symmetric=True)
    db.define("Buyer(c) := Order(customer: c)")
    db.insert_many("Value", VALUES)
    db.insert_many("Order", [(1, "ann", date(2023, 5, 1)), (2, "bo", None)])
    db.insert("Link", "bo", "ann")
    db.add_element("cy")
    db.register("Buyer(c) and c in $names", "chosen", params={"names": ("ann", "cy")})
    db.register('x like "c%"', "elements", strategy="direct")
    db.require("forall a, b. Link(a, b) -> Buyer(a)", "linked", enforce=True)


def assert_is_shop(db):
    assert sorted(map(repr, db.rows("Value"))) == sorted(repr((value,)) for value in VALUES)
    assert sorted(db.rows("Order")) == [(1, "ann", date(2023, 5, 1)), (2, "bo", None)]
    assert (db.relations["Order"].key, db.relations["Link"].symmetric) == (("id",), True)
    assert {name: q.witness() for name, q in db.queries.items()} == {
        "chosen": {"c": "ann"},
        "elements": {"x": "cy"},
    }
    with pytest.raises(ConstraintViolation, match="linked"):
        db.delete("Order", id=2)
