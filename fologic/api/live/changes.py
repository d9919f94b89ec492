"""A log of changes, one to a line: fologic's own statements, or Debezium's JSON."""

import os
import threading
from collections.abc import Iterable, Iterator

from ...errors import DataError, FologicError, Place, RowError, locate, shown, suggestion, warn
from ...sources.feeds.events import Commit, Event, Fact, RowChange, Snapshot, Wanted
from ...sources.feeds.tailing import numbered_lines
from ...syntax import tree as s
from ...syntax.parser import parse_script
from ...values import is_collection
from .. import arguments
from ..facade import Facade
from .debezium import Debezium
from .mirror import require_database, stored_relation


class ChangeSource:
    """Changes to relations that `db` already has, from a path or from any iterable of lines."""

    def __init__(
        self,
        db: Facade,
        lines: str | os.PathLike[str] | Iterable[str] | Iterable[bytes],
        *,
        follow: bool = False,
        skip_bad: bool = False,
    ) -> None:
        require_database(db)
        self._db, self._skip_bad = db, arguments.flag(skip_bad, "skip_bad")
        self._debezium, self._stop = Debezium(db), threading.Event()
        self._name: str | None = None
        self._lines: Iterable[tuple[int, object]]
        if isinstance(lines, str | os.PathLike):
            path, self._name = arguments.path(lines, "a change log"), os.fspath(lines)
            self._lines = numbered_lines(path, arguments.flag(follow, "follow"), self._stop)
        elif is_collection(lines):
            self._lines = enumerate(lines, 1)
        else:
            raise DataError(f"expected a path or an iterable of lines, not {shown(lines)}")
        self._begun: Place | None = None
        self._has_gap = False  # a line was skipped since the last begin
        self._held: list[tuple[RowChange, Place]] = []  # of the transaction at hand
        self._position = 0  # of the held change that is being applied
        self._is_due = False

    def __events__(self, wanted: Wanted | None = None) -> Iterator[Event]:
        """An empty snapshot, and then each transaction once all of it has been read."""
        yield Snapshot(())
        for number, line in self._lines:
            if not isinstance(line, str | bytes | bytearray):
                raise DataError(f"line {number} must be text, not {shown(line)}")
            text = line if isinstance(line, str) else line.decode(errors="replace")
            place = Place(number, 1, text.removeprefix("\ufeff").rstrip(), self._name)
            try:
                if isinstance(line, bytes) and "\ufffd" in text and text.encode() != line:
                    raise DataError("this line is not UTF-8")
                self._read(place)
            except FologicError as error:
                self._complain(error, place, "line")
                self._has_gap = True
            self._is_due = bool(self._held) and not self._begun
            while self._is_due:
                self._is_due = False
                yield Commit(self._changes())
            if not self._begun:
                self._held.clear()
            if self._stop.is_set():
                return
        if self._begun and not self._stop.is_set():
            raise DataError(
                "the input ends inside this transaction, which is left out", self._begun
            )

    def __reject__(self, error: FologicError) -> None:
        """Name the line at fault. With `skip_bad`, its transaction comes again without it."""
        if self._position < len(self._held):
            self._complain(error, self._held.pop(self._position)[1], "line")
            self._is_due = bool(self._held)
        else:
            self._complain(error, self._held[-1][1], "transaction")

    def close(self) -> None:
        self._stop.set()

    def _changes(self) -> Iterator[RowChange]:
        self._position = 0
        for change, _ in self._held:
            yield change
            self._position += 1

    def _complain(self, error: FologicError, place: Place, unit: str) -> None:
        if not self._skip_bad:
            raise locate(error, place) from None
        warn(f"skipped a {unit}: {locate(error, place)}")

    def _read(self, place: Place) -> None:
        if place.text.lstrip().startswith(("{", "null")):
            match self._debezium.read(place.text):
                case "BEGIN":  # a repeat is no error: a connector that restarts sends it again
                    self._begun = self._begun or place
                case "END":
                    self._begun = None
                case tuple() as change:
                    self._held.append((change, place))
            return
        for statement in parse_script(place.text, self._name, place.line):
            match statement:
                case s.Write(insert, atom):
                    self._held.append((self._write(insert, atom), place))
                case s.Control(action):
                    self._control(action, place)
                case _:
                    raise DataError("a change is +R(...), -R(...), begin, commit or rollback")

    def _control(self, action: str, place: Place) -> None:
        if action == "begin":
            if self._begun:
                self._abandon(self._begun)
            self._begun, self._has_gap = place, False
        elif not self._begun:
            raise DataError(f"this {action} has no begin")
        else:
            self._begun = None
            if action == "rollback":
                self._held.clear()

    def _abandon(self, begun: Place) -> None:
        """Another begins. If a line was skipped, that may have been this one's rollback."""
        if not self._has_gap:
            raise DataError(f"a transaction has already begun, in line {begun.line}")
        self._complain(DataError("it has no commit before the next begin"), begun, "transaction")
        self._held.clear()

    def _write(self, insert: bool, atom: s.Atom) -> RowChange:
        name = atom.relation
        values = tuple(each.value for each in atom.arguments if isinstance(each, s.Constant))
        if not atom.columns:
            return Fact(name, values, insert)
        # Other sources may give columns to spare, but here one is a misspelling.
        relation = stored_relation(self._db, name)
        if unknown := [column for column in atom.columns if column not in relation.columns]:
            hint = suggestion(unknown[0], relation.columns)
            raise RowError(f"{name} has no column {unknown[0]}{hint}")
        missing = [column for column in relation.columns if column not in atom.columns]
        if missing and (insert or set(atom.columns) != set(relation.key)):
            raise RowError(f"no value is given for {name}.{missing[0]}")
        return Fact(name, dict(zip(atom.columns, values, strict=True)), insert)
