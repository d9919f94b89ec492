"""Ctrl-C at random moments in the driver: each operation is undone or complete."""

import os
import random
import signal
import threading
import time

from support.sharding import answer

import fologic

RULE = "R(k, v) and n = count(R(_, v)) and k > avg(j for R(j, _))"


def test_an_interrupted_operation_is_undone_or_complete(db):
    rng, single, interrupted = random.Random(0), fologic.Database(), 0
    for target in db, single:
        target.declare("R", ["k", "v"], key="k")
        target.register(RULE, "rule")

    def rows():
        return [(k, rng.randrange(5)) for k in rng.sample(range(60), 20)]

    def transaction(target, some):
        with target.transaction():
            for row in some:
                target.delete("R", k=row[0] + 1), target.insert("R", *row)

    operations = (
        transaction,
        lambda target, some: target.insert_many("R", some),
        lambda target, some: target.delete_many("R", [{"k": k} for k, _ in some]),
        lambda target, some: target.insert("R", *some[0]) or target.queries["rule"].count,
        lambda target, some: target.ask("R(_, v) and R(v, _)"),
    )
    for _ in range(int(os.environ.get("FOLOGIC_EXAMPLES", 40))):
        operation, some, before = rng.choice(operations), rows(), sorted(single.rows("R"))
        timer = threading.Timer(rng.random() ** 2 / 50, os.kill, [os.getpid(), signal.SIGINT])
        is_done = False
        try:
            timer.start()
            operation(db, some)
            is_done = True
            timer.join(), time.sleep(1)
        except KeyboardInterrupt:
            interrupted += not is_done
        if is_done or sorted(db.rows("R")) != before:
            operation(single, some)
        assert sorted(db.rows("R")) == sorted(single.rows("R"))
        assert answer(db.queries["rule"]) == answer(single.queries["rule"])
    assert interrupted and not db._engine._driver._savepoints
