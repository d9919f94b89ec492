"""Repeated rows. A relation is a set, so they are kept beside it, where only aggregates look."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import partial
from typing import TypeAlias

from ..kernel import Verb
from ..syntax import tree as s
from ..values import Identity, Row, identity
from .declarations import Declaration
from .relations import StoredRelation
from .session import Session

_Key: TypeAlias = tuple[Identity, ...]
_Repeats: TypeAlias = Mapping[_Key, tuple[Row, int]]  # a row, and how many more there are of it


def relations_counted(nodes: Iterable[s.Node]) -> set[str]:
    """The relations of the atoms that are conjuncts of some aggregate's body, or of `allow`."""
    names: set[str] = set()
    waiting = [(node, False) for node in nodes]
    while waiting:
        node, is_conjunct = waiting.pop()
        match node:
            case s.Atom(name) if is_conjunct:
                names.add(name)
            case s.Allowance(_, str(name)):
                names.add(name)
        passes = isinstance(node, s.Aggregate) or (is_conjunct and isinstance(node, s.And))
        waiting += ((child, passes) for child in s.children(node))
    return names


class Copies:
    """Writes a relation as a table is written, where equal rows add up. Use it in a transaction.

    The first of them is the relation's own row. Each other is a row of a hidden relation, with its
    ordinal in one more column.
    """

    def __init__(
        self, session: Session, relation: StoredRelation, new: Callable[..., StoredRelation]
    ) -> None:
        self._session, self._relation = session, relation
        name, width = relation.declaration.name, len(relation.declaration.columns) + 1
        numbered = Declaration(name, tuple(f"c{i + 1}" for i in range(width)), (None,) * width)
        self.hidden = new(session, numbered, (name, "copies"), lambda: None)
        self.hidden.create(is_hidden=True)
        self.tables = tuple(self.hidden.tables)
        self._repeats: dict[_Key, tuple[Row, int]] = {}
        self._origins: set[Hashable] = set()

    def drop(self) -> None:
        self.hidden.drop(is_hidden=True)

    def size(self) -> int:
        return self.hidden.size()

    def repeats(self) -> Iterator[Row]:
        """Each row, once for every copy but the first."""
        return (row[:-1] for row in self.hidden.rows())

    def add(self, row: Row) -> None:
        if not self._relation.insert(row):
            self._repeat([(row, 1)])

    def add_many(self, rows: Iterable[Row], origin: Hashable = None) -> None:
        """The rows of an `origin` that has been here before are the same rows, and no repeats."""
        repeated: list[tuple[Row, int]] = []
        self._relation.write_many(rows, True, repeated)
        if origin not in self._origins:
            self._repeat(repeated)
            if origin is not None:
                self._session.on_rollback(partial(self._origins.discard, origin))
                self._origins.add(origin)

    def remove(self, row: Row) -> None:
        """One copy. The relation loses the row with the last."""
        key, row = self._keyed(row)
        if more := self._more(key):
            self._set({key: (row, more - 1)})
        else:
            self._session.write(Verb.DELETE, self._relation.handle, row, {})

    def forget(self, row: Row) -> None:
        """All copies but the first, as when the row itself is about to be deleted."""
        key, row = self._keyed(row)
        self._set({key: (row, 0)})

    def recount(self, rows: Iterable[Row]) -> None:
        """The relation has been made the set of these rows."""
        none = {key: (row, 0) for key, (row, _) in self._repeats.items()}
        self._set(none | {key: (row, count - 1) for key, row, count in self._tally(rows)})

    def _repeat(self, repeated: Iterable[tuple[Row, int]]) -> None:
        keyed = ((*self._keyed(row), times) for row, times in repeated)
        self._set({key: (row, self._more(key) + times) for key, row, times in keyed})

    def _tally(self, rows: Iterable[Row]) -> Iterator[tuple[_Key, Row, int]]:
        counts, first = Counter[_Key](), dict[_Key, Row]()
        for key, row in map(self._keyed, rows):
            counts[key] += 1
            first.setdefault(key, row)
        return ((key, first[key], count) for key, count in counts.items())

    def _keyed(self, given: Row) -> tuple[_Key, Row]:
        row = self._relation.admit(given, insert=False)
        return tuple(map(identity, row)), row

    def _more(self, key: _Key) -> int:
        return self._repeats[key][1] if key in self._repeats else 0

    def _set(self, wanted: _Repeats) -> None:
        before = {
            key: (row, had)
            for key, (row, more) in wanted.items()
            if (had := self._more(key)) != more
        }
        if not before:
            return
        after = {key: wanted[key] for key in before}
        self._session.on_rollback(partial(self._note, before))
        self._note(after)
        for fewer, more, insert in (after, before, False), (before, after, True):
            rows = [
                (*row, ordinal)
                for key, (row, count) in more.items()
                for ordinal in range(fewer[key][1] + 2, count + 2)
            ]
            self.hidden.write_many(rows, insert)

    def _note(self, repeats: _Repeats) -> None:
        for key, (row, more) in repeats.items():
            if more:
                self._repeats[key] = row, more
            else:
                self._repeats.pop(key, None)
