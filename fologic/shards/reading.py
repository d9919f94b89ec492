"""Files that are read on Ray. Their rows go to the shards through its object store, and the driver
sees only how many there were, and of what kinds."""

import os
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..engine.declarations import Declaration
from ..engine.engine import Engine
from ..engine.relations import StoredRelation
from ..errors import DataError, FologicError, FologicWarning, counted, warn
from ..kernel import Verb
from ..kernel.columns import Chunks
from ..sources.formats.typed import TypedTable
from ..sources.tables import AnyTable, OnProgress, Source
from ..sources.text.table import Field, Misjudged
from .connection import start_actor
from .messages import encoded
from .pieces import pieces
from .routing import Placement, router

#: In bytes. The driver reads a smaller file itself, in less time than a process takes to start.
LARGE_FILE = 1 << 20


class _Said(NamedTuple):
    """What a call came to."""

    value: Any
    warnings: list[str]
    error: Exception | None = None


class _Heading(NamedTuple):
    columns: tuple[str, ...]
    has_header: bool
    key: tuple[str, ...]


class Reader:
    """The actor. It has one table open at a time."""

    def __init__(self, shards: int) -> None:
        self._shards, self._open = shards, ExitStack()
        self._table: AnyTable
        self._pieces: Iterator[tuple[Any, list[bytes]]]
        self._progress = ""

    def call(self, name: str, *arguments: object) -> _Said:
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", FologicWarning)
            try:
                value, error = getattr(self, name)(*arguments), None
            except (FologicError, Misjudged) as caught:
                value, error = None, caught
        return _Said(value, [str(w.message) for w in heard if w.category is FologicWarning], error)

    def piece(self) -> list[object]:
        """What was said, and then a batch for each shard."""
        said = self.call("advance")
        note, batches = said.value or (None, [None] * self._shards)
        return [said._replace(value=note), *batches]

    def open(
        self, folder: str, source: Source, stamp: object, expected: Collection[str]
    ) -> _Heading | None:
        """None if the path leads to another file here than it does in the driver."""
        self.close()
        with suppress(OSError):
            os.chdir(folder)
        if _stamp(source.file) != stamp:
            return None
        self._progress = ""
        tell = partial(setattr, self, "_progress")
        self._table = table = self._open.enter_context(source.open(expected, tell))
        return _Heading(
            table.columns, table.has_header, table.key if isinstance(table, TypedTable) else ()
        )

    def position(self, column: str) -> int:
        return self._table.position(column)

    def start(
        self,
        fields: Sequence[Field],
        first_number: int,
        declaration: Declaration,
        placement: Placement,
        call: int,
    ) -> None:
        self._pieces = self._dealt(
            self._table.rows(fields, first_number), declaration, placement, call
        )

    def advance(self) -> object:
        return next(self._pieces, None)

    def close(self) -> None:
        self._pieces = iter(())
        self._open.close()

    def _dealt(
        self, rows: Chunks, declaration: Declaration, placement: Placement, call: int
    ) -> Iterator[tuple[Any, list[bytes]]]:
        """An engine of its own checks the rows, as the driver's would."""
        engine = Engine()
        session, name = engine.session, declaration.name
        with session.transaction:
            engine.declare(declaration)
        relation = engine.schema.stored[name]
        dealer = router(placement, self._shards, relation.signature.key)
        for chunks in pieces(rows, self._shards):
            with session.transaction:
                piece = session.pack(Verb.INSERT, name, chunks)
            progress = self._progress or counted(self._table.rows_read, "row")
            note = len(piece), (relation.seen, relation.first_texts), progress
            yield (
                note,
                [encoded([("hold", call, part)]) for part in dealer.deal(session.kernel, piece)],
            )


def _stamp(path: Path | None) -> tuple[int, int, int] | None:
    with suppress(OSError):
        if path and os.path.isfile(path):  # unlike a pipe, or a member of an archive
            found = os.stat(path)
            return found.st_size, found.st_mtime_ns, found.st_ino
    return None


class Readers:
    """The driver's end. The actor is started when it is first needed, on the driver's own node."""

    def __init__(self, ray: Any, shards: int) -> None:
        self._ray, self._shards = ray, shards
        self.actor: Any = None

    def relocated(self, source: Source) -> Source:
        stamp = _stamp(source.file)

        @contextmanager
        def open_there(expected: Collection[str], tell: OnProgress) -> Iterator[AnyTable]:
            if not self.actor:
                node = self._ray.get_runtime_context().get_node_id()
                self.actor = start_actor(self._ray, Reader, node, self._shards)
            try:
                if heading := self.call("open", os.getcwd(), source, stamp, expected):
                    yield RemoteTable(self, source.where, heading, tell)
                else:
                    with source.open(expected, tell) as table:
                        yield table
            finally:
                if self.actor:
                    self.actor.call.remote("close")

        return replace(source, open=open_there) if stamp and stamp[0] >= LARGE_FILE else source

    def call(self, *call: object) -> Any:
        return self._heard(self.actor.call.remote(*call))

    def piece(self) -> tuple[Any, list[Any]]:
        said, *batches = self.actor.piece.options(num_returns=1 + self._shards).remote()
        return self._heard(said), batches

    def _heard(self, call: Any) -> Any:
        try:
            said: _Said = self._ray.get(call)
        except self._ray.exceptions.RayError as error:
            self.close()
            cause = str(getattr(error, "cause", error)).strip().splitlines() or [""]
            raise DataError(f"the process that was reading has failed: {cause[0]}") from None
        for message in said.warnings:
            warn(message)
        if said.error:
            raise said.error
        return said.value

    def close(self) -> None:
        actor, self.actor = self.actor, None
        if actor and self._ray.is_initialized():
            self._ray.kill(actor)


class RemoteTable(TypedTable):
    def __init__(self, reader: Readers, where: str, heading: _Heading, tell: OnProgress) -> None:
        super().__init__(where, (), lambda _: ())
        self.columns, self.has_header, self.key = heading
        self.reader, self.tell = reader, tell

    def position(self, column: str) -> int:
        return int(self.reader.call("position", column))

    def rows(self, fields: Sequence[Field], first_number: int = 1) -> Chunks:
        return RemoteRows(self, fields, first_number)


class RemoteRows(Chunks):
    """Only a sharded relation can take them."""

    def __init__(self, table: RemoteTable, fields: Sequence[Field], first_number: int) -> None:
        self._table, self._wanted = table, (fields, first_number)

    def pieces(
        self, relation: StoredRelation, placement: Placement, call: int
    ) -> Iterator[tuple[int, Any, list[Any]]]:
        """Of each: its number of rows, the kinds in each column so far, and the shards' batches."""
        table, reader = self._table, self._table.reader
        reader.call("start", *self._wanted, relation.declaration, placement, call)
        table.rows_read = 0
        while (piece := reader.piece())[0]:
            (size, kinds, progress), batches = piece
            table.rows_read += size
            table.tell(progress)
            yield size, kinds, batches
