"""A pattern whose count a SubgraphCounter keeps current."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ..api.query import Query
from ..errors import FologicError
from ..explain.explanation import Explanation
from .encoding import Kind
from .reading import Graph


@dataclass(eq=False, slots=True)
class Tracking:
    """What a counter shares with one of its patterns."""

    pattern: Graph
    kind: Kind
    query: Query  # replaced when the graph gets its first loop
    nodes: Mapping[int, Hashable]  # of the graph, by number
    among: dict[Tracking, None]


class TrackedPattern:
    """A pattern whose count is kept current. Made by `SubgraphCounter.track`."""

    def __init__(self, tracking: Tracking, automorphisms: Callable[[], int]) -> None:
        self._tracking, self._automorphisms = tracking, cache(automorphisms)

    def __repr__(self) -> str:
        return f"<TrackedPattern {self._tracking.kind} {list(self._tracking.pattern.edges)!r:.200}>"

    @property
    def kind(self) -> Kind:
        return self._tracking.kind

    if TYPE_CHECKING:

        @property
        def count(self) -> int: ...

    else:  # with no Python frame, which would cost as much as an update
        count = property(
            attrgetter("_tracking.query.count"),
            doc="The number of maps from the pattern's nodes to the graph's.",
        )

    @property
    def copies(self) -> int:
        """The count, with maps that differ by a symmetry of the pattern taken as one."""
        count = self.count
        if self.kind == "homomorphism":
            raise FologicError("homomorphisms are not copies of the pattern; use count")
        return count // self._automorphisms()

    def witness(self) -> dict[Hashable, Hashable] | None:
        """One map, or None."""
        return next(self.witnesses(), None)

    def witnesses(self) -> Iterator[dict[Hashable, Hashable]]:
        """Each map once, lazily. A change to the graph ends it with an error."""
        found: Iterator[dict[str, Any]] = self._tracking.query.witnesses()
        nodes, name = self._tracking.pattern.nodes, self._tracking.nodes.__getitem__
        return (dict(zip(nodes, map(name, each.values()), strict=True)) for each in found)

    def explain(self) -> Explanation:
        return self._tracking.query.explain()

    def drop(self) -> None:
        """Stop counting, and free what no other pattern shares."""
        self._tracking.query.drop()
        self._tracking.among.pop(self._tracking, None)
