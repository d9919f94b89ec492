"""Sums and projections of arbitrary products, as tables that are cheap to keep current."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from .augmented import Planner, TooManyCases
from .direct import detach_cycles, ear, plan_direct
from .incidence import canonical
from .products import rename, renamed, scope, simplify
from .reductions import expand, factorise
from .tables import Factor, Product, Table, Term, Variables, interned
from .views import absorb, eliminate, product_view, view

Strategy: TypeAlias = Literal["auto", "direct", "augmented"]

#: A pattern whose augmented plan has more cases than this keeps its direct plan.
MAX_CASES = 4000


@dataclass(eq=False, kw_only=True, repr=False)
class Pattern(Table):
    """The homomorphism count of a connected product, kept by whichever plan suits the data."""

    factors: Product
    direct: Table
    _plans: dict[bool, Table] = field(default_factory=dict)
    _failed_at: dict[bool, int] = field(default_factory=dict)

    def augmented(self, max_cases: int = MAX_CASES, once: bool = False) -> Table | None:
        max_cases = min(max_cases, MAX_CASES)
        if once not in self._plans and max_cases > self._failed_at.get(once, 0):
            factors = plan_direct(self.factors, ()) if once else self.factors
            try:
                self._plans[once] = view(Planner(max_cases, once).terms(factors), ()).table
            except TooManyCases:
                self._failed_at[once] = max_cases
        return self._plans.get(once)


def summed(
    terms: Iterable[Term], over: Variables, strategy: Strategy, threshold: int = 0
) -> Factor:
    """Like `view`, but reduced to homomorphism counts, and planned."""
    planned = []
    for term in terms:
        for reduced in expand(term):
            closed, rest = factorise(reduced)
            counts = [Factor(homomorphisms(component, strategy), ()) for component in closed]
            planned.append(reduced._replace(factors=(*counts, *plan_direct(rest, reduced.head))))
    return view(planned, over, threshold)


def homomorphisms(component: Product, strategy: Strategy) -> Table:
    """The count of a connected product. Only one without filters has an augmented plan."""
    factors = canonical(component)[0]
    direct = product_view(detach_cycles(plan_direct(factors, ())), ()).table
    if strategy == "direct" or direct.calm or not all(factor.is_present for factor in factors):
        return direct
    pattern = interned(
        (Pattern, factors),
        lambda: Pattern(factors=factors, direct=direct, width=0, is_set=False, depth=direct.depth),
    )
    return pattern if strategy == "auto" else pattern.augmented() or direct


def project(given: Product, keep: set[int], strategy: Strategy) -> Factor:
    """The set of the assignments to `keep` that extend to a match."""
    head = tuple(sorted(keep))
    if not head or (simplified := simplify(given)) is None:
        return summed([Term(1, head, given)], head, strategy, threshold=1)
    factors, names = canonical(absorb(simplified), marked=keep)
    head = tuple(sorted(renamed(keep, names)))
    # An ear only has to exist. As a set, it passes a change on only when it comes or goes.
    while (variable := ear(factors, head)) is not None:
        factors = eliminate(factors, {variable}, head, threshold=1)
    if scope(factors) == set(head):
        result = product_view(factors, head)
    else:
        result = summed([Term(1, head, factors)], head, strategy, threshold=1)
    return rename([result], {new: old for old, new in names.items()})[0]
