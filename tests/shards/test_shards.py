"""Shards on a real Ray, which is started only where nothing but loopback can be reached."""

import asyncio
import json
import os
import random
import shutil
import subprocess
import sys
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from itertools import accumulate, islice
from pathlib import Path

import pytest
from click.testing import CliRunner
from support.agreement import as_rows
from support.sharding import TOO_LONG, answer, kill, scratch

import fologic
from fologic import FologicError
from fologic.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

TRIANGLE = "E(a, b) and E(b, c) and E(c, a)"
ORDERS = "Order(o, c, p) and Blocked(c) and Restricted(p) and not Waiver(c, p)"


def test_an_allowance_counts_the_rows_of_all_shards(sharded):
    with scratch(sharded) as db:
        db.execute("relation Pair(a, b)\ndefine First(a) := Pair(a, _)")
        db.insert_many("Pair", [(n, n + 1) for n in range(9)] + [(1, 0)])
        mutual = "Pair(x, y) and Pair(y, x)"
        rule = db.forbid(mutual, severity="warn", allow="20% of Pair", message="{x}")
        assert rule.ok
        db.delete("Pair", 8, 9)
        assert not rule.ok
        with pytest.raises(FologicError, match="derived relation First"):
            db.forbid(mutual, allow="1% of First")


def test_the_shared_cases(sharded, shared):
    """Two small ones, or all of them if FOLOGIC_ALL_CASES is set."""
    some = "out.opsahl-powergrid", "lsqb example people"
    for case in json.loads((shared / "cases/expected.json").read_text()):
        if case["name"] in some or os.environ.get("FOLOGIC_ALL_CASES"):
            with scratch(sharded) as db:
                for data in case["data"]:
                    name, _, path = data.rpartition("=")
                    db.load(shared / "data" / path, name or None, row_id=case.get("row_id"))
                db.execute((shared / "cases" / case["rules"]).read_text())
                rules = {**db.queries, **{name: c.violations for name, c in db.constraints.items()}}
                assert {name: query.count for name, query in rules.items()} == case["counts"]


def test_a_replaced_row_leaves_whichever_shard_held_it(sharded):
    with scratch(sharded) as db:
        db.declare("User", ["id", "mail"], key="id")
        mails = db.register("User(_, m)")
        assert db.insert_many("User", [(i, f"old{i}") for i in range(40)]) == 40
        for i in range(40):
            db.update("User", id=i, mail="same") if i % 4 else db.delete("User", id=i)
        assert (mails.count, db.relations["User"].size) == (1, 30)
        with pytest.raises(fologic.DataError, match="same key"):
            db.insert_many("User", [(50, "a"), (50, "b")])
        assert mails.witness() == {"m": "same"} and mails.count == 1


def test_two_rows_with_one_key_are_found_on_whichever_shards_they_land(sharded):
    with scratch(sharded) as db:
        db.declare("User", ["id", "mail"], key="id")
        for formula in "User(i, _)", "User(_, m)":
            query = db.register(formula)
            for other in range(1, 6):
                with pytest.raises(fologic.DataError, match=rf"User\(1, 0\) and User\(1, {other}"):
                    db.insert_many("User", [(1, 0), (2, 0), (1, other)])
                assert query.count == 0
            query.drop()


def test_values_keep_their_types_and_mistakes_stay_with_the_driver(sharded):
    zone = timezone(timedelta(hours=2))
    values = [Decimal("7.90"), 2**70, "\ud800é", datetime(2024, 1, 1, 5, tzinfo=zone), 0.5, True]
    with scratch(sharded) as db, fologic.Database() as single:
        for target in db, single:
            target.declare("V", ["id", "value"], key="id")
            target.insert_many("V", enumerate(values + values))
            target.insert("V", value=date(2024, 3, 1), id=99), target.delete("V", id=0)
            for wrong in Decimal("1e9999"), datetime.min.replace(tzinfo=zone), [1]:
                with pytest.raises(fologic.DataError):
                    target.insert("V", 0, wrong)
        assert sorted(map(repr, db.rows("V"))) == sorted(map(repr, single.rows("V")))
        assert db.insert("V", 0, 0) is db.delete("V", 0, 0) is None
        db.declare("W", 2)
        assert db.insert_many("W", db.rows("V")) == db.delete_many("V", db.rows("V")) == 12


def test_writes_report_what_one_database_would(sharded):
    def steps(db):
        db.declare("User", ["id", "mail"], key="id")
        query = db.register("User(_, m)")
        yield db.insert_many("User", [(i, i % 7) for i in range(30)])
        yield db.insert_many("User", [(i, i % 5) for i in range(40)])
        yield db.update("User", id=1, mail=1.0), db.update("User", id=2, mail=True)
        yield db.update("User", id=99, mail=1)
        yield db.delete_many("User", [{"id": 3}, {"id": 3}, {"id": 99}, (4, 4), (5, 4)])
        yield sorted(query.to_csv().split()), db.relations["User"].size

    with scratch(sharded) as db:
        assert list(steps(db)) == list(steps(fologic.Database()))


