"""Aggregates, order and the clock on shards: what is divided, combined and refused."""

import json
import math
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from click.testing import CliRunner
from support.sharding import answer, kill, scratch

import fologic
from fologic import FologicError
from fologic.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

SHOP = "relation Order(id, total) key(id)\nrelation Line(order, item, qty)"


@pytest.mark.parametrize(
    "text",
    [
        "Order(o, t) and t != sum(q for Line(o, _, q))",
        "n = count(Line(_, _, _))",
        "n = sum(q for Line(qty: q)) - max(t for Order(_, t))",
        "n = max(sum(q for Line(o, _, q)) for Order(o, _))",
        "n = count(distinct o for Line(order: o))",
        "Order(o, t) and t > avg(u for Order(_, u))",
    ],
)
def test_no_shard_has_all_the_rows_of_an_aggregate(draft, text):
    with fologic.Database() as single:
        for db in single, draft:
            db.execute(SHOP)
            db.insert_many("Order", [(o, o % 5) for o in range(300)])
            db.insert_many("Line", [(o, i, 1) for o in range(300) for i in range(o % 7)])
        assert answer(draft.register(text)) == answer(single.register(text))
        assert draft.stats()["fullest_shard"] < 0.5 * single.stats()["tuples"]


@pytest.mark.parametrize(
    "values",
    [
        [],
        [1, 1, 1, 2],
        [math.inf, 1],
        [math.inf, -math.inf, 1],
        ["a", True, datetime(2024, 1, 1, 8)],
    ],
)
def test_parts_are_combined_exactly(draft, values):
    text = "s = sum(v / 3 for V(_, v)) * 3 or s = sum(v for V(_, v)) or s = min(v for V(_, v))"
    with fologic.Database() as single:
        for db in single, draft:
            db.declare("V", 2)
            db.insert_many("V", enumerate(values * 5))
        assert answer(query := draft.register(text)) == answer(single.register(text))
        assert "The driver combines the shards' parts of sum, min." in str(query.explain())


def test_a_total_that_turns_from_one_to_true_is_sent(draft):
    draft.execute("relation V(v)\n+V(1)\n+V(true)")
    least = draft.register("m = min(v for V(v))")
    assert least.witness()["m"] is not True
    draft.delete("V", 1)
    assert least.witness()["m"] is True


def test_what_cannot_be_divided_is_refused_by_name(draft):
    draft.execute("relation P(a, b)\n+P(1, 2)")
    draft.define("High(a) := P(a, b) and avg(c for P(b, c)) > 1")
    for text, name in {
        "P(a, _) and exists b. P(a, b) and count(P(b, _)) > 1": "count, since its group",
        "n = sum(distinct a + b for P(a, b))": "sum, since it runs over computed values",
        "High(a)": "avg in the define High",
    }.items():
        for attempt in draft.register, draft.forbid, draft.ask:
            with pytest.raises(FologicError, match=f"cannot divide the aggregate {name}"):
                attempt(text)
    assert not draft.constraints and draft.ask("P(a, b)").count == 1


def test_a_total_that_no_decimal_holds_can_be_committed(db):
    db.declare("P", 1)
    third = db.register("sum(x / 3 for P(x)) * 3 = sum(x for P(x))")
    db.insert_many("P", [1, 100])
    assert third.holds


def test_a_restarted_shard_has_its_totals_and_the_time_again(db):
    db.execute("relation Sent(id, at)")
    db.now, heard = (start := datetime(2024, 1, 1)), []
    db.insert_many("Sent", [(n, start + timedelta(hours=n)) for n in range(20)])
    late = db.register("Sent(i, t) and t < now and i > avg(j / 3 for Sent(j, _)) * 3")
    late.subscribe(lambda change: heard.append(sorted(w["i"] for w in change.added)), True)
    db.now = start + timedelta(hours=12)
    kill(db, 0)
    db.insert("Sent", -30, start)
    db.now = None
    assert heard == [[10, 11], [8, 9], list(range(12, 20))]
    db.insert("Sent", 99, datetime.now() + timedelta(days=9))
    with scratch(db):
        db.delete_many("Sent", db.rows("Sent"))
        assert late.count == 0
    db.tick()
    assert sorted(witness["i"] for witness in late.witnesses()) == list(range(12, 20))


def test_the_commands_count_repeated_rows_and_take_the_time(ray, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("P.csv").write_text("a,b\n" + "".join(f"{n % 4},{n % 6}\n" for n in range(50)))
    Path("log").write_text("-P(0, 0)\n+P(1, 1)\n+P(7, 7)\n")
    Path("rules.fo").write_text(
        "query all := n = sum(b for P(b: b))\nquery each := P(b: b) and n = count(P(b: b))\n"
        'query old := P(a: a) and now < date "2001-01-01" + a\n'
        "warn forbid some := P(a, 0) allow 10% of P"
    )

    def run(*arguments):
        options = ["rules.fo", "P.csv", "--format=json", "--now=2001-01-02", *arguments[1:]]
        return CliRunner().invoke(main, [arguments[0], *options]).stdout

    def seen(report):
        return [(r["count"], r["witnesses"], r.get("allowed")) for r in json.loads(report)["rules"]]

    assert seen(run("check", "--shards=2")) == seen(run("check"))
    single, sharded = (
        sorted(
            (r["name"], r["count"], sorted(map(str, r["added"]))) for r in map(json.loads, lines)
        )
        for more in ([], ["--shards=2"])
        for lines in [run("watch", "--changes=log", *more).splitlines()]
    )
    assert single == sharded and len(single) > 4
