"""The log of blocks: what it leaves of a history, its compaction, and the migration to it."""

import os
import signal
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import count
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.brute import Model, normal_row
from support.shop import assert_is_shop, copy_fixture

from fologic import Database, DataError
from fologic.storage import keeper
from fologic.storage.file import Block, File, stamp

pytestmark = pytest.mark.filterwarnings("ignore")

ALIKE = [
    *(None, True, 1, 1.0, Decimal("1.00"), 0.1, Decimal("0.10"), "1", -0.0, 0, 10**30, 1e30),
    *(date(2024, 1, 1), datetime(2024, 1, 1), datetime(2024, 1, 1, tzinfo=UTC)),
]
RELATIONS = {"Plain": {}, "Keyed": {"key": ("a",)}, "Both": {"symmetric": True}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "db.fodb"


def ask(path, query):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(query).fetchone()[0]


def reread(path):
    (copy := Database()).load(path)
    return copy


def connection_of(db):
    return db._engine.session.keeper._file._connection


@given(
    value=st.integers()
    | st.sampled_from([2**62, 2**63 - 1, 2**63, -(2**63), -(2**63) - 1, -(7**900), "\ud83d\ude00"])
    | st.floats(allow_nan=False)
    | st.decimals(allow_nan=False)
    | st.text(st.characters())
    | st.dates()
    | st.datetimes(timezones=st.sampled_from([None, UTC])).map(lambda t: t.replace(fold=0))
)
def test_any_value_comes_back_as_it_was(tmp_path_factory, value):
    with Database(path := tmp_path_factory.mktemp("db") / "db.fodb") as db, db.transaction():
        db.declare("A", 1), db.insert("A", value)
    assert repr(list(reread(path).rows("A"))) == repr([(value,)])


@settings(max_examples=25)
@given(slack=st.sampled_from([0, keeper.SLACK]), rng=st.randoms(use_true_random=True))
def test_the_file_follows_any_history(tmp_path_factory, slack, rng):
    path, model = tmp_path_factory.mktemp("db") / "db.fodb", Model()
    values = [*rng.sample(ALIKE, 5), "x"]
    for name, options in RELATIONS.items():
        model.declare(name, ("a", "b"), **options)
    for _ in range(2):
        with patch.object(keeper, "SLACK", slack), Database(path) as db:
            with db.transaction():
                for name, options in RELATIONS.items():
                    db.declare(name, ("a", "b"), **options)
            for _ in range(6):
                with suppress(InterruptedError), db.transaction():
                    changed = model.copy()
                    for _ in range(rng.randrange(25)):
                        action, name = rng.choice(["insert", "delete"]), rng.choice([*RELATIONS])
                        row = rng.choices(values, k=2)
                        if name != "Keyed" or row[0] is not None:
                            getattr(db, action)(name, *row), getattr(changed, action)(name, *row)
                    if rng.random() < 0.2:
                        raise InterruptedError
                    model = changed
        copy = reread(path)
        for name in RELATIONS:
            rows = {normal_row(row) for row in copy.rows(name)}
            mirrored = {row[::-1] for row in rows if name == "Both"}
            assert rows | mirrored == model._table(name).rows


def test_a_value_keeps_the_type_of_its_column(path):
    rows = [(2, 2.0, Decimal(2), date(2024, 1, 1), datetime(2024, 1, 1))]
    rows += [(3, 2.5, Decimal("2.5"), None, None)]
    with Database(path) as db:
        db.declare("A", 5), db.insert_many("A", rows)
    assert repr(list(reread(path).rows("A"))) == repr(rows)


def test_a_deleted_row_does_not_lend_its_spelling(path):
    with Database(path) as db:
        db.declare("A", ["id", "price"], key="id")
        db.insert_many("A", [(1, Decimal("7.90")), (2, 7.5)]), db.delete("A", id=1)
        db.insert("A", 3, Decimal("7.9")), db.delete("A", id=2), db.insert("A", 2, Decimal("7.50"))
    assert repr(sorted(reread(path).rows("A"))) == "[(2, Decimal('7.50')), (3, Decimal('7.9'))]"


def test_loading_a_file_does_not_repeat_its_deletions(path):
    with Database(path) as db:
        db.declare("A", 1), db.insert_many("A", [1, 2]), db.delete("A", 1)
    (copy := reread(path)).insert("A", 1)
    copy.load(path)
    assert sorted(copy.rows("A")) == [(1,), (2,)]


def test_a_relation_of_no_columns_is_kept(path):
    for action, rows in ("insert", [()]), ("delete", []), ("insert", [()]):
        with Database(path) as db:
            db.declare("Open", 0), getattr(db, action)("Open")
        assert list(reread(path).rows("Open")) == rows


def test_many_rows_take_several_blocks(path):
    rows = [(i, f"{i:0100}") for i in range(9000)]
    with Database(path) as db:
        db.declare("A", 2), db.insert_many("A", rows), db.delete_many("A", rows[::3])
    assert ask(path, "SELECT count(*) FROM log WHERE rows < 0") > 1
    assert set(reread(path).rows("A")) == set(rows) - set(rows[::3])


def test_the_log_stays_in_proportion_to_the_rows_and_is_seldom_rewritten(path):
    with Database(path) as db:
        db.declare("A", ["id", "note"], key="id")
        db.insert_many("A", [(i, "") for i in range(20_000)])
    start, rewrites = ask(path, "SELECT sum(length(cells)) FROM log"), 0
    for turn in range(10):
        with Database(path) as db:
            commits = stamp(path)[1]
            for step in range(5):
                db.insert("A", 0, f"{turn}{step}" * 5000)
            rewrites += stamp(path)[1] - commits - 5
            assert ask(path, "SELECT sum(length(cells)) FROM log") < 3 * start
    assert 3 <= rewrites <= 10 and len(list(reread(path).rows("A"))) == 20_000


def test_small_blocks_are_merged(path, monkeypatch):
    monkeypatch.setattr(keeper, "SLACK", 1000)
    with Database(path) as db:
        db.declare("A", 1)
        for i in range(100):
            db.insert("A", i)
    assert ask(path, "SELECT count(*) FROM log") < 30 and stamp(path)[1] < 110
    assert list(reread(path).rows("A")) == [(i,) for i in range(100)]


def test_a_commit_stands_though_the_disk_has_no_room_to_compact(path, monkeypatch):
    def everything(packer, everything=keeper.Packer.everything):
        attempts.append(None)
        yield from everything(packer)
        raise DataError("the disk is full")

    attempts = []
    monkeypatch.setattr(keeper.Packer, "everything", everything)
    with Database(path) as db:
        db.declare("A", ["id", "note"], key="id")
        for step in range(40):
            assert db.insert("A", 0, f"{step:020000}")
    assert 1 <= len(attempts) <= 7 and list(reread(path).rows("A")) == [(0, f"{39:020000}")]


def test_a_declaration_that_the_disk_refused_is_not_compacted(path):
    with Database(path) as db:
        db.declare("A", 1), db.insert("A", 1)
        with patch.object(File, "commit", side_effect=DataError("full")), pytest.raises(DataError):
            db.declare("B", 1)
        db.insert("A", "x" * 50_000), db.delete("A", "x" * 50_000)
    assert ask(path, "SELECT count(*) FROM log") == 1 and list(reread(path).rows("A")) == [(1,)]


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        *((1, cells) for cells in (b"", b"\xff", b"\0\0", b"\7\5ab", b"\7\1\xff", b"\6\1x")),
        *((1, cells) for cells in (b"\3" + b"\xff" * 11, b"\x08\1\x0d\1", b"\5\0", b"\4\1z")),
        (-1, b"\3\2"),
    ],
)
def test_a_block_that_makes_no_sense_is_damage(path, rows, cells):
    with Database(path) as db:
        db.declare("A", 1)
    with closing(File(path, writable=True)) as file:
        file.finish_reading()
        file.commit(file.state.catalog, [Block(1, rows, b"\xff", cells)])
    with pytest.raises(DataError, match="damaged"):
        Database(path)


