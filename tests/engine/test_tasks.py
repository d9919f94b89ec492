"""Under asyncio, a transaction belongs to the task that began it and to those started inside."""

import asyncio
from contextlib import suppress

import pytest

import fologic
from fologic import FologicError

CHANGES = {
    "insert": lambda db: db.insert("Log", 2, "b"),
    "by name": lambda db: db.insert("Log", id=2, who="b"),
    "update": lambda db: db.update("Log", id=0, who="b"),
    "delete": lambda db: db.delete("Log", id=0),
    "many": lambda db: db.insert_many("Log", [(2, "b")]),
    "element": lambda db: db.add_element(2),
    "script": lambda db: db.execute('+Log(2, "b")'),
    "declare": lambda db: db.declare("Other", 1),
    "register": lambda db: db.register("Log(i, _)"),
    "subscribe": lambda db: db.queries["all"].subscribe(print),
    "drop": lambda db: db.queries["all"].drop(),
    "transaction": lambda db: db.transaction().__enter__(),
}


@pytest.fixture
def db():
    db = fologic.Database()
    db.declare("Log", ["id", "who"], key="id")
    db.insert("Log", 0, "start")
    db.register("Log(i, w)", "all")
    return db


def ids(db):
    return sorted(row[0] for row in db.rows("Log"))


async def write(db, number):
    db.insert("Log", number, "task")


async def undone(db, number, pause):
    with suppress(LookupError), db.transaction():
        db.insert("Log", number, "undone")
        await pause.wait()
        raise LookupError


@pytest.mark.parametrize("change", CHANGES)
def test_another_task_may_read_but_not_write(db, change):
    async def main():
        first = asyncio.create_task(undone(db, 1, pause := asyncio.Event()))
        await asyncio.sleep(0)
        with pytest.raises(FologicError, match="another asyncio task"):
            CHANGES[change](db)
        assert db.queries["all"].count == db.relations["Log"].size == db.ask("Log(i, _)").count == 2
        pause.set()
        await first
        db.insert("Log", 3, "later")

    asyncio.run(main())
    assert ids(db) == [0, 3]


def test_tasks_started_inside_share_its_fate(db):
    async def main():
        with db.transaction():
            await asyncio.gather(write(db, 1), write(db, 2))
        with suppress(LookupError), db.transaction():
            await asyncio.wait_for(write(db, 3), 60)
            late = asyncio.create_task(write(db, 4))
            raise LookupError
        await late

    asyncio.run(main())
    assert ids(db) == [0, 1, 2, 4]


def test_a_savepoint_has_an_owner_too(db):
    async def main():
        with db.transaction():
            child = asyncio.create_task(undone(db, 1, pause := asyncio.Event()))
            await asyncio.sleep(0)
            with pytest.raises(FologicError, match="another asyncio task"):
                db.insert("Log", 2, "parent")
            pause.set()
            await child
            db.insert("Log", 3, "parent")

    asyncio.run(main())
    assert ids(db) == [0, 3]


def test_a_savepoint_that_outlives_its_transaction_is_rolled_back_and_told(db):
    async def straggler(pause):
        with pytest.raises(FologicError, match="ended first"), db.transaction():
            db.insert("Log", 2, "half")
            await pause.wait()
            with pytest.raises(FologicError, match="ended first"):
                db.insert("Log", 3, "other half")
        db.insert("Log", 5, "free again")

    async def main():
        with db.transaction():
            db.insert("Log", 1, "parent")
            child = asyncio.create_task(straggler(pause := asyncio.Event()))
            await asyncio.sleep(0)
        db.insert("Log", 4, "parent")
        pause.set()
        await child

    asyncio.run(main())
    assert ids(db) == [0, 1, 4, 5]


def test_a_loop_that_runs_inside_a_transaction_is_part_of_it(db):
    with asyncio.Runner() as runner, suppress(LookupError), db.transaction():
        runner.run(write(db, 1))
        assert ids(db) == [0, 1]
        raise LookupError
    assert ids(db) == [0]
