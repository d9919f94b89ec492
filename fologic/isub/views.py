"""Making views: one object for each canonical definition, with what follows from it."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import combinations
from typing import NamedTuple, cast

from .incidence import canonical_term, column_order
from .products import divide, is_bounded, reach, reacher, rename, scope, simplify, units
from .tables import (
    SAME,
    Columns,
    Factor,
    Listed,
    Product,
    Table,
    Term,
    Variables,
    View,
    interned,
    tables_of,
)

#: A selection with more factors takes no further ones, however long a chain of definitions is.
MAX_FUSED = 16


class Facts(NamedTuple):
    """What the caller knows of a sum of several terms, which cannot be seen in any one of them."""

    is_set: bool = False
    keys: tuple[Columns, ...] = ()


NO_FACTS = Facts()


def view(
    terms: Iterable[Term], over: Variables, threshold: int = 0, facts: Facts = NO_FACTS
) -> Factor:
    """An atom over these variables, whose table is the sum of the terms."""
    given = collect(terms)
    if len(given) == 1 and (atom := _lone_atom(given[0], over, threshold)):
        return atom
    order = column_order(given, len(over)) if len(over) > 1 else list(range(len(over)))
    ordered = _reorder(given, order) if order != sorted(order) else given
    keys = tuple(frozenset(map(order.index, key)) for key in facts.keys)
    table = interned(
        (View, len(over), ordered, threshold),
        lambda: _describe(ordered, len(over), threshold, Facts(facts.is_set, keys)),
    )
    return rename([Factor(table, tuple(over[column] for column in order))], {})[0]


def product_view(factors: Sequence[Factor], keep: Iterable[int], threshold: int = 0) -> Factor:
    head = tuple(sorted(keep))
    return view([Term(1, head, tuple(factors))], head, threshold)


def eliminate(
    factors: Sequence[Factor], variables: Collection[int], keep: Iterable[int], threshold: int = 0
) -> Product:
    """Replace the factors of these variables by a view over what they share with the rest."""
    inside, rest = divide(factors, variables)
    return *rest, product_view(inside, scope(inside) & scope(rest).union(keep), threshold)


def copy(table: Table, number: int, may_be_symmetric: bool = True) -> View:
    """A separate table with the same rows."""

    def make() -> View:
        head = tuple(range(table.width))
        made = _describe((Term(1, head, (Factor(table, head),)),), table.width, 0, NO_FACTS)
        made.symmetric &= may_be_symmetric
        return made

    return interned((copy, table, number, may_be_symmetric), make)


def is_selection(atom: Factor) -> bool:
    """Conditions can be added to its view's terms, so that the wider view need never be built."""
    table = atom.table
    return (
        type(table) is View
        and len(set(atom.variables)) == table.width
        and all(sum(not is_fixed(f) for f in term.factors) <= 1 for term in table.terms)
        and all(len(term.factors) <= MAX_FUSED for term in table.terms)
    )


def absorb(factors: Sequence[Factor]) -> Product:
    """Turn each condition that reads one atom into a selection of that atom.

    An absent atom counts as one only if it has all of the atom's variables. Otherwise one change
    to it could change any number of selected rows.
    """

    def filters(factor: Factor, atom: Factor) -> bool:
        if is_fixed(factor):
            return set(factor.variables) <= set(atom.variables)
        return not factor.positive and set(factor.variables) == set(atom.variables)

    atoms = [f for f in factors if f.is_present and f.variables and not is_fixed(f)]
    absorbed = [[f for f in factors if f.variables and filters(f, atom)] for atom in atoms]
    gone = set(atoms).union(*absorbed)
    selections = [_select(atom, tests) for atom, tests in zip(atoms, absorbed, strict=True)]
    return *selections, *(factor for factor in factors if factor not in gone)


def collect(terms: Iterable[Term]) -> tuple[Term, ...]:
    """The sum in canonical form: equal terms are added up, and may cancel."""
    total: Counter[tuple[Variables, Product]] = Counter()
    for coefficient, head, given in terms:
        if (factors := simplify(given)) is not None:
            total[canonical_term(Term(1, head, factors))[1:]] += coefficient
    return tuple(Term(n, head, factors) for (head, factors), n in sorted(total.items()) if n)


