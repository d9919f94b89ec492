"""The Database: the public face of the session, the schema and the rules."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Literal, Self, get_args

from .answers import Answer, answer_once
from .errors import DataError, FologicError, FormulaError, SchemaError
from .isub.counting import Strategy
from .isub.tables import Stored
from .kernel import shortcut
from .logic import syntax
from .logic.parser import parse_definition, parse_formula, parse_script
from .query import Constraint, Query
from .rules import Registered, Rules
from .schema import Schema, declaration
from .session import Session
from .statements import Interpreter, Load, Performer
from .values import ColumnType, Row, is_collection, plain

Params = Mapping[str, object]


class Database:
    """Relations, and formulas whose answers follow every change to them."""

    __slots__ = ("__dict__", "__weakref__", "_kernel")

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
        self._session = Session()
        self._schema = Schema(self._session, _strategy(strategy) or "auto")
        self._rules = Rules(self._session, self._schema)
        self._kernel = self._session.kernel
        self._kernel.memory_limit = min(memory_limit or 2**63, 2**63)
        if path is not None:
            from .storage import Keeper

            if not isinstance(path, str | os.PathLike) or not os.fspath(path):
                raise DataError(f"the path of a database must be text or a Path, not {path!r}")
            with self._session:
                self._session.keep_in(Keeper(Path(path), self._session, self._schema, self._rules))

    def _copy_from(self, path: str | os.PathLike[str]) -> None:
        from .storage import copy_from

        copy_from(Path(path), self._session, self._schema, self._rules)

    def close(self) -> None:
        """Free everything. Any later use of the database or its queries raises."""
        self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # Relations

    @property
    def relations(self) -> Mapping[str, Relation]:
        """The stored and the derived relations, by name."""
        return _Relations(self._session, self._schema)

    def declare(
        self,
        name: str,
        columns: int | Sequence[str] | Mapping[str, object],
        *,
        key: str | Sequence[str] | None = None,
        symmetric: bool = False,
    ) -> None:
        """Add a relation, given its columns' names, their names and types, or just their number."""
        with self._session.transaction():
            self._schema.declare(declaration(name, columns, key, symmetric))

    def define(self, definition: str) -> None:
        """Add a derived relation: `Name(x, y) := formula`."""
        with self._session.transaction():
            self._schema.define(parse_definition(_text(definition)))

    def load(
        self,
        source: object,
        name: str | None = None,
        *,
        table: str | None = None,
        row_id: str | None = None,
        header: bool | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        decimal: Literal[".", ","] | None = None,
        dates: Literal["dmy", "mdy", "ymd"] | None = None,
    ) -> None:
        """Insert the rows of a file, a folder or a data frame, and declare what is new."""
        from .loading import Loader
        from .sources import TextOptions

        loader, options = Loader(self), TextOptions(header, encoding, separator, decimal, dates)
        with self.transaction():
            loader.add(source, name, table=table, row_id=row_id, options=options)
            loader.fill()

    def execute(self, script: str) -> None:
        """Run the statements of a script. If one fails, none has any effect."""
        statements = parse_script(_text(script))
        with self._session.transaction():
            Interpreter(self._performer(self.load, Path())).run(statements)

    def _performer(self, load: Load, folder: Path) -> Performer:
        return Performer(self._session, self._schema, self._rules, load, folder)

    def rows(self, relation: str) -> Iterator[Row]:
        """The relation's tuples, in no particular order. A write ends it with an error."""
        with self._session:
            return _Rows(self._schema.rows(relation))

    # Updates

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

    def insert_many(self, relation: str, rows: Iterable[object]) -> int:
        """Insert tuples, lists or dicts in one transaction. Returns how many were new."""
        return self._write_many(relation, rows, True)

    def delete_many(self, relation: str, rows: Iterable[object]) -> int:
        """Delete rows in one transaction. Returns how many were there."""
        return self._write_many(relation, rows, False)

    def add_element(self, value: object) -> bool:
        """Put a value in the universe, whether or not any row has it."""
        return self._write_element(value, True)

    def remove_element(self, value: object) -> bool:
        """Undo `add_element`. The value stays in the universe for as long as a row has it."""
        return self._write_element(value, False)

    def _write(
        self, relation: str, values: Sequence[object], columns: Params, insert: bool
    ) -> bool:
        return self._session.write(
            lambda: self._schema.writable(relation).write(values, columns, insert)
        )

    def _write_many(self, relation: str, rows: Iterable[object], insert: bool) -> int:
        if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
            raise DataError(f"expected an iterable of rows, not {rows!r:.60}")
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

    # Formulas

    @property
    def queries(self) -> Mapping[str, Query]:
        """The named queries."""
        return MappingProxyType(self._rules.queries)

    @property
    def constraints(self) -> Mapping[str, Constraint]:
        return MappingProxyType(self._rules.constraints)

    def register(
        self,
        formula: str,
        name: str | None = None,
        *,
        params: Params | None = None,
        strategy: Strategy | None = None,
    ) -> Query:
        """Keep a formula's answer current from now on."""
        return self._add("query", formula, name, False, params, strategy).query

    def forbid(
        self,
        formula: str,
        name: str | None = None,
        *,
        enforce: bool = False,
        params: Params | None = None,
        strategy: Strategy | None = None,
    ) -> Constraint:
        """A constraint that each witness of the formula violates."""
        constraint = self._add("forbid", formula, name, enforce, params, strategy).constraint
        assert constraint
        return constraint

    def require(
        self,
        formula: str,
        name: str | None = None,
        *,
        enforce: bool = False,
        params: Params | None = None,
        strategy: Strategy | None = None,
    ) -> Constraint:
        """A constraint that each assignment which makes the formula false violates."""
        constraint = self._add("require", formula, name, enforce, params, strategy).constraint
        assert constraint
        return constraint

    def ask(self, formula: str, limit: int | None = 10, *, params: Params | None = None) -> Answer:
        """Answer a formula once, with at most `limit` witnesses, and keep nothing."""
        if limit is not None and not (isinstance(limit, int) and limit >= 0):
            raise FologicError(f"limit must be None or a whole number, not {limit!r}")
        tree = parse_formula(_text(formula))
        with self._session, ExitStack() as held:
            held.callback(self._session.kernel.trim)
            translation = self._schema.translate(tree, "query", _params(params))
            self._schema.warn(translation)
            return answer_once(self._session, self._schema, translation, limit, held)

    def _add(
        self,
        kind: syntax.RuleKind,
        formula: str,
        name: str | None,
        enforce: bool,
        params: Params | None,
        strategy: Strategy | None,
    ) -> Registered:
        if name is not None and (not isinstance(name, str) or not name):
            raise SchemaError(f"a name must be text, not {name!r}")
        tree = parse_formula(_text(formula))
        rule = syntax.Rule(kind, name or "", tree, bool(enforce), formula)
        return self._rules.add(rule, _params(params), _strategy(strategy))

    def stats(self) -> dict[str, int]:
        """Sizes, and the running total of rows that the kernel has visited, probed or changed."""
        core, kernel = self._session.core, self._session.kernel
        with self._session:
            views = [
                n
                for node, live in core.live.items()
                if not isinstance(node, Stored)
                for n in live.numbers
            ]
            return {
                "tuples": core.tuples() - self._schema.elements.size(),
                "values": kernel.values,
                "views": len(views),
                "view_rows": sum(map(kernel.stored, views)),
                "bytes": kernel.bytes,
                "work": kernel.work,
            }


