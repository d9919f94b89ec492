"""Gives order comparisons between atoms the forms that an ordered index answers.

Between two plain columns, a comparison is a range, which the joins add up or run through. Where all
that matters is a range's first value, or that it has one, that is read from the index instead. Then
a changed value touches only the rows between it and its neighbours.
"""

from collections.abc import Sequence

from ..isub.products import bound_by, components, guards, is_bounded, reach, rename, scope
from ..isub.ranges import as_bound, as_test, is_band, is_order
from ..isub.tables import Factor, Maker, View
from ..kernel.program import Bound, Test
from .conditions import compare
from .formula import Aggregate, All, Formula, Literal, Some, conjuncts, connect, free_variables
from .operands import Apply, Operand, variables_of
from .sides import Inequality, inequalities, isolated
from .sites import Sites

ENDS = {"min": Test.LEAST, "max": Test.GREATEST}


def separate(sites: Sites, literal: Literal, head: set[int], may_widen: bool) -> None:
    """Compute each side on its own atom. Unless it `may_widen`, that is done only where the new
    column will not stay in the witness."""
    test, given = literal.factor, inequalities(literal)
    if not given or is_order(test) or not sites.is_across(test):
        return
    atoms = [f for f in sites.factors if f.is_present and set(f.variables) & set(test.variables)]
    settled = reach(sites.factors, head, exact=True) - head
    chosen = [_best(each, atoms, head, settled, may_widen) for each in given]
    if is_bounded(atoms) or None in chosen:
        return
    sites.drop(test)
    for each in filter(None, chosen):
        subject = each.subject
        if each.is_moved and isinstance(subject, int) and test.positive:
            sites.factors.append(_is_finite(subject))
        elif each.is_moved:
            subject = Apply("+", (subject, (0,)))
        bound = Bound(sites.side(each.limit), each.is_above, each.is_strict, test.positive)
        sites.factors.append(as_test(bound, sites.side(subject)))


def read_ends(sites: Sites, head: set[int]) -> None:
    """A hidden variable that is only compared with one atom's values just has to exist."""
    settled = reach(sites.factors, head, exact=True) if any(map(is_order, sites.factors)) else head
    hidden = scope(filter(is_order, sites.factors)) - head
    for variable in sorted(hidden, key=lambda variable: (variable not in settled, -variable)):
        tests = [
            f
            for f in sites.factors
            if is_order(f) and variable in f.variables and sites.is_across(f)
        ]
        bounds = tuple(as_bound(test, variable) for test in tests)
        limits = {bound.source for bound in bounds}
        for atom in guards(sites.factors, limits) if tests and is_band(bounds) else ():
            others = (f for f in sites.factors if f not in tests and f != atom)
            part = next((p for p in components(others, atom.variables) if variable in scope(p)), ())
            key = scope(part) & set(atom.variables)
            is_closed = (
                part and bound_by(part) == scope(part) and head.isdisjoint(scope(part) - key)
            )
            if is_closed and key.isdisjoint(limits) and reach([atom], key) != set(atom.variables):
                sites.drop(*part, *tests, atom)
                sites.factors.insert(0, atom)
                values = sites.deriver.values(part, key | {variable})
                sites.read(Test.ANY, values, key, bounds, sites.deriver.fresh())
                break


def read_absence(sites: Sites, derived: Factor) -> bool:
    """If a relation only says for which rows of an atom some value exists, its negation can be read
    on that atom, and it need not be kept."""
    if type(view := derived.table) is not View or len(view.terms) != 1:
        return False
    [(_, head, factors)] = view.terms
    names, variables = dict(zip(head, derived.variables, strict=True)), set(derived.variables)
    readings = [f for f in factors if isinstance(f.subject, Maker) and f.subject.test is Test.ANY]
    if (
        len(readings) != 1
        or len(factors) != 2
        or len(names) < len(head)
        or not readings[0].positive
    ):
        return False
    [rows] = (factor for factor in factors if factor not in readings)
    own = (sites.deriver.values((atom,), variables) for atom in guards(sites.factors, variables))
    if set(rows.variables) != set(head) or rename([rows], names)[0] not in own:
        return False
    sites.require_none(rename(readings, names)[0])
    return True


