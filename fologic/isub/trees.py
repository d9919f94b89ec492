"""The augmented plan, for listing: each case is a tree of views whose join has no dead ends.

It takes the steps of the plan that counts. But where that sums variables out of a bounded join,
this keeps the join's rows as a *branch*, and goes on with the set of the places where it can be
attached. From a changed row, the way up to the root is then bounded, and every way down from there
ends in a match. Only a filter that fits into no branch can still refuse it.
"""

from .augmented import (
    TooManyCases,
    by_owner,
    collapse_cycles,
    next_to_split,
    source_component,
)
from .direct import cheap_variable
from .incidence import canonical
from .products import divide, is_bounded, merge, renamed, scope
from .tables import Factor, Product, Term
from .views import product_view

#: Unlike a count's cases, those that differ only by their variables cannot be taken as one.
MAX_TREES = 1000


class TreePlanner:
    def __init__(self, max_cases: int) -> None:
        self._allowed = max_cases
        self._plans: dict[Product, list[Term]] = {}

    def terms(self, given: Term) -> list[Term]:
        """Products of branches and filters, with the same matches as this product of sets."""
        if (term := collapse_cycles(given)) is None:
            return []
        factors, names = canonical(term.factors)
        if factors not in self._plans:
            if len(self._plans) >= self._allowed:
                raise TooManyCases
            self._plans[factors] = self._plan(Term(1, tuple(sorted(scope(factors))), factors))
        variables, trees = sorted(scope(factors)), self._plans[factors]
        if len(trees) > min(self._allowed, MAX_TREES):
            raise TooManyCases
        head = renamed(term.head, names)
        return [
            tree._replace(head=renamed(head, dict(zip(variables, tree.head, strict=True))))
            for tree in trees
        ]

    def _plan(self, term: Term) -> list[Term]:
        """Its head has every variable."""
        factors = term.factors
        if is_bounded(factors):
            return [term._replace(factors=(product_view(factors, term.head),))]
        if (variable := cheap_variable(factors, ())) is not None:
            return self._beside(term, *branch(factors, {variable}))
        if atom := next_to_split(factors):
            return [tree for case in by_owner(term, atom) for tree in self.terms(case)]
        inside = divide(factors, source := source_component(factors))[0]
        atoms = [factor for factor in inside if factor.is_present]
        if loose := [f for f in inside if not f.is_present and not is_bounded([*atoms, f])]:
            return self._beside(term, tuple(f for f in factors if f not in loose), *loose)
        return self._beside(term, *branch(factors, source))

    def _beside(self, term: Term, rest: Product, *finished: Factor) -> list[Term]:
        """The trees of the rest, each with these factors."""
        shared = tuple(sorted(scope(rest)))
        trees = []
        for tree in self.terms(Term(1, shared, rest)):
            first = max(scope(tree.factors), default=-1) + 1
            names = {variable: i for i, variable in enumerate(term.head, first)}
            names.update(zip(shared, tree.head, strict=True))
            if added := merge(term._replace(factors=finished), names):
                trees.append(merge(added._replace(factors=tree.factors + added.factors), {}))
        return [tree for tree in trees if tree]


def branch(factors: Product, variables: set[int]) -> tuple[Product, Factor]:
    """The rest, with the places where these variables' factors can be attached; and their join."""
    inside, rest = divide(factors, variables)
    whole = product_view(inside, scope(inside))
    return (*rest, product_view([whole], scope(inside) & scope(rest), threshold=1)), whole