def looped_over(plan: Table, inputs: Collection[Table]) -> set[Table]:
    """The tables in those joins of the plan, down to its inputs, that are not bounded."""
    found: set[Table] = set()
    seen, waiting = set(inputs), [plan]
    while waiting:
        if isinstance(view := waiting.pop(), View) and view not in seen:
            seen.add(view)
            waiting += tables_of(view.terms)
            found.update(tables_of(term for term in view.terms if not is_bounded(term.factors)))
    return found


def is_fixed(factor: Factor) -> bool:
    return not factor.is_atom or isinstance(factor.subject, Listed)


def _select(atom: Factor, tests: Sequence[Factor]) -> Factor:
    if not tests:
        return atom
    if not (is_selection(atom) and all(map(is_fixed, tests))):
        return product_view([atom, *tests], set(atom.variables))
    table = cast(View, atom.table)
    terms = [
        Term(n, head, factors + rename(tests, dict(zip(atom.variables, head, strict=True))))
        for n, head, factors in table.terms
    ]
    return view(terms, atom.variables, table.threshold, Facts(table.is_set, table.keys))


def _lone_atom(term: Term, over: Variables, threshold: int) -> Factor | None:
    """The atom itself, if the view would only repeat it."""
    if term.coefficient != 1 or len(term.factors) != 1:
        return None
    (atom,) = term.factors
    same_columns = sorted(atom.variables) == sorted(term.head) == sorted(set(term.head))
    if (
        atom.is_present
        and same_columns
        and (not threshold or (threshold <= 1 and atom.table.is_set))
    ):
        return rename([atom], dict(zip(term.head, over, strict=True)))[0]
    return None


def _reorder(terms: Sequence[Term], order: Sequence[int]) -> tuple[Term, ...]:
    return collect(term._replace(head=tuple(term.head[i] for i in order)) for term in terms)


def _describe(terms: tuple[Term, ...], width: int, threshold: int, facts: Facts) -> View:
    sources = tables_of(terms)
    few = frozenset(
        c for c in range(width) if terms and all(t.head[c] in units(t.factors) for t in terms)
    )
    is_set, keys, bounds = facts.is_set or not terms, facts.keys, facts.keys
    bounds += (frozenset(range(width)) - few,) if few else ()
    if len(terms) == 1:
        ((coefficient, head, factors),) = terms
        determined = reach(factors, head, exact=True) >= scope(factors)
        is_set |= coefficient == 1 and determined and all(f.subject.is_set for f in factors)
        keys += _determining(terms[0], exact=True)
        bounds += _determining(terms[0], exact=False)
    return View(
        terms=terms,
        threshold=0 if threshold == 1 and is_set and not facts.is_set else threshold,
        width=width,
        is_set=is_set or threshold != 0,
        symmetric=width == 2 and _reorder(terms, [1, 0]) == terms,
        apart=frozenset.intersection(*map(_apart, terms)) if terms else frozenset(),
        keys=tuple(dict.fromkeys(keys)),
        bounds=tuple(dict.fromkeys(bounds)),
        calm=all(t.calm for t in sources) and all(is_bounded(term.factors) for term in terms),
        few=few,
        depth=1 + max((table.depth for table in sources), default=0),
    )


def _determining(term: Term, exact: bool) -> tuple[Columns, ...]:
    """The single columns, and the sources' keys or rows, from which the head can be reached."""
    _, head, factors = term
    candidates = [{variable} for variable in head] + [
        {factor.variables[column] for column in key}
        for factor in factors
        if factor.is_present
        for key in (*factor.table.keys, *([] if exact else [range(factor.table.width)]))
    ]
    whole, reached = set(head), reacher(factors, exact)
    return tuple(
        frozenset(map(head.index, start)) for start in candidates if start < whole <= reached(start)
    )


def _apart(term: Term) -> frozenset[tuple[int, int]]:
    unequal = [set(f.variables) for f in term.factors if f.subject is SAME and not f.positive]
    unequal += [
        {factor.variables[i], factor.variables[j]}
        for factor in term.factors
        if factor.positive
        for i, j in factor.subject.apart
    ]
    pairs = combinations(range(len(term.head)), 2) if unequal else ()
    return frozenset((i, j) for i, j in pairs if {term.head[i], term.head[j]} in unequal)
