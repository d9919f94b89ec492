"""What subscribers are told, also where rations are so small that most listings are cut short."""

import random
import re
from contextlib import suppress

import pytest
from support.agreement import as_rows, assert_agrees
from support.audit import audit
from support.brute import Model
from support.joins import ARITIES, change_every_plan, declare_relations, random_join

import fologic
from fologic.engine import listings, subscriptions
from fologic.isub import network

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

LIMITS = None, 0, 1, 3
FORMS = [
    "{join}",
    "{join}",
    "exists {last}. {join}",
    "P({first}) and exists {others}. {join}",
    "P({first}) and not exists {others}. {join}",
    "E({first}, z) and at least 2 {others}. {join}",
    "D({first}, 1) and D({first}, z) and not D(z, 2)",
]


class Abort(Exception):
    pass


class Trial:
    def __init__(self, seed, strategy):
        rng = self.rng = random.Random(seed)
        self.db, self.model = fologic.Database(strategy=strategy), Model()
        declare_relations(self.db), declare_relations(self.model)
        while len(names := sorted(set(re.findall(r"\b[a-e]\b", join := random_join(rng))))) < 3:
            pass
        for target in self.db, self.model:
            target.define(f"D({names[0]}, {names[1]}) := {join}")
        self.text = FORMS[seed % len(FORMS)].format(
            join=join, first=names[0], last=names[-1], others=", ".join(names[1:])
        )
        self.relations = [name for name in ARITIES if f"{name}(" in join + self.text]
        self.query = self.db.register(self.text)
        self.heard = {limit: [] for limit in LIMITS}
        for limit, changes in self.heard.items():
            self.query.subscribe(changes.append, witnesses=True, limit=limit)
        self.known = set()

    def write(self):
        name = self.rng.choice(self.relations)
        row = [self.rng.randrange(4) for _ in range(ARITIES[name])]
        action = "insert" if self.rng.random() < 0.7 else "delete"
        assert getattr(self.db, action)(name, *row) == getattr(self.model, action)(name, *row)

    def transact(self, depth=0):
        before = self.model.copy()
        with suppress(Abort), self.db.transaction():
            for _ in range(self.rng.choice([1, 1, 2, 6])):
                if self.rng.random() < 0.05:
                    change_every_plan(self.db)
                self.transact(1) if not depth and self.rng.random() < 0.2 else self.write()
            if self.rng.random() < 0.2:
                self.model = before
                raise Abort

    def check(self):
        old, new = self.known, self.model.answers(self.text)[1]
        for limit, changes in self.heard.items():
            assert len(changes) == (old != new)
            most = len(old | new) if limit is None else limit
            for change in changes:
                assert (change.previous_count, change.count) == (len(old), len(new))
                assert change.truncated == (max(len(new - old), len(old - new)) > most)
                for told, true in (change.added, new - old), (change.removed, old - new):
                    rows = as_rows(told, self.query.variables)
                    assert len(rows) == len(true.intersection(rows)) == min(most, len(true))
            changes.clear()
        self.known = new


@pytest.mark.parametrize("seed", range(21))
def test_subscribers_agree_with_brute_force(strategy, seed, monkeypatch):
    if seed % 3:
        monkeypatch.setattr(subscriptions, "SURPLUS", 1)
        monkeypatch.setattr(network, "DEAD_ENDS", 1)
        monkeypatch.setattr(listings, "FEW", 1)
    trial = Trial(seed, strategy)
    for step in range(40):
        trial.transact()
        trial.check()
        if step % 4 == 0:
            assert_agrees(trial.query, trial.model)
    audit(trial.db)


def test_each_statement_of_a_script_is_reported_from_the_one_before():
    db, changes = fologic.Database(), []
    db.declare("Audit", ["id", "customer"], key="id"), db.declare("Order", 2)
    db.insert_many("Order", [(order % 3, order) for order in range(600)])
    db.register("Audit(_, c) and Order(c, o)").subscribe(changes.append, witnesses=True, limit=2)
    db.execute("+Audit(0, 0)\n+Audit(0, 1)\n+Audit(0, 2)")
    customers = [[[w["c"] for w in side] for side in (c.added, c.removed)] for c in changes]
    assert customers == [[[0, 0], []], [[1, 1], [0, 0]], [[2, 2], [1, 1]]]


def test_values_of_a_savepoint_that_was_undone_are_not_reported():
    db, changes = fologic.Database(), []
    db.declare("Flag", 2), db.declare("Order", 2)
    db.insert_many("Order", [(0, order) for order in range(600)])
    db.register("Flag(c, why) and Order(c, o)").subscribe(changes.append, witnesses=True, limit=1)
    with db.transaction():
        with suppress(Abort), db.transaction():
            db.insert("Flag", 0, "gone")
            db.delete_many("Order", [(0, order) for order in range(0, 600, 2)])
            raise Abort
        db.insert("Flag", 0, "stays")
    assert [([w["why"] for w in c.added], c.removed) for c in changes] == [(["stays"], [])]
