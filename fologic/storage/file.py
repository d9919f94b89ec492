"""The SQLite file of a stored database: opening it, checking it, and committing to it."""

import gc
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import DataError
from ..sources.opening import connect
from . import forks

APPLICATION_ID = 0x666F6462  # "fodb"
FORMAT = 2

#: A block takes as long to read as this many bytes of rows.
_BLOCK_COST = 64

_LOG = """CREATE TABLE log (number INTEGER PRIMARY KEY, relation INTEGER NOT NULL,
    rows INTEGER NOT NULL, types BLOB NOT NULL, cells BLOB NOT NULL, checksum INTEGER NOT NULL)"""

_TABLES = f"""
    BEGIN;
    PRAGMA application_id = {APPLICATION_ID};
    PRAGMA user_version = {FORMAT};
    CREATE TABLE state (catalog TEXT NOT NULL, checksum INTEGER NOT NULL,
        blocks INTEGER NOT NULL, commits INTEGER NOT NULL);
    {_LOG};
    INSERT INTO state VALUES ('{{}}', {zlib.crc32(b"{}")}, 0, 0);
    COMMIT;
"""

_MIGRATION = (
    "DROP TABLE tuples",
    "ALTER TABLE state RENAME COLUMN tuples TO blocks",
    _LOG,
    f"PRAGMA user_version = {FORMAT}",
)


class Locked(DataError):
    """The file has a writer already."""


class Block(NamedTuple):
    relation: int
    rows: int  # negative if they were deleted
    types: bytes
    cells: bytes


class State(NamedTuple):
    """What the last commit left."""

    version: int
    catalog: str
    commits: int
    records: int  # the blocks of the log, or the rows of version 1
    inserted: int = 0  # roughly, the bytes of those blocks
    deleted: int = 0

    @property
    def live(self) -> int:
        return self.inserted - self.deleted

    @property
    def waste(self) -> int:
        """What a log of only the live rows would save, in bytes."""
        return 2 * self.deleted + _BLOCK_COST * self.records


def is_stored(path: Path) -> bool:
    """Whether this is one of our own files, of any version."""
    try:
        with closing(connect(path, "mode=ro")) as connection:
            return _pragma(connection, "application_id") == APPLICATION_ID
    except (sqlite3.Error, DataError):
        return False


def stamp(path: Path) -> tuple[int, int | None] | None:
    """Changes with each commit, though that may touch only the write-ahead log. None: no file."""
    try:
        modified = path.stat().st_mtime_ns
    except (OSError, ValueError):
        return None
    if path.is_file():
        with suppress(sqlite3.Error, DataError), closing(connect(path, "mode=ro")) as connection:
            return modified, connection.execute("SELECT max(commits) FROM state").fetchone()[0]
    return modified, None


