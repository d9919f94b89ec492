"""Databases on disk."""

import contextlib
import os
import random
import resource
import signal
import sqlite3
import time
from datetime import date, datetime
from decimal import Decimal
from itertools import count, islice

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.agreement import assert_agrees
from support.brute import Model
from support.formulas import declare_schema, formulas, updates
from support.shop import assert_is_shop, copy_fixture, fill_shop
from support.trial import SEEDS, Trial, signalled

import fologic
from fologic import Database, DataError
from fologic.storage import keeper
from fologic.storage.file import FORMAT, File
from fologic.storage.keeper import save_copy

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my shop?.fodb"


def test_everything_comes_back_with_its_type(path):
    with Database(path) as db:
        fill_shop(db)
        db.register("Buyer(c)"), db.forbid("Buyer(c)"), db.register("true", "gone").drop()
    assert os.listdir(path.parent) == [path.name]
    with Database(path) as db:
        assert_is_shop(db)
        assert list(db.constraints) == ["linked"]


def test_a_copy_replaces_a_stored_database_but_no_other_file(path):
    with Database(path) as db:
        db.execute("relation Old(a)\n+Old(1)")
    fill_shop(db := Database())
    save_copy(path, db._engine)
    with Database(path) as copy:
        assert_is_shop(copy)
        assert "Old" not in copy.relations
    path.write_text("id,name\n" * 100)
    with pytest.raises(DataError, match="not a fologic database"):
        save_copy(path, db._engine)


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_file_of_each_version_opens(path, version):
    before = copy_fixture(version, path).read_bytes()
    (copy := Database()).load(path)
    assert_is_shop(copy)
    assert path.read_bytes() == before
    with Database(path) as db:
        assert_is_shop(db)
        db.declare("New", 1), db.insert("New", 1)
    with Database(path) as db:
        assert_is_shop(db)
        assert list(db.rows("New")) == [(1,)]


def test_a_program_may_state_again_what_its_file_holds(path):
    for _ in range(2):
        with Database(path) as db:
            fill_shop(db)
            assert_is_shop(db)
    with Database(path) as db, pytest.raises(fologic.SchemaError, match="already"):
        db.register("Buyer(c)", "chosen")


def test_a_row_is_deleted_under_any_equal_spelling(path):
    with Database(path) as db:
        db.declare("S", 2, symmetric=True)
        db.declare("A", 1)
        db.insert_many("S", [(1.0, "x"), (Decimal("2.50"), None), (datetime(2024, 1, 1), 10**5000)])
    with Database(path) as db:
        db.insert("A", 1)
        assert db.delete_many("S", [("x", 1), (None, 2.5), (10**5000, date(2024, 1, 1))]) == 3
    with Database(path) as db:
        assert db.stats()["tuples"] == 1


