"""Witness structures: elements, tuples that must be present or absent, and pairs that differ."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import LimitError
from ..isub.incidence import column_order
from ..isub.products import components, is_guarded, merge_equals, rename, renamed, scope
from ..isub.tables import SAME, Factor, Product, Table, Term, Variables
from ..isub.views import collect, view
from .normal import Disjunct

#: A union that needs more disjoint cases than this is stored as one relation instead.
MAX_CASES = 48
MAX_UNRELATED = 5


@dataclass(frozen=True)
class Witness:
    """One partial structure, which stands for all of its completions."""

    disjunct: Disjunct
    head: Variables  # the element of each answer variable
    factors: Product

    @property
    def hidden(self) -> set[int]:
        return scope(self.factors).difference(self.head)


def disjoint(terms: Sequence[Term], over: Variables, domain: Table | None) -> list[Term]:
    """Terms with the same union, no two of which share a match. All have only head variables.

    If a domain is given, every value is in it.
    """
    if len(terms) <= 1:
        return list(terms)
    if not all(is_guarded(term.factors) for term in terms):
        order = column_order(terms, len(over))
        ordered = collect(term._replace(head=tuple(term.head[i] for i in order)) for term in terms)
        if (cases := _cut([_by_column(term) for term in ordered], len(over), domain)) is not None:
            back = [order.index(column) for column in range(len(over))]
            return [case._replace(head=tuple(case.head[i] for i in back)) for case in cases]
    return [Term(1, over, (union(terms, over),))]


def union(terms: Sequence[Term], over: Variables) -> Factor:
    """The matches of all the terms, as one stored set."""
    for term in terms:
        if sum(bool(scope(part)) for part in components(term.factors)) > MAX_UNRELATED:
            raise LimitError(
                f"every combination of more than {MAX_UNRELATED} unrelated variables would have to"
                " be stored; join them by an atom, or split the formula"
            )
    return view(terms, over, threshold=1)


def _by_column(term: Term) -> Product:
    """The product with column i as variable i, and an equation for each repeated element."""
    names = {variable: term.head.index(variable) for variable in term.head}
    repeats = [
        Factor(SAME, (first, i)) for i, first in enumerate(renamed(term.head, names)) if first != i
    ]
    return *repeats, *rename(term.factors, names)


def _cut(products: Sequence[Product], width: int, domain: Table | None) -> list[Term] | None:
    """not (a and b) is the disjoint union of (not a) and (a and not b)."""
    columns = tuple(range(width))
    cases: list[Term] = []
    for i, whole in enumerate(products):
        pieces = [whole]
        for earlier in products[:i]:
            tests = [factor for factor in earlier if factor.subject is not domain]
            cut = [
                [(*piece, *tests[:k], test.negated()) for k, test in enumerate(tests)]
                for piece in pieces
            ]
            kept = [
                [p] if _is_empty((*p, *tests), columns) else c
                for p, c in zip(pieces, cut, strict=True)
            ]
            pieces = [piece for group in kept for piece in group if not _is_empty(piece, columns)]
            if len(cases) + len(pieces) > MAX_CASES:
                return None
        cases += filter(None, (merge_equals(Term(1, columns, piece)) for piece in pieces))
    return cases


def _is_empty(factors: Product, columns: Variables) -> bool:
    return merge_equals(Term(1, columns, factors)) is None