class File:
    """Reads see one snapshot, until `finish_reading`. Readers never wait for the one writer."""

    def __init__(self, path: Path, writable: bool) -> None:
        self.path = path
        self._connections = forks.Connections(path)
        forks.refuse_if_outlived(path)
        with ExitStack() as stack, self._translated():
            self._connection = self._connect(path, "rwc" if writable else "ro", stack)
            self._require_ours(may_be_new=writable)
            if writable:
                self._take_over(stack)
            self._connection.execute("BEGIN")
            verdict = self._connection.execute("PRAGMA quick_check(1)").fetchone()[0]
            version = _pragma(self._connection, "user_version")  # a writer may just have migrated
            counter = "tuples" if version == 1 else "blocks"
            query = f"SELECT catalog, checksum, {counter}, commits FROM state"
            state = self._connection.execute(query).fetchall()
            if verdict != "ok" or len(state) != 1 or _checksum(state[0][0]) != state[0][1]:
                raise self.damaged("its catalog or its pages do not add up")
            catalog, _, records, commits = state[0]
            self.state = self._attempt = State(version, catalog, int(commits), int(records))
            self._read = 0
            self.close = stack.pop_all().close

    def damaged(self, how: object) -> DataError:
        return DataError(f"{self.path} is damaged ({how}); restore it from a backup")

    def blocks(self) -> Iterator[Block]:
        query = "SELECT relation, rows, types, cells, checksum FROM log ORDER BY number"
        sizes = [0, 0]
        with self._translated():
            for record in self._connection.execute(query):
                block = Block._make(record[:-1])
                self._read += 1
                if not _is_intact(self._read, block, record[-1]):
                    raise self.damaged("a block of rows fails its checksum")
                sizes[block.rows < 0] += _size(block)
                yield block
        self.state = self.state._replace(inserted=sizes[0], deleted=sizes[1])

    def rows_of_version_1(self, relation: int) -> Iterator[str]:
        query = "SELECT key, cells, checksum FROM tuples WHERE relation = ?"
        with self._translated():
            for key, cells, checksum in self._connection.execute(query, [relation]):
                if _checksum(relation, key, cells or "") != checksum:
                    raise self.damaged("a row fails its checksum")
                self._read += 1
                yield cells or key

    def finish_reading(self) -> None:
        if self._read != self.state.records:
            raise self.damaged(f"{self._read:,} records were found of {self.state.records:,}")
        self._connection.execute("COMMIT")

    def commit(self, catalog: str, blocks: Iterable[Block], afresh: bool = False) -> None:
        """On disk when it returns. After an exception, call `recover`.

        `afresh` replaces all rows. That is the only way to write to a file of version 1.
        """
        execute, before = self._connection.execute, self.state
        number, *sizes = (0, 0, 0) if afresh else (before.records, before.inserted, before.deleted)
        try:
            execute("BEGIN IMMEDIATE")
            if execute("SELECT commits FROM state").fetchone()[0] != before.commits:
                raise DataError(f"another program has written to {self.path}; open it again")
            if afresh:
                for statement in _MIGRATION if before.version == 1 else ["DELETE FROM log"]:
                    execute(statement)
            for block in blocks:
                number += 1
                sizes[block.rows < 0] += _size(block)
                record = number, *block, _block_checksum(number, block)
                execute("INSERT INTO log VALUES (?, ?, ?, ?, ?, ?)", record)
            execute("UPDATE state SET blocks = ?, commits = commits + 1", [number])
            if catalog != before.catalog:
                execute("UPDATE state SET catalog = ?, checksum = ?", [catalog, _checksum(catalog)])
            self._attempt = State(FORMAT, catalog, before.commits + 1, number, *sizes)
            execute("COMMIT")
        except sqlite3.Error as error:
            raise self._translation(error) from None
        self.state = self._attempt

    def recover(self) -> None:
        """Give up an open transaction, or else notice a commit that has gone through."""
        with suppress(sqlite3.Error):
            if self._connection.in_transaction:
                self._connection.rollback()
            elif self._attempt.commits > self.state.commits:
                (commits,) = self._connection.execute("SELECT commits FROM state").fetchone()
                if commits == self._attempt.commits:
                    self.state = self._attempt
        self._attempt = self.state

    def _connect(
        self, path: Path, mode: str, stack: ExitStack, timeout: float = 10
    ) -> sqlite3.Connection:
        connection = stack.enter_context(closing(connect(path, f"mode={mode}", timeout)))
        self._connections.open.append(connection)
        stack.callback(self._connections.open.remove, connection)
        return connection

    def _require_ours(self, may_be_new: bool) -> None:
        identifier = _pragma(self._connection, "application_id")
        is_empty = not self._connection.execute("SELECT 1 FROM sqlite_master").fetchone()
        if identifier != APPLICATION_ID and not (may_be_new and is_empty and not identifier):
            raise DataError(f"{self.path} is not a fologic database; to read its tables, use load")
        if (version := _pragma(self._connection, "user_version")) > FORMAT:
            raise DataError(f"{self.path} has the newer format {version}; upgrade fologic")

    def _take_over(self, stack: ExitStack) -> None:
        lock_path = companion(self.path, "lock")
        take_lock(self._connect(lock_path, "rwc", stack, timeout=0), self.path)
        stack.callback(self._tidy, lock_path)
        self._connection.executescript("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")
        if not _pragma(self._connection, "application_id"):
            self._connection.executescript(_TABLES)
        self._connection.execute("PRAGMA journal_mode = WAL")

    def _tidy(self, lock_path: Path) -> None:
        """Leave one plain file, unless a reader still has it open."""
        with suppress(sqlite3.Error):
            self._connection.rollback()
            self._connection.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE")
        with suppress(OSError):
            lock_path.unlink()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise self._translation(error) from None
        except UnicodeDecodeError:  # from a message that quotes the file
            raise self.damaged("its tables have garbled names") from None

    def _translation(self, error: sqlite3.Error) -> DataError:
        match getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF:
            case sqlite3.SQLITE_NOTADB:
                return DataError(f"{self.path} is not a fologic database, or is damaged")
            case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_ERROR | sqlite3.SQLITE_CONSTRAINT:
                return self.damaged(error)
            case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                return DataError(f"cannot use {self.path}: {error}; is the disk full?")
        return DataError(f"cannot use {self.path}: {error}")


def companion(path: Path, ending: str) -> Path:
    return Path(f"{os.path.realpath(path)}-{ending}")


def take_lock(lock: sqlite3.Connection, path: Path) -> None:
    """The writer's lock is on a file of its own, so that it does not keep readers out."""
    if not _try_lock(lock):
        gc.collect()  # the writer may be a Database that was let go of, but never closed
        if not _try_lock(lock):
            raise Locked(f"{path} is already open for writing, by its one writer")


def _try_lock(connection: sqlite3.Connection) -> bool:
    try:
        connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
    return connection.in_transaction


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def _size(block: Block) -> int:
    return len(block.cells) + abs(block.rows)  # a row of no columns takes time to read too


def _block_checksum(number: int, block: Block) -> int:
    relation, rows, types, cells = block
    return zlib.crc32(cells, zlib.crc32(b"%d %d %d %b" % (number, relation, rows, types)))


def _is_intact(number: int, block: Block, checksum: int) -> bool:
    """Damage can also change the type of a column."""
    return tuple(map(type, block)) == (int, int, bytes, bytes) and checksum == _block_checksum(
        number, block
    )


def _checksum(*parts: object) -> int:
    return zlib.crc32(" ".join(map(str, parts)).encode())
