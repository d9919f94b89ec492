"""ShardedDatabase: the methods of Database that make sense on shards."""

from __future__ import annotations

import atexit
import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Literal, Self, cast

from ..answers import Answer
from ..database import Database, Params, Relation
from ..errors import DataError, FologicError
from ..isub.counting import Strategy
from ..logic import syntax as s
from ..logic.parser import parse_script
from ..query import Constraint, Query
from ..statements import Interpreter, Load, Performer
from ..values import Row
from .cluster import Cluster
from .driver import Driver, key_of
from .query import ShardedQuery


class ShardedDatabase:
    """A database whose rows are divided over Ray actors.

    Without an `address` it uses the program's own Ray, or starts one on this machine. Each shard
    keeps a file under `folder`, on its own machine, until `close`.
    """

    def __init__(
        self,
        shards: int,
        address: str | None = None,
        *,
        strategy: Strategy = "auto",
        folder: str | os.PathLike[str] | None = None,
    ) -> None:
        if not isinstance(shards, int) or shards < 1:
            raise FologicError(f"shards must be a positive number, not {shards!r}")
        self._local = Database(strategy=strategy)
        files = Path(folder or tempfile.gettempdir()).absolute() / f"fologic-{uuid.uuid4().hex}"
        self._cluster = Cluster(shards, address, str(files), strategy)
        self._driver = Driver(self._local, self._cluster)
        self._session, self._schema = self._local._session, self._local._schema
        self._rules = self._local._rules
        self._sharded: dict[Query, ShardedQuery] = {}
        atexit.register(self._cluster.close)

    def close(self) -> None:
        """Stop the shards, and delete their files."""
        self._local.close()
        self._cluster.close()
        atexit.unregister(self._cluster.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # Relations

    @property
    def relations(self) -> Mapping[str, Relation]:
        sizes = cast(Any, SimpleNamespace(size=lambda name: self._driver.size(self._stored(name))))
        return {name: replace(r, _relations=sizes) for name, r in self._local.relations.items()}

    def declare(
        self,
        name: str,
        columns: int | Sequence[str] | Mapping[str, object],
        *,
        key: str | Sequence[str] | None = None,
        symmetric: bool = False,
    ) -> None:
        with self._mirrored():
            self._local.declare(name, columns, key=key, symmetric=symmetric)

    def define(self, definition: str) -> None:
        with self._mirrored():
            self._local.define(definition)

    def load(self, source: object, name: str | None = None, **options: Any) -> None:
        """As `Database.load`. The driver reads the file, and passes its rows on."""
        Database.load(cast(Database, self), source, name, **options)

    def execute(self, script: str) -> None:
        """Run a script as one transaction."""
        statements = parse_script(script)
        with self.transaction():
            Interpreter(self._performer(self.load, Path())).run(statements)

    def rows(self, relation: str) -> Iterator[Row]:
        with self._session:
            return self._driver.stream(
                "open_rows", self._stored(relation), self._driver.placement(relation)
            )

    # Updates. A single one travels with the next batch, so it cannot say if it changed anything.

    def transaction(self) -> AbstractContextManager[None]:
        return self._driver.transaction()

    def insert(self, relation: str, /, *values: object, **columns: object) -> None:
        with self._session:
            stored = self._schema.writable(relation)
            self._driver.write(stored, stored.admit(stored.arrange(values, columns), True), True)
            self._driver.report()

    def delete(self, relation: str, /, *values: object, **columns: object) -> None:
        with self._session:
            stored = self._schema.writable(relation)
            if not values and stored.is_key(columns):
                self._driver.evict(stored, stored.padded_key(columns))
            else:
                self._driver.write(
                    stored, stored.admit(stored.arrange(values, columns), False), False
                )
            self._driver.report()

    def update(self, relation: str, /, **columns: object) -> bool:
        """Whether there was such a row. It has to be fetched first, so this waits."""
        with self._session:
            self._local.update(relation, **columns)  # only checks, since that has no rows
            stored = self._schema.writable(relation)
            key = key_of(stored, stored.padded_key(columns))
            if older := next(filter(None, self._cluster.gather("find", relation, key)), None):
                row = dict(zip(stored.declaration.columns, older, strict=True))
                self.insert(relation, **row | columns)
            return older is not None

    def insert_many(self, relation: str, rows: Iterable[object]) -> int:
        return self._write_many(relation, rows, True)

    def delete_many(self, relation: str, rows: Iterable[object]) -> int:
        return self._write_many(relation, rows, False)

    def add_element(self, value: object) -> bool:
        raise FologicError("a sharded database has no universe, so it has no use for elements")

    remove_element = add_element

    # Formulas

    @property
    def queries(self) -> Mapping[str, ShardedQuery]:
        return {name: self._sharded[query] for name, query in self._local.queries.items()}

    @property
    def constraints(self) -> Mapping[str, Constraint]:
        return {name: self._constraint(local) for name, local in self._local.constraints.items()}

    def register(
        self,
        formula: str,
        name: str | None = None,
        *,
        params: Params | None = None,
        strategy: Strategy | None = None,
    ) -> ShardedQuery:
        with self._mirrored():
            query = self._local.register(formula, name, params=params, strategy=strategy)
        return self._sharded[query]

    def forbid(
        self,
        formula: str,
        name: str | None = None,
        *,
        enforce: bool = False,
        params: Params | None = None,
        strategy: Strategy | None = None,
    ) -> Constraint:
        with self._mirrored(enforce):
            local = self._local.forbid(formula, name, params=params, strategy=strategy)
        return self._constraint(local)

    def require(
        self,
        formula: str,
        name: str | None = None,
        *,
        enforce: bool = False,
        params: Params | None = None,
        strategy: Strategy | None = None,
    ) -> Constraint:
        with self._mirrored(enforce):
            local = self._local.require(formula, name, params=params, strategy=strategy)
        return self._constraint(local)

    def ask(self, formula: str, limit: int | None = 10, *, params: Params | None = None) -> Answer:
        """It may have to move rows there and back, so register what is asked often."""
        with self._session:
            query = self.register(formula, params=params)
            try:
                return Answer(query.count, query.variables, list(islice(query.witnesses(), limit)))
            finally:
                query.drop()

    def stats(self) -> dict[str, int]:
        """Sums over the shards, in which copies count, and the tuples of the fullest."""
        with self._session:
            each = self._cluster.gather("stats")
        totals = {name: sum(stats[name] for stats in each) for name in each[0]}
        return totals | {
            "shards": len(each),
            "fullest_shard": max(stats["tuples"] for stats in each),
        }

    @contextmanager
    def _mirrored(self, enforce: bool = False) -> Iterator[None]:
        """Whatever the block declares, defines or registers locally, the shards then get too."""
        if enforce:
            raise FologicError(
                "shards cannot enforce a constraint, since commits do not wait for them"
            )
        schema, rules = self._schema, self._rules
        with self.transaction():
            known = {*schema.signatures, *rules.registered}
            yield
            for name in [name for name in schema.signatures if name not in known]:
                if name in schema.stored:
                    self._cluster.broadcast("declare", schema.stored[name].declaration)
                else:
                    self._cluster.broadcast("define", schema.definitions[name].statement)
            for entry in [entry for key, entry in rules.registered.items() if key not in known]:
                self._sharded[entry.query] = ShardedQuery(self._driver, entry)

    def _performer(self, load: Load, folder: Path) -> Performer:
        return _Performer(self, load, folder)

    def _write_many(self, relation: str, rows: Iterable[object], insert: bool) -> int:
        if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
            raise DataError(f"expected an iterable of rows, not {rows!r:.60}")
        with self._session:
            return self._driver.write_many(self._schema.writable(relation), rows, insert)

    def _stored(self, name: str) -> str:
        if not self._schema.signature(name).holed:
            raise FologicError(
                f"no shard has all of the derived relation {name}; ask for its rows instead"
            )
        return name

    def _constraint(self, local: Constraint) -> Constraint:
        violations = cast(Query, self._sharded[local.violations])
        return Constraint(violations, local.name, cast(s.RuleKind, local.kind), False)

    def _copy_from(self, path: object) -> None:
        raise DataError(f"{path} is a stored database, which shards cannot load")


class _Performer(Performer):
    """Each statement is checked by the local database, and passed on to the shards."""

    def __init__(self, db: ShardedDatabase, load: Load, folder: Path) -> None:
        super().__init__(db._session, db._schema, db._rules, load, folder)
        self._db = db

    def perform(self, statement: s.Statement) -> None:
        db = self._db
        match statement:
            case s.Declare() | s.Define() | s.Rule():
                with db._mirrored(enforce=getattr(statement, "enforce", False)):
                    super().perform(statement)
            case s.Drop(name) if rule := db.queries.get(name) or db.constraints.get(name):
                rule.drop()
            case s.Drop(name):
                super().perform(statement)
                db._cluster.broadcast("undefine", name)
            case _:
                super().perform(statement)

    def control(self, action: Literal["begin", "commit", "rollback"]) -> None:
        super().control(action)
        self._db._cluster.broadcast(action)

    def _write(self, atom: s.Atom, insert: bool) -> None:
        values = [argument.value for argument in atom.arguments if isinstance(argument, s.Constant)]
        columns = dict(zip(atom.columns or (), values, strict=False))
        (self._db.insert if insert else self._db.delete)(
            atom.relation, *(() if columns else values), **columns
        )
