"""A database on disk: its rows and its catalog. Views are built again on opening."""

import json
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from ..engine.declarations import Declaration
from ..engine.engine import Engine
from ..engine.relations import StoredRelation
from ..errors import DataError
from ..syntax import tree as s
from ..syntax.parser import parse_definition, parse_formula
from .codec import decode, encode_parameter, encode_row
from .file import Entry, File


class Keeper:
    """Fills an empty database from a file, and from then on writes each commit to it."""

    def __init__(self, path: Path, engine: Engine) -> None:
        self._engine = engine
        self._file = File(path, writable=True)
        try:
            _restore(self._file, engine)
        except BaseException:
            self._file.close()
            raise

    def save(self, has_schema_changes: bool) -> None:
        catalog = _catalog(self._engine) if has_schema_changes else self._file.catalog
        if self._engine.session.kernel.mark() or catalog != self._file.catalog:
            self._file.commit(catalog, self._entries())

    @property
    def commits(self) -> int:
        return self._file.commits

    def recover(self) -> None:
        self._file.recover()

    def close(self) -> None:
        self._file.close()

    def _entries(self) -> Iterator[Entry]:
        for position, relation, row, inserted in self._engine.schema.journal():
            yield Entry(inserted, position, *encode_row(row, relation.declaration.symmetric))


def keep_in(path: Path, engine: Engine) -> None:
    with engine.session:
        engine.session.keep_in(Keeper(path, engine))


def save_copy(path: Path, engine: Engine) -> None:
    """Write a database to a file, in place of any stored database there. Call with the lock."""
    relations = enumerate([engine.schema.elements, *engine.schema.stored.values()])
    entries = (
        Entry(True, position, *encode_row(row, relation.declaration.symmetric))
        for position, relation in relations
        for row in relation.rows()
    )
    with closing(File(path, writable=True)) as file:
        file.recover()
        file.commit(_catalog(engine), entries, afresh=True)


def copy_from(path: Path, engine: Engine) -> None:
    """Add what the file holds to a database. The file is not changed, and may have a writer."""
    if not engine.has_rows:
        raise DataError(f"{path} is a stored database, which shards cannot load")
    with closing(File(path, writable=False)) as file:
        _restore(file, engine)


def _restore(file: File, engine: Engine) -> None:
    session, schema, rules = engine.session, engine.schema, engine.rules
    catalog: dict[str, Any] = json.loads(file.catalog)

    def fill(position: int, relation: StoredRelation) -> None:
        rows = list(file.rows(position)) if session.rehearses else file.rows(position)
        session.perform(lambda: relation.write_many(map(decode, rows), insert=True))

    with session.transaction:
        fill(0, schema.elements)
        for position, fields in enumerate(catalog.get("relations", ()), 1):
            frozen: dict[str, Any] = {
                k: tuple(v) if isinstance(v, list) else v for k, v in fields.items()
            }
            schema.declare(Declaration(**frozen))
            fill(position, schema.stored[fields["name"]])
        file.finish_reading()
        for text in catalog.get("definitions", ()):
            schema.define(parse_definition(text))
        for rule in catalog.get("rules", ()):
            params = {name: decode(text) for name, text in rule["params"].items()}
            tree = parse_formula(rule["formula"])
            statement = s.Rule(rule["kind"], rule["name"], tree, rule["enforce"], rule["formula"])
            rules.restored.add(rules.add(statement, params, rule["strategy"]))
        schema.restored.update(schema.signatures)


def _catalog(engine: Engine) -> str:
    schema, rules = engine.schema, engine.rules
    named = [
        {
            "kind": entry.rule.kind,
            "name": entry.rule.name,
            "formula": entry.rule.text,
            "enforce": entry.rule.enforce,
            "strategy": entry.strategy,
            "params": {name: encode_parameter(value) for name, value in entry.params.items()},
        }
        for entry in rules.registered.values()
        if entry.is_named
    ]
    relations = [vars(relation.declaration) for relation in schema.stored.values()]
    definitions = [definition.statement.text for definition in schema.definitions.values()]
    return json.dumps({"relations": relations, "definitions": definitions, "rules": named})
