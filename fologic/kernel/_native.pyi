from collections.abc import Callable, Iterable, Sequence
from types import FrameType
from typing import Any, NoReturn, Protocol, TypeVar

from ..values import Row, Value, Witness
from . import Keeper, Verb, steps
from .program import Program, Trigger

_T = TypeVar("_T")

def native(name: str, attribute: str, method: object, /) -> Callable[..., object]: ...
def maker(frozen: type, fields: tuple[str, ...], /) -> Callable[..., object]: ...
def keep_for_ever(thing: object, /) -> None:
    """It is never finalised, not even when Python exits."""

# Rows by columns

class Column:
    def __init__(self, values: Iterable[Value], /) -> None: ...
    @staticmethod
    def counting(first: int, size: int, /) -> Column: ...
    def __len__(self) -> int: ...
    def values(self) -> list[Value]: ...
    @property
    def types(self) -> set[type]:
        """Of its values."""

class Chunk:
    def __init__(self, size: int, columns: Sequence[Column], /) -> None: ...
    def __len__(self) -> int: ...
    def __getitem__(self, number: int, /) -> Row: ...
    @property
    def columns(self) -> list[Column]: ...
    @property
    def marks(self) -> bytes:
        """What is to be done with each row, if it is on its way to a shard."""
    @staticmethod
    def of(rows: Sequence[Row], width: int, /) -> Chunk: ...

def surely_differ(kernel: Kernel, rows: Chunk, columns: Sequence[int], /) -> bool:
    """False if two rows may have the same values in these columns."""

class Router:
    def __init__(
        self,
        routes: Sequence[tuple[Sequence[int], Sequence[int | None]]],
        shards: int,
        wander: bool,
        /,
    ) -> None:
        """If rows `wander`, two with one key may lie on different shards."""
    def deal(self, kernel: Kernel, rows: Chunk, /) -> list[Chunk]: ...
    def own(self, kernel: Kernel, rows: Chunk, shard: int, /) -> Chunk:
        """Those whose first shard it is."""
    def absent(self, kernel: Kernel, rows: Chunk, shard: int, /) -> Chunk:
        """Those that do not go there."""
    @staticmethod
    def coordinate(kernel: Kernel, value: Value, side: int, share: int, /) -> int: ...

def find_rows(kernel: Kernel, chunk: Chunk, rows: Sequence[Row], /) -> list[int | None]:
    """For each of these stored rows, the number of the first that equals it in the chunk."""

# CSV and edge lists

class Grid:
    """Rows of cells that have no type yet. A mark for null is an empty cell."""

    def __len__(self) -> int: ...
    @property
    def width(self) -> int: ...
    def line(self, row: int, /) -> int: ...
    def row(self, row: int, /) -> list[str]: ...
    def drop_first(self) -> None: ...
    def find_row(self, cells: Sequence[str], /) -> int | None: ...
    def find_filled(self, position: int, /) -> int | None: ...
    def figures(self, position: int, /) -> tuple[int, int, list[str]]:
        """How many cells of the column are filled, how many are like `1.234`, and the others that
        may tell how it spells numbers and dates."""

class Fingerprints:
    def add(self, grid: Grid, /) -> None: ...
    def repeats(self) -> int:
        """How many rows were spelt just like an earlier one."""

class Oddity:
    rows: int
    line: int  # of the first

class Splitter:
    """See `readers/splitter.hpp`."""

    line: int
    width: int
    rest: bytes
    longest: int
    fault: tuple[int, int, int] | None  # its kind, its line, and the cells of the row
    short_rows: Oddity
    empty_rows: Oddity
    stray_quotes: Oddity
    def __init__(
        self,
        separator: str,
        quotes: int,
        is_edge_list: bool,
        is_padded: bool,
        keeps_empty_rows: bool,
        nulls: Sequence[str],
        line: int,
        /,
    ) -> None: ...
    def split(self, more: bytes, is_last: bool, /) -> Grid: ...

class Example:
    cell: str
    line: int

class Typist:
    """See `readers/typist.hpp`."""

    FEW: int
    mark: str
    has_codes: bool
    numbers: int
    others: int
    words: int
    vocabulary: list[str]
    text: Example | None
    respelt: Example | None
    def __init__(self, declared: int, absences: Sequence[str], /) -> None: ...
    def read(self, grid: Grid, position: int, ask: Callable[[str, int], Value], /) -> Column: ...

