"""What a Database and a ShardedDatabase do alike: their schema, their rules, files and scripts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from types import MappingProxyType
from typing import Literal, Self, get_args

from ..engine.answers import Answer
from ..engine.declarations import Declaration, declaration
from ..engine.rules import QueryMaker, Registered, Rules
from ..engine.schema import Schema
from ..engine.session import Session
from ..errors import DataError, FologicError, FormulaError, SchemaError
from ..isub.counting import Strategy
from ..syntax import tree as s
from ..syntax.parser import parse_definition, parse_formula, parse_script
from ..values import Row, is_collection
from .query import Constraint, Query
from .relation import Catalog, Relation
from .statements import Interpreter

Params = Mapping[str, object]


class Facade(ABC):
    """Public methods check their arguments. The private ones, which scripts call too, act."""

    def __init__(self, strategy: Strategy, make_query: QueryMaker = Query) -> None:
        self._session = Session()
        self._schema = Schema(self._session, _strategy(strategy) or "auto")
        self._rules = Rules(self._session, self._schema, make_query)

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
        return Catalog(self._schema, self._size)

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
            self._declare(declaration(name, columns, key, symmetric))

    def define(self, definition: str) -> None:
        """Add a derived relation: `Name(x, y) := formula`."""
        with self.transaction():
            self._define(parse_definition(_text(definition)))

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
        null: str | None = None,
    ) -> None:
        """Insert the rows of a file, a folder or a data frame, and declare what is new."""
        from ..sources import TextOptions
        from .loading import Loader

        loader = Loader(self)
        options = TextOptions(header, encoding, separator, decimal, dates, null)
        with self.transaction():
            loader.add(source, name, table=table, row_id=row_id, options=options)
            loader.fill()

    def execute(self, script: str) -> None:
        """Run the statements of a script. If one fails, none has any effect."""
        statements = parse_script(_text(script))
        with self.transaction():
            Interpreter(self, self.load).run(statements)

    @abstractmethod
    def rows(self, relation: str) -> Iterator[Row]: ...

    # Updates

    @abstractmethod
    def transaction(self) -> AbstractContextManager[None]: ...
    @abstractmethod
    def insert(self, relation: str, /, *values: object, **columns: object) -> bool | None: ...
    @abstractmethod
    def delete(self, relation: str, /, *values: object, **columns: object) -> bool | None: ...
    @abstractmethod
    def update(self, relation: str, /, **columns: object) -> bool: ...

    def insert_many(self, relation: str, rows: Iterable[object]) -> int:
        """Insert tuples, lists or dicts in one transaction. Returns how many were new."""
        return self._write_many(relation, _rows(rows), True)

    def delete_many(self, relation: str, rows: Iterable[object]) -> int:
        """Delete rows in one transaction. Returns how many were there."""
        return self._write_many(relation, _rows(rows), False)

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
        return self._register("query", formula, name, False, params, strategy).query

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
        constraint = self._register("forbid", formula, name, enforce, params, strategy).constraint
        assert constraint is not None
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
        constraint = self._register("require", formula, name, enforce, params, strategy).constraint
        assert constraint is not None
        return constraint

    def ask(self, formula: str, limit: int | None = 10, *, params: Params | None = None) -> Answer:
        """Answer a formula once, with at most `limit` witnesses, and keep nothing."""
        if limit is not None and not (isinstance(limit, int) and limit >= 0):
            raise FologicError(f"limit must be None or a whole number, not {limit!r}")
        return self._ask(_rule("query", formula, None, False), limit, _params(params))

    def _register(
        self,
        kind: s.RuleKind,
        formula: str,
        name: str | None,
        enforce: bool,
        params: Params | None,
        strategy: Strategy | None,
    ) -> Registered:
        return self._add(_rule(kind, formula, name, enforce), _params(params), _strategy(strategy))

    # Acting

    def _control(self, action: Literal["begin", "commit", "rollback"]) -> None:
        getattr(self._session, action)()

    def _declare(self, declaration: Declaration) -> None:
        self._schema.declare(declaration)

    def _define(self, statement: s.Define) -> None:
        self._schema.define(statement)

    def _add(
        self, rule: s.Rule, params: Params | None = None, strategy: Strategy | None = None
    ) -> Registered:
        return self._rules.add(rule, params, strategy)

    def _drop(self, name: str) -> None:
        self._rules.drop(name)

    @abstractmethod
    def _ask(self, rule: s.Rule, limit: int | None, params: Params | None) -> Answer: ...
    @abstractmethod
    def _size(self, relation: str) -> int: ...
    @abstractmethod
    def _write(
        self, relation: str, values: Sequence[object], columns: Params, insert: bool
    ) -> bool | None: ...
    @abstractmethod
    def _write_many(self, relation: str, rows: Iterable[object], insert: bool) -> int: ...
    @abstractmethod
    def _copy_from(self, path: Path) -> None:
        """Add the rows and rules of a stored database."""


def _rule(kind: s.RuleKind, formula: str, name: str | None, enforce: bool) -> s.Rule:
    if name is not None and (not isinstance(name, str) or not name):
        raise SchemaError(f"a name must be text, not {name!r}")
    return s.Rule(kind, name or "", parse_formula(_text(formula)), bool(enforce), formula)


def _text(text: object) -> str:
    if not isinstance(text, str):
        raise FormulaError(f"a formula or script must be text, not {type(text).__name__}")
    return text


def _rows(rows: Iterable[object]) -> Iterable[object]:
    if not is_collection(rows):
        raise DataError(f"expected an iterable of rows, not {rows!r:.60}")
    return rows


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
