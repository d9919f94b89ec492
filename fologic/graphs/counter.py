"""SubgraphCounter: a graph that changes, kept as relations."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from itertools import count
from typing import get_args

from ..api import arguments
from ..api.query import Query
from ..errors import DataError, FologicError, LimitError, shown
from ..isub.tables import Strategy
from .atlas import GRAPHLETS
from .encoding import Encoding, Kind, Sort
from .reading import Graph, Paint, checked_node, hashable, is_directed, read
from .tracked import TrackedPattern, Tracking


class SubgraphCounter:
    """A graph in which the copies of some patterns stay counted, while it changes.

    It is a copy of `graph`, which is a NetworkX graph or a list of (u, v) or (u, v, color).
    `color` and `label` name the attributes of edges and nodes, here and in patterns.
    """

    def __init__(
        self,
        graph: object = None,
        *,
        directed: bool | None = None,
        color: str | None = "color",
        label: str | None = "label",
        strategy: Strategy = "auto",
    ) -> None:
        self._directed = arguments.flag(
            is_directed(graph) if directed is None else directed, "directed"
        )
        self._attributes = hashable(color, "color"), hashable(label, "label")
        self._encoding = Encoding(self._directed, arguments.strategy(strategy) or "auto")
        self._db = self._encoding.db
        self._tracked: dict[Tracking, None] = {}
        self._has_loops = False  # ever
        self._serials = count()
        self._ids: dict[Hashable, int] = {}
        self._nodes: dict[int, Hashable] = {}
        self._labels: dict[int, Hashable] = {}
        self._out: dict[int, dict[int, Hashable]] = {}  # each edge's colour
        self._in = {} if self._directed else self._out
        if graph is not None:
            self._copy(read(graph, self._directed, color, label))

    def __repr__(self) -> str:
        return f"<SubgraphCounter with {len(self._ids):,} nodes>"

    # Patterns

    def track(self, pattern: object, kind: Kind = "induced") -> TrackedPattern:
        """Keep count of the maps of a pattern into the graph.

        An edge or node with no colour or label matches any. One whose attribute is None matches
        only those that have none.
        """
        arguments.choice(kind, get_args(Kind), "kind")
        return self._track(read(pattern, self._directed, *self._attributes), kind)

    def census(self, k: int) -> dict[int, TrackedPattern]:
        """Track each connected graph of 2 to k nodes, induced, by its number in the graph atlas."""
        if self._directed:
            raise FologicError(
                "the census is of undirected graphs; track directed patterns one by one"
            )
        if not isinstance(k, int) or not 2 <= k <= 5:
            raise LimitError(
                f"a census is of 2 to 5 nodes, not {shown(k)}; track larger patterns one by one"
            )
        graphlets = {
            n: [tuple(map(int, edge)) for edge in edges.split()] for n, edges in GRAPHLETS.items()
        }
        return {n: self.track(edges) for n, edges in graphlets.items() if max(map(max, edges)) < k}

    def _track(self, pattern: Graph, kind: Kind) -> TrackedPattern:
        query = self._register(pattern, kind, self._has_loops)
        tracking = Tracking(pattern, kind, query, self._nodes, self._tracked)
        self._tracked[tracking] = None
        return TrackedPattern(tracking, partial(self._automorphisms, pattern))

    @staticmethod
    def _automorphisms(pattern: Graph) -> int:
        """They are the pattern's maps into itself, with "any" and "none" as paints like others."""
        nodes: dict[Hashable, Hashable] = {node: (label,) for node, label in pattern.nodes.items()}
        itself = Graph(pattern.directed, nodes, {edge: (c,) for edge, c in pattern.edges.items()})
        counter: SubgraphCounter = SubgraphCounter(directed=pattern.directed, strategy="direct")
        counter._copy(itself)
        return counter._db.ask(counter._encoding.formula(itself, "subgraph", False), 0).count

    def _register(self, pattern: Graph, kind: Kind, has_loops: bool) -> Query:
        return self._db.register(self._encoding.formula(pattern, kind, has_loops))

    def _allow_loops(self) -> None:
        with self._db.transaction():
            queries = {p: self._register(p.pattern, p.kind, True) for p in self._tracked}
            for tracked in queries:
                tracked.query.drop()
        for tracked, query in queries.items():
            tracked.query = query
        self._has_loops = True

    # Changes. The database goes first, so that nothing has changed if it raises.

    def add_edge(self, u: Hashable, v: Hashable, color: Hashable = None) -> bool:
        """Add an edge, and its ends if they are new; or else give it the colour, if one is given.

        Like the other changes, it returns whether anything changed.
        """
        a, b = self._find(u), self._find(v)
        if a is not None and b is not None and b in self._out[a]:
            return color is not None and self.recolor(u, v, color)
        if a is not None and b is not None and a != b and color is None:
            self._db.insert("Edge", a, b)
        else:
            ends = {checked_node(end): self._ids.get(end, next(self._serials)) for end in (u, v)}
            a, b = ends[u], ends[v]
            if a == b and not self._has_loops:
                self._allow_loops()
            with self._db.transaction():
                self._db.insert("Node", a)
                self._db.insert("Node", b)
                self._write(*_place(a, b), hashable(color, "a colour"), insert=True)
            for end, number in ends.items():
                self._remember(end, number)
        self._out[a][b] = self._in[b][a] = color
        return True

    def remove_edge(self, u: Hashable, v: Hashable) -> bool:
        a, b = self._find(u), self._find(v)
        if a is None or b is None or b not in self._out[a]:
            return False
        if a != b and self._out[a][b] is None:
            self._db.delete("Edge", a, b)
        else:
            self._write(*_place(a, b), self._out[a][b], insert=False)
        del self._out[a][b]
        self._in[b].pop(a, None)
        return True

    def recolor(self, u: Hashable, v: Hashable, color: Hashable) -> bool:
        a, b = self._find(u), self._find(v)
        if a is None or b is None or b not in self._out[a]:
            raise DataError(f"there is no edge {shown((u, v))} to recolour")
        changed = self._repaint(*_place(a, b), self._out[a][b], hashable(color, "a colour"))
        self._out[a][b] = self._in[b][a] = color
        return changed

    def add_node(self, v: Hashable, label: Hashable = None) -> bool:
        """Add a node; or else give it the label, if one is given."""
        hashable(label, "a label")
        if (a := self._find(checked_node(v))) is None:
            self._write("Node", (a := next(self._serials),), label, insert=True)
            self._remember(v, a)
        elif label is None or not self._repaint("Node", (a,), self._labels[a], label):
            return False
        self._labels[a] = label
        return True

    def remove_node(self, v: Hashable) -> bool:
        """Remove a node with its edges."""
        if (a := self._find(v)) is None:
            return False
        edges = {(a, b): colour for b, colour in self._out[a].items()}
        edges |= {(b, a): colour for b, colour in self._in[a].items() if self._directed}
        with self._db.transaction():
            for edge, colour in edges.items():
                self._write(*_place(*edge), colour, insert=False)
            self._write("Node", (a,), self._labels[a], insert=False)
        for tail, head in edges:
            del self._out[tail][head]
            self._in[head].pop(tail, None)
        del self._ids[v], self._nodes[a], self._labels[a], self._out[a]
        self._in.pop(a, None)
        return True

    def _find(self, node: Hashable) -> int | None:
        try:
            return self._ids.get(node)
        except TypeError:
            hashable(node, "a node")
            raise

    def _remember(self, node: Hashable, number: int) -> None:
        if node not in self._ids:
            self._ids[node], self._nodes[number], self._labels[number] = number, node, None
            self._out[number], self._in[number] = {}, {}

    def _write(self, sort: Sort, row: tuple[int, ...], paint: Hashable, insert: bool) -> None:
        with self._db.transaction():
            for name in self._encoding.relations(sort, paint):
                (self._db.insert if insert else self._db.delete)(name, *row)

    def _repaint(self, sort: Sort, row: tuple[int, ...], old: Hashable, new: Hashable) -> bool:
        with self._db.transaction():
            before, after = (set(self._encoding.relations(sort, paint)) for paint in (old, new))
            for name in before ^ after:
                (self._db.insert if name in after else self._db.delete)(name, *row)
        return before != after

    def _copy(self, graph: Graph) -> None:
        groups: dict[tuple[Sort, Hashable], list[tuple[int, ...]]] = {}
        for node, label in graph.nodes.items():
            self._remember(node, a := next(self._serials))
            self._labels[a] = None if label is Paint.ANY else label
            groups.setdefault(("Node", label), []).append((a,))
        for (u, v), colour in graph.edges.items():
            a, b = self._ids[u], self._ids[v]
            self._out[a][b] = self._in[b][a] = None if colour is Paint.ANY else colour
            sort, row = _place(a, b)
            groups.setdefault((sort, colour), []).append(row)
            self._has_loops |= a == b
        for (sort, paint), rows in groups.items():
            for name in self._encoding.relations(sort, paint):
                self._db.insert_many(name, rows)


def _place(a: int, b: int) -> tuple[Sort, tuple[int, ...]]:
    return ("Loop", (a,)) if a == b else ("Edge", (a, b))
