"""The augmented plan, for listing: each case is a tree of views whose join has no dead ends.

It takes the steps of the plan that counts. But where that sums variables out of a bounded join,
this keeps the join's rows as a *branch*, and goes on with the set of the places where it can be
attached. From a changed row, the way up to the root is then bounded, and every way down from there
ends in a match. Only a filter that fits into no branch can still refuse it.

Variables that neither the head nor a branch needs are summed out, as for a count.
"""

from collections.abc import Iterable
from itertools import count

from .augmented import (
    TooManyCases,
    by_owner,
    collapse_cycles,
    next_to_split,
    source_component,
)
from .direct import cheap_variable
from .incidence import canonical
from .products import divide, is_bounded, merge, rename, renamed, scope, units
from .tables import NONZERO, Factor, Product, Term
from .views import eliminate, product_view

#: Unlike a count's cases, those that differ only by their variables cannot be taken as one.
MAX_TREES = 1000


class TreePlanner:
    def __init__(self, max_cases: int) -> None:
        self._allowed = max_cases
        self._plans: dict[Term, list[Term]] = {}

    def terms(self, given: Term) -> list[Term]:
        """Products of branches and filters, with the same sum for each value of the head."""
        if (term := collapse_cycles(given)) is None:
            return []
        factors, names = canonical(term.factors, marked=set(term.head))
        head = renamed(term.head, names)
        key = Term(1, tuple(sorted(set(head))), factors)
        if key not in self._plans:
            if len(self._plans) >= self._allowed:
                raise TooManyCases
            self._plans[key] = self._plan(key)
        if len(trees := self._plans[key]) > min(self._allowed, MAX_TREES):
            raise TooManyCases
        return [
            Term(term.coefficient, renamed(head, dict(zip(key.head, kept, strict=True))), tree)
            for _, kept, tree in trees
        ]

    def _plan(self, term: Term) -> list[Term]:
        factors = term.factors
        if is_bounded(factors):
            return [term._replace(factors=(product_view(factors, term.head),))]
        variable = cheap_variable(factors, term.head)
        if (
            variable is not None
            or (variable := cheap_variable(factors, units(factors))) is not None
        ):
            return self._without(term, {variable})
        if atom := next_to_split(factors):
            return [tree for case in by_owner(term, atom) for tree in self.terms(case)]
        inside = divide(factors, source := source_component(factors))[0]
        atoms = [factor for factor in inside if factor.is_present]
        if loose := [f for f in inside if not f.is_present and not is_bounded([*atoms, f])]:
            return self._beside(term, tuple(f for f in factors if f not in loose), *loose)
        return self._without(term, source)

    def _without(self, term: Term, variables: set[int]) -> list[Term]:
        if variables.isdisjoint(term.head):
            return self.terms(term._replace(factors=eliminate(term.factors, variables, term.head)))
        return self._beside(term, *branch(term.factors, variables, term.head))

    def _beside(self, term: Term, rest: Product, *finished: Factor) -> list[Term]:
        """The trees of the rest, each with these factors."""
        own = scope(finished).union(term.head)
        shared = tuple(sorted(own & scope(rest)))
        trees = []
        for tree in self.terms(Term(1, shared, rest)):
            names = dict(zip(sorted(own), count(max(scope(tree.factors), default=0) + 1)))
            names.update(zip(shared, tree.head, strict=True))
            whole = tree.factors + rename(finished, names)
            trees.append(merge(Term(1, renamed(term.head, names), whole), {}))
        return [tree for tree in trees if tree]


def branch(factors: Product, variables: set[int], keep: Iterable[int]) -> tuple[Product, Factor]:
    """The rest, with the places where these variables' factors can be attached; and their join."""
    inside, rest = divide(factors, variables)
    places = scope(inside) & scope(rest)
    whole = product_view(inside, places | scope(inside).intersection(keep))
    rows = product_view([whole], whole.variables, NONZERO) if whole.table.few else whole
    return (*rest, product_view([rows], places, threshold=1)), whole
