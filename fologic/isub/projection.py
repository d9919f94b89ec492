"""The places where a product has a match, and the totals of its matches there.

The direct plan sums the other variables out, so a change at a hub runs through the hub's list. The
augmented plan adds up listed matches, and costs at most a constant for each that changes. To make
those few, it also joins the *context*: factors outside of which the result may lack rows.
"""

from collections.abc import Sequence
from itertools import chain

from .counting import summed
from .direct import cheap_variable, ear, is_hierarchical
from .incidence import canonical, canonical_term
from .listing import pattern_of
from .products import bound_by, components, makers, rename, renamed, scope, simplify
from .ranges import is_order
from .reductions import expand
from .tables import (
    Factor,
    Keeps,
    Product,
    Relay,
    Strategy,
    Term,
    Variables,
    View,
    interned,
)
from .views import absorb, eliminate, looped_over, product_view


def project(given: Product, keep: set[int], strategy: Strategy, context: Product = ()) -> Factor:
    """The set of the assignments to `keep` that extend to a match."""
    head = tuple(sorted(keep))
    if not head or (simplified := simplify(given)) is None:
        return summed([Term(1, head, given)], head, strategy, threshold=1)
    direct = _summed_out(simplified, keep, strategy)
    whole = simplified if direct.table.symmetric else _within(simplified, context)
    return _either(direct, head, [Term(1, head, simplified)], [Term(1, head, whole)], strategy, 1)


def total(
    cases: Sequence[Term], over: Variables, strategy: Strategy, context: Product, least: int = 0
) -> Factor:
    """The sum of the cases for each head; or the set of the heads where it is at `least` this."""
    direct = summed(cases, over, strategy, threshold=least)
    around = [f for f in context if f.variables and set(f.variables) <= set(over)]
    wholes = [
        Term(1, head, factors + rename(around, dict(zip(over, head, strict=True))))
        for _, head, factors in cases
    ]
    return _either(
        direct, over, cases, cases if direct.table.symmetric else wholes, strategy, least
    )


def _summed_out(given: Product, keep: set[int], strategy: Strategy) -> Factor:
    factors, names = canonical(absorb(given), marked=keep)
    head = tuple(sorted(renamed(keep, names)))
    # An ear only has to exist. As a set, it passes a change on only when it comes or goes.
    while (variable := ear(factors, head)) is not None:
        factors = eliminate(factors, {variable}, head, threshold=1)
    if scope(factors) == set(head):
        result = product_view(factors, head)
    else:
        result = summed([Term(1, head, factors)], head, strategy, threshold=1)
    return rename([result], {new: old for old, new in names.items()})[0]


def _within(factors: Product, context: Product) -> Product:
    """With as much of the context as hangs on them."""
    bound, own = bound_by(factors + context), scope(factors)
    usable = [factor for factor in context if bound.issuperset(factor.variables)]
    return factors + tuple(f for part in components(usable) if scope(part) & own for f in part)


def _either(
    direct: Factor,
    over: Variables,
    terms: Sequence[Term],
    wholes: Sequence[Term],
    strategy: Strategy,
    least: int,
) -> Factor:
    """A pattern with the direct plan and one over the matches of `wholes`, if that could help."""
    view = direct.table
    inputs = tuple(f for term in terms for f in absorb(term.factors) if f.is_atom)
    if strategy == "direct" or not over or view.calm or not isinstance(view, View):
        return direct
    is_maker = any(makers(term.factors) for term in view.terms)  # and so holds its own values
    if is_maker or not looped_over(view, [factor.table for factor in inputs]):
        return direct
    if all(is_hierarchical(t.factors) and any(map(is_order, absorb(t.factors))) for t in terms):
        return direct  # only comparisons make it run through rows
    listed = tuple(
        canonical_term(Term(1, tuple(head[over.index(v)] for v in direct.variables), factors))
        for _, head, given in wholes
        if (factors := simplify(given)) is not None
    )
    relay = Relay(
        terms=view.terms,
        threshold=least,
        keeps=Keeps.ROWS,
        width=view.width,
        symmetric=view.symmetric,
        apart=view.apart,
        keys=view.keys,
        bounds=view.bounds,
        is_set=least > 0,
        calm=False,
        few=view.few,
        depth=view.depth,
    )
    prepare = _pruned if least == 1 else expand
    pattern = interned(
        (Relay, view, listed, strategy),
        lambda: pattern_of(relay, inputs, lambda: [*chain(*map(prepare, listed))], strategy),
    )
    return Factor(pattern, direct.variables)


def _pruned(term: Term) -> Sequence[Term]:
    """What is cheap to sum out need not be listed."""
    factors = absorb(term.factors)
    while (variable := cheap_variable(factors, term.head)) is not None:
        factors = eliminate(factors, {variable}, term.head, threshold=1)
    return [term._replace(factors=factors)]
