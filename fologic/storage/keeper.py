"""A database on disk: its rows and its catalog. Views are built again on opening."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..engine.declarations import Declaration
from ..engine.engine import Engine
from ..engine.relations import StoredRelation
from ..errors import DataError, FologicError
from ..values import Row
from .blocks import Packer, rows_of
from .catalog import declarations, describe, formulas, restore_formulas
from .codec import decode
from .file import Block, File, is_stored
from .replacing import replacing

#: The waste that any log may hold, so that a small one is seldom written afresh. In bytes.
SLACK = 1 << 15


class Keeper:
    """Fills an empty database from a file, and from then on writes each commit to it."""

    def __init__(self, path: Path, engine: Engine) -> None:
        self._engine = engine
        self._file = File(path, writable=True)
        self._path = os.path.realpath(path)
        self._compactor = Compactor(self._file)
        try:
            _restore(self._file, engine)
            self._packer = Packer.of(engine)
        except BaseException:
            self._file.close()
            raise

    def save(self, has_schema_changes: bool) -> None:
        before = self._file.state
        catalog, packer = before.catalog, self._packer
        if has_schema_changes:
            catalog, packer = describe(self._engine), Packer.of(self._engine)
            self._engine.session.on_commit(partial(setattr, self, "_packer", packer))
            if not packer.continues(self._packer):
                _rewrite(self._file, catalog, self._engine)
                return
        if not (changes := packer.changes()) and catalog == before.catalog:
            return
        if before.version == 1:
            _rewrite(self._file, catalog, self._engine)
        else:
            self._file.commit(catalog, changes)
            self._compactor.run_if_due(partial(_rewrite, self._file, catalog, self._engine))

    @property
    def commits(self) -> int:
        return self._file.state.commits

    def writes_to(self, path: Path) -> bool:
        with suppress(OSError):
            return path.samefile(self._path)
        return False

    def recover(self) -> None:
        self._file.recover()

    def close(self) -> None:
        self._file.close()


class Compactor:
    def __init__(self, file: File) -> None:
        self._file, self._slack = file, SLACK

    def run_if_due(self, rewrite: Callable[[], None]) -> None:
        """Once most of the log is waste, the commits that made it have paid for writing the rest.

        It is a commit of its own, so that a disk with no room for it still takes the user's.
        """
        state = self._file.state
        if state.waste > state.live + self._slack:
            try:
                rewrite()
            except (DataError, MemoryError):
                self._file.recover()
            self._slack = SLACK + self._file.state.waste * 2  # what is left must not call for more


def keep_in(path: Path, engine: Engine) -> None:
    with engine.session:
        engine.session.keep_in(Keeper(path, engine))


def save_copy(path: Path, engine: Engine) -> None:
    """Write a database to a file, in place of any stored database there. All or nothing."""
    with (session := engine.session):
        if session.depth or session.kernel.mark():
            raise FologicError("cannot save inside a transaction; commit or rollback first")
        if isinstance(session.keeper, Keeper) and session.keeper.writes_to(path):
            return
        with replacing(path) as file:
            _rewrite(file, describe(engine), engine)


def copy_from(path: Path, engine: Engine) -> None:
    """Add what the file holds to a database. The file is not changed, and may have a writer."""
    if not engine.has_rows:
        raise DataError(f"{path} is a stored database, which shards cannot load")
    with closing(File(path, writable=False)) as file:
        _restore(file, engine)


def stored_rule_names(path: Path) -> list[str]:
    """Of the stored database at this path, if it is one."""
    if not (os.path.isfile(path) and is_stored(path)):
        return []
    with closing(File(path, writable=False)) as file:
        return [rule["name"] for rule in json.loads(file.state.catalog).get("rules", ())]


def _rewrite(file: File, catalog: str, engine: Engine) -> None:
    file.commit(catalog, Packer.of(engine).everything(), afresh=True)


def _reader(file: File) -> Callable[[int, Declaration], Iterator[Row]]:
    """It gives the rows of the relation at a position, once."""
    if file.state.version == 1:
        return lambda position, _: map(decode, file.rows_of_version_1(position))
    blocks = defaultdict[int, list[Block]](list)
    for block in file.blocks():
        blocks[block.relation].append(block)
    return lambda position, declaration: rows_of(file, blocks.pop(position, []), declaration)


def _restore(file: File, engine: Engine) -> None:
    session, schema = engine.session, engine.schema
    catalog: dict[str, Any] = json.loads(file.state.catalog)
    read = _reader(file)

    def fill(position: int, relation: StoredRelation) -> None:
        rows: Iterable[Row] = read(position, relation.declaration)
        rows = list(rows) if session.rehearses else rows
        session.perform(lambda: relation.write_many(rows, insert=True))

    schema.foresee(formulas(catalog))
    with session.transaction:
        fill(0, schema.elements)
        for position, declaration in enumerate(declarations(catalog), 1):
            schema.declare(declaration)
            fill(position, schema.stored[declaration.name])
        file.finish_reading()
        restore_formulas(catalog, engine)
