"""Sharded databases that outlast their driver."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from support.sharding import TOO_LONG, answer, kill

import fologic
from fologic import DataError, FologicError, ShardedDatabase
from fologic.shards.driver import BATCH_ROWS

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

FIXTURE = Path(__file__).parents[1] / "fixtures" / "shards-1"
SCRIPT = """
relation Order(id: int, customer, total) key(id)
relation Knows(a, b) symmetric
define Big(c) := Order(_, c, t) and t > avg(u for Order(total: u))
query spent := Order(customer: c) and s = sum(t for Order(customer: c, total: t))
warn forbid close := Knows(a, b) and Big(a) and Big(b) allow 1
"""


def fill(db):
    """As the fixture was."""
    db.execute(SCRIPT)
    db.register("Order(o, c, _) and c in $some", "chosen", params={"some": ["c1", date.min]})
    db.register("Order(total: t)")
    db.insert_many("Order", [(n, f"c{n % 5}", Decimal(n) / 4) for n in range(40)])
    db.delete("Order", id=7)
    for n in range(4):
        db.insert("Knows", f"c{n}", f"c{n + 1}")
    return db


def contents(db):
    rules = {**db.queries, **{name: rule.violations for name, rule in db.constraints.items()}}
    rows = {name: sorted(db.rows(name)) for name in ("Order", "Knows")}
    return rows, {
        name: (q.count, sorted(sorted(w.items()) for w in q.witnesses()))
        for name, q in rules.items()
    }


def test_rows_and_named_rules_come_back(ray, tmp_path):
    single = fill(fologic.Database())
    with ShardedDatabase(2, folder=tmp_path / "new") as db:
        fill(db)
        with pytest.raises(DataError, match="open already"):
            ShardedDatabase(2, folder=tmp_path / "new")
    with pytest.raises(DataError, match="of 2 shards, not 3"):
        ShardedDatabase(3, folder=tmp_path / "new")
    with ShardedDatabase(folder=tmp_path / "new") as db:
        assert contents(db) == contents(single)
        db.execute(SCRIPT.replace("allow 1", "allow 99"))  # as a program does at each start
        for target in db, single:
            target.insert_many("Order", [(n, "c2", 100) for n in range(30, 50)])
        assert contents(db) == contents(single) and db.constraints["close"].ok


def test_the_first_format_opens_whole(ray, tmp_path):
    shutil.copytree(FIXTURE, tmp_path / "copy")
    with ShardedDatabase(folder=tmp_path / "copy") as db:
        single = fill(fologic.Database())
        for target in db, single:
            assert target.delete_many("Order", [{"id": n} for n in range(9)]) == 8
        assert contents(db) == contents(single)


def test_a_folder_that_is_not_whole_is_refused(ray, tmp_path):
    with pytest.raises(DataError, match="holds no sharded database"):
        ShardedDatabase(folder=tmp_path)
    shutil.copytree(FIXTURE, tmp_path / "copy")
    shutil.rmtree(next(tmp_path.glob("copy/*/shard-1")))
    with pytest.raises(FologicError, match=r"shard 1 has failed.*without its file"):
        ShardedDatabase(folder=tmp_path / "copy")
    (tmp_path / "copy/shards.json").write_text("{")
    with pytest.raises(DataError, match="is damaged"):
        ShardedDatabase(folder=tmp_path / "copy")


def test_a_commit_that_only_some_shards_have_is_given_up(db, ray, tmp_path):
    db.declare("A", 1)
    for _ in range(6):  # enough waste to have the files written afresh
        db.delete_many("A", range(20_000)), db.insert_many("A", range(20_000))
    db.delete_many("A", range(100, 20_000))
    cluster = db._engine._cluster
    cluster.command(1, "undefine", "A")  # which fails, before that shard has its seal
    with pytest.raises(FologicError, match="shard 1 has failed"):
        db.delete_many("A", range(100))
    db.close()
    with ShardedDatabase(folder=tmp_path) as db:
        db.insert("A", -1)
        assert db.relations["A"].size == 101
        kill(db, 0)
        assert sorted(db.rows("A")) == [(n,) for n in range(-1, 100)]


def test_a_rule_that_fails_on_the_kept_rows_is_set_aside(db, tmp_path):
    db.execute(f"relation W(s)\nquery long := {TOO_LONG}\nquery all := W(s)")
    for n in range(BATCH_ROWS):  # which are sent, and sealed, before any total is made of them
        db.insert("W", f"b{n}" if n else "a" * 20_000)
    with pytest.raises(FologicError, match="has failed"):
        db.close()
    with pytest.warns(fologic.FologicWarning, match="rule long is not answered"):
        again = ShardedDatabase(folder=tmp_path)
    with again:
        assert again.queries["all"].count == BATCH_ROWS
        again.execute("drop long")


TRANSFERS = """
import random, sys, fologic
db = fologic.ShardedDatabase(2, sys.argv[2], folder=sys.argv[1])
db.execute("relation Entry(batch, part, amount)\\nquery sum := s = sum(a for Entry(amount: a))")
batch = db.ask("Entry(batch: b)").count
while True:
    amounts = [random.randrange(99) for _ in range(20)]
    db.insert_many("Entry", [(batch, n, a) for n, a in enumerate([*amounts, -sum(amounts)])])
    print(batch := batch + 1, flush=True)
"""


def test_what_was_acknowledged_survives_the_driver(ray, tmp_path):
    address, rng = ray.get_runtime_context().gcs_address, random.Random(0)
    for _ in range(int(os.environ.get("FOLOGIC_EXAMPLES", 20)) // 20):
        arguments = [sys.executable, "-c", TRANSFERS, tmp_path, address]
        with subprocess.Popen(arguments, stdout=subprocess.PIPE) as driver:
            told = driver.stdout.readline()
            time.sleep(rng.random() / 2)
            driver.send_signal(signal.SIGKILL)
            acknowledged = int((told + driver.stdout.read()).split()[-1])
        with ShardedDatabase(folder=tmp_path) as db:
            batches, rest = divmod(db.relations["Entry"].size, 21)
            assert (batches - acknowledged, rest) in ((0, 0), (1, 0))
            assert answer(db.queries["sum"]) == (1, ["{'s': 0}"])
