"""One shard: a stored Database that applies numbered batches of commands, each exactly once."""

import json
import shutil
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ..api.facade import Facade
from ..engine.declarations import Declaration
from ..engine.engine import Engine
from ..engine.rules import Registered
from ..engine.subscriptions import Listener, Subscription
from ..errors import FologicWarning
from ..isub.tables import Factor, Predicate, Strategy
from ..kernel.program import Function, Test
from ..logic.formula import FALSE, All, Literal, Resolved, connect
from ..storage.codec import decode
from ..storage.keeper import keep_in
from ..syntax import tree as s
from ..syntax.parser import parse_formula
from ..values import Row, Value
from .routing import Grid, Placement, coordinate, destinations

#: The name of one of the shard's methods, and its arguments.
Command: TypeAlias = tuple[Any, ...]
Witnesses: TypeAlias = list[dict[str, Value]]
Key: TypeAlias = dict[str, Value]
#: A relation, whether to insert, and a row; or the key of one to delete.
Write: TypeAlias = tuple[str, bool, Row | Key]

# What a restarted shard needs to know, kept in the same file and transactions as the rows.
_PROGRESS, _RULES, _LISTENERS = "\0progress", "\0rules", "\0listeners"


class Batch(NamedTuple):
    """A shard's part of many rows."""

    counted: list[Row]  # those whose primary it is
    copies: list[Row]
    evicted: list[Key]  # of rows that are replaced by ones on other shards


class News(NamedTuple):
    """What a commit did to a rule's answer, on one shard or on all."""

    gain: int
    added: Witnesses
    removed: Witnesses
    is_truncated: bool

    @classmethod
    def merged(cls, parts: Sequence["News"], limit: int | None) -> "News":
        """No two shards have the same witness, and each has kept to the limit by itself."""
        added = [witness for part in parts for witness in part.added]
        removed = [witness for part in parts for witness in part.removed]
        is_cut = limit is not None and max(len(added), len(removed)) > limit
        return cls(
            sum(part.gain for part in parts),
            added[:limit],
            removed[:limit],
            is_cut or any(part.is_truncated for part in parts),
        )


class Reply(NamedTuple):
    applied: int  # the number of the last batch
    durable: int  # and of the last that a restart would not lose
    changed: int  # rows, by all counted writes so far
    news: dict[int, News]  # for each listener


