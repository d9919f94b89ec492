"""Decodes version 1 of pgoutput, PostgreSQL's logical replication protocol. It does no I/O."""

import struct
from enum import Enum
from typing import Literal, NamedTuple, TypeAlias

from ...errors import DataError


class Unchanged(Enum):
    """Stands for a large (TOASTed) value that an update left alone, and so did not send."""

    VALUE = "u"


Cells: TypeAlias = list[str | Unchanged | None]
Action: TypeAlias = Literal["insert", "update", "delete"]

_ACTIONS: dict[bytes, Action] = {b"I": "insert", b"U": "update", b"D": "delete"}


class Attribute(NamedTuple):
    name: str
    type_oid: int
    identifies: bool  # part of the replica identity


class Relation(NamedTuple):
    """Sent before a table's first change, and again when its definition may have changed."""

    oid: int
    attributes: tuple[Attribute, ...]


class RowMessage(NamedTuple):
    """An insert has only `new` and a delete only `old`. An update may lack `old`, in which the
    cells outside the replica identity are null."""

    oid: int
    action: Action
    old: Cells | None
    new: Cells | None


class Truncation(NamedTuple):
    oids: frozenset[int]


class End(NamedTuple):
    """The commit of the transaction that the changes since the last one belong to."""


Message: TypeAlias = Relation | RowMessage | Truncation | End


def decode(payload: bytes) -> Message | None:
    """The message, or None for those that we have no use for: begin, origin and type."""
    try:
        return _Reader(payload).message()
    except (struct.error, ValueError) as error:
        raise DataError(f"PostgreSQL sent a malformed replication message: {error}") from None


class _Reader:
    def __init__(self, payload: bytes) -> None:
        self._payload, self._at = payload, 0

    def message(self) -> Message | None:
        match kind := self._take(1):
            case b"B" | b"O" | b"Y":
                return None
            case b"C":
                return End()
            case b"I" | b"U" | b"D":
                oid = self._number("!I")
                old = self._cells(b"KO") if kind != b"I" else None
                new = self._cells(b"N") if kind != b"D" else None
                if (old if kind == b"D" else new) is None:
                    raise ValueError("a change has no row")
                return RowMessage(oid, _ACTIONS[kind], old, new)
            case b"R":
                oid = self._number("!I")
                _schema, _table, _identity = self._name(), self._name(), self._take(1)
                return Relation(oid, tuple(self._attribute() for _ in range(self._number("!H"))))
            case b"T":
                count, _options = self._number("!I"), self._take(1)
                return Truncation(frozenset(self._number("!I") for _ in range(count)))
        raise ValueError(f"unknown message type {kind!r}")

    def _attribute(self) -> Attribute:
        flags, name, type_oid = self._number("!B"), self._name(), self._number("!I")
        _modifier = self._take(4)
        return Attribute(name, type_oid, bool(flags & 1))

    def _cells(self, tags: bytes) -> Cells | None:
        """The next tuple, if it has one of these tags."""
        if self._at == len(self._payload) or self._payload[self._at] not in tags:
            return None
        self._at += 1
        return [self._cell() for _ in range(self._number("!H"))]

    def _cell(self) -> str | Unchanged | None:
        match kind := self._take(1):
            case b"t":
                return self._take(self._number("!I")).decode()
            case b"n":
                return None
            case b"u":
                return Unchanged.VALUE
        raise ValueError(f"unknown cell type {kind!r}")

    def _name(self) -> str:
        return self._take(self._payload.index(0, self._at) + 1 - self._at)[:-1].decode()

    def _number(self, layout: str) -> int:
        number: int = struct.unpack_from(layout, self._payload, self._at)[0]
        self._at += struct.calcsize(layout)
        return number

    def _take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        if self._at > len(self._payload):
            raise ValueError("it ends early")
        return self._payload[start : self._at]
