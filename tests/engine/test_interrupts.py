"""Ctrl-C at any point of an operation leaves the database as it was before, or as it is after."""

import _thread
import signal
import subprocess
import sys
import threading
import time
from fractions import Fraction
from functools import partial
from importlib.util import find_spec
from itertools import count
from unittest.mock import Mock

import pytest
from support.agreement import Undo
from support.audit import audit
from support.busy import OPERATIONS, busy_database, state
from support.graphs import pattern
from support.trial import SEEDS, Trial, signalled

import fologic
from fologic.engine import interrupts

pytestmark = [
    pytest.mark.filterwarnings("ignore::fologic.FologicWarning"),
    # Python drops an interrupt that strikes in the callback of a weak reference.
    pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning"),
]


@pytest.fixture(autouse=True)
def default_handler(monkeypatch):
    """The signal is sent from a profiling function, whose own frame must not count."""
    monkeypatch.setattr(interrupts, "_GO_BETWEENS", {*interrupts._GO_BETWEENS, __name__})
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


def at_a_place(action, at):
    """Send the signal at this one of the places where Python looks for signals.

    Returns the interrupt, or True if Python has dropped it.
    """
    places = count()

    def profile(frame, event, argument):
        if event in ("call", "c_return") and next(places) == at:
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    try:
        try:
            sys.setprofile(profile)
            action()
        finally:
            sys.setprofile(None)
    except KeyboardInterrupt as interrupt:
        return interrupt
    return next(places) > at or None


def after_a_while(action, at):
    """It may also come while the kernel or SQLite is at work."""
    try:
        with signalled(signal.SIGINT, 10 * at):
            action()
    except KeyboardInterrupt as interrupt:
        return interrupt


def two_writes(db):
    with db.transaction():
        db.insert("E", 0, "new")
        db.delete("E", 0, 1)


MORE = {
    "two writes": two_writes,
    "update": lambda db: db.update("K", id=1, v=77),
    "get": lambda db: db.get("K", id=1.0),
    "size": lambda db: db.relations["K"].size,
    "drop": lambda db: db.queries["q0"].drop(),
    "witness": lambda db: db.queries["q0"].witness(),
}


def watched_database():
    db, heard = busy_database("auto"), []
    db.queries["q3"].subscribe(heard.append)
    db.forbid("E(x, 555)", enforce=True)
    return db, heard


def sequel(db, heard):
    """What a database that is stuck in a transaction, or has a stale view, would get wrong."""
    with pytest.raises(fologic.ConstraintViolation):
        db.insert("E", 1, 555)
    db.insert_many("E", [(1, 70), (1, 71), (1, 72)])
    db.insert("K", 60, 1)
    assert heard[-1].count == db.queries["q3"].count
    outcome = state(db)[:2], db.ask(pattern("path") + " and a in (1, 2, 77)").count
    assert is_closed_by_another_thread(db)
    return outcome


def is_closed_by_another_thread(db):
    other = threading.Thread(target=db.close, daemon=True)
    other.start(), other.join(10)
    return db._engine.session.is_closed


@pytest.mark.parametrize("name", [*OPERATIONS, *MORE])
def test_ctrl_c_at_any_point(name):
    operation = (OPERATIONS | MORE)[name]
    db, heard = watched_database()
    operation(db)
    outcomes = sequel(*watched_database()), sequel(db, heard)
    at = 0
    while at_a_place(partial(operation, (watched := watched_database())[0]), at):
        assert sequel(*watched) in outcomes, at
        at += 1 + at // 4
    assert at > 0


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("stop", [at_a_place, after_a_while])
def test_ctrl_c_at_random_points(strategy, stop, seed, tmp_path, monkeypatch):
    is_stored = seed % 2 == (stop is at_a_place)
    trial = Trial((seed, stop.__name__), strategy, tmp_path, monkeypatch, is_stored)
    trial.sweep(stop, trial.operations())


