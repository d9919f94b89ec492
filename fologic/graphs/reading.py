"""Graphs as users give them: from NetworkX, which is never imported, or as lists of edges."""

from collections.abc import Hashable, Mapping, Set
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from ..errors import DataError, shown
from ..values import is_collection, is_table


class Paint(Enum):
    """What stands in place of a colour or a label."""

    ANY = "any"  # none was given: in a pattern, that matches everything
    SOME = "some"  # any but None


@dataclass
class Graph:
    """Each node has its label and each edge its colour. An undirected edge is listed once."""

    directed: bool
    nodes: dict[Hashable, Hashable] = field(default_factory=dict)
    edges: dict[tuple[Hashable, Hashable], Hashable] = field(default_factory=dict)

    def add_edge(self, u: Hashable, v: Hashable, colour: Hashable) -> None:
        self.nodes.setdefault(checked_node(u), Paint.ANY)
        self.nodes.setdefault(checked_node(v), Paint.ANY)
        edge = (v, u) if not self.directed and (v, u) in self.edges else (u, v)
        if self.edges.setdefault(edge, hashable(colour, "a colour")) != colour:
            raise DataError(
                f"the edge {shown(edge)} is given with two colours; multigraphs are not supported"
            )


def is_directed(graph: Any) -> bool | None:
    """None for a list of edges, which can be either."""
    return bool(graph.is_directed()) if hasattr(type(graph), "is_directed") else None


def read(given: Any, directed: bool, colour: Hashable, label: Hashable) -> Graph:
    graph = Graph(directed)
    if is_directed(given) is None:
        # NetworkX's graph.edges is both a set and a mapping.
        if not (isinstance(given, Set) or is_collection(given)) or is_table(given):
            raise DataError(f"expected a NetworkX graph or a list of edges, not {shown(given)}")
        edges = given
    elif given.is_multigraph():
        raise DataError(
            "multigraphs are not supported; merge parallel edges first, as nx.Graph(graph) does"
        )
    elif is_directed(given) != directed:
        raise DataError(
            f"this counter is for {'' if directed else 'un'}directed graphs, and that one is not"
        )
    else:
        for node, attributes in given.nodes(data=True):
            graph.nodes[node] = hashable(attributes.get(label, Paint.ANY), "a label")
        edges = given.edges(data=True)
    for item in edges:
        edge = tuple(item) if is_collection(item) or isinstance(item, bytes) else ()
        if len(edge) not in (2, 3):
            raise DataError(f"an edge is (u, v) or (u, v, color), not {shown(item)}")
        paint = edge[2] if len(edge) == 3 else Paint.ANY
        graph.add_edge(
            edge[0], edge[1], paint.get(colour, Paint.ANY) if isinstance(paint, Mapping) else paint
        )
    return graph


def checked_node(node: Hashable) -> Hashable:
    if node is None:
        raise DataError("None cannot be a node")
    return hashable(node, "a node")


def hashable(value: Hashable, role: str) -> Hashable:
    try:
        hash(value), bool(value == value)
    except (TypeError, ValueError):
        raise DataError(f"{role} must be hashable, and {shown(value)} is not") from None
    return value