def test_a_triangle_is_hashed_over_a_grid(sharded):
    with scratch(sharded) as db:
        db.declare("E", 2)
        text = str(db.register(TRIANGLE).explain())
        if db.stats()["shards"] == 8:
            assert "Hashes a into 2, b into 2, c into 2.\n  E: 4.62 copies" in text
        assert "of each row" in text


def test_no_shard_holds_much_more_than_its_part_of_the_orders(ray):
    rng = random.Random(0)

    def zipf(values, draws):
        return rng.choices(
            range(values),
            cum_weights=list(accumulate(k**-1.1 for k in range(1, values + 1))),
            k=draws,
        )

    tables = {
        "Order": list(zip(range(20_000), zipf(2000, 20_000), zipf(200, 20_000), strict=True)),
        "Blocked": list(zip(zipf(2000, 200))),
        "Restricted": list(zip(zipf(200, 20))),
        "Waiver": list(zip(zipf(2000, 200), zipf(200, 200), strict=True)),
    }
    single = fologic.Database()
    with fologic.ShardedDatabase(4) as db:
        for target in single, db:
            for name, rows in tables.items():
                target.declare(name, len(rows[0]))
            target.register(ORDERS, "orders")
            for name, rows in tables.items():
                target.insert_many(name, rows)
        assert db.queries["orders"].count == single.queries["orders"].count > 0
        assert db.stats()["fullest_shard"] < 0.4 * single.stats()["tuples"]


def test_killing_a_shard_in_a_stream_changes_nothing(db):
    rng, single, replayed = random.Random(0), fologic.Database(), set()
    for target in single, db:
        target.execute(f"relation E(a, b)\nquery triangle := {TRIANGLE}")

    def stream(updates):
        for _ in range(updates):
            action, row = rng.choice(["insert", "delete"]), (rng.randrange(25), rng.randrange(25))
            getattr(single, action)("E", *row), getattr(db, action)("E", *row)

    def witnesses(target):
        return set(as_rows(target.queries["triangle"].witnesses(), "abc"))

    stream(20_000)
    kill(db, 0)
    stream(10_000)
    replayed |= witnesses(db)
    assert replayed == witnesses(single)

    db.queries["triangle"].subscribe(
        lambda change: replayed.symmetric_difference_update(
            as_rows(change.added + change.removed, "abc")
        ),
        witnesses=True,
    )
    stream(20)
    with db.transaction():
        stream(100)
        assert db.queries["triangle"].count == single.queries["triangle"].count
        kill(db, 1)
        stream(100)
    stream(20)
    assert replayed == witnesses(single) == witnesses(db)


def test_a_shard_that_has_lost_its_file_gives_no_partial_count(db, tmp_path):
    db.declare("A", 1)
    query = db.register("A(x)")
    db.insert_many("A", range(100))
    assert query.count == 100
    shutil.rmtree(next(tmp_path.glob("*/shard-1")))
    kill(db, 1)
    for call in lambda: db.insert_many("A", [-1]), lambda: query.count, lambda: db.insert("A", 0):
        with pytest.raises(FologicError, match=r"shard 1 has failed.*without its file"):
            call()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda db: db.register("not A(x)"), "ranges over every value"),
        (lambda db: db.forbid("A(x)", enforce=True), "cannot enforce"),
        (lambda db: db.add_element(1), "no universe"),
        (lambda db: db.rows("D"), "derived relation"),
        (lambda db: db.alter("A", add="y"), "cannot alter"),
        (lambda db: db.execute("drop relation A"), "cannot drop a relation"),
        (lambda db: db.save("copy.fodb"), "cannot save"),
        (lambda db: db.insert("A", 1, 2), "has 1 column"),
        (lambda db: db.execute("+A(5)\nbegin\n+A(6)\n+B(7)"), "line 4"),
    ],
)
def test_what_shards_cannot_do_is_refused(sharded, mistake, message):
    with scratch(sharded) as db:
        db.execute("relation A(x)\ndefine D(x) := A(x)\n+A(1)")
        with pytest.raises(FologicError, match=message):
            mistake(db)
        assert db.ask("D(x)").sample == [{"x": 1}] and not db.constraints