def test_ctrl_c_while_a_fraction_is_hashed(monkeypatch):
    db = fologic.Database()
    db.declare("A", 1), db.insert("A", 3)
    thirds = db.register("A(x) and y = x / 3")
    db.insert("A", 1)
    assert len(list(thirds.witnesses())) == 2
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Fraction, "__hash__", Mock(side_effect=KeyboardInterrupt))
        db.delete("A", 1)
    assert db.delete("A", 1) and list(thirds.witnesses()) == [{"x": 3, "y": 1}]


@pytest.mark.parametrize("declares", [False, True])
def test_ctrl_c_waits_for_an_undo_and_is_not_lost(declares):
    def roll_back(at):
        (transaction := db.transaction()).__enter__()
        db.insert("A", 2), declares and db.declare("B", 1)
        return at_a_place(partial(transaction.__exit__, Undo, None, None), at)

    db, at = fologic.Database(), 0
    db.declare("A", 1), db.insert("A", 1)
    queries = db.register("A(x) and y = x / 3"), db.register("not A(x)")
    before = state(db)
    while interrupt := roll_back(at):
        assert isinstance(interrupt, KeyboardInterrupt) and state(db) == before
        assert [query.count for query in queries] == [1, 0]
        at += 1 + at // 4
    assert at > 0
    audit(db)


def test_ctrl_c_while_a_view_is_set_up_leaves_no_trace(monkeypatch):
    db = fologic.Database()
    db.declare("A", 1), db.insert("A", 1)
    monkeypatch.setattr("fologic.isub.network.makers", Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        db.register("A(x) and y = x + 1")
    assert db.stats()["views"] == 0


def test_ctrl_c_does_not_wait_for_the_users_code(monkeypatch):
    monkeypatch.setattr(interrupts, "_GO_BETWEENS", set())
    db, reached = fologic.Database(), []
    db.declare("A", 1)
    with pytest.raises(KeyboardInterrupt), db.transaction():
        db.insert("A", 1)
        _thread.interrupt_main()
        reached.append(True)
    assert not reached and not list(db.rows("A"))


@pytest.mark.parametrize("delay", [0, interrupts.PATIENCE + 0.01])
def test_ctrl_c_while_waiting_for_another_thread(delay):
    db, begun = fologic.Database(), threading.Event()
    db.declare("A", 1)

    def hold():
        with db.transaction():
            begun.set()
            time.sleep(0.1)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(delay)

    (holder := threading.Thread(target=hold)).start()
    with pytest.raises(KeyboardInterrupt):
        begun.wait()
        db.stats()
        time.sleep(10)
    holder.join()
    assert is_closed_by_another_thread(db)


def start(script):
    preamble = (
        "import signal, sys, fologic; signal.signal(2, signal.default_int_handler)\n"
        "db = fologic.Database()\n"
    )
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", preamble + script], text=True, **pipes)


@pytest.mark.parametrize(
    "blocking",
    ["db.insert_many('A', sys.stdin)", "for i in range(10**6): db.insert('A', i)"],
    ids=["rows from an idle pipe", "reports to a full pipe"],
)
def test_one_ctrl_c_ends_a_blocked_call_into_c(blocking):
    set_up = "db.declare('A', 1); db.register('A(x)').subscribe(print); print(file=sys.stderr)\n"
    with start(f"{set_up}try:\n {blocking}\nfinally: print('ended', file=sys.stderr)") as process:
        process.stderr.readline()
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        (watchdog := threading.Timer(20, process.kill)).start()
        assert process.stderr.readline() == "ended\n"
        watchdog.cancel(), process.kill()


def test_a_handler_that_c_code_installed_is_left_alone():
    script = "import faulthandler; faulthandler.register(2); db.stats(); signal.raise_signal(2)"
    with start(script) as process:
        assert "most recent call first" in process.communicate()[1]
    assert process.returncode == 0


def test_a_programs_own_handler_is_left_alone():
    db, own = fologic.Database(), lambda *_: None
    with db.transaction():
        signal.signal(signal.SIGINT, own)
    with db.transaction():
        assert signal.getsignal(signal.SIGINT) is own
    assert signal.signal(signal.SIGINT, signal.default_int_handler) is own


def test_the_guarded_modules_exist():
    assert all(map(find_spec, interrupts._BOOKKEEPERS))
