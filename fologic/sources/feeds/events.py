"""What a live source gives: a snapshot of its tables, and then its transactions."""

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import NamedTuple, Protocol, TypeAlias

from ...values import Row, Value

#: A row by position, or by column. Columns that the relation lacks are ignored.
Values: TypeAlias = Row | Mapping[str, Value]

#: The relations that the rules read, each with the columns that they read, or None for all of them.
Wanted: TypeAlias = Mapping[str, Set[str] | None]


class Layout(NamedTuple):
    name: str
    columns: tuple[str, ...]
    key: tuple[str, ...] = ()


class Insert(NamedTuple):
    relation: str
    values: Values


class Delete(NamedTuple):
    relation: str
    values: Values  # the whole row, or a mapping of just the key


class Update(NamedTuple):
    relation: str
    old: Values | None  # the old row or its key; None if the key did not change
    values: Values  # a column that a mapping leaves out keeps its stored value


class Truncate(NamedTuple):
    relation: str


class Repeat(NamedTuple):
    """An insert or a delete that a set does not notice, since the table has an equal row."""

    relation: str
    values: Values
    inserted: bool


class Fact(NamedTuple):
    """`+R(...)` or `-R(...)`: the row is there or it is not, however many copies it had."""

    relation: str
    values: Values
    holds: bool


#: Where repeated rows are counted, an insert, a delete or an update is of one copy.
RowChange: TypeAlias = Insert | Delete | Update | Truncate | Repeat | Fact


class Snapshot(NamedTuple):
    """The relations are made equal to these tables in one transaction.

    Each table's rows are read to their end before the next table is asked for.
    """

    tables: Iterable[tuple[Layout, Iterable[Values]]]


class Commit(NamedTuple):
    """Changes that are applied in order, as one transaction."""

    changes: Iterable[RowChange]


Event: TypeAlias = Snapshot | Commit


class LiveSource(Protocol):
    """Sources are public classes, so what only `follow` may call is spelt as a protocol."""

    def __events__(self, wanted: Wanted | None) -> Iterator[Event]:
        """Wait for each event. Asking for the next one acknowledges the one before.

        A source may leave out what is not wanted. None wants everything.
        """

    def close(self) -> None:
        """Release what the source holds. Closing twice is harmless."""
