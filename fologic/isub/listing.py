"""Listing the matches of a product, with few dead ends.

Ears are stripped off one by one, and each leaves behind the set of the places where it can be
attached. Every match of the *trunk* that remains then extends to whole matches, with no search.
"""

from typing import NamedTuple

from .direct import ear
from .incidence import canonical_term
from .products import divide, is_guarded, scope
from .tables import Factor, Product, Term, Variables
from .views import absorb, product_view


class Listing(NamedTuple):
    head: Variables
    trunk: Product
    ears: Product  # in the order in which they are attached

    def term(self, shortlist: bool) -> Term:
        """With `shortlist`, the trunk's matches are kept in a view and need no search either."""
        if shortlist or is_guarded(self.trunk):
            return Term(1, self.head, (product_view(self.trunk, scope(self.trunk)), *self.ears))
        return Term(1, self.head, self.trunk + self.ears)

    @property
    def stages(self) -> dict[Factor, int]:
        return {atom: stage for stage, atom in enumerate(self.ears, 1) if atom not in self.trunk}


def listing(term: Term) -> Listing:
    """For a product of sets, all of whose variables are in the head."""
    _, head, trunk = canonical_term(term._replace(factors=absorb(term.factors)))
    ears: Product = ()
    while (variable := _next_ear(trunk)) is not None:
        inside, rest = divide(trunk, {variable})
        whole = product_view(inside, scope(inside))
        trunk = *rest, product_view([whole], scope(inside) & scope(rest), threshold=1)
        ears = whole, *ears
    return Listing(head, trunk, ears)


def _next_ear(trunk: Product) -> int | None:
    """A trunk within one atom is small enough. Only the atom's own columns are still worth
    stripping, so that a change elsewhere runs through fewer rows."""
    if not is_guarded(trunk):
        return ear(trunk, ())
    return ear(trunk, {v for v in scope(trunk) if len(divide(trunk, {v})[0]) > 1})
