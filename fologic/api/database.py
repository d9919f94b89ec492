"""The Database, whose rows and views are in this process."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

from ..engine.answers import Answer, answer_once
from ..errors import DataError, FologicError
from ..isub.counting import Strategy
from ..isub.tables import Stored
from ..kernel import shortcut
from ..syntax import tree as s
from ..values import Row, plain
from .facade import Facade, Params


class Database(Facade):
    """Relations, and formulas whose answers follow every change to them."""

    __slots__ = ("_kernel",)

    def __init__(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        strategy: Strategy = "auto",
        memory_limit: int | None = None,
    ) -> None:
        """In memory; or, given a path, kept in that file too, which is made if it is missing.

        `memory_limit` bounds `stats()["bytes"]`.
        """
        if memory_limit is not None and not (isinstance(memory_limit, int) and memory_limit > 0):
            raise FologicError(f"memory_limit must be a number of bytes, not {memory_limit!r}")
        super().__init__(strategy)
        self._kernel = self._session.kernel
        self._kernel.memory_limit = min(memory_limit or 2**63, 2**63)
        if path not in (None, ":memory:"):
            from ..storage.keeper import Keeper

            if not isinstance(path, str | os.PathLike) or not os.fspath(path):
                raise DataError(f"the path of a database must be text or a Path, not {path!r}")
            with self._session:
                self._session.keep_in(Keeper(Path(path), self._session, self._schema, self._rules))

    def rows(self, relation: str) -> Iterator[Row]:
        """The relation's tuples, in no particular order. A write ends it with an error."""
        with self._session:
            return _Rows(self._schema.rows(relation))

    def transaction(self) -> AbstractContextManager[None]:
        """All or nothing. Reads inside see its writes, and one inside another is a savepoint."""
        return self._session.transaction()

    @shortcut
    def insert(self, relation: str, /, *values: object, **columns: object) -> bool:
        """Add a row, in place of any with the same key. True if that changed anything."""
        return self._write(relation, values, columns, True)

    @shortcut
    def delete(self, relation: str, /, *values: object, **columns: object) -> bool:
        """Remove a row, given in full or by its key. True if it was there."""
        return self._write(relation, values, columns, False)

    def update(self, relation: str, /, **columns: object) -> bool:
        """Change some columns of the row with this key. False if there is none, or nothing new."""
        return self._session.write(lambda: self._schema.writable(relation).update(columns))

    def add_element(self, value: object) -> bool:
        """Put a value in the universe, whether or not any row has it."""
        return self._write_element(value, True)

    def remove_element(self, value: object) -> bool:
        """Undo `add_element`. The value stays in the universe for as long as a row has it."""
        return self._write_element(value, False)

    def stats(self) -> dict[str, int]:
        """Sizes, and the running total of rows that the kernel has visited, probed or changed."""
        core, kernel = self._session.core, self._session.kernel
        with self._session:
            derived = [live for node, live in core.live.items() if not isinstance(node, Stored)]
            views = [number for live in derived for number in live.numbers]
            return {
                "tuples": core.tuples() - self._schema.elements.size(),
                "values": kernel.values,
                "views": len(views),
                "view_rows": sum(map(kernel.stored, views)),
                "bytes": kernel.bytes,
                "work": kernel.work,
            }

    def _ask(self, rule: s.Rule, limit: int | None, params: Params | None) -> Answer:
        with self._session, ExitStack() as held:
            held.callback(self._kernel.trim)
            translation = self._schema.translate(rule.formula, rule.kind, params)
            self._schema.warn(translation)
            return answer_once(self._session, self._schema, translation, limit, held)

    def _size(self, relation: str) -> int:
        if relation in self._schema.stored:  # stale views need not be filled for this
            with self._session.transaction():
                return self._schema.size(relation)
        with self._session:
            return self._schema.size(relation)

    def _write(
        self, relation: str, values: Sequence[object], columns: Params, insert: bool
    ) -> bool:
        return self._session.write(
            lambda: self._schema.writable(relation).write(values, columns, insert)
        )

    def _write_many(self, relation: str, rows: Iterable[object], insert: bool) -> int:
        with self._session.transaction():
            if isinstance(rows, _Rows) or self._session.rehearses:
                rows = list(rows)
            return self._session.write(
                lambda: self._schema.writable(relation).write_many(rows, insert)
            )

    def _write_element(self, value: object, insert: bool) -> bool:
        if plain(value) is None:
            raise DataError("null cannot be an element of the universe")
        return self._session.write(lambda: self._schema.elements.write([value], {}, insert))

    def _copy_from(self, path: Path) -> None:
        from ..storage.keeper import copy_from

        copy_from(path, self._session, self._schema, self._rules)


class _Rows(Iterator[Row]):
    """Lets `insert_many` tell that it is being fed from this same database."""

    def __init__(self, rows: Iterator[Row]) -> None:
        self._rows = rows

    def __next__(self) -> Row:
        return next(self._rows)
