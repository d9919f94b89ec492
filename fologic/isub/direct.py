"""The direct plan: views for the cheap variables and the tree-shaped fringe, joins for the rest.

No view has more rows than a constant times its largest source, so memory stays linear.
"""

from collections.abc import Collection, Sequence

from .products import bound_by, components, divide, guards, is_bounded, is_guarded, scope
from .ranges import is_order
from .tables import Factor, Product
from .views import eliminate, product_view


def plan_direct(factors: Product, keep: Collection[int]) -> Product:
    """A product with the same sum for each assignment to `keep`."""
    while not is_bounded(factors):
        variable = cheap_variable(factors, keep)
        if variable is None and not _is_one_loop(factors):
            variable = ear(factors, keep)
        if variable is None:
            break
        factors = eliminate(factors, {variable}, keep)
    return _joined_for_ranges(factors)


def detach_cycles(factors: Product) -> Product:
    """Count a cyclic part for each value of the one variable that it hangs on, if weights hang
    there too. Those change with most updates, and would each time have it joined anew."""
    for variable in sorted(scope(factors)):
        parts = components(factors, {variable})
        plain = [part for part in parts if all(factor.subject.is_set for factor in part)]
        cycles = [part for part in plain if len(scope(part)) > 2 and variable in bound_by(part)]
        if cycles and (len(plain) < len(parts) or len(cycles) > 1):
            return detach_cycles(eliminate(factors, scope(cycles[0]) - {variable}, ()))
    return factors


def is_hierarchical(given: Product) -> bool:
    """Its atoms can be summed out at O(1) for each change, so ownership has nothing to add."""
    factors = tuple(factor for factor in given if factor.is_atom)
    while not is_bounded(factors):
        if (variable := cheap_variable(factors, ())) is None:
            return False
        factors = eliminate(factors, {variable}, ())
    return True


def cheap_variable(factors: Product, keep: Collection[int]) -> int | None:
    """A variable that can be summed out at O(1) for each change."""
    options = [
        (len(scope(inside)), len(inside), variable)
        for variable, inside in _neighbourhoods(factors, keep)
        if is_bounded(inside)
    ]
    return min(options)[-1] if options else None


def ear(factors: Product, keep: Collection[int]) -> int | None:
    """A variable whose neighbours all lie in one atom. Working inwards from every side, the
    shallowest first, keeps chains of views short."""
    options = [
        (max(f.table.depth for f in inside if f.is_atom), len(inside), variable)
        for variable, inside in _neighbourhoods(factors, keep)
        if is_guarded(inside)
    ]
    return min(options)[-1] if options else None


def _neighbourhoods(factors: Product, keep: Collection[int]) -> list[tuple[int, Product]]:
    pairs = [(v, divide(factors, {v})[0]) for v in sorted(scope(factors).difference(keep))]
    return [(variable, inside) for variable, inside in pairs if len(inside) < len(factors)]


def _is_one_loop(factors: Sequence[Factor]) -> bool:
    """An update runs through O(1) lists of one atom, which is cheaper than writing a view."""
    return any(
        all(f.table.calm for f in factors if f.is_atom and f is not guard)
        for guard in guards(factors, scope(factors))
    )


def _joined_for_ranges(factors: Product) -> Product:
    """A range of an atom can be added up only if nothing else looks at its rows. So a compared atom
    takes in those that hang on it alone."""
    compared = scope(filter(is_order, factors))
    for atom in (f for f in factors if f.is_present and compared.intersection(f.variables)):
        rest = list(factors)
        rest.remove(atom)
        hanging = [f for f in rest if f.is_atom and set(f.variables) < set(atom.variables)]
        for other in hanging:
            if len(guards(factors, set(other.variables))) == 1 + other.positive and is_bounded(
                [atom, other]
            ):
                rest.remove(other)
                return _joined_for_ranges((*rest, product_view([atom, other], set(atom.variables))))
    return factors
