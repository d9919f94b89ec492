"""Coloured incidence graphs and their canonical form: the key under which all is shared.

A product's graph has a vertex for each variable, and one for each factor, coloured by its subject
and sign. An edge joins a factor to each of its arguments, and is coloured by the position, which
for a symmetric subject is left out. We store it as the list of its factor vertices.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple, TypeAlias

from .products import rename, renamed
from .tables import Factor, Product, Term

#: Past this many candidate labellings the best so far is used. That can lose sharing, nothing else.
MAX_LABELLINGS = 128
#: Likewise, a sum of more terms than this keeps its columns as they were given.
MAX_TERMS = 24


class Vertex(NamedTuple):
    colour: int
    symmetric: bool
    neighbours: tuple[int, ...]


Graph: TypeAlias = tuple[Vertex, ...]
Colouring: TypeAlias = tuple[int, ...]  # of the variables, numbered from 0


def canonical(
    factors: Sequence[Factor], ordered: Sequence[int] = (), marked: Collection[int] = ()
) -> tuple[Product, dict[int, int]]:
    """The product renamed so that isomorphic ones become equal, and the renaming.

    An isomorphism must keep each of the `ordered` variables in place, and `marked` ones marked.
    """
    colours = _colours(factors)
    graph = [Vertex(colours[f.subject.serial, f.positive], *_edges(f)) for f in factors]
    names = _label(graph, ordered, marked)
    return tuple(sorted(rename(factors, names), key=_order)), names


def canonical_term(term: Term) -> Term:
    factors, names = canonical(term.factors, term.head)
    return Term(term.coefficient, renamed(term.head, names), factors)


def column_order(terms: Sequence[Term], width: int) -> list[int]:
    """An order of the columns of a sum that does not depend on how it was written."""
    if len(terms) == 1 and len(set(head := terms[0].head)) == width:
        names = canonical(terms[0].factors, marked=head)[1]
        return sorted(range(width), key=lambda column: names[head[column]])
    if len(terms) > MAX_TERMS:
        return list(range(width))
    # One graph for the whole sum, with further vertices for the columns and for each term.
    colours = _colours([factor for term in terms for factor in term.factors])
    coefficients = sorted({term.coefficient for term in terms})
    graph: list[Vertex] = []
    start = width
    for coefficient, head, factors in terms:
        local = dict.fromkeys([*head, *(v for factor in factors for v in factor.variables)])
        names = {variable: start + i for i, variable in enumerate(local, 1)}
        graph.append(Vertex(-2 - coefficients.index(coefficient), False, (start,)))
        graph += [Vertex(-1, False, (start, i, names[v])) for i, v in enumerate(head)]
        for subject, variables, positive in rename(factors, names):
            for way in {variables, variables[::-1] if subject.symmetric else variables}:
                graph.append(Vertex(colours[subject.serial, positive], False, (start, *way)))
        start += len(names) + 1
    return sorted(range(width), key=_label(graph, (), range(width)).__getitem__)


def _order(factor: Factor) -> tuple[int, tuple[int, ...], bool]:
    return factor.subject.serial, factor.variables, factor.positive


def _edges(factor: Factor) -> tuple[bool, tuple[int, ...]]:
    return factor.subject.symmetric, factor.variables


def _colours(factors: Sequence[Factor]) -> dict[tuple[int, bool], int]:
    kinds = sorted({(factor.subject.serial, factor.positive) for factor in factors})
    return {kind: colour for colour, kind in enumerate(kinds)}


def _label(graph: list[Vertex], ordered: Sequence[int], marked: Collection[int]) -> dict[int, int]:
    """Strip the names, so that graphs of one shape share an entry of the cache."""
    fixed = {variable: i for i, variable in enumerate(dict.fromkeys(ordered))}
    variables = dict.fromkeys(
        [*fixed, *(v for vertex in graph for v in vertex.neighbours), *marked]
    )
    number = {variable: i for i, variable in enumerate(variables)}
    stripped = tuple(Vertex(c, s, renamed(neighbours, number)) for c, s, neighbours in graph)
    start = tuple(fixed.get(v, len(fixed) + (v not in marked)) for v in variables)
    return dict(zip(variables, _least_labelling(stripped, start), strict=True))


@lru_cache(maxsize=1 << 14)
def _least_labelling(graph: Graph, colouring: Colouring) -> Colouring:
    labellings = islice(_labellings(graph, colouring), MAX_LABELLINGS)
    return min(labellings, key=lambda labelling: _image(graph, labelling))


def _labellings(graph: Graph, colouring: Colouring) -> Iterator[Colouring]:
    """Refine the colours; while some are shared, try each way to single out one variable."""
    colouring = _refine(graph, colouring)
    shared = [colour for colour, size in Counter(colouring).items() if size > 1]
    if not shared:
        yield colouring
        return
    cell = [variable for variable, colour in enumerate(colouring) if colour == min(shared)]
    unlike: list[int] = []
    for variable in cell:
        if not any(_are_twins(graph, variable, other) for other in unlike):
            unlike.append(variable)
    for chosen in [cell] if len(unlike) == 1 else [[variable] for variable in unlike]:
        places = {variable: i for i, variable in enumerate(chosen)}
        finer = [
            colour * (len(cell) + 1) + places.get(v, len(cell))
            for v, colour in enumerate(colouring)
        ]
        yield from _labellings(graph, tuple(finer))


def _refine(graph: Graph, colouring: Colouring) -> Colouring:
    """Give variables one colour only while their surroundings look the same."""
    while True:
        surroundings: list[list[tuple[int, int, list[int]]]] = [[] for _ in colouring]
        for colour, symmetric, neighbours in graph:
            seen = [colouring[variable] for variable in neighbours]
            if symmetric:
                seen.sort()
            for position, variable in enumerate(neighbours):
                surroundings[variable].append((colour, 0 if symmetric else position, seen))
        signatures = [
            (c, sorted(around)) for c, around in zip(colouring, surroundings, strict=True)
        ]
        ranked = sorted(signatures)
        finer = tuple(ranked.index(signature) for signature in signatures)
        if len(set(finer)) in (len(set(colouring)), len(colouring)):
            return finer
        colouring = finer


def _are_twins(graph: Graph, a: int, b: int) -> bool:
    """Exchanging the two is an automorphism."""
    near = tuple(vertex for vertex in graph if a in vertex.neighbours or b in vertex.neighbours)
    same = {variable: variable for vertex in near for variable in vertex.neighbours}
    return _image(near, same) == _image(near, same | {a: b, b: a})


def _image(graph: Graph, labelling: Colouring | dict[int, int]) -> list[tuple[int, list[int]]]:
    image = []
    for colour, symmetric, neighbours in graph:
        labels = [labelling[variable] for variable in neighbours]
        image.append((colour, sorted(labels) if symmetric else labels))
    return sorted(image)
