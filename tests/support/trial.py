"""Random operations on a database with rules of many kinds, to be stopped at random points and then
held to the brute-force model. The tests bring the ways of stopping them."""

import ctypes
import random
import sys
import threading
from collections.abc import Callable
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

import pytest
from hypothesis import settings
from support.agreement import Undo, as_rows
from support.audit import audit
from support.brute import Model, normal, normal_row
from support.joins import change_every_plan

import fologic

#: With the one default seed, the strategies share the operations out, with fewer points and rules.
SEEDS = range(max(1, settings().max_examples // 30))
STRIDE, RULES_AT_ONCE = (1, 5) if len(SEEDS) > 1 else (16, 3)

RELATIONS = {
    "R": {"columns": ["id", "k", "t", "x"], "key": ["id"]},
    "Due": {"columns": ["k", "day"]},
    "E": {"columns": ["a", "b"], "symmetric": True},
}
RULES = [
    "R(i, _, t, x) and y = x / 3 and z = lower(text(t))",
    "R(_, k, _, _) and s = sum(x * t for R(_, k, t, x)) and n = count(R(_, k, _, _))",
    "Due(k, _) and a = min(x for R(_, k, _, x)) and b = max(x for R(_, k, _, x))",
    "Due(k, _) and s = avg(t for E(k, j) and R(_, j, t, _))",
    "n = count(distinct t for R(_, _, t, _)) and s = sum(distinct x for R(_, _, _, x))",
    "R(i, k, t, _) and sum(x for R(_, k, s, x) and t - 3 < s and s <= t) > 2",
    "R(i, k, t, _) and m = max(x for R(_, k, s, x) and s < t)",
    "R(i, k, t, _) and not exists s. R(_, k, s, _) and s > t",
    "R(i, k, a, b) and R(j, k, c, d) and a < d and c < b",
    'Due(k, d) and now - d > interval "36 hours"',
    "Due(k, _) and n = count(Due(k, d) and d <= now)",
    "E(a, b) and E(b, c) and E(c, d) and E(d, a) and a != c",
    "R(i, k, _, _) and E(k, j) and not Due(j, _)",
    "not Due(k, _) and k < 2 and k >= 0",
]
ENFORCED = "sum(t for R(_, _, t, _)) > 900"
AMOUNTS = [None, "n/a", 1e40, 1 / 7, 2**70, Decimal("1e-30"), *(n / 4 for n in range(-8, 30, 3))]
START = datetime(2024, 1, 1, tzinfo=UTC)
LIMIT = 2


class Operation(NamedTuple):
    name: str
    run: Callable  # on a database
    writes: list = ()  # what that comes to: the names of the model's methods, with their arguments
    now: datetime | None = None


class Trial:
    """After each attempt at an operation, it checks all that can be seen of the database."""

    def __init__(self, seed, strategy, folder, monkeypatch, is_stored=False):
        self.rng = rng = random.Random(f"{seed} {strategy}")
        self.folder, self.path = folder, folder / "trial.fodb" if is_stored else None
        self.strategy, self.model, self.wall = strategy, Model(), START
        monkeypatch.setattr("fologic.engine.clock.wall_clock", lambda: self.wall)
        monkeypatch.setattr("fologic.engine.relations.LARGE_BATCH", 6)
        monkeypatch.setattr("fologic.engine.subscriptions.SURPLUS", 1)
        monkeypatch.setattr("fologic.storage.keeper.SLACK", 200)
        self.db = db = fologic.Database(self.path, strategy=strategy)
        self.model.now, self._answers = START, {}
        with db.transaction():
            for name, options in RELATIONS.items():
                db.declare(name, **options), self.model.declare(name, **options)
                for row in self._rows(name, 8):
                    db.insert(name, *row), self.model.insert(name, *row)
            for i, rule in enumerate(rng.sample(RULES, RULES_AT_ONCE)):
                db.register(rule, f"q{i}")
            db.forbid(ENFORCED, "enforced", enforce=True)
        self._heard = rng.choice(["R", "E", "Due", ""])  # a batch for any other refills the views
        self._listeners = self._subscribe()

    @property
    def queries(self):
        return list(self.db.queries.values())

    def _subscribe(self):
        return [
            _Listener(query, self.answers(query.formula), **options)
            for query in self.queries
            for options in [{}, {"witnesses": True}, {"witnesses": True, "limit": LIMIT}]
            if not options or f"{self._heard}(" in query.formula
        ]

    def reopen(self):
        """Neither a pinned clock nor a subscriber is stored."""
        self.db.close()
        self.wall, self._listeners = self.model.now, []
        self.db = fologic.Database(self.path, strategy=self.strategy)

    def answers(self, formula):
        if formula not in self._answers:
            self._answers[formula] = self.model.answers(formula)[1]
        return self._answers[formula]

    # Judging

    def sweep(self, stop, operations):
        """Each operation is stopped ever later, until it is done."""
        for operation in operations:
            after, point = self._model_after(operation), self.rng.randrange(2)
            while not self.attempt(operation, after, stop, point):
                point += 1 + self.rng.randrange(1 + STRIDE * point)
        self._finish()

    def attempt(self, operation, after, stop, point):
        """`stop(action, point)` runs the action, and returns what has stopped it, if anything."""

        def action():
            with suppress(fologic.ConstraintViolation):
                operation.run(self.db)

        error, found = stop(action, point), self._state()
        if is_done := error is None or found != _state_of(self.model):
            assert found == _state_of(after), "it was done by half"
            assert not isinstance(error, fologic.LimitError), "it was not undone"
            self._become(after)
        self._check(may_be_deaf="subscriber" in str(getattr(error, "__notes__", "")))
        return is_done

    def _model_after(self, operation):
        after = self.model.copy()
        after.now = operation.now or after.now
        for method, *arguments in operation.writes:
            getattr(after, method)(*arguments)
        return self.model if after.answers(ENFORCED)[1] else after

    def _become(self, model):
        if _state_of(model) != _state_of(self.model):
            self.model, self._answers = model, {}

    def _check(self, may_be_deaf=False):
        """Ctrl-C in a callback keeps that one from hearing, and no other."""
        self.db._engine.session.kernel.audit()
        for query in self.queries:
            expected = self.answers(query.formula)
            assert query.count == len(expected), query.formula
            assert as_rows(query.witnesses(), query.variables) == sorted(expected), query.formula
        deaf = [each for each in self._listeners if not each.has_heard(self.answers(each.formula))]
        assert len(deaf) <= may_be_deaf, [each.formula for each in deaf]

    def _state(self):
        rows = {name: set(map(normal_row, self.db.rows(name))) for name in RELATIONS}
        return rows | {"E": {tuple(sorted(row)) for row in rows["E"]}}, normal(self.db.now)

    def _finish(self):
        """The disk agrees, and nothing that was stopped has left a view or a value behind."""
        audit(self.db)
        if self.path:
            self.reopen()
            assert self._state() == _state_of(self.model)
        with self.db as db:
            for rule in [*db.queries.values(), *db.constraints.values()]:
                rule.drop()
            for name in RELATIONS:
                db.delete_many(name, list(db.rows(name)))
            assert db.stats()["views"] == 0 and db.stats()["values"] <= 2  # the clock's row

    # Operations

    def operations(self):
        kinds = [getattr(self, name) for name in dir(self) if name.startswith("_to_")]
        if len(SEEDS) == 1:
            kinds = kinds[["direct", "augmented", "auto"].index(self.strategy) :: 3]
        for kind in self.rng.sample(kinds, len(kinds)):
            if self.rng.random() < 0.1:
                change_every_plan(self.db)
            yield Operation(kind.__name__, *kind())

    def _rows(self, name, size):
        pick, below = self.rng.choice, self.rng.randrange
        return [
            {
                "R": (i, below(3), below(9), pick(AMOUNTS)),
                "Due": (below(4), START + timedelta(hours=12 * below(-6, 6))),
                "E": (below(6), below(6)),
            }[name]
            for i in self.rng.sample(range(24), size)
        ]

    def _held(self, name, size):
        rows = sorted(self.db.rows(name), key=normal_row) or self._rows(name, 1)
        return self.rng.sample(rows, min(size, len(rows)))

    def _any(self):
        return self.rng.choice(["R", *RELATIONS])

    def _singly(self, writes):
        return lambda db: [getattr(db, method)(*rest) for method, *rest in writes], writes

    def _to_insert(self):
        return self._singly([("insert", name := self._any(), *self._rows(name, 1)[0])])

    def _to_delete(self):
        return self._singly([("delete", name := self._any(), *self._held(name, 1)[0])])

    def _to_replace(self):
        return self._singly([("insert", "R", self._held("R", 1)[0][0], *self._rows("R", 1)[0][1:])])

    def _to_be_refused(self):
        return self._singly([("insert", "R", self._held("R", 1)[0][0], 0, 901, 1)])

    def _to_update(self):
        (i, k, _, _), (_, _, t, x) = row = self._held("R", 1)[0], self._rows("R", 1)[0]
        writes = [("insert", "R", i, k, t, x)] if normal_row(row[0]) in self.model.rows("R") else []
        return lambda db: db.update("R", id=i, t=t, x=x), writes

    def _to_insert_many(self):
        rows = self._rows(name := self._any(), self.rng.choice([4, 20]))
        given = self.rng.choice([list, iter])
        return lambda db: db.insert_many(name, given(rows)), [("insert", name, *r) for r in rows]

    def _to_delete_many(self):
        rows = self._held(name := self._any(), self.rng.choice([4, 12]))
        return lambda db: db.delete_many(name, rows), [("delete", name, *row) for row in rows]

    def _to_load(self):
        rows = [(*row[:3], Decimal(self.rng.randrange(99)) / 8) for row in self._rows("R", 20)]
        path = self.folder / "rows.csv"
        path.write_text("id,k,t,x\n" + "".join("{},{},{},{}\n".format(*row) for row in rows))
        return lambda db: db.load(path, "R"), [("insert", "R", *row) for row in rows]

    def _to_nest(self):
        first, undone, last = self._to_insert_many(), self._to_delete_many(), self._to_insert()
        query = self.rng.choice(self.queries).name

        def run(db):
            with db.transaction():
                first[0](db)
                with suppress(Undo), db.transaction():
                    undone[0](db), db.queries[query].witness()
                    raise Undo
                last[0](db)

        return run, first[1] + last[1]

    def _to_think_better(self):
        batch = self._to_insert_many()[0]

        def run(db):
            with suppress(Undo), db.transaction():
                batch(db), db.declare("New", ["v"]), db.insert("New", 0.5)
                db.register("New(v: x) and not E(x, y)"), db.alter("New", add={"more": int})
                raise Undo

        return (run,)

    def _to_pin(self):
        moment = START + timedelta(hours=self.rng.randrange(-72, 72))
        return lambda db: setattr(db, "now", moment), [], moment

    def _to_free_the_clock(self):
        return lambda db: setattr(db, "now", None), [], self.wall

    def _to_tick(self):
        """No failure takes the wall clock back."""
        self.wall = self.model.now
        self.db.now = None
        self.model.now = self.wall = START + timedelta(hours=self.rng.randrange(-72, 72))
        self._answers = {}
        return (lambda db: db.tick(),)

    def _to_ask(self):
        query, size = self.rng.choice(self.queries), self.rng.choice([3, None])
        text, variables = f"{query.formula} and 1 = 1", query.variables
        expected, order = self.answers(query.formula), self.rng.choice([None, variables[0]])

        def run(db):
            answer = db.ask(text, size, order_by=order)
            rows = as_rows(answer.sample, variables)
            assert answer.count == len(expected) and len(rows) == len([*expected][:size])
            assert set(rows) <= expected
            assert not order or [r[0] for r in rows] == [r[0] for r in sorted(expected)[:size]]

        return (run,)

    def _to_list(self):
        """With other constants, it needs views of its own."""
        text = self.rng.choice(RULES).replace("R(_, k, ", "R(_, 1, ").replace("E(d, a)", "E(d, 1)")
        expected = sorted(self.answers(text))

        def run(db):
            with suppress(Undo), db.transaction():
                query = db.register(text)
                query.subscribe(print, witnesses=True, limit=LIMIT)
                assert as_rows(query.witnesses(), query.variables) == expected
                raise Undo

        return (run,)


def _state_of(model):
    return {name: model.rows(name) for name in RELATIONS}, normal(model.now)


class _Listener:
    def __init__(self, query, rows, witnesses=False, limit=None):
        self.formula, self._variables, self._rows = query.formula, query.variables, rows
        self._changes, self._witnesses, self._limit = [], witnesses, limit
        query.subscribe(self._changes.append, witnesses, limit)

    def has_heard(self, rows):
        """False if it has heard nothing of the way to these rows. Else what it heard is true."""
        before, self._rows = self._rows, rows
        changes, self._changes[:] = self._changes[:], []
        is_news = before != rows if self._witnesses else len(before) != len(rows)
        assert len(changes) <= is_news
        for change in changes:
            assert (change.previous_count, change.count) == (len(before), len(rows))
            sides = (change.added, rows - before), (change.removed, before - rows)
            for heard, true in sides * self._witnesses:
                heard = as_rows(heard, self._variables)
                assert len(heard) == len(true.intersection(heard)) == len([*true][: self._limit])
            is_cut = self._limit and any(len(true) > self._limit for _, true in sides)
            assert change.truncated == bool(is_cut)
        return len(changes) == is_news


@contextmanager
def signalled(number, microseconds):
    """The system sends this thread the signal after so long, unless the block has ended."""
    if sys.platform != "linux":
        pytest.skip("needs Linux's timers")
    system, timer, to_thread = ctypes.CDLL("librt.so.1"), ctypes.c_void_p(), 4
    event = (ctypes.c_int * 16)(0, 0, number, to_thread, threading.get_native_id())
    delay = (ctypes.c_long * 4)(0, 0, *divmod(1 + 1000 * microseconds, 10**9))
    assert system.timer_create(1, event, ctypes.byref(timer)) == 0
    try:
        system.timer_settime(timer, 0, delay, None)
        yield
    finally:
        system.timer_delete(timer)
