"""What the driver and the shards say to one another."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from ..errors import FologicError
from ..isub.tables import Strategy
from ..storage.codec import decode
from ..syntax import tree as s
from ..values import Row, Witness

#: The name of one of the shard's methods, and its arguments.
Command: TypeAlias = tuple[Any, ...]


def encoded(message: "list[Command] | Reply") -> bytes:
    """Ray passes bytes on as they are, faster than anything else, and their size is known."""
    return pickle.dumps(message, pickle.HIGHEST_PROTOCOL)


decoded = pickle.loads


class Source(NamedTuple):
    """All that a shard needs to read a formula."""

    statement: s.Rule | s.Define
    params: Mapping[str, str] = {}  # as a stored file has them, so that they need no user's class
    strategy: Strategy | None = None

    def values(self) -> dict[str, object]:
        return {name: decode(text) for name, text in self.params.items()}


class News(NamedTuple):
    """What a commit did to a rule's answer, on one shard or on all."""

    gain: int
    added: list[Witness]
    removed: list[Witness]
    is_truncated: bool

    @classmethod
    def of_change(
        cls,
        count: int,
        previous: int,
        added: list[Witness] | None,
        removed: list[Witness] | None,
        is_truncated: bool,
    ) -> "News":
        return cls(count - previous, added or [], removed or [], is_truncated)

    @classmethod
    def merged(cls, parts: Sequence["News"], limit: int | None) -> "News":
        """No two shards have the same witness, and each has kept to the limit by itself."""
        added = [witness for part in parts for witness in part.added]
        removed = [witness for part in parts for witness in part.removed]
        is_cut = limit is not None and max(len(added), len(removed)) > limit
        return cls(
            sum(part.gain for part in parts),
            added[:limit],
            removed[:limit],
            is_cut or any(part.is_truncated for part in parts),
        )


class Outcome(NamedTuple):
    """Of a write of many rows, on one shard. It covers the rows whose primary that is."""

    changed: int
    repeats: list[tuple[Row, int]]


@dataclass
class Reply:
    outcomes: dict[int, Outcome] = field(default_factory=dict)  # by call
    news: dict[int, News] = field(default_factory=dict)  # by listener
    counts: dict[int, int] = field(default_factory=dict)  # by rule
    error: FologicError | None = None  # of a savepoint that can now only be rolled back
