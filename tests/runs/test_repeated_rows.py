"""Aggregates count every repeated row in the commands, and warn where a load has merged some."""

import json
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

import fologic
from fologic.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*dropped 2 repeated rows:fologic.FologicWarning")

TOTALS = "n = count(r(a: _)) and t = sum(x for r(a: x))"
ROWS = "INSERT INTO r VALUES (1, 5), (2, 5), (3, 5), (4, 7), (5, NULL), (6, NULL)"
MERGED = "aggregate over r misses 2 repeated rows.*row_id"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("r.csv").write_text("a,b\n5,x\n5,x\n5,y\n7,\n7,\n")
    Path("rules.fo").write_text(f"query totals := {TOTALS}\n")


def run(*arguments, input=None):
    result = CliRunner().invoke(main, arguments, input=input, catch_exceptions=False)
    assert (result.exit_code, result.stderr) == (0, ""), result.output
    return result.stdout


def ask(formula, *data):
    return json.loads(run("ask", formula, *data, "--format=json"))["witnesses"]


def check(script, *data):
    Path("rules.fo").write_text(script)
    [rule] = json.loads(run("check", "rules.fo", *data, "--format=json"))["rules"]
    return rule["witnesses"]


def totals(report):
    [witness] = json.loads(report)["added"]
    return witness["n"], witness["t"]


@contextmanager
def watching(*arguments):
    """Gives a function that waits for the next totals."""
    command = [sys.executable, "-m", "fologic", "watch", "rules.fo", "--format=json", *arguments]
    with subprocess.Popen(command, text=True, stdout=subprocess.PIPE) as process:
        (watchdog := threading.Timer(60, process.kill)).start()
        try:
            yield lambda: totals(process.stdout.readline())
        finally:
            watchdog.cancel()
            process.terminate()


def test_every_row_of_every_file_counts():
    Path("more.json").write_text('[{"a": 5, "b": "x"}]')
    assert ask(TOTALS, "r.csv") == [{"n": 5, "t": 29}]
    assert ask(TOTALS, "r.csv", "r=more.json") == [{"n": 6, "t": 34}]
    run("explain", TOTALS, "r.csv")


def test_copies_multiply_in_a_join_but_not_in_a_filter_or_a_define():
    assert ask("n = count(r(a: x) and r(a: x))", "r.csv") == [{"n": 13}]
    assert ask("n = count(r(a: x) and exists y. r(a: x, b: y) and y = y)", "r.csv") == [{"n": 3}]
    script = "define D(x) := r(a: x)\nquery q := n = count(D(_)) and m = count(r(_, _))"
    assert check(script, "r.csv") == [{"n": 2, "m": 5}]


def test_a_script_loads_and_writes():
    script = f'relation r(a)\nload "r.csv"\n+r(5)\n-r(7)\nquery q := {TOTALS}'
    assert check(script) == check(script, "r.csv") == [{"n": 3, "t": 15}]


def test_a_keyless_sqlite_table():
    with closing(sqlite3.connect("shop.sqlite")) as file:
        file.executescript(f"CREATE TABLE r (id, a); {ROWS}")
    assert check(f"relation r(a)\nquery q := {TOTALS}", "shop.sqlite") == [{"n": 6, "t": 22}]


def test_the_rules_of_a_stored_database_count_the_rows_of_a_file():
    with fologic.Database("shop.fodb") as db:
        db.execute(f"relation r(a, b)\ndefine T(n, t) := {TOTALS}\nquery q := T(n, t)")
    assert check("", "shop.fodb", "r.csv") == [{"n": 5, "t": 29}]


def test_a_file_that_changes_only_in_its_repeats():
    with watching("r.csv") as heard:
        assert heard() == (5, 29)
        Path("next").write_text("a,b\n5,x\n5,y\n7,\n7,\n7,\n")
        Path("next").replace("r.csv")
        assert heard() == (5, 31)


def test_a_change_log():
    row = {"a": 5, "b": "x"}
    events = [{"op": "c", "after": row}, {"op": "d", "before": row}]
    lines = [json.dumps(event | {"source": {"table": "r"}}) for event in events]
    log = "\n".join([*lines, '+r(5, "x")', '-r(5, "x")', ""])
    reports = run("watch", "rules.fo", "r.csv", "--changes=-", "--format=json", input=log)
    assert list(map(totals, reports.splitlines())) == [(5, 29), (6, 34), (5, 29), (3, 19)]


@pytest.mark.parametrize("key", ["", "PRIMARY KEY"])
@pytest.mark.parametrize("declaration", ["", "relation r(a)"])
def test_postgres(site, key, declaration):
    def expected():
        return site.sql("SELECT count(*), coalesce(sum(a), 0) FROM r")[0]

    site.sql(f"CREATE TABLE r (id int {key}, a int); ALTER TABLE r REPLICA IDENTITY FULL; {ROWS}")
    assert check(f"{declaration}\nquery q := {TOTALS}", site.url) == [{"n": 6, "t": 22}]
    with watching("--postgres", site.url) as heard:
        assert heard() == expected()
        for statement in (
            "DELETE FROM r WHERE id = 1",
            "UPDATE r SET a = 5 WHERE id = 5",
            "INSERT INTO r VALUES (7, 7)",
            "DELETE FROM r WHERE a = 5",
            "TRUNCATE r",
        ):
            site.sql(statement)
            assert heard() == expected()


@pytest.mark.parametrize(
    "use",
    [
        lambda db: db.ask(TOTALS),
        lambda db: db.register(TOTALS),
        lambda db: db.define(f"T(n, t) := {TOTALS}"),
    ],
)
def test_in_python_an_aggregate_warns_of_merged_rows(use):
    (db := fologic.Database()).load("r.csv")
    with pytest.warns(fologic.FologicWarning, match=MERGED):
        use(db)


def test_a_later_load_warns_too():
    (db := fologic.Database()).declare("r", ["a", "b"])
    db.ask(TOTALS)
    query = db.register(TOTALS)
    with pytest.warns(fologic.FologicWarning) as heard:
        db.load("r.csv")
    assert any("aggregate over r" in str(warning.message) for warning in heard)
    assert query.witness() == {"n": 3, "t": 17}
    with pytest.warns(fologic.FologicWarning, match=MERGED):
        db.ask(TOTALS)


@pytest.mark.filterwarnings("error:.*aggregate over")
def test_row_ids_or_a_rollback_leave_nothing_to_warn_of():
    (db := fologic.Database()).declare("r", ["row", "a", "b"])
    db.declare("other", ["a", "b"])
    with suppress(ZeroDivisionError), db.transaction():
        db.load("r.csv", "other")
        raise ZeroDivisionError
    db.load("r.csv", row_id="row")
    assert db.ask(f"{TOTALS} and count(other(_, _)) = 0").sample == [{"n": 5, "t": 29}]
