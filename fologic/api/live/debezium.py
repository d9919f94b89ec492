"""Debezium's change events, as the JSON converter writes them, with or without their schema."""

from __future__ import annotations

import json
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from ...errors import DataError, suggestion, warn
from ...sources.feeds.debezium_values import Json, decode, is_unavailable
from ...sources.feeds.events import Delete, Insert, RowChange, Truncate, Update
from ...values import Value
from ..facade import Facade
from ..relation import Relation
from .mirror import stored_relation

_DECODER = json.JSONDecoder(parse_float=Decimal)

#: A heartbeat has no other fields than these.
_CLOCKS = frozenset({"ts_ms", "ts_us", "ts_ns"})


class _Part(NamedTuple):
    """Some JSON, with its schema if that was sent."""

    payload: Any
    schema: Json | None = None

    def fields(self) -> dict[str, Json]:
        return {field["field"]: field for field in (self.schema or {}).get("fields", ())}

    def member(self, name: str) -> _Part:
        return _Part(self.payload.get(name), self.fields().get(name))


class Debezium:
    def __init__(self, db: Facade) -> None:
        self._db = db
        self._origins: dict[str, str] = {}  # the first table that went to each relation
        self._said: set[str] = set()

    def read(self, line: str) -> RowChange | Literal["BEGIN", "END"] | None:
        """What a line stands for: a message's value, or its key and then its value."""
        key, value = _message(line)
        try:
            return self._event(key, value)
        except (AttributeError, KeyError, TypeError):
            raise DataError("this JSON does not have the form of a Debezium event") from None

    def _event(self, key: _Part, value: _Part) -> RowChange | Literal["BEGIN", "END"] | None:
        match value.payload:
            case None | {"op": "m"}:  # the tombstone that follows a delete, or a logical message
                return None
            case {"op": "r" | "c" | "u" | "d" | "t" as op, "source": {"table": str()} as source}:
                relation = self._relation(source)
                return self._change(op, relation, key, value) if relation else None
            case {"op": op, "source": {"table": str()}}:
                raise DataError(f"the op of an event is r, c, u, d, t or m, not {op!r:.20}")
            case {"status": "BEGIN" | "END" as status, "id": _, **rest} if "event_count" in rest:
                return "BEGIN" if status == "BEGIN" else "END"
            case {"ddl": _} | {"tableChanges": _}:
                return None
            case dict(fields) if fields and fields.keys() <= _CLOCKS:
                return None
        raise DataError(
            "this is not a Debezium event, which has op and source.table; if the connector"
            " flattens events with ExtractNewRecordState, turn that off"
        )

    def _relation(self, source: Json) -> Relation | None:
        table, known = source["table"], self._db.relations
        full = f"{source.get('schema') or source.get('db') or ''}.{table}".removeprefix(".")
        name = full if full in known else table
        if name not in known:
            self._say(
                f"{full} is left out, as there is no relation {name}{suggestion(name, known)}"
            )
            return None
        if (first := self._origins.setdefault(name, full)) != full:
            self._say(f"both {first} and {full} go to {name}; declare `{full}` to keep them apart")
        return stored_relation(self._db, name)

    def _change(self, op: str, relation: Relation, key: _Part, value: _Part) -> RowChange:
        name = relation.name
        if op == "t":
            return Truncate(name)
        before = value.member("before")
        if op == "d":
            if before.payload is None and key.payload is None:
                raise DataError(
                    f"this delete from {name} has neither before nor a message key, so its row is"
                    " unknown; give the table a primary key or REPLICA IDENTITY FULL, or have the"
                    " consumer print keys"
                )
            old = self._old(relation, before, key)
            if old is None:
                raise DataError(
                    f"this delete from {name} lacks its key ({', '.join(relation.key)})"
                )
            return Delete(name, old)
        after = value.member("after")
        if lacking := [column for column in relation.columns if column not in after.payload]:
            hint = suggestion(lacking[0], after.payload)
            raise DataError(f"the event has no column {lacking[0]} for {name}{hint}")
        merges = not relation.key and not self._db.__copies__(name)
        if merges and len(after.payload) > len(relation.columns):
            self._say(
                f"{name} has no key and only some of its table's columns, so deleting a row also"
                " deletes those that look the same; declare its key"
            )
        new = _record(relation, after)
        if op == "u":
            return Update(name, self._old(relation, before, key), new)
        if unsent := [column for column in relation.columns if column not in new]:
            raise DataError(
                f"the value of {name}.{unsent[0]} is unavailable in a new row, as after a change of"
                " key; set REPLICA IDENTITY FULL on the table"
            )
        return Insert(name, new)

    def _old(self, relation: Relation, before: _Part, key: _Part) -> dict[str, Value] | None:
        """Only a key is trusted if there is one: the rest of `before` may be filler."""
        name = relation.name
        if relation.key:
            if isinstance(key.payload, dict) and key.payload.keys() != set(relation.key):
                self._say(
                    f"the key of {name} is not its table's; unless the table has REPLICA IDENTITY"
                    f" FULL, old rows will stay until you declare key({', '.join(key.payload)})"
                )
            for part in before, key:
                record = _record(relation, part, only=relation.key)
                if all(record.get(column) is not None for column in relation.key):
                    return record
            return None
        record = _record(relation, before)
        if len(record) < len(relation.columns):
            raise DataError(
                f"the event's before does not give the old row, so declare a key, as in relation"
                f" {name}(...) key(id), or set REPLICA IDENTITY FULL on the table"
            )
        if not all(value and before.payload[column] for column, value in record.items()):
            self._say(
                f"{name} has no key, and an event's before has a blank or a zero; unless the table"
                " has REPLICA IDENTITY FULL, old rows will stay until you declare the key"
            )
        return record

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warn(message)


def _message(line: str) -> tuple[_Part, _Part]:
    try:
        first, end = _DECODER.raw_decode(line := line.strip())
        if rest := line[end:].lstrip():
            return _unwrap(first), _unwrap(_DECODER.decode(rest))
    except (ValueError, ArithmeticError, RecursionError) as error:
        reason = error.msg if isinstance(error, json.JSONDecodeError) else "it is too large"
        raise DataError(f"this is not one line of JSON: {reason}") from None
    return _Part(None), _unwrap(first)


def _unwrap(document: Any) -> _Part:
    if isinstance(document, dict) and document.keys() == {"schema", "payload"}:
        return _Part(document["payload"], document["schema"])
    return _Part(document)


def _record(relation: Relation, part: _Part, only: tuple[str, ...] = ()) -> dict[str, Value]:
    """The relation's columns, without those whose values were not sent."""
    given, fields, record = part.payload or {}, part.fields(), {}
    for column, declared in zip(relation.columns, relation.types, strict=True):
        if column in given and (not only or column in only) and not is_unavailable(given[column]):
            try:
                record[column] = decode(given[column], fields.get(column), declared)
            except (ValueError, ArithmeticError) as error:
                raise DataError(f"{relation.name}.{column}: {error}") from None
    return record