@dataclass(frozen=True, repr=False)
class Relation:
    """What a relation looks like. Its `size` is always current."""

    name: str
    columns: tuple[str, ...]
    types: tuple[ColumnType | None, ...]
    key: tuple[str, ...]
    symmetric: bool
    derived: bool
    named: bool  # or else it was declared by the number of its columns
    _relations: _Relations

    def __repr__(self) -> str:
        return f"<Relation {self.name}({', '.join(self.columns)})>"

    @property
    def size(self) -> int:
        return self._relations.size(self.name)


class _Relations(Mapping[str, Relation]):
    def __init__(self, session: Session, schema: Schema) -> None:
        self._session, self._schema = session, schema

    def __getitem__(self, name: str) -> Relation:
        columns = self._schema.signatures[name].columns
        if name not in self._schema.stored:
            return Relation(name, columns, (None,) * len(columns), (), False, True, True, self)
        known = self._schema.stored[name].declaration
        return Relation(
            name, columns, known.types, known.key, known.symmetric, False, known.named, self
        )

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._schema.signatures))

    def __len__(self) -> int:
        return len(self._schema.signatures)

    def __repr__(self) -> str:
        return repr(dict(self))

    def size(self, name: str) -> int:
        if name in self._schema.stored:  # stale views need not be filled for this
            with self._session.transaction():
                return self._schema.size(name)
        with self._session:
            return self._schema.size(name)


class _Rows(Iterator[Row]):
    """Lets `insert_many` tell that it is being fed from this same database."""

    def __init__(self, rows: Iterator[Row]) -> None:
        self._rows = rows

    def __next__(self) -> Row:
        return next(self._rows)


def _text(text: object) -> str:
    if not isinstance(text, str):
        raise FormulaError(f"a formula or script must be text, not {type(text).__name__}")
    return text


def _params(params: object) -> Params | None:
    if params is not None and not isinstance(params, Mapping):
        raise FormulaError(f"params must be a dict, not {type(params).__name__}")
    return params and {name: _snapshot(value) for name, value in params.items()}


def _snapshot(value: object) -> object:
    """A collection is read once, and may change afterwards."""
    return list(value) if isinstance(value, Iterable) and is_collection(value) else value


def _strategy(strategy: Strategy | None) -> Strategy | None:
    if strategy is not None and strategy not in get_args(Strategy):
        raise FologicError(f"strategy must be auto, direct or augmented, not {strategy!r}")
    return strategy
