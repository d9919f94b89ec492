"""A graph as relations, and a pattern as a formula over them.

Nodes, loops and other edges each have one relation for all of them, one for those that are painted
(with a label or a colour), and one for each paint. So a non-edge is one absent atom, however many
colours there are.
"""

from collections.abc import Hashable, Iterator
from itertools import combinations, permutations
from typing import Literal, TypeAlias

from ..api.facade import Facade
from ..engine.declarations import Declaration
from ..engine.engine import Engine
from ..isub.tables import Strategy
from .reading import Graph, Paint

Kind: TypeAlias = Literal["induced", "subgraph", "homomorphism"]
Sort: TypeAlias = Literal["Node", "Loop", "Edge"]


class Encoding:
    def __init__(self, directed: bool, strategy: Strategy) -> None:
        self._engine, self._directed = Engine(strategy), directed
        self.db = Facade(self._engine)
        self._numbers: dict[Hashable, int] = {}  # of the paints
        for sort in "Node", "Loop", "Edge":
            self.relation(sort, Paint.ANY)
        self.db.define("Unlooped(u, v) := Edge(u, v) and not Loop(u) and not Loop(v)")

    def relation(self, sort: Sort, paint: Hashable) -> str:
        name = (
            sort
            if paint is Paint.ANY
            else f"{sort}{self._numbers.setdefault(paint, len(self._numbers))}"
        )
        if name not in self.db.relations:
            columns = ("u", "v") if sort == "Edge" else ("u",)
            symmetric = sort == "Edge" and not self._directed
            with self.db.transaction():
                declaration = Declaration(name, columns, (None,) * len(columns), (), symmetric)
                self._engine.schema.declare(declaration, irreflexive=sort == "Edge")
        return name

    def relations(self, sort: Sort, paint: Hashable) -> list[str]:
        """Those that hold something with this paint."""
        paints = [Paint.ANY] if paint in (None, Paint.ANY) else [Paint.ANY, Paint.SOME, paint]
        return [self.relation(sort, each) for each in paints]

    def formula(self, pattern: Graph, kind: Kind, has_loops: bool) -> str:
        """Node i is the variable xi. While the graph has no loops, nothing is spent on them."""
        names = {node: f"x{i}" for i, node in enumerate(pattern.nodes)}
        parts = (
            [f"distinct({', '.join(names.values())})"]
            if kind != "homomorphism" and len(names) > 1
            else []
        )
        joined = {node for edge in pattern.edges for node in edge}
        for node, label in pattern.nodes.items():
            if label is not Paint.ANY or node not in joined:
                parts.append(self._atom("Node", label, names[node]))
        edges = {(names[u], names[v]): colour for (u, v), colour in pattern.edges.items()}
        if kind == "induced":
            parts += self._induced(list(names.values()), edges, has_loops)
        else:
            parts += (
                self._edge(*edge, colour, kind == "homomorphism" and has_loops)
                for edge, colour in edges.items()
            )
        return f"exists {', '.join(names.values())}. {' and '.join(parts)}" if names else "true"

    def _induced(
        self, names: list[str], edges: dict[tuple[str, str], Hashable], has_loops: bool
    ) -> Iterator[str]:
        # Saying "not Loop" of each node would double the terms for each. Unlooped says it at once.
        plain = {name for name in names if has_loops and (name, name) not in edges}
        unsaid = set(plain)
        for (u, v), colour in edges.items():
            if colour is Paint.ANY and plain >= {u, v}:
                unsaid -= {u, v}
                yield f"Unlooped({u}, {v})"
            else:
                yield self._edge(u, v, colour, or_loop=False)
        yield from (f"not Loop({name})" for name in sorted(unsaid))
        for u, v in permutations(names, 2) if self._directed else combinations(names, 2):
            if (u, v) not in edges and (self._directed or (v, u) not in edges):
                yield f"not {'Unlooped' if plain >= {u, v} else 'Edge'}({u}, {v})"

    def _edge(self, u: str, v: str, colour: Hashable, or_loop: bool) -> str:
        if u == v:
            return self._atom("Loop", colour, u)
        if not or_loop:
            return self._atom("Edge", colour, f"{u}, {v}")
        name = f"Step{self._numbers.setdefault(colour, len(self._numbers))}"
        if name not in self.db.relations:
            edge, loop = self._atom("Edge", colour, "u, v"), self._atom("Loop", colour, "u")
            self.db.define(f"{name}(u, v) := {edge} or {loop} and u = v")
        return f"{name}({u}, {v})"

    def _atom(self, sort: Sort, paint: Hashable, arguments: str) -> str:
        if paint is None:
            return f"{sort}({arguments}) and not {self.relation(sort, Paint.SOME)}({arguments})"
        return f"{self.relation(sort, paint)}({arguments})"
