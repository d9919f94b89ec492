"""Whatever stops an operation, and wherever, the database is as it was and goes on working."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, count

import pytest
from support.audit import audit
from support.busy import OPERATIONS, busy_database, state
from support.graphs import pattern
from support.trial import SEEDS, Trial

import fologic
from fologic import LimitError


@pytest.mark.filterwarnings("ignore::fologic.FologicWarning")
@pytest.mark.parametrize("operation", OPERATIONS)
def test_a_failed_allocation_at_any_point(strategy, operation):
    db, expected, heard = busy_database(strategy), busy_database(strategy), []
    db.queries["q3"].subscribe(heard.append, witnesses=operation != "batch")
    before, kernel = state(db), db._engine.session.kernel
    for attempt in count():
        kernel.fuse = attempt if attempt < 40 else int(40 * 1.15 ** (attempt - 40))
        try:
            OPERATIONS[operation](db)
            break
        except LimitError as error:
            assert "memory" in str(error)
        finally:
            kernel.fuse = -1
        assert state(db) == before and not heard
        kernel.audit()
    OPERATIONS[operation](expected)
    assert state(db) == state(expected)
    assert attempt > 0 or operation == "delete"
    if operation != "batch":
        audit(db)


@pytest.mark.filterwarnings("ignore::fologic.FologicWarning")
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("lasts", [False, True], ids=["once", "for good"])
def test_memory_runs_out_at_random_points(strategy, lasts, seed, tmp_path, monkeypatch):
    def stop(action, point):
        kernel = trial.db._engine.session.kernel
        limit = kernel.memory_limit
        if lasts:
            kernel.memory_limit = kernel.bytes + 32 * point
        else:
            kernel.fuse = point
        try:
            action()
        except LimitError as error:
            assert "memory" in str(error)
            return error
        finally:
            kernel.fuse, kernel.memory_limit = -1, limit

    trial = Trial((seed, lasts), strategy, tmp_path, monkeypatch, is_stored=seed % 2 == lasts)
    trial.sweep(stop, trial.operations())


@pytest.mark.parametrize("operation", ["update", "register"])
def test_ctrl_c_stops_long_work_and_undoes_it(operation):
    db = fologic.Database(strategy="direct")
    db.declare("E", 2), db.declare("Go", 1)
    db.insert_many("E", combinations(range(150), 2))
    text = pattern("ab bc cd de ef fg") + " and a < g and b < f and Go(a)"  # 10^11 matches
    query = db.register(text)
    if operation == "register":
        query.drop(), db.insert("Go", 0)
    before = db.stats()
    threading.Thread(
        target=subprocess.run, args=[["sh", "-c", f"sleep 1; kill -INT {os.getpid()}"]]
    ).start()
    with pytest.raises(KeyboardInterrupt):
        db.insert("Go", 0) if operation == "update" else db.register(text)
    assert all(db.stats()[name] == before[name] for name in ("tuples", "views", "view_rows"))
    assert db.insert("Go", 143) and (operation == "register" or query.count == 1)
    db._engine.session.kernel.audit()


def test_no_thread_sees_half_of_a_transaction():
    db = fologic.Database()
    db.declare("A", 1), db.declare("B", 1), db.declare("C", 1)
    halves, singles = db.register("A(x) and not B(x)"), db.register("C(x) and x + 1 > 0")

    def write(start):
        for value in range(start, start + 300):
            with db.transaction():
                db.insert("A", value)
                time.sleep(0)
                db.insert("B", value)
            db.insert("C", value)

    def read(_):
        return {(halves.count, halves.holds, halves.witness() is None) for _ in range(3000)}

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(5) as pool:
            readers, writers = pool.map(read, range(2)), pool.map(write, [0, 300, 600])
            assert list(readers) == [{(0, False, True)}] * 2 and len(list(writers)) == 3
    finally:
        sys.setswitchinterval(interval)
    assert (db.stats()["tuples"], singles.count) == (2700, 900)


def test_a_closed_database_and_a_dropped_query_raise():
    db = fologic.Database()
    db.declare("A", 1)
    db.insert_many("A", range(5))
    kept, dropped = db.register("A(x)"), db.register("A(x)")
    rows = db.rows("A")
    assert kept.count == dropped.count == 5
    dropped.drop()
    for use in (lambda: dropped.count), (lambda: dropped.holds), dropped.witness, dropped.explain:
        with pytest.raises(fologic.FologicError, match="dropped"):
            use()
    db.close(), db.close()
    for use in (lambda: kept.count), (lambda: db.insert("A", 9)), (lambda: next(rows)), db.stats:
        with pytest.raises(fologic.FologicError, match="closed"):
            use()
