"""Sums of arbitrary products, as tables that are cheap to keep current."""

from collections.abc import Iterable
from functools import partial

from .augmented import Planner, TooManyCases
from .direct import detach_cycles, plan_direct
from .incidence import canonical
from .reductions import expand, factorise
from .tables import Factor, Pattern, Product, Strategy, Table, Term, Variables, interned
from .views import product_view, view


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
        lambda: Pattern(
            factors=factors,
            direct=direct,
            planner=partial(_augmented, factors),
            width=0,
            is_set=False,
            depth=direct.depth,
        ),
    )
    return pattern if strategy == "auto" else pattern.augmented() or direct


def _augmented(factors: Product, max_cases: int, once: bool) -> Table | None:
    try:
        terms = Planner(max_cases, once).terms(plan_direct(factors, ()) if once else factors)
    except TooManyCases:
        return None
    return view(terms, ()).table