class Shard:
    """All batches since the last durable one form one open transaction, of which the driver's own
    transactions are savepoints."""

    def __init__(self, folder: str, number: int, strategy: Strategy) -> None:
        warnings.simplefilter("ignore", FologicWarning)  # the driver gives them
        self._folder, self._number = Path(folder) / f"shard-{number}", number
        self._folder.mkdir(parents=True, exist_ok=True)
        self._engine = engine = Engine(strategy)
        self._session = engine.session
        self._db = db = Facade(engine)
        keep_in(self._folder / "rows.fodb", engine)
        self._rules: dict[int, Registered] = {}
        self._listeners: dict[int, Subscription] = {}
        self._news: dict[int, News] = {}
        self._cursors: dict[int, Iterator[Any]] = {}
        for name in _PROGRESS, _RULES, _LISTENERS:
            db.declare(name, ["id", "value"], key="id")
        kept = {name: dict(list[Any](db.rows(name))) for name in (_PROGRESS, _RULES, _LISTENERS)}
        self._applied = self._durable = kept[_PROGRESS].get("batch", 0)
        self._changed = kept[_PROGRESS].get("changed", 0)
        for key, specification in kept[_RULES].items():
            self.register(key, specification)
        for key, specification in kept[_LISTENERS].items():
            self.listen(key, specification)

    # What the driver calls

    def run(self, number: int, commands: list[Command]) -> Reply:
        """A batch out of turn is ignored, as happens to those that were under way at a restart."""
        if number == self._applied + 1:
            self._make_durable()
            if not self._session.depth:
                self._session.begin()
            self._applied = -1  # for good, if a command fails
            for name, *arguments in commands:
                getattr(self, name)(*arguments)
            self._applied = number
            if self._session.depth == 1:
                self._gather_news()
            if not self._news:  # else they could be lost with the reply, so wait for the next batch
                self._make_durable()
        news, self._news = self._news, {}
        return Reply(self._applied, self._durable, self._changed, news)

    def read(self, applied: int, name: str, *arguments: object) -> tuple[Any] | None:
        """None unless the shard has applied just that many batches."""
        return (getattr(self, name)(*arguments),) if applied == self._applied else None

    def export(
        self, applied: int, name: str, old: Placement, new: Placement, shards: int
    ) -> list[object]:
        """Whether it is up to date, and for each shard a batch with the rows that it lacks."""
        lacking: list[list[Row]] = [[] for _ in range(shards)]
        added = new - old
        for row in self._db.rows(name) if applied == self._applied else ():
            if (holders := destinations(old, row))[0] == self._number:
                for shard in destinations(added, row):
                    if shard not in holders:
                        lacking[shard].append(row)
        batches = [[("write_many", name, True, Batch([], rows, []))] for rows in lacking]
        return [applied == self._applied, *batches]

    def erase(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
        with suppress(OSError):
            self._folder.parent.rmdir()

    def _make_durable(self) -> None:
        if self._session.depth == 1 and self._applied > 0:
            self._db.insert(_PROGRESS, "batch", self._applied)
            self._db.insert(_PROGRESS, "changed", self._changed)
            self._session.commit()
            self._durable = self._applied

    def _gather_news(self) -> None:
        """Only while no savepoint is open: a report must not be rolled back by one."""
        with self._session:
            for key, listener in self._listeners.items():
                if news := self._session.report(listener.number):
                    self._news[key] = news

    # Commands

    def begin(self) -> None:
        self._session.begin()

    def commit(self) -> None:
        self._session.commit()

    def rollback(self) -> None:
        self._session.rollback()

    def declare(self, declaration: Declaration) -> None:
        self._engine.declare(declaration)

    def define(self, statement: s.Define) -> None:
        self._engine.define(statement)

    def undefine(self, name: str) -> None:
        self._engine.undefine(name)

    def write(self, changes: list[Write]) -> None:
        write = self._db.delete, self._db.insert
        for name, insert, row in changes:
            if isinstance(row, tuple):
                write[insert](name, *row)
            else:
                self._db.delete(name, **row)

    def write_many(self, name: str, insert: bool, batch: Batch) -> None:
        write = self._db.insert_many if insert else self._db.delete_many
        self._changed += write(name, batch.counted)
        write(name, batch.copies)
        self._db.delete_many(name, batch.evicted)

    def prune(self, name: str, placement: Placement) -> None:
        rows = self._db.rows(name)
        self._db.delete_many(
            name, [row for row in rows if self._number not in destinations(placement, row)]
        )

    def register(self, key: int, specification: str) -> None:
        kind, text, params, strategy, variables, shares = json.loads(specification)
        rule = s.Rule(kind, "", parse_formula(text), False, text)
        values = {name: decode(value) for name, value in params.items()}
        grid = Grid(tuple(variables), tuple(shares))
        self._rules[key] = self._engine.rules.add(
            rule, values, strategy, lambda r: self._narrow(r, grid)
        )
        self._db.insert(_RULES, key, specification)

    def drop(self, key: int) -> None:
        self._engine.remove(self._rules[key])
        self._db.delete(_RULES, id=key)
        self._session.on_commit(lambda: self._rules.pop(key))
        for listener, specification in list(self._db.rows(_LISTENERS)):
            if json.loads(str(specification))[0] == key:
                self._db.delete(_LISTENERS, id=listener)

    def listen(self, key: int, specification: str) -> None:
        def news(
            count: int, previous: int, added: Witnesses, removed: Witnesses, is_truncated: bool
        ) -> News:
            return News(count - previous, added or [], removed or [], is_truncated)

        rule, witnesses, limit = json.loads(specification)
        listener = Listener(lambda heard: self._news.update({key: heard}), news, witnesses, limit)
        with self._session:
            self._listeners[key] = Subscription(self._rules[rule].answers, listener)
        self._db.insert(_LISTENERS, key, specification)

    def unlisten(self, key: int) -> None:
        if listener := self._listeners.pop(key, None):
            listener.end()
        self._db.delete(_LISTENERS, id=key)

    def _narrow(self, resolved: Resolved, grid: Grid) -> None:
        """Keep only the matches of this shard's own cell."""
        if (cell := grid.cell(self._number)) is None:
            resolved.formula = FALSE
            return
        for side, (variable, share, mine) in enumerate(zip(*grid, cell, strict=True)):
            test = Function(partial(_is_at, side, share, mine))
            predicate = Predicate(
                test=Test.CALL, operands=(None,), function=test, template="here({0})"
            )
            here = Literal(Factor(predicate, (variable,)), s.Truth(True), False)
            resolved.formula = connect(All, [resolved.formula, here])

    # Reads

    def holds(self, key: int) -> bool:
        return self._engine.holds(self._rules[key])

    def count(self, key: int) -> int:
        return self._engine.count(self._rules[key])

    def size(self, name: str, placement: Placement) -> int:
        if [route.copies for route in placement] == [1]:
            return self._db.relations[name].size
        return sum(1 for _ in self._own_rows(name, placement))

    def copies(self, names: list[str]) -> list[int]:
        return [self._db.relations[name].size for name in names]

    def find(self, name: str, keys: list[Key]) -> list[Row]:
        with self._session:
            return list(filter(None, map(self._engine.schema.stored[name].row_with_key, keys)))

    def stats(self) -> dict[str, int]:
        stats = self._db.stats()
        stats["tuples"] -= sum(
            self._db.relations[name].size for name in (_PROGRESS, _RULES, _LISTENERS)
        )
        return stats

    def open_witnesses(self, cursor: int, key: int) -> None:
        self._open(cursor, self._engine.witnesses(self._rules[key]))

    def open_rows(self, cursor: int, name: str, placement: Placement) -> None:
        self._open(cursor, self._own_rows(name, placement))

    def fetch(self, cursor: int, most: int) -> list[Any] | None:
        return list(islice(self._cursors[cursor], most)) if cursor in self._cursors else None

    def _open(self, cursor: int, items: Iterator[Any]) -> None:
        self._cursors = {**dict(list(self._cursors.items())[-63:]), cursor: items}

    def _own_rows(self, name: str, placement: Placement) -> Iterator[Row]:
        return (
            row for row in self._db.rows(name) if destinations(placement, row)[0] == self._number
        )


def _is_at(side: int, share: int, mine: int, value: Value) -> bool:
    return coordinate(value, side, share) == mine
