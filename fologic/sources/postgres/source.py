"""A PostgreSQL database as a live source, which outlasts its connections."""

import threading
from collections.abc import Iterator
from contextlib import closing, suppress

from ...errors import warn
from ..feeds.events import Event, Snapshot, Wanted
from .catalog import Table, describe
from .connection import Connection, Stale, Unavailable
from .readiness import reading_problems, refuse
from .slot import Session
from .snapshot import copy_tables

FIRST_PAUSE, LONGEST_PAUSE = 0.25, 30.0


class PostgresSource:
    """The tables at a libpq connection string or URL.

    With no `publication`, one named fologic is created and extended to the tables that are read.
    """

    def __init__(self, dsn: str, publication: str | None = None) -> None:
        self._dsn, self._publication = dsn, publication
        self._stopping = threading.Event()
        self._suspended: Session | None = None  # while the consumer has an event in hand
        self._lock = threading.Lock()

    def _events(self, wanted: Wanted | None = None) -> Iterator[Event]:
        """A snapshot and then each commit, with a new snapshot wherever the stream breaks.

        A server that cannot be reached at first is an error: the address is probably wrong.
        """
        tables: list[Table] | None = None
        pause = FIRST_PAUSE
        while not self._stopping.is_set():
            try:
                with closing(Session(self._dsn, self._publication, self._stopping)) as session:
                    yield from self._hand_over(session, session.start(wanted, tables))
                    tables, pause = session.tables, FIRST_PAUSE
                    for commit in session.commits():
                        yield from self._hand_over(session, commit)
            except Stale:
                self._stopping.wait(FIRST_PAUSE)
            except Unavailable as error:
                if self._stopping.is_set():
                    return
                if tables is None:
                    raise
                warn(f"the connection is lost ({error}); trying for a new snapshot in {pause:g} s")
                self._stopping.wait(pause)
                pause = min(2 * pause, LONGEST_PAUSE)

    def _read_once(self, wanted: Wanted | None = None) -> Snapshot:
        """One consistent read, which needs only the right to select."""
        with closing(Connection(self._dsn)) as connection:
            while True:
                tables = describe(connection, wanted)
                refuse(reading_problems(connection, tables))
                with suppress(Stale):
                    copies = zip(tables, copy_tables(connection, tables), strict=True)
                    return Snapshot([(table.layout, rows) for table, rows in copies])

    def close(self) -> None:
        """End `events` and free the slot. Any thread may call this."""
        with self._lock:
            self._stopping.set()
            if self._suspended:
                self._suspended.close()

    def _hand_over(self, session: Session, event: Event) -> Iterator[Event]:
        """A running generator closes its own session, but a suspended one may never resume."""
        with self._lock:
            if self._stopping.is_set():
                return
            self._suspended = session
        try:
            yield event
        finally:
            with self._lock:
                self._suspended = None
