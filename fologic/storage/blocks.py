"""Rows as the blocks of a file's log, and back. docs/storage.md has the format."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from functools import cache
from itertools import chain

from ..engine.declarations import Declaration
from ..engine.engine import Engine
from ..engine.relations import StoredRelation
from ..engine.session import Session
from ..kernel import TYPES, Unpacker, new_kernel, pack_journal, pack_table, type_mask
from ..values import Row, Value, twin
from .file import Block, File


class Packer:
    """It serves the relations that the database has now, and none that are declared later."""

    def __init__(self, session: Session, relations: Sequence[StoredRelation]) -> None:
        self._kernel, number = session.kernel, session.core.number
        self.relations = relations
        self._owners = {
            number(table): (position, relation)
            for position, relation in enumerate(relations)
            for table in relation.tables
        }

    @classmethod
    def of(cls, engine: Engine) -> "Packer":
        return cls(engine.session, [engine.schema.elements, *engine.schema.stored.values()])

    def continues(self, older: "Packer") -> bool:
        """Whether the blocks of the older one still mean the same: no relation was replaced."""
        return self.relations[: len(older.relations)] == older.relations

    def changes(self) -> list[Block]:
        """What the transaction has written to its relations."""
        return list(self._labelled(pack_journal(self._kernel, self._owners)))

    def everything(self) -> Iterator[Block]:
        """Only for a new packer, since a rollback frees the numbers of tables for other uses."""
        for table in self._owners:
            yield from self._labelled(pack_table(self._kernel, table))

    def _labelled(self, packed: Iterable[tuple[int, int, bytes]]) -> Iterator[Block]:
        for table, rows, cells in packed:
            position, relation = self._owners[table]
            yield Block(position, rows, bytes(map(type_mask, relation.seen)), cells)


def rows_of(file: File, blocks: Sequence[Block], declaration: Declaration) -> Iterator[Row]:
    def batches() -> Iterator[list[Row]]:
        try:
            yield from unpack(blocks, declaration)
        except (ValueError, ArithmeticError) as error:
            raise file.damaged(error) from None

    return chain.from_iterable(batches())


def unpack(blocks: Sequence[Block], declaration: Declaration) -> Iterator[list[Row]]:
    """The rows that one relation's blocks leave. A deleted row never reaches the database, where
    it could replace a row that was there before, or lend its spelling to an equal value."""
    with closing(new_kernel()) as scratch:
        unpacker = Unpacker(scratch, len(declaration.columns), declaration.symmetric, _recast)
        for _, rows, _, cells in blocks:
            if rows < 0:
                unpacker.note_deleted(-rows, cells)
        for _, rows, types, cells in blocks:
            if rows > 0:
                yield unpacker.surviving(rows, types, cells)
        if not unpacker.is_settled:
            raise ValueError("a row is deleted that was never inserted")


def _recast(value: Value, mask: int) -> Value:
    return twin(value, _types(mask))


@cache
def _types(mask: int) -> frozenset[type]:
    return frozenset(kind for kind, bit in TYPES.items() if bit & mask)