def read_range(sites: Sites, aggregate: Aggregate) -> bool:
    """The least or greatest value in a range that the group gives, of that column or another."""
    if aggregate.function not in ENDS:
        return False
    [value], (parts, hidden) = aggregate.locals, conjuncts(aggregate.body)
    for ranged in value, *hidden:
        limits = _limits(parts, ranged, aggregate.inputs)
        rest = [part for part in parts if part not in limits]
        rest += (
            Literal(_is_finite(ranged), p.source, False)
            for p, each in limits.items()
            if each.is_moved
        )
        shapes = [Bound(0, each.is_above, each.is_strict, True) for each in limits.values()]
        if not (limits and is_band(shapes) and _is_in_atom(ranged, rest)):
            continue
        inner = Some(tuple(other for other in hidden if other != ranged), connect(All, rest))
        values = sites.deriver.derive(inner, sites.around())
        bounds = tuple(
            shape._replace(source=sites.side(each.limit))
            for shape, each in zip(shapes, limits.values(), strict=True)
        )
        key, of = set(values.variables) - {value, ranged}, None if ranged == value else value
        sites.read(ENDS[aggregate.function], values, key, bounds, aggregate.variable, of)
        return True
    return False


def read_gap(sites: Sites, some: Some) -> bool:
    """Nothing lies between the values of two atoms, if the lower one's successor does not."""
    parts, hidden = conjuncts(Some(some.variables, some.body))
    for value in hidden if some.least == 1 else ():
        limits = _limits(parts, value, free_variables(some))
        rest = [part for part in parts if part not in limits]
        ends = sorted(limits.values(), key=lambda each: not each.is_above)
        if [each.is_above for each in ends] != [True, False] or any(each.is_moved for each in ends):
            continue
        low, high = ends
        inner = Some(tuple(other for other in hidden if other != value), connect(All, rest))
        key = free_variables(inner) - {value}
        if (
            _is_in_atom(value, rest)
            and guards(sites.factors, key.union(variables_of(low.limit)))
            and guards(sites.factors, set(variables_of(high.limit)))
            and not guards(sites.factors, set(variables_of(low.limit, high.limit)))
        ):
            values, successor = sites.deriver.derive(inner, sites.around()), sites.deriver.fresh()
            above = Bound(sites.side(low.limit), True, low.is_strict, True)
            sites.read(Test.LEAST, values, key, (above,), successor)
            sites.factors.append(
                as_test(Bound(sites.side(high.limit), False, high.is_strict, False), successor)
            )
            return True
    return False


def _best(
    given: Inequality, atoms: Sequence[Factor], head: set[int], settled: set[int], may_widen: bool
) -> Inequality | None:
    """Arithmetic is best done on a hidden value that a key settles, like the clock's. Else the
    subject is best a plain column, and one that is not seen outside."""

    def merit(each: Inequality) -> tuple[bool, bool, bool, bool, list[int]]:
        subject, limit = variables_of(each.subject), variables_of(each.limit)
        is_plain = isinstance(each.subject, int)
        return (
            settled.issuperset(limit),
            is_plain,
            head.isdisjoint(subject),
            not each.is_moved,
            subject,
        )

    found = (isolated(given, atom.variables) for atom in atoms)
    options = [each for each in found if each and guards(atoms, set(variables_of(each.subject)))]
    best = max(options, key=merit, default=None)
    return best if best and (may_widen or merit(best)[0]) else None


def _limits(parts: Sequence[Formula], value: int, outer: set[int]) -> dict[Literal, Inequality]:
    """The comparisons of the value with something that outer variables give."""
    found = {}
    for part in parts:
        if (
            isinstance(part, Literal)
            and part.factor.positive
            and len(given := inequalities(part)) == 1
        ):
            each = isolated(given[0], outer)
            if each and each.subject == value and variables_of(each.limit):
                found[part] = each
    return found


def _is_in_atom(variable: int, parts: Sequence[Formula]) -> bool:
    return variable in bound_by(part.factor for part in parts if isinstance(part, Literal))


def _is_finite(operand: Operand) -> Factor:
    test = compare("<=", Apply("+", (operand, (0,))), operand)
    assert isinstance(test, Factor)
    return test
