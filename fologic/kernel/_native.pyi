from collections.abc import Callable, Iterable, Sequence
from types import FrameType
from typing import Protocol

from ..values import Row, Value
from .program import Program, Trigger

def shortcut(kind: str, attribute: str, method: object, /) -> Callable[..., object]: ...
def keep_for_ever(thing: object, /) -> None:
    """It is never finalised, not even when Python exits."""

def replace_handler(handler: Callable[..., object], /) -> None:
    """Like `signal(SIGINT, handler)`, but a handler that C code has put in front stays there."""

def postponing(handle: Callable[[FrameType | None], None], /) -> Callable[..., None]:
    """A handler of SIGINT that calls this, and sends the signal again unless it raises.

    Python code cannot do that, since it would get the signal before it had returned.
    """

class Dial:
    """The tables from which shortcuts read a query's truth and count, or -1."""

    truth: int
    count: int

    def __init__(self, kernel: Kernel, /) -> None: ...

class Matches:
    def take(self, most: int, /) -> list[Row]: ...

class _Batch(Protocol):
    def admit(self, row: object, /) -> Row:
        """Check and convert a row that the relation does not accept as it is."""
    def clash(self, older: Row, newer: Row, /) -> None:
        """Two different rows of the batch have one key."""
    def grow(self) -> None:
        """The batch has changed `large` rows."""
    def pause(self) -> None:
        """The effort has reached `review_at`."""

class Kernel:
    in_transaction: bool
    is_guarded: bool  # shortcuts decline
    memory_limit: int
    lenient: bool  # ignore limits and interrupts
    fuse: int  # for tests: fail the allocation after this many more
    review_at: int  # shortcuts decline to write once the effort has reached it

    def __init__(
        self,
        normalise: Callable[[object], tuple[Value, object]],
        less: Callable[[Value, Value], bool],
        /,
    ) -> None: ...
    def close(self) -> None: ...
    def hold(self) -> bool:
        """Keep other threads' shortcuts out. False while one of them is still running."""
    def let_go(self) -> None: ...

    # Tables

    def add_table(self, width: int, unit: bool, symmetric: bool, threshold: int, /) -> int: ...
    def remove_table(self, table: int, /) -> None: ...
    def set_height(self, table: int, height: int, /) -> None: ...
    def define(self, table: int, triggers: Sequence[Trigger], /) -> None: ...
    def fill(self, table: int, programs: Sequence[Program], /) -> None: ...
    def fill_with(self, table: int, values: Iterable[Value], /) -> None: ...
    def clear(self, table: int, stale: bool, /) -> None:
        """Empty and unsplit a table. A stale one ignores its triggers until it is filled."""
    def split(self, table: int, parts: Sequence[int], /) -> None: ...
    def unsplit(self, table: int, /) -> None: ...
    def trim(self) -> None:
        """Free the indexes that no program uses."""
    def watch(self, table: int, watched: bool, /) -> None: ...
    def take_stirred(self) -> list[int]:
        """The watched tables that may have changed since the last call."""

    # Reading

    def value(self, table: int, /) -> int:
        """The weight of a table of no columns."""
    def size(self, table: int, /) -> int: ...
    def stored(self, table: int, /) -> int:
        """Its rows, with those below the threshold."""
    def weighted_rows(self, table: int, /) -> list[tuple[Row, int]]: ...
    def degrees(self, table: int, column: int, /) -> tuple[int, int]:
        """How many elements the column has, and the most rows that one of them is in."""
    def degeneracy(self, table: int, /) -> int: ...
    def ownership(self, table: int, /) -> tuple[int, int]:
        """The cap of a split table, and the number of moves so far."""
    def add_listing(self, program: Program, /) -> int: ...
    def remove_listing(self, listing: int, /) -> None: ...
    def matches(self, listing: int, /) -> Matches: ...
    def audit(self) -> None: ...

    # Writing

    def add_relation(self, name: object, whole: int, holed: int, key: Sequence[int], /) -> None: ...
    def remove_relation(self, name: object, /) -> None: ...
    def accept(self, name: object, types: Sequence[int], /) -> None: ...
    def attend(self, name: object, attended: bool, /) -> None: ...
    def write(self, name: object, row: Row, insert: bool, /) -> bool: ...
    def write_many(
        self, name: object, rows: Iterable[object], insert: bool, batch: _Batch, large: int, /
    ) -> int: ...
    def row_with_key(self, name: object, row: Row, /) -> Row | None: ...
    def mark(self) -> int: ...
    def rollback(self, mark: int, /) -> None: ...
    def commit(self) -> None: ...
    def journal(self, mark: int, /) -> list[tuple[int, Row, bool]]:
        """Each change since the mark: the table, the row, and whether it was inserted."""

    # Accounts

    @property
    def version(self) -> int: ...
    @property
    def work(self) -> int: ...
    @property
    def effort(self) -> int: ...
    @property
    def values(self) -> int: ...
    @property
    def bytes(self) -> int: ...
    @property
    def review_is_due(self) -> bool: ...
    def effort_on(self, table: int, /) -> int: ...
    def stop_at(self, effort: int | None) -> None:
        """Raise OverBudget once the effort has reached this total."""
