"""The SQLite file of a stored database: opening it, checking it, and committing to it."""

import gc
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ..errors import DataError
from ..sources.opening import connect
from . import forks

APPLICATION_ID = 0x666F6462  # "fodb"
FORMAT = 1

_TABLES = f"""
    BEGIN;
    PRAGMA application_id = {APPLICATION_ID};
    PRAGMA user_version = {FORMAT};
    CREATE TABLE state (catalog TEXT NOT NULL, checksum INTEGER NOT NULL,
        tuples INTEGER NOT NULL, commits INTEGER NOT NULL);
    CREATE TABLE tuples (relation INTEGER NOT NULL, key TEXT NOT NULL, cells TEXT,
        checksum INTEGER NOT NULL, PRIMARY KEY (relation, key)) WITHOUT ROWID;
    INSERT INTO state VALUES ('{{}}', {zlib.crc32(b"{}")}, 0, 0);
    COMMIT;
"""


class Entry(NamedTuple):
    inserted: bool
    relation: int
    key: str
    cells: str | None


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
            state = self._connection.execute("SELECT * FROM state").fetchall()
            if verdict != "ok" or len(state) != 1 or _checksum(state[0][0]) != state[0][1]:
                raise self.damaged("its catalog or its pages do not add up")
            self.catalog: str = state[0][0]
            self._tuples, self.commits = map(int, state[0][2:])
            self._read = 0
            self.close = stack.pop_all().close

    def damaged(self, how: object) -> DataError:
        return DataError(f"{self.path} is damaged ({how}); restore it from a backup")

    def rows(self, relation: int) -> Iterator[str]:
        query = "SELECT key, cells, checksum FROM tuples WHERE relation = ?"
        with self._translated():
            for key, cells, checksum in self._connection.execute(query, [relation]):
                if _checksum(relation, key, cells or "") != checksum:
                    raise self.damaged("a row fails its checksum")
                self._read += 1
                yield cells or key

    def finish_reading(self) -> None:
        if self._read != self._tuples:
            raise self.damaged(f"{self._read:,} rows were found of {self._tuples:,}")
        self._connection.execute("COMMIT")

    def commit(self, catalog: str, entries: Iterable[Entry], afresh: bool = False) -> None:
        """On disk when it returns. After an exception, call `recover`."""
        execute, tuples = self._connection.execute, 0
        with self._translated():
            execute("BEGIN IMMEDIATE")
            if execute("SELECT commits FROM state").fetchone()[0] != self.commits:
                raise DataError(f"another program has written to {self.path}; open it again")
            if afresh:
                tuples = -execute("DELETE FROM tuples").rowcount
            for inserted, run in groupby(entries, key=lambda entry: entry.inserted):
                tuples += (self._insert if inserted else self._delete)(run)
            execute("UPDATE state SET tuples = tuples + ?, commits = commits + 1", [tuples])
            if catalog != self.catalog:
                execute("UPDATE state SET catalog = ?, checksum = ?", [catalog, _checksum(catalog)])
            execute("COMMIT")
        self.catalog, self.commits = catalog, self.commits + 1

    def recover(self) -> None:
        """Give up an open transaction, or else notice a commit that has gone through."""
        with suppress(sqlite3.Error):
            if self._connection.in_transaction:
                return self._connection.rollback()
            state = self._connection.execute("SELECT catalog, commits FROM state").fetchone()
            if state[1] == self.commits + 1:
                self.catalog, self.commits = state
        return None

    def _insert(self, entries: Iterable[Entry]) -> int:
        rows = ((n, key, cells, _checksum(n, key, cells or "")) for _, n, key, cells in entries)
        return self._connection.executemany("INSERT INTO tuples VALUES (?, ?, ?, ?)", rows).rowcount

    def _delete(self, entries: Iterable[Entry]) -> int:
        statement = "DELETE FROM tuples WHERE relation = ? AND key = ?"
        return -self._connection.executemany(statement, (entry[1:3] for entry in entries)).rowcount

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
        """The writer's lock is on a file of its own, so that it does not keep readers out."""
        lock_path = Path(f"{self.path.resolve()}-lock")
        lock = self._connect(lock_path, "rwc", stack, timeout=0)
        if not _try_lock(lock):
            gc.collect()  # the writer may be a Database that was let go of, but never closed
            if not _try_lock(lock):
                raise DataError(f"{self.path} is already open for writing, by its one writer")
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
            match getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF:
                case sqlite3.SQLITE_NOTADB:
                    raise DataError(
                        f"{self.path} is not a fologic database, or is damaged"
                    ) from None
                case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_ERROR | sqlite3.SQLITE_CONSTRAINT:
                    raise self.damaged(error) from None
                case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                    raise DataError(f"cannot use {self.path}: {error}; is the disk full?") from None
            raise DataError(f"cannot use {self.path}: {error}") from None


def _try_lock(connection: sqlite3.Connection) -> bool:
    try:
        connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
    return connection.in_transaction


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def _checksum(*parts: object) -> int:
    return zlib.crc32(" ".join(map(str, parts)).encode())
