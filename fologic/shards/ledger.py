"""One shard's file: a stored database's log of rows, cut by numbered *seals*.

A commit has happened once every shard has its seal. Each can go back to the seal before its last,
so those that were ahead when the driver died give up a commit that nobody was told of.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from ..engine.relations import StoredRelation
from ..engine.session import Session
from ..errors import DataError
from ..storage.blocks import Packer, rows_of
from ..storage.file import Block, File
from ..storage.keeper import Compactor

#: In place of a relation's position. The block's `types` are its number in decimal, and its `cells`
#: are the driver's catalog, unless that is as it was at the seal before.
_SEAL = -1


class Ledger:
    """A relation is known by its position in a list that only ever grows."""

    def __init__(self, path: Path) -> None:
        self._file = File(path, writable=True)
        self._compactor = Compactor(self._file)
        self._seal, self._catalog = 0, ""
        try:
            self._blocks = list(self._file.blocks())
            self._file.finish_reading()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def last_seals(self) -> dict[int, str]:
        """Before `restore`: those that it can go back to, each with its catalog."""
        seals, catalog = [], ""
        for block in self._blocks:
            if block.relation == _SEAL:
                seals.append((int(block.types), catalog := block.cells.decode() or catalog))
        return dict(seals[-2:])

    def begin(self) -> None:
        self._commit([_sealing(0, "")])
        self._blocks = [_sealing(0, "")]

    def restore(self, seal: int, session: Session, relations: Sequence[StoredRelation]) -> None:
        """Inside a transaction, fill the empty relations as they were at that seal."""
        if seal not in (seals := self.last_seals()):
            raise DataError(f"{self._file.path} is not from the same moment as the other shards")
        self._seal, self._catalog, blocks, self._blocks = seal, seals[seal], self._blocks, []
        if is_ahead := seal != max(seals):
            del blocks[[b[:3] for b in blocks].index(_sealing(seal, "")[:3]) + 1 :]
        by_position = defaultdict[int, list[Block]](list)
        while blocks:
            by_position[blocks[-1].relation].append(blocks.pop())
        for position, relation in enumerate(relations):
            own = by_position.pop(position, [])[::-1]
            relation.write_many(rows_of(self._file, own, relation.declaration), insert=True)
        if is_ahead:
            self._rewrite(Packer(session, relations))

    def seal(self, number: int, catalog: str | None, packer: Packer) -> None:
        """Inside the transaction whose changes it keeps."""
        self._commit([*packer.changes(), _sealing(number, catalog or "")])
        self._seal, self._catalog = number, catalog or self._catalog

    def settle(self, packer: Packer) -> None:
        """Every shard has the last seal, so the way back from it can go."""
        self._compactor.run_if_due(lambda: self._rewrite(packer))

    def _commit(self, blocks: list[Block]) -> None:
        self._file.commit(self._file.state.catalog, blocks)

    def _rewrite(self, packer: Packer) -> None:
        blocks = chain(packer.everything(), [_sealing(self._seal, self._catalog)])
        self._file.commit(self._file.state.catalog, blocks, afresh=True)


def _sealing(number: int, catalog: str) -> Block:
    """It counts as waste, like a deleted row, since a later one makes it needless."""
    return Block(_SEAL, -1, b"%d" % number, catalog.encode())
