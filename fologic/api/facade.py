"""The methods of a Database and of a ShardedDatabase. They check arguments; the engine acts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import date, datetime
from functools import partial
from types import GeneratorType
from typing import Literal, Self

from ..engine.copies import Copies
from ..engine.declarations import declaration
from ..engine.engine import Engine, Params
from ..engine.rules import Registered
from ..errors import DataError, shown
from ..isub.tables import Strategy
from ..kernel import native
from ..sources.options import ReadOptions
from ..syntax import tree as s
from ..syntax.parser import parse_definition, parse_script
from ..values import Row, Value, is_collection, is_table
from . import arguments
from .answer import DEFAULT_LIMIT, Answer
from .including import runnable
from .named import Named
from .query import Constraint, Query
from .relation import Relation, describe
from .statements import Interpreter


class Facade:
    __slots__ = ("__dict__", "__weakref__", "_session")

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._session = engine.session
        self._handed_out: dict[Registered, Constraint] = {}

    def close(self) -> None:
        """Free everything. Any later use of the database or its queries raises."""
        self._engine.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # Relations

    @property
    def relations(self) -> Mapping[str, Relation]:
        """The stored and the derived relations, by name."""
        return Named(self._engine.schema.signatures, partial(describe, self._engine))

    def declare(
        self,
        name: str,
        columns: int | Sequence[str] | Mapping[str, object],
        *,
        key: str | Sequence[str] | None = None,
        symmetric: bool = False,
    ) -> None:
        """Add a relation, given its columns' names, their names and types, or just their number."""
        with self.transaction():
            self._engine.declare(
                declaration(name, columns, key, arguments.flag(symmetric, "symmetric"))
            )

    def define(self, definition: str) -> None:
        """Add a derived relation: `Name(x, y) := formula`."""
        with self.transaction():
            self._engine.define(parse_definition(arguments.text(definition)))

    def load(
        self,
        source: object,
        name: str | None = None,
        *,
        table: str | Sequence[str] | None = None,
        row_id: str | None = None,
        header: bool | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        decimal: Literal[".", ","] | None = None,
        dates: Literal["dmy", "mdy", "ymd"] | None = None,
        null: str | Sequence[str] | None = None,
        quotes: Literal["double", "backslash", "none"] | None = None,
        empty_rows: Literal["keep", "skip"] | None = None,
    ) -> None:
        """Insert the rows of a file, a folder or a data frame, and declare what is new."""
        options = ReadOptions(
            table=table,
            row_id=row_id,
            header=header,
            encoding=encoding,
            separator=separator,
            quotes=quotes,
            decimal=decimal,
            dates=dates,
            null=null,
            empty_rows=empty_rows,
        )
        self._load(source, name, options)

    def _load(self, source: object, name: str | None, options: ReadOptions) -> None:
        from .loading import load

        load(self._engine, source, name, options)

    def execute(self, script: str) -> None:
        """Run the statements of a script. If one fails, none has any effect."""
        statements = runnable(parse_script(arguments.text(script)))
        with self.transaction():
            Interpreter(self._engine, self._load).run(statements)

    def rows(self, relation: str) -> Iterator[Row]:
        """The relation's tuples, in no particular order. A write ends it with an error."""
        return self._engine.rows(relation)

    @native
    def get(self, relation: str, /, **key: object) -> dict[str, Value] | None:
        """The row with this key, by column, or None."""
        return self._engine.get(relation, key)

    def stats(self) -> dict[str, int]:
        """Sizes, and the running total of rows that the kernel has visited, probed or changed."""
        return self._engine.stats()

    # Updates

    def transaction(self) -> AbstractContextManager[None]:
        """All or nothing. Reads inside see its writes, and one inside another is a savepoint."""
        return self._engine.transaction()

    @native
    def insert(self, relation: str, /, *values: object, **columns: object) -> bool | None:
        """Add a row, in place of any with the same key. True if that changed anything.

        Shards return None, since the row travels with the next batch.
        """
        return self._engine.write(relation, values, columns, True)

    @native
    def delete(self, relation: str, /, *values: object, **columns: object) -> bool | None:
        """Remove a row, given in full or by its key. True if it was there; on shards, None."""
        return self._engine.write(relation, values, columns, False)

    @native
    def update(self, relation: str, /, **columns: object) -> bool:
        """Change some columns of the row with this key. False if there is none, or nothing new."""
        return self._engine.update(relation, columns)

    def add_element(self, value: object) -> bool:
        """Put a value in the universe, whether or not any row has it."""
        return self._engine.write_element(value, True)

    def remove_element(self, value: object) -> bool:
        """Undo `add_element`. The value stays in the universe for as long as a row has it."""
        return self._engine.write_element(value, False)

    def insert_many(self, relation: str, rows: Iterable[object]) -> int:
        """Insert tuples, lists, dicts or a frame, all or nothing. Returns how many were new."""
        return self._engine.write_many(relation, self._rows(relation, rows), True)

    def delete_many(self, relation: str, rows: Iterable[object]) -> int:
        """Delete rows in one transaction. Returns how many were there."""
        return self._engine.write_many(relation, self._rows(relation, rows), False)

    def __copies__(self, relation: str) -> Copies | None:
        """For live sources: where the relation's repeated rows go, if they are counted."""
        return self._engine.schema.copies.get(relation)

    def _rows(self, relation: str, given: object) -> Iterable[object]:
        if not isinstance(given, list | tuple | GeneratorType):
            from ..sources.formats.frames import frame_rows, has_rows

            if has_rows(given):
                declared = self._engine.schema.writable(relation).declaration
                return frame_rows(given, declared.columns if declared.named else None)
            if not is_collection(given) or is_table(given):
                raise DataError(f"expected an iterable of rows, not {shown(given)}")
        return given

    # The clock

    @property
    def now(self) -> datetime:
        """The time that `now` stands for. Set it to pin the clock, or to None to free it."""
        with self._engine.session:
            return self._engine.schema.clock.read()

    @now.setter
    def now(self, moment: date | None) -> None:
        self._engine.schema.clock.pin(arguments.moment(moment))

    def tick(self) -> None:
        """Read the wall clock, so that subscribers hear of what time alone has changed."""
        self._engine.schema.clock.tick()

    # Formulas

    @property
    def queries(self) -> Mapping[str, Query]:
        """The named queries."""
        named = self._engine.rules.queries
        return Named(named, lambda name: self._hand_out(named[name]).violations)

    @property
    def constraints(self) -> Mapping[str, Constraint]:
        named = self._engine.rules.constraints
        return Named(named, lambda name: self._hand_out(named[name]))

    def register(
        self,
        formula: str,
        name: str | None = None,
        *,
        params: Params | None = None,
        strategy: Strategy | None = None,
    ) -> Query:
        """Keep a formula's answer current from now on."""
        return self._register(arguments.rule("query", formula, name), params, strategy).violations

    def forbid(
        self,
        formula: str,
        name: str | None = None,
        *,
        enforce: bool = False,
        severity: s.Severity = "error",
        allow: int | str | None = None,
        message: str | None = None,
        params: Params | None = None,
        strategy: Strategy | None = None,
    ) -> Constraint:
        """A constraint that each witness of the formula violates."""
        rule = arguments.rule("forbid", formula, name, enforce, severity, allow, message)
        return self._register(rule, params, strategy)

    def require(
        self,
        formula: str,
        name: str | None = None,
        *,
        enforce: bool = False,
        severity: s.Severity = "error",
        allow: int | str | None = None,
        message: str | None = None,
        params: Params | None = None,
        strategy: Strategy | None = None,
    ) -> Constraint:
        """A constraint that each assignment which makes the formula false violates."""
        rule = arguments.rule("require", formula, name, enforce, severity, allow, message)
        return self._register(rule, params, strategy)

    def ask(
        self,
        formula: str,
        limit: int | None = DEFAULT_LIMIT,
        *,
        params: Params | None = None,
        order_by: str | Sequence[str] | None = None,
    ) -> Answer:
        """Answer a formula once, with at most `limit` witnesses, and keep no view.

        They are the first by the variables in `order_by`, where "-s" means descending.
        """
        limit, order = arguments.limit(limit), arguments.order(order_by)
        questions = self._engine.questions
        if (found := questions.ask_again(formula, limit, params, order)) is None:
            rule = questions.rule(formula) or arguments.rule("query", formula, None)
            found = self._engine.ask(rule, limit, arguments.params(params), order)
        return Answer(*found).__limited_by__(limit)

    def __register__(self, rule: s.Rule, params: Params) -> Query:
        """For the commands: a rule that has been read already."""
        return self._hand_out(self._engine.add(rule, params)).violations

    def _register(
        self, rule: s.Rule, params: Params | None, strategy: Strategy | None
    ) -> Constraint:
        return self._hand_out(
            self._engine.add(rule, arguments.params(params), arguments.strategy(strategy))
        )

    def _hand_out(self, entry: Registered) -> Constraint:
        """The same objects each time. Of a query, users see only the `violations`."""
        if entry not in self._handed_out:
            self._handed_out.setdefault(entry, Constraint(self._engine, entry))
            entry.answers.endings[partial(self._handed_out.pop, entry, None)] = None
        return self._handed_out[entry]
