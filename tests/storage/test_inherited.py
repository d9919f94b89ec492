"""Computed values and aggregates in a file, and stored rules whose meaning they have changed."""

import json
import shutil
import sqlite3
import warnings
import zlib
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner

import fologic
from fologic import ConstraintViolation, FologicWarning
from fologic.cli import main

#: Written by the release ba647d5, for which all three rules held:
#:   Order(id, total) key(id) with (1, 10), (2, 18), (3, 19), and Size(n) with 1e2000
#:   enforce forbid dear := Order(id: o, total: t) and gross = t * 1.2 and gross > 20
#:   enforce forbid negative := Order(id: o, total: t) and t < 0
#:   enforce forbid cube := Size(n) and v = n * n * n and v < 0
RELEASED = Path(__file__).parent.parent / "fixtures/inherited-rules.fodb"

SCRIPT = r"""
relation Order(id, total, note) key(id)
relation Line(order, n, amount)
+Order(1, 10, null)
+Order(2, 7.5, " Hi")
+Order(4, 0, "hi")
+Line(1, 1, 5)
+Line(1, 2, 5)
+Line(2, 1, 7.5)
define Summed(o, s) := Order(id: o) and s = sum(a for Line(order: o, amount: a))
define Noted(o, n) := Order(id: o, note: n?)
enforce forbid mismatch := Order(id: o, total: t) and not Summed(o, t)
query third := Order(id: o, total: t) and x = t / 3
query gap := Order(id: o) and not Order(id: o + 1) and o < max(m for Order(id: m))
query notes := Noted(o, n?) and x = coalesce(lower(trim(n)), "-")
query spread := n = count(distinct a for Line(amount: a)) + avg(t for Order(total: t))
query nested := n = min(count(Line(order: o)) for Order(id: o))
"""


@pytest.fixture
def path(tmp_path):
    return shutil.copy(RELEASED, tmp_path / "old.fodb")


def opened(path):
    with warnings.catch_warnings(record=True, action="always", category=FologicWarning) as caught:
        return fologic.Database(path), [str(each.message) for each in caught]


def answers(db):
    return {name: sorted(map(repr, q.witnesses())) for name, q in db.queries.items()}


def test_every_new_construct_survives_reopening(tmp_path, strategy):
    def state(db):
        db.execute(SCRIPT)
        db.register("Order(id: o, note: n) and n matches $p", "short", params={"p": r"^\w+$"})

    with fologic.Database(tmp_path / "new.fodb") as db:
        state(db)
    with fologic.Database(tmp_path / "new.fodb", strategy=strategy) as db:
        state(memory := fologic.Database())
        assert answers(db) == answers(memory) and all(answers(db).values())
        state(db)
        for each in db, memory:
            with pytest.raises(ConstraintViolation, match="mismatch"):
                each.insert("Line", 4, 1, 2)
            each.execute("begin\n+Line(3, 1, 2)\n+Order(3, 2, null)\ncommit")
        assert answers(db) == answers(memory)


def test_violations_may_only_fall_until_the_rule_holds_again(path):
    db, messages = opened(path)
    with db:
        assert "dear is enforced, but has 2 violations" in messages[0]
        assert db.constraints["dear"].violations.count == 2
        db.insert("Order", 4, 1)
        db.update("Order", id=3, total=18)
        with pytest.raises(ConstraintViolation, match="dear would have 3 violations, up from 2"):
            db.insert("Order", 5, 100)
        with pytest.raises(ConstraintViolation, match="negative"), db.transaction():
            db.update("Order", id=3, total=-1)  # a repair that is rolled back does not count
        db.insert("Order", 5, 1)
        db.delete("Order", id=3)
        with pytest.raises(ConstraintViolation, match="up from 1"):
            db.insert("Order", 3, 18)

    db, messages = opened(path)
    with db:
        assert "has 1 violation " in messages[0] and db.constraints["dear"].enforce
        db.update("Order", id=2, total=2)
        with pytest.raises(ConstraintViolation, match="dear is violated by o = 2"):
            db.update("Order", id=2, total=18)


def test_a_rule_that_now_passes_a_limit_waits_in_the_file(path):
    db, messages = opened(path)
    with db:
        assert "cube is neither answered nor enforced" in messages[1]
        assert list(db.constraints) == ["dear", "negative"]
        db.declare("Other", 1)  # which writes the catalog anew
        db.delete("Size", Decimal("1e2000"))
    db, messages = opened(path)
    with db, pytest.raises(ConstraintViolation, match="cube"):
        assert len(messages) == 1
        db.insert("Size", -1)


@pytest.mark.parametrize("script", ["drop cube", "forbid cube := Size(n) and n < 0\ndrop cube"])
def test_it_goes_when_dropped_or_replaced(path, script):
    with opened(path)[0] as db:
        db.execute(script)
    db, messages = opened(path)
    with db:
        assert len(messages) == 1 and "cube" not in db.constraints


def test_a_define_that_fails_takes_only_its_readers_with_it(path):
    with closing(sqlite3.connect(path)) as connection, connection:
        catalog = json.loads(connection.execute("SELECT catalog FROM state").fetchone()[0])
        catalog["definitions"] = ["Bad(x) := Size(y)", "Reader(x) := Bad(x)", "Good(x) := Size(x)"]
        text = json.dumps(catalog)
        connection.execute(
            "UPDATE state SET catalog = ?, checksum = ?", (text, zlib.crc32(text.encode()))
        )
    db, messages = opened(path)
    with db:
        assert "define Bad" in messages[0] and "define Reader" in messages[1]
        db.define("Bad(x) := Good(x)")
    with opened(path)[0] as db:
        assert len(list(db.rows("Reader"))) == 1


def test_check_reports_both(path, tmp_path):
    rules = tmp_path / "rules.fo"
    rules.write_text("")
    result = CliRunner().invoke(main, ["check", str(rules), str(path)])
    assert result.exit_code == 2 and "cube" in result.stderr
    rules.write_text("drop cube")
    result = CliRunner().invoke(main, ["check", str(rules), str(path)])
    assert result.exit_code == 1 and "dear" in result.stdout and "21.6" in result.stdout


def test_the_repl_repairs_the_rows(path):
    lines = "+Order(9, 99)\n-Order(id: 2)\n-Order(id: 3)\n+Order(9, 99)\ndrop cube\n.save\n"
    output = CliRunner().invoke(main, ["repl", str(path)], input=lines).output
    assert "dear is enforced" in output and "up from 2" in output
    assert "dear is violated by o = 9" in output
    db, messages = opened(path)
    with db:
        assert not messages and list(db.rows("Order")) == [(1, 10)]