COMPUTED = [
    "P(a, b) and x = b / 3",
    "x > 0 and exists a, b. P(a, b) and x = a + b",
    "P(_, b) and x = b + 1 and not P(x, _)",
    "P(a, _) and not P(a + 1, _)",
    "P(a, b) and P(b + 1, c)",
    "P(a, n?)",
    "P(_, n?)",
    "P(a, n?) and x = coalesce(n, -1) and not Q(x)",
    "Q(x) or (exists a. P(a, _) and x = a * 2)",
    "Q(a) and Q(b) and a < b and mod(a, 3) = mod(b, 3)",
    'Q(a) and s = concat("n", text(a)) and s matches "[1-4]$"',
    "Q(a) and at least 2 x. exists b. P(a, b) and x = floor(b / 2)",
    "Next(x)",
    "Q(x) and Next(x)",
    "Q(x) and not Next(x)",
    "Maybe(a, n?)",
    "Q(n) and not Maybe(_, n)",
    "x = 1 / 3",
]


def test_computed_values_are_those_of_one_database(sharded):
    pick = random.Random(1).choice
    with scratch(sharded), fologic.Database() as single:
        both = sharded, single
        for db in both:
            db.execute("relation P(a, b)\nrelation Q(a)")
            db.define("Next(x) := P(a, _) and x = a + 1")
            db.define("Maybe(a, n) := P(a, n?)")
        for text in COMPUTED:  # one at a time, so that none finds rows that another has placed
            with scratch(sharded), scratch(single):
                queries = [db.register(text) for db in both]
                for verb in "insert_many", "delete_many", "insert_many":
                    pairs = [(pick(range(12)), pick([None, None, *range(8)])) for _ in range(14)]
                    for name, rows in ("P", pairs), ("Q", [(pick(range(12)),) for _ in range(4)]):
                        for db in both:
                            getattr(db, verb)(name, rows)
                    assert answer(queries[0]) == answer(queries[1]), text