@settings(max_examples=10)
@given(text=formulas(), data=st.data())
def test_random_histories_survive_reopening(tmp_path_factory, strategy, text, data):
    path, model = tmp_path_factory.mktemp("db") / "db.fodb", declare_schema(Model())
    steps = data.draw(updates(text))
    for batch in steps[: len(steps) // 2], steps[len(steps) // 2 :]:
        with declare_schema(Database(path, strategy=strategy)) as db, db.transaction():
            assert_agrees(db.register(text, "q"), model)
            for update in batch:
                update.apply(db), update.apply(model)
    with Database(path) as db:
        assert_agrees(db.queries["q"], model)


def test_there_is_one_writer_and_any_number_of_readers(path):
    with Database(path) as db:
        fill_shop(db)
        with pytest.raises(DataError, match="already open for writing"):
            Database(path)
        copy = Database()
        copy.load(path)
        assert_is_shop(copy)
        assert db.insert("Value", "still mine")


@pytest.mark.parametrize(
    ("version", "statement", "message"),
    [
        (2, "PRAGMA user_version = 3", "newer format 3"),
        (2, "PRAGMA user_version = 1", "damaged"),
        (2, "PRAGMA application_id = 0", "not a fologic database"),
        (2, "UPDATE log SET relation = 3 WHERE relation = 2", "damaged"),
        (2, "UPDATE log SET rows = -rows", "damaged"),
        (2, "UPDATE log SET types = x'7f' WHERE relation = 1", "damaged"),
        (2, "UPDATE log SET cells = 7", "damaged"),
        (2, "UPDATE log SET number = 99 WHERE number = 1", "damaged"),
        (2, "DELETE FROM log WHERE number = 1", "damaged"),
        (2, "DELETE FROM log WHERE number = (SELECT max(number) FROM log)", "damaged"),
        (2, "UPDATE state SET catalog = replace(catalog, 'Buyer', 'Bayer')", "damaged"),
        (2, "DROP TABLE log", "damaged"),
        (1, "UPDATE tuples SET key = '[8]' WHERE key = '[-7]'", "damaged"),
        (1, "DELETE FROM tuples WHERE key = '[-7]'", "damaged"),
        (1, "DROP TABLE tuples", "damaged"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_and_left_alone(path, version, statement, message):
    copy_fixture(version, path)
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)
    before = path.read_bytes()[100:]  # the header counts how often it was opened for writing
    with pytest.raises(DataError, match=message):
        Database(path)
    assert path.read_bytes()[100:] == before and os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_no_flipped_bit_or_cut_goes_unnoticed(path, version):
    copy_fixture(version, path)
    good, rng, refused = path.read_bytes(), random.Random(0), 0
    used = [i for i, byte in enumerate(good) if byte]
    flipped = (
        good[:i] + bytes([good[i] ^ 1 << rng.randrange(8)]) + good[i + 1 :]
        for i in rng.sample(used, 100)
    )
    for damaged in [good[:50], good[:5000], b"id,name\n1,ann\n", *flipped]:
        path.write_bytes(damaged)
        try:
            with Database(path) as db:
                assert_is_shop(db)
        except DataError:
            refused += 1
    assert refused > 70


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(DataError, match="missing"):
        Database(tmp_path / "missing" / "db.fodb")


def test_a_full_disk_leaves_memory_and_disk_in_agreement(path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with Database(path) as db:
        db.declare("A", 1)
        query, heard = db.register("A(x)"), []
        query.subscribe(heard.append)
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))
        try:
            with pytest.raises(DataError, match="disk"):
                db.insert_many("A", range(100_000))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert (query.count, list(heard), db.insert("A", 1)) == (0, [], True)
    with Database(path) as db:
        assert list(db.rows("A")) == [(1,)]


def test_an_interrupt_after_the_disk_has_the_commit_keeps_it(path, monkeypatch):
    def interrupted(*arguments, commit=File.commit):
        commit(*arguments)
        raise KeyboardInterrupt

    with Database(path) as db:
        db.declare("A", 1)
        monkeypatch.setattr(File, "commit", interrupted)
        with pytest.raises(KeyboardInterrupt):
            db.insert("A", 1)
        assert list(db.rows("A")) == [(1,)]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # of fork, beside pytest's threads
def test_a_killed_writer_loses_no_commit_and_leaves_no_half(path):
    def write_forever(acknowledge):
        keeper.SLACK = 200  # so that some die while they compact
        db = Database(path)
        db.execute("relation A(n)\nrelation B(n, part)")
        for n in count(max(db.rows("A"), default=(0,))[0] + 1):
            with db.transaction():
                db.delete("A", n - 1), db.delete_many("B", [(n - 1, i) for i in range(20)])
                db.insert("A", n), db.insert_many("B", [(n, i) for i in range(20)])
            os.write(acknowledge, b"%d " % n)

    rng, known = random.Random(0), 0
    for _ in range(100):
        reading, writing = os.pipe()
        if not (child := os.fork()):
            try:
                write_forever(writing)
            finally:
                os._exit(1)
        os.close(writing)
        with os.fdopen(reading, "rb", buffering=0) as pipe:
            early = pipe.read(64) if rng.random() < 0.7 else b""  # else it dies while opening
            time.sleep(rng.random() * 0.03)
            os.kill(child, signal.SIGKILL)
            assert os.waitpid(child, 0)[1] == signal.SIGKILL
            known = max([known, *map(int, (early + pipe.read()).split())])
        with Database(path) as db:
            (n,) = max(db.rows("A"), default=(0,)) if "A" in db.relations else (0,)
            assert n in (known, known + 1)
            assert not n or sorted(db.rows("B")) == [(n, i) for i in range(20)]
            known = n
    assert known >= 50


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_kill_at_random_points(strategy, seed, tmp_path, monkeypatch):
    """A commit stands once its call has returned, or any subscriber has heard of it."""

    def stop(action, point):
        trial.db.close()
        reading, writing = os.pipe()
        if not (child := os.fork()):
            try:
                trial.reopen()
                for query in trial.queries:
                    query.subscribe(lambda _: os.write(writing, b"heard"))
                with signalled(signal.SIGKILL, 200 * point + delay):
                    action()
                os.write(writing, b"returned")
                os.kill(os.getpid(), signal.SIGKILL)
            finally:
                os._exit(1)
        os.close(writing)
        assert os.waitpid(child, 0)[1] == signal.SIGKILL
        trial.reopen()
        with open(reading) as pipe:
            return None if pipe.read() else signal.SIGKILL

    trial = Trial((seed, "kill"), strategy, tmp_path, monkeypatch, is_stored=True)
    delay, writes = trial.rng.randrange(400), (each for each in trial.operations() if each.writes)
    trial.sweep(stop, islice(writes, len(SEEDS)))


def test_what_will_not_be_kept_is_clear(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fologic.Database(":memory:").declare("A", 1)
    assert not list(tmp_path.iterdir())
    with fologic.Database("a.fodb") as db, pytest.warns(fologic.FologicWarning, match="no name"):
        db.declare("A", 1)
        db.forbid("A(x)", enforce=True)
