"""What a changed row adds to a view.

Raise a row's weight by d. In a product that has the table k times, the gain is a sum over the
nonempty sets S of those atoms: d^|S| times the rest of the product, with the atoms of S put on that
row, and the rest read at the lower weight. Most sets are impossible or trivial. Those with the same
canonical form are one trigger with a coefficient: 6 for a triangle, 8 for a 4-cycle.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .incidence import canonical
from .products import identify, makers, rename, renamed, simplify
from .ranges import narrowings
from .tables import SAME, Factor, Listed, Product, Table, Term, Variables
from .views import copy

MAX_SUBSETS = 400
ATOMS_PER_COPY = 3


class Delta(NamedTuple):
    """The term that a changed `row` of `source` adds, for each d ** power."""

    source: Table
    row: Variables
    power: int
    term: Term  # or, for a power of 0, the part of the view that reads the row's group


class _Case(NamedTuple):
    row: Variables
    head: Variables
    undecided: Product
    rest: Product
    power: int


def deltas(terms: Sequence[Term]) -> list[Delta]:
    total: Counter[Delta] = Counter()
    for term in terms:
        for delta, coefficient in _of_term(term).items():
            total[delta] += coefficient * term.coefficient
    return [d._replace(term=d.term._replace(coefficient=n)) for d, n in total.items() if n]


def _of_term(term: Term) -> Counter[Delta]:
    total = Counter(dict.fromkeys(_of_makers(term), 1))
    uses = Counter(f.table for f in term.factors if f.is_atom and not isinstance(f.subject, Listed))
    for table, atoms in uses.items():
        found = _of_table(term, table)
        if atoms > ATOMS_PER_COPY and (found is None or len(found) > 3 * atoms + 8):
            return _of_term(term._replace(factors=tuple(_spread(term.factors, table))))
        total.update(found)
    return total


def _of_makers(term: Term) -> Iterator[Delta]:
    for maker, inputs, _ in makers(term.factors):
        if maker.source:
            given = dict(zip(maker.key, inputs, strict=False))
            row = tuple(given.get(column, -1 - column) for column in range(maker.source.width))
            value = min((v for column, v in enumerate(row) if column != maker.second), default=0)
            for narrowing in narrowings(maker, inputs, value, spare=-1 - len(row)):
                yield Delta(maker.source, row, 0, Term(1, term.head, term.factors + narrowing))


def _spread(factors: Product, table: Table) -> Iterator[Factor]:
    """Copies change one after another, so only the atoms of one copy can meet on a row."""
    seen = 0
    for factor in factors:
        number = seen // ATOMS_PER_COPY if factor.subject is table else 0
        seen += factor.subject is table
        yield factor._replace(subject=copy(table, number)) if number else factor


def _of_table(term: Term, table: Table) -> Counter[Delta] | None:
    row = tuple(range(-table.width, 0))
    atoms = tuple(factor for factor in term.factors if factor.subject is table)
    rest = tuple(factor for factor in term.factors if factor.subject is not table)
    cases = Counter([_Case(row, term.head, atoms, rest, 0)])
    if table.symmetric and not table.apart:
        # An atom can lie on an edge in two ways, and on a loop in one.
        edge = _Case(row, term.head, atoms, (*rest, Factor(SAME, row, False)), 0)
        cases = Counter([edge, _Case((-1, -1), term.head, atoms, rest, 0)])
    for _ in atoms:
        undecided, cases = cases, Counter()
        for case, coefficient in undecided.items():
            for decided, sign in _decide(case, table):
                cases[decided] += sign * coefficient
        if len(cases) > MAX_SUBSETS:
            return None

    total: Counter[Delta] = Counter()
    for (row, head, _, rest, power), coefficient in cases.items():
        if power:
            factors, names = canonical(rest, row + head)
            added = Term(1, renamed(head, names), factors)
            total[Delta(table, renamed(row, names), power, added)] += coefficient
    return total


def _decide(case: _Case, table: Table) -> Iterator[tuple[_Case, int]]:
    """The next atom is left to the stored rows, or else it is put on the changed one."""
    atom, *undecided = case.undecided
    options: list[tuple[Product, dict[int, int], int, int]] = [
        ((*case.rest, atom), {}, case.power, 1)
    ]
    for way in dict.fromkeys([case.row, case.row[::-1] if table.symmetric else case.row]):
        names = identify(zip(atom.variables, way, strict=True))
        power = 1 if table.is_set else case.power + 1
        options.append((case.rest, names, power, 1 if atom.positive else -1))

    for factors, names, power, sign in options:
        row, rest = renamed(case.row, names), simplify(factors, names)
        if rest is None or any(row[i] == row[j] for i, j in table.apart):
            continue
        if table.is_set:  # at its lower weight the row is absent
            (itself,) = rename([Factor(table, row)], {})
            if itself in rest:
                continue
            rest = tuple(factor for factor in rest if factor != itself.negated())
        head = renamed(case.head, names)
        yield _Case(row, head, rename(undecided, names), tuple(sorted(rest)), power), sign