def test_check_on_shards_follows_a_rule_file(ray, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("P.csv").write_text("a\n" + "".join(f"{n}\n" for n in range(10)))
    Path("rules.fo").write_text(
        'warn forbid big := P(a) and a > 5 + $more message "{a}!" allow 30% of P\n'
        'forbid never := P(a) and a > "x"\nforbid any := P(a)'
    )
    options = ["--shards=2", "--format=json", "--ignore=any", '--param=more=interval "8 hours"']
    checked = CliRunner().invoke(main, ["check", "rules.fo", "P.csv", *options])
    assert checked.exit_code == 0, checked.output
    big, _ = (report := json.loads(checked.stdout))["rules"]
    assert (big["status"], big["allowed"], len(report["warnings"])) == ("warn", 3, 1)
    assert big["messages"] == ["6!", "7!", "8!", "9!"]


def test_the_commands_take_shards(ray, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("E.csv").write_text("a,b\n1,2\n2,3\n3,1\n")
    Path("rules.fo").write_text(f"define D(x) := E(x, _)\nforbid ring := {TRIANGLE} and D(a)")
    Path("log").write_text("begin\n+E(3, 4)\n-E(1, 2)\ncommit\n")
    options = ["rules.fo", "E.csv", "--shards", "2", "--format", "json"]
    checked = CliRunner().invoke(main, ["check", *options])
    assert (checked.exit_code, json.loads(checked.stdout)["rules"][0]["count"]) == (1, 3)
    watched = CliRunner().invoke(main, ["watch", *options, "--changes", "log"])
    reports = [json.loads(line) for line in watched.stdout.splitlines()]
    assert (watched.exit_code, [(r["count"], len(r["removed"])) for r in reports]) == (
        0,
        [(3, 0), (0, 3)],
    )


def test_a_watch_on_shards_ends_quietly_when_terminated(ray, tmp_path):
    (tmp_path / "rules.fo").write_text("relation R(a)\nforbid r := R(x)")
    (tmp_path / "log").write_text("")
    arguments = ["watch", "rules.fo", "--changes", "log", "--follow", "--shards", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": tmp_path}
    with subprocess.Popen([sys.executable, "-m", "fologic", *arguments], **pipes) as watcher:
        assert b"0 violations" in watcher.stdout.readline()
        watcher.terminate()
        assert watcher.wait(60) == 0


def test_neither_another_task_nor_a_forked_child_may_write(db):
    async def undone(pause):
        with scratch(db):
            db.insert("A", 1)
            await pause.wait()

    async def main():
        first = asyncio.create_task(undone(pause := asyncio.Event()))
        await asyncio.sleep(0)
        with pytest.raises(fologic.FologicError, match="another asyncio task"):
            db.insert("A", 2)
        pause.set()
        await first

    db.declare("A", 1)
    asyncio.run(main())
    if not (child := os.fork()):
        try:
            db.close()
            db.insert("A", 3)
        finally:
            os._exit("forked from" in str(sys.exception()))
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 1
    db.insert("A", 4)
    assert list(db.rows("A")) == [(4,)]


def test_get_finds_a_row_on_any_shard(draft):
    db = draft
    db.declare("Order", ["id", "qty"], key="id")
    db.insert_many("Order", [(i, -i) for i in range(8)])
    assert [db.get("Order", id=i) for i in range(9)] == [
        *({"id": i, "qty": -i} for i in range(8)),
        None,
    ]


def test_witnesses_with_given_values(draft):
    db = draft
    db.declare("E", 2)
    db.insert_many("E", [(1, 2), (1, 3), (True, 4), (2, 3)])
    query = db.register("E(a, b)")
    assert sorted(witness["b"] for witness in query.witnesses(where={"a": 1.0})) == [2, 3]
    assert db.ask("E(1, b)").count == db.ask("E(1, b)").count == 2
    with pytest.raises(FologicError, match="no answer variable"):
        query.witnesses(where={"c": 1})


def test_a_rule_that_passes_a_limit_leaves_the_shards_whole(draft):
    draft.declare("W", 1), draft.insert_many("W", ["a" * 20_000, "b"])
    for attempt in draft.ask, draft.register:
        for text in 'W(s) and y = replace(s, "a", s)', TOO_LONG:
            with pytest.raises(fologic.LimitError, match="computed text"):
                attempt(text)
    assert draft.ask("W(s)").count == 2


def test_reads_inside_a_loop_do_not_end_it(draft):
    draft.declare("A", 1), draft.insert_many("A", range(90))
    query = draft.register("A(x)")
    assert sum(1 for _ in query.witnesses() if query.witness()) == 90
    assert [draft.ask("A(x)").count for _ in islice(draft.rows("A"), 2)] == [90, 90]
    with pytest.raises(FologicError, match="changed while"):
        [draft.insert("A", -1) for _ in draft.rows("A")]


def test_an_iterator_may_not_move_the_rows_that_it_has_given(draft, monkeypatch):
    def rows():
        yield from zip(range(50), range(1, 51), strict=True)
        draft.register("B(_, b)")

    monkeypatch.setattr("fologic.shards.pieces.PIECE_ROWS", 4)
    draft.declare("B", 2)
    with pytest.raises(FologicError, match="changed by the iterator"):
        draft.insert_many("B", rows())
    assert draft.insert_many("B", list(rows())) == draft.ask("B(_, b)").count == 50


def test_a_limit_holds_for_all_shards_together(db):
    limits, heard = [0, 1, 3, 4, 10, 2**70], {}
    db.declare("Order", 2), db.declare("Audit", ["id", "c"], key="id")
    db.insert_many("Order", [(o, c) for c, n in enumerate([4, 4, 500, 500]) for o in range(n)])
    query = db.register("Order(o, c) and Audit(_, c)")
    for limit in limits:
        query.subscribe(heard.setdefault(limit, []).append, witnesses=True, limit=limit)

    def rows(witnesses):
        return {(witness["o"], witness["c"]) for witness in witnesses}

    for customer in 0, 1, 2, 3, 9:
        old = rows(query.witnesses())
        with db.transaction():
            db.insert("Audit", 0, customer)
            with scratch(db):  # a savepoint that cuts the listing, and is rolled back after a read
                db.insert("Audit", 1, 2)
                assert query.count >= 500
        new = rows(query.witnesses())
        for limit, changes in heard.items():
            change = changes.pop()
            assert not changes and (change.previous_count, change.count) == (len(old), len(new))
            for listed, true in (change.added, new - old), (change.removed, old - new):
                assert len(listed) == len(rows(listed) & true) == min(limit, len(true))
            assert change.truncated == (max(len(old), len(new)) > limit)


def test_answers_are_ordered_and_shown_but_have_no_evidence(draft):
    db = draft
    db.declare("Score", ["who", "points"])
    db.insert_many("Score", [(who, who % 7) for who in range(50)])
    answer = db.ask("Score(w, p)", 2, order_by="-p")
    assert (answer.count, list(answer)) == (50, [{"w": 6, "p": 6}, {"w": 13, "p": 6}])
    with pytest.raises(FologicError, match="no answer variable q"):
        db.ask("Score(w, p)", order_by="q")
    rule = db.forbid("Score(w, 6)")
    assert "7 violations" in rule._repr_html_()
    assert "50 rows" in db.relations["Score"]._repr_html_()
    with pytest.raises(FologicError, match="sharded database gives no evidence"):
        rule.evidence({"w": 6})


def test_the_warnings_of_ray_stay_out_of_a_report(ray, capsys):
    from ray._private import worker

    worker.print_to_stdstream({"lines": ["many"], "pid": "raylet", "is_err": False}, False)
    printed = capsys.readouterr()
    assert "many" in printed.err and not printed.out
