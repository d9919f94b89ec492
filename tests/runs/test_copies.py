"""The tables in which the commands keep repeated rows. `test_repeated_rows.py` counts them."""

import json
import sqlite3
from collections import Counter, defaultdict
from contextlib import closing, suppress
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fologic
from fologic.api.facade import Facade
from fologic.api.live.changes import ChangeSource
from fologic.api.live.mirror import Mirror
from fologic.api.live.polling import snapshot_of
from fologic.cli.repl.workspace import Workspace
from fologic.engine.copies import relations_counted
from fologic.engine.engine import Engine
from fologic.runs.preparation import add_postgres, prepare
from fologic.sources.feeds.events import Commit, Delete, Fact, Insert, Layout, Snapshot, Truncate
from fologic.syntax import tree as s
from fologic.syntax.parser import parse_each, parse_formula
from fologic.values import identity

pytestmark = pytest.mark.filterwarnings("error::fologic.FologicWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("r.csv").write_text("a,b\n7,x\n7,x\n7,y\n8,\n8,\n8,\n")


FILE = {(7, "x"): 2, (7, "y"): 1, (8, None): 3}


def count(body):
    return s.Aggregate("count", None, parse_formula(body))


def run(script, *files, url=None):
    """As a command would, if some aggregate ran over r."""

    def add_data(loader):
        loader.engine.schema.foresee([count("r(_)")])
        for file in files:
            loader.add(file, None if file.endswith(".fodb") else "r")
        if url:
            add_postgres(loader, url)

    prepare(engine := Engine(), parse_each(script, "rules.fo"), Path(), add_data, read_all=True)
    return engine


def bag(engine, spell=tuple):
    core, ordinals = engine.session.core, defaultdict(list)
    for table in engine.schema.signatures["r"].copies:
        assert table.name == "r" and table not in core.stored
        for row, _ in core.kernel.weighted_rows(core.number(table)):
            assert table.has_nulls == (None in row)
            ordinals[spell(row[:-1])].append(row[-1])
    counts = {row: 1 + len(ordinals[row]) for row in map(spell, engine.rows("r"))}
    assert all(sorted(found) == [*range(2, counts[row] + 1)] for row, found in ordinals.items())
    return counts


def test_only_the_conjuncts_of_a_body_are_counted():
    inner = s.Comparison(">", count("E(x)"), s.Constant(1))
    body = s.And((parse_formula("A(x) and (B(x) and not C(x)) and exists y. D(y)"), s.Not(inner)))
    outer = s.Comparison("=", s.Variable("n"), s.Aggregate("sum", count("F(x)"), body))
    assert relations_counted([s.And((parse_formula("G(x)"), outer))]) == set("ABEF")


def test_copies_are_no_rows_and_no_elements():
    db = Facade(engine := run("", "r.csv"))
    assert bag(engine) == FILE
    assert (db.stats()["tuples"], db.relations["r"].size, db.ask("x = x").count) == (3, 3, 4)


def test_other_relations_have_none():
    with pytest.warns(fologic.FologicWarning, match="dropped 3 repeated rows"):
        engine = run('load "r.csv" as other')
    assert not engine.schema.signatures["other"].copies


@pytest.mark.parametrize("rest", ["key(a, b)", "symmetric"])
def test_a_key_or_symmetry_makes_a_set(rest):
    Path("r.csv").write_text("a,b\n7,8\n8,7\n")
    engine = run(f'relation r(a, b) {rest}\nload "r.csv"')
    assert not engine.schema.signatures["r"].copies


def test_files_add_up_but_each_counts_once():
    Path("more.json").write_text('[{"a": 7.0, "b": "y"}]')
    engine = run('load "./r.csv"\nbegin\nload "r.csv"\ncommit', "r.csv", "more.json")
    assert bag(engine) == FILE | {(7, "y"): 2}


@pytest.mark.parametrize("key", ["", "PRIMARY KEY"])
def test_taking_some_columns_merges_no_rows(key):
    with closing(sqlite3.connect("r.sqlite")) as file:
        file.executescript(f"CREATE TABLE r (id {key}, a); INSERT INTO r VALUES (1, 7), (2, 7)")
    assert bag(run("relation r(a)", "r.sqlite")) == {(7,): 2}


def test_a_script_states_facts_and_rolls_back():
    undone = 'begin\nload "r.csv"\nrollback\n'
    assert bag(run(f'{undone}load "r.csv"\nbegin\n-r(7, "x")\nrollback\n+r(7, "x")')) == FILE
    assert bag(run('-r(b: null, a: 8)\n+r(8, null)\n-r(7, "x")', "r.csv")) == {
        (7, "y"): 1,
        (8, None): 1,
    }


def test_a_file_repeats_a_row_of_a_stored_database():
    with fologic.Database("r.fodb") as db:
        db.execute('relation r(a, b)\n+r(7, "y")')
    assert bag(run("", "r.fodb", "r.csv")) == FILE | {(7, "y"): 2}


def test_files_that_are_read_again_replace_the_copies():
    engine = run("", "r.csv")
    Path("r.csv").write_text("a,b\n7,x\n7,y\n7,y\n")
    Mirror(Facade(engine)).apply(snapshot_of(run("", "r.csv")))
    assert bag(engine) == {(7, "x"): 1, (7, "y"): 2}


def test_debezium_changes_one_copy_and_a_line_all():
    def event(op, before=None, after=None):
        rows = {"before": before and {"a": before}, "after": after and {"a": after, "more": 1}}
        return json.dumps({"op": op, "source": {"table": "r"}, **rows})

    db = Facade(engine := run("relation r(a)"))
    lines = [*[event("c", after=7)] * 4, event("d", 7), event("u", 7, 8), "+r(8)"]
    fologic.follow(db, ChangeSource(db, lines))
    assert bag(engine) == {(7,): 2, (8,): 1}
    fologic.follow(db, ChangeSource(db, ["-r(a: 7)"]))
    assert bag(engine) == {(8,): 1}


ROWS = st.tuples(st.sampled_from([1, 1.0, Decimal("1.00"), True, 0.1, Decimal("0.1"), None]))
CHANGES = st.one_of(
    st.builds(Insert, st.just("r"), ROWS),
    st.builds(Delete, st.just("r"), ROWS),
    st.builds(Fact, st.just("r"), ROWS, st.booleans()),
    st.lists(ROWS),
)


@given(st.lists(st.tuples(CHANGES, st.booleans()), max_size=20))
def test_the_copies_follow_any_changes_and_rollbacks(steps):
    def spell(row):
        return identity(row[0])

    db = Facade(engine := run("relation r(a)"))
    mirror, model = Mirror(db), Counter()
    for change, commits in steps:
        with suppress(ZeroDivisionError), db.transaction():
            if isinstance(change, list):
                snapshot = Snapshot([(Layout("r", ("a",)), change)])
                mirror.apply(snapshot if change else Commit([Truncate("r")]))
                after = Counter(map(spell, change))
            else:
                mirror.apply(Commit([change]))
                one = Counter([spell(change.values)])
                if isinstance(change, Fact):
                    after = model | one if change.holds else model - Counter([*one] * 999)
                else:
                    after = model + one if isinstance(change, Insert) else model - one
            if not commits:
                raise ZeroDivisionError
            model = after
        assert bag(engine, spell) == model


@pytest.mark.parametrize("key", ["", "PRIMARY KEY"])
@pytest.mark.parametrize("declared", [False, True])
def test_postgres(site, key, declared):
    site.sql(f"CREATE TABLE r (id int {key}, a int); ALTER TABLE r REPLICA IDENTITY FULL")
    site.sql("INSERT INTO r VALUES (1, 7), (2, 7), (3, 7), (4, NULL), (5, NULL)")

    def agrees(engine):
        taken = ", ".join(engine.schema.signatures["r"].columns)
        return bag(engine) == Counter(site.sql(f"SELECT {taken} FROM r"))

    script = "relation r(a)\n" * declared
    assert agrees(run(f"{script}query q := r(a: x)", url=site.url))
    events = site.watch({"r": None if declared else {"a"}})
    (mirror := Mirror(Facade(engine := run(script)))).apply(site.first)
    for statement in (
        "DELETE FROM r WHERE id = 1",
        "UPDATE r SET a = 7 WHERE id = 4",
        "INSERT INTO r VALUES (6, 8), (7, 8)" + ", (7, 8)" * (not key),
        "DELETE FROM r WHERE a = 7",
        "TRUNCATE r",
    ):
        site.sql(statement)
        mirror.apply(next(events))
        assert agrees(engine)


def test_a_load_that_merged_rows_is_remembered_until_it_is_undone():
    engine = Engine()
    workspace = Workspace(lambda: engine)
    workspace.db.declare("r", ["a", "b"])
    relation = engine.schema.stored["r"]
    for end in workspace.rollback, workspace.commit:
        assert relation.merged == 0
        workspace.begin()
        with pytest.warns(fologic.FologicWarning, match="dropped 3 repeated rows"):
            workspace.db.load("r.csv")
        assert (relation.merged, relation.signature.copies) == (3, ())
        end()
    workspace.undo()
    assert relation.merged == 0