# PostgreSQL. `convert` gets a column's number and a cell that is not of that column's `Form`.

class Copy:
    def __init__(self, forms: Sequence[int], convert: Callable[[int, bytes], Value], /) -> None: ...
    def write(self, row: bytes, /) -> None: ...
    def take(self) -> list[Chunk]: ...

class Decoder:
    def __init__(self, unsent: object, /) -> None: ...
    def follow(
        self,
        oid: int,
        owner: object,
        forms: Sequence[int],
        convert: Callable[[int, bytes], Value],
        positions: Sequence[int],
        /,
    ) -> None: ...
    def decode(
        self, messages: list[bytes], start: int, /
    ) -> tuple[list[tuple[Any, bool, Row | None, Row | None, bool] | None], int, bool]:
        """The changes, where they end, and whether the message there is for Python to read.

        A change has its owner, whether it is an update, the old row, the new one, and whether they
        are free of `unsent`. None is a commit.
        """

# The rest

def replace_handler(handler: Callable[..., object], /) -> None:
    """Like `signal(SIGINT, handler)`, but a handler that C code has put in front stays there."""

def postponing(handle: Callable[[FrameType | None], None], /) -> Callable[..., None]:
    """A handler of SIGINT that calls this, and sends the signal again unless it raises.

    Python code cannot do that, since it would get the signal before it had returned.
    """

class Dial:
    """The tables from which native methods read a query's truth and count, or -1."""

    truth: int
    count: int

    def __init__(self, session: Session, /) -> None: ...

def pack_journal(kernel: Kernel, tables: dict[int, Any], /) -> list[tuple[int, int, bytes]]:
    """Their changes, in blocks: a table, a number of rows (negative if deleted), and cells."""

def pack_table(kernel: Kernel, table: int, /) -> list[tuple[int, int, bytes]]: ...

class Unpacker:
    """Reads one relation's blocks: first all of deleted rows, and then the others in order."""

    def __init__(
        self, scratch: Kernel, width: int, symmetric: bool, recast: Callable[[Value, int], Value], /
    ) -> None: ...
    def note_deleted(self, rows: int, cells: bytes, /) -> None: ...
    def surviving(self, rows: int, types: bytes, cells: bytes, /) -> list[Row]:
        """A value is recast if its type is not in its column's mask."""
    @property
    def is_settled(self) -> bool:
        """Whether each deletion has met its insertion."""

class Matches:
    def take(self, most: int, /) -> list[Row]: ...

class _Block:
    def __init__(self, session: Session, /) -> None: ...
    def __enter__(self) -> None: ...
    def __exit__(self, *exception: object) -> None: ...

class Transaction(_Block):
    """`begin`, and then `commit` or `rollback`."""

class Reading(_Block):
    """The lock, with every table ready to be read."""

class Locked(_Block):
    """The lock alone, which is enough to read stored rows."""

class _Relation(Protocol):
    """It is asked about what the kernel cannot take as it is, and raises if that is wrong."""

    def arranged(self, values: Row, columns: dict[str, object], insert: bool, /) -> Row: ...
    def padded_key(self, columns: dict[str, object], /) -> Row: ...
    def key_to_get(self, columns: dict[str, object], /) -> Row: ...
    def row_to_update(self, columns: dict[str, object], /) -> Row | None: ...
    def updated(self, older: Row, columns: dict[str, object], /) -> Row: ...
    def copy(self, row: object, /) -> object:
        """A row of a batch, as a tuple or a dict."""
    def clash(self, older: Row, newer: Row, /) -> NoReturn:
        """Two different rows of a batch have one key."""
    def suspend_views(self) -> None:
        """A batch has changed `large` rows."""
    def recast(self, row: Row, /) -> Row: ...

class _Enforcement(Protocol):
    def check(self) -> None:
        """Its table is not zero at a commit. Raise to refuse that."""

class _Subscription(Protocol):
    def types(self) -> list[int]:
        """For each name, the mask of the types that need no `recast`."""
    def recast(self, row: Row, /) -> Row: ...
    def complete(self, count: int, previous: int, /) -> object:
        """The feed was cut short. What to tell the subscriber, or None."""

class Outbox:
    send: Callable[[], object]  # is called after a write that leaves `capacity` rows posted
    capacity: int
    is_awaited: bool  # and then after each one outside a transaction