def test_a_write_by_another_program_is_not_overwritten(path):
    with Database(path) as db, closing(sqlite3.connect(path, isolation_level=None)) as other:
        db.declare("A", 1)
        other.execute("UPDATE state SET commits = commits + 1")
        for _ in range(2):
            with pytest.raises(DataError, match="another program"):
                db.insert("A", 1)
        assert not list(db.rows("A"))


def test_version_1_is_migrated_by_its_first_commit_beside_a_reader(path):
    with Database(copy_fixture(1, path)) as db, closing(File(path, writable=False)) as reader:
        before = stamp(path)
        assert ask(path, "PRAGMA user_version") == 1
        db.delete("Value", -7)
        assert ask(path, "PRAGMA user_version") == 2 and stamp(path) != before
        assert "[-7]" in reader.rows_of_version_1(1)
        db.insert("Value", -7)
    assert_is_shop(reread(path))


def test_a_migration_that_fails_leaves_version_1_and_is_tried_again(path):
    with Database(copy_fixture(1, path)) as db:
        pages = ask(path, "PRAGMA page_count")
        connection_of(db).execute(f"PRAGMA max_page_count = {pages}")
        with pytest.raises(DataError, match="disk"):
            db.insert("Value", "x" * 100_000)
        assert ask(path, "PRAGMA user_version") == 1
        assert_is_shop(db), assert_is_shop(reread(path))
        db.add_element("di")
    assert ask(path, "PRAGMA user_version") == 2
    assert_is_shop(reread(path))


def test_a_migration_may_be_killed_before_any_statement(path):
    def migrate(statements):
        db, seen = Database(path), count()
        connection_of(db).set_trace_callback(
            lambda _: next(seen) == statements and os.kill(os.getpid(), signal.SIGKILL)
        )
        db.add_element("di")

    copy_fixture(1, path)
    for statements in count():
        if not (child := os.fork()):
            try:
                migrate(statements)
            finally:
                os._exit(0)
        was_killed = bool(os.waitpid(child, 0)[1])
        assert_is_shop(reread(path))
        assert ask(path, "PRAGMA user_version") == (1 if was_killed else 2)
        if not was_killed:
            break
    assert statements > 8