class Session:
    keeper: Keeper | None
    guard: Callable[[], object] | None  # is called before each change, and may refuse it
    clock: Callable[[], object] | None  # is called before an outermost transaction or read
    refusal: str | None  # the answer to every call, in a forked child

    def __init__(self, kernel: Kernel, /) -> None: ...
    def __enter__(self) -> None: ...
    def __exit__(self, *exception: object) -> None: ...
    def shield(self) -> None:
        """Hold Ctrl-C back from Python's bookkeeping, until the lock is let go."""
    def keep_time(self) -> None:
        """Call the `clock`, if the lock is held just once. `Locked` does not do so itself."""
    def after_fork(self) -> bool:
        """Whether no other thread had the lock."""
    def close(self) -> None: ...
    @property
    def is_closed(self) -> bool: ...

    # Transactions

    def begin(self) -> None: ...
    def commit(self) -> None: ...
    def rollback(self) -> None: ...
    def checkpoint(self) -> None:
        """Treat the present state as committed, for constraints and subscribers."""
    def on_rollback(self, undo: Callable[[], object], /) -> None: ...
    def on_commit(self, sequel: Callable[[], object], /) -> None: ...
    @property
    def depth(self) -> int:
        """Of the user's transactions."""
    @property
    def rehearses(self) -> bool:
        """A callback is running, whose writes will be undone and made again."""

    # Rows

    def add_relation(
        self,
        name: object,
        owner: _Relation,
        columns: tuple[str, ...],
        whole: int,
        holed: int,
        key: Sequence[int],
        /,
    ) -> None: ...
    def remove_relation(self, name: object, /) -> None: ...
    def accept(self, name: object, types: Sequence[int], /) -> None: ...
    def get(self, name: object, key: dict[str, Any], /) -> dict[str, Value] | None: ...
    def write(
        self, verb: Verb, name: object, values: tuple[object, ...], columns: dict[str, Any], /
    ) -> bool: ...
    def perform(self, writes: Callable[[], _T], /) -> _T:
        """Call this all or nothing; and in a callback, again later."""
    def write_many(
        self,
        verb: Verb,
        name: object,
        rows: Iterable[object],
        large: int,
        repeats: list[tuple[Row, int]] | None,
        /,
    ) -> int:
        """Inside `perform`. An item of `rows` may be a Chunk.

        `repeats` gets each inserted row that was there already, with the number of times.
        """

    # Rows for shards, which are checked but not stored

    @property
    def outbox(self) -> Outbox: ...
    def post(self, name: object, /) -> None:
        """From now on, single writes to this relation wait to be taken."""
    def take_posted(self) -> list[tuple[Any, Chunk]]: ...
    def pack(self, verb: Verb, name: object, rows: Iterable[object], /) -> Chunk: ...

    # Watchers, by number

    def enforce(self, owner: _Enforcement, table: int, /) -> int: ...
    def subscribe(
        self,
        owner: _Subscription,
        count: int,
        feed: int | None,
        names: tuple[str, ...],
        limit: int,
        call: Callable[[Any], object],
        describe: Callable[..., object],
        /,
    ) -> int: ...
    def unwatch(self, watcher: int, /) -> None: ...
    def retrace(self, watcher: int, there: Callable[[], object], /) -> None:
        """Call this in the state of the last report, and fill the feed anew, on a larger ration."""
    def divert(self, watcher: int, is_diverted: bool, /) -> None:
        """While it is diverted, a subscription's owner is asked to `complete` every report."""
    def reported(self, watcher: int, /) -> int:
        """The count that a subscriber was last told."""
    def stir(self, tables: Sequence[int], /) -> None:
        """These may have changed, though the kernel has not seen them do so."""
    def report(self, watcher: int, /) -> Any:
        """What a subscriber has not yet been told, or None. It counts as told."""

class Route:
    def __init__(self, kernel: Kernel, route: steps.Route, /) -> None: ...
    def search(
        self, kernel: Kernel, given: Sequence[object], limit: int | None, /
    ) -> tuple[int, list[Witness]] | None:
        """The count, and some witnesses; None if that would take too much work or memory.

        Each plain value that is given fills the next register, and each list the next list.
        """

class Kernel:
    is_stale: bool  # some tables wait to be filled again
    memory_limit: int
    fuse: int  # for tests: fail the allocation after this many more
    review_at: int  # the effort at which the session asks for a review

    def __init__(
        self,
        normalise: Callable[[object], tuple[object, object]],
        less: Callable[[Value, Value], bool],
        poll: Callable[[], None],
        /,
    ) -> None: ...
    def close(self) -> None: ...

    # Tables

    def add_table(self, width: int, unit: bool, symmetric: bool, threshold: int, /) -> int: ...
    def remove_table(self, table: int, /) -> None: ...
    def set_made(self, table: int, columns: Sequence[int], /) -> None:
        """Its rows hold the values in these columns, which are computed for it."""
    def set_height(self, table: int, height: int, /) -> None: ...
    def define(self, table: int, triggers: Sequence[Trigger], /) -> None: ...
    def fill(self, table: int, programs: Sequence[Program], /) -> None: ...
    def fill_with(self, table: int, rows: Iterable[Row], /) -> None: ...
    def clear(self, table: int, stale: bool, /) -> None:
        """Empty and unsplit a table. A stale one ignores its triggers until it is filled."""
    def split(self, table: int, parts: Sequence[int], /) -> None: ...
    def unsplit(self, table: int, /) -> None: ...
    def trim(self) -> None:
        """Free the indexes that no program uses."""
    def drop_spares(self) -> bool:
        """Free the indexes that are kept for searches. False if that saves nothing."""

    # Relays

    def make_relay(self, table: int, /) -> None: ...
    def adopt(self, table: int, relay: int, with_rows: bool, is_new: bool, /) -> None:
        """The relay's triggers now write to the table. Readers of a new one hear of no rows."""
    def ration(self, table: int, quota: int, patience: int, /) -> None:
        """A run into it stops after so many matches, or so much work at dead ends."""
    def lacks(self, table: int, /) -> tuple[bool, bool]:
        """Whether a run that adds to it was cut short, and whether one that subtracts was."""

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

    # The journal

    def mark(self) -> int: ...
    def journal(self, mark: int, /) -> list[tuple[int, Row, bool]]:
        """Each change since the mark: the table, the row, and whether it was inserted."""

    # Accounts

    @property
    def version(self) -> int: ...
    def end_cursors(self) -> None:
        """As a write does."""
    def overlook_write(self) -> None:
        """The last one reached no table that a cursor reads, so it is to end none."""
    @property
    def work(self) -> int: ...
    @property
    def effort(self) -> int: ...
    @property
    def values(self) -> int: ...
    @property
    def bytes(self) -> int: ...
    def effort_on(self, table: int, /) -> int: ...
    def stop_at(self, effort: int | None) -> None:
        """Raise OverBudget once the effort has reached this total."""

# JSON and Arrow

class JsonReader:
    """Bad text is a ValueError, and a record that is too long a BufferError, both at `line`."""

    def __init__(
        self,
        read: Callable[[int], bytes],
        decode: Callable[[str], object],
        nulls: Sequence[str],
        max_record: int,
        /,
    ) -> None:
        """`read` is told the least that is wanted. `decode` is for values that fit no cell."""
    def peek(self) -> bytes:
        """The next byte that is no space, if there is one."""
    def enter(self) -> None:
        """Go into an object, or into an array, whose items are then the records."""
    def next_name(self, is_first: bool, /) -> str | None:
        """Of the object that was entered. At its end, it is left."""
    def skip(self) -> None:
        """Pass one value."""
    def leave(self) -> None:
        """Pass the rest of the array that was entered."""
    def rows(self, names: Sequence[str], limit: int, /) -> Chunk:
        """These fields of the next records. It is empty only at their end."""
    @property
    def line(self) -> int: ...
    @property
    def fields(self) -> dict[str, bool]:
        """Those of the records so far, and whether each has been other than null."""
    @property
    def has_objects(self) -> bool: ...
    @property
    def repeated(self) -> str | None:
        """The first field that one object has had twice."""

def import_array(schema: object, array: object, /) -> Column | None:
    """From the capsules of Arrow's C interface. None if any value fits no cell."""

def import_stream(stream: object, /) -> Column | None: ...
def import_buffers(format: str, size: int, validity: object, values: object, /) -> Column | None:
    """From contiguous buffers, laid out as Arrow does for this format of a fixed width."""

def with_moments(column: Column, /) -> Column | None:
    """Text in ISO form becomes dates and timestamps. None if Python has to judge some of it."""
