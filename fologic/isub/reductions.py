"""From induced substructures to homomorphisms: Lemmas 6 and 7, and Observation 8."""

from collections import Counter
from collections.abc import Iterator

from ..errors import LimitError
from .incidence import canonical_term
from .products import components, renamed, scope, simplify
from .ranges import is_order
from .tables import SAME, Factor, Product, Term, Variables
from .views import absorb, collect

#: How many factors inclusion-exclusion may write down, before the conditions stay as filters.
MAX_EXPANSION = 60_000
#: And how large its result may be. A term of k joined factors has k triggers, and counts as k * k.
MAX_PLANNING = 5000
#: Filters visit every match, so with more variables that only have to differ they would never end.
MAX_DISTINCT = 12


def expand(term: Term) -> tuple[Term, ...]:
    """The term as a signed sum with no absent atoms and no distinct pairs, where that pays."""
    start = collect([term._replace(factors=absorb(term.factors))])
    if not start or _is_enumerated(start[0].factors):
        return start
    waiting: dict[int, Counter[tuple[Variables, Product]]] = {}
    written = 0

    def add(term: Term) -> None:
        level = sum(map(_is_reducible, term.factors))
        waiting.setdefault(level, Counter())[term.head, term.factors] += term.coefficient

    add(start[0])
    # Terms with the most left to do go first, so that equal ones meet before they are expanded.
    while level := max(waiting, default=0):
        for (head, factors), coefficient in waiting.pop(level).items():
            for case in _reduce(Term(coefficient, head, factors)) if coefficient else ():
                if (written := written + len(case.factors)) > MAX_EXPANSION:
                    return _unreduced(start)
                add(canonical_term(case))
    done = [Term(n, *key) for key, n in waiting.get(0, Counter()).items() if n]
    sizes = (sum(len(factor.variables) > 1 for factor in term.factors) for term in done)
    if sum(1 + size * size for size in sizes) > MAX_PLANNING:
        return _unreduced(start)
    return collect(term._replace(factors=absorb(term.factors)) for term in done)


def factorise(term: Term) -> tuple[list[Product], Product]:
    """Components multiply: those that are summed out entirely, and what hangs on the head."""
    closed, rest = [], list[Factor]()
    for component in components(term.factors):
        if scope(component).isdisjoint(term.head):
            closed.append(component)
        else:
            rest += component
    return closed, tuple(rest)


def _unreduced(terms: tuple[Term, ...]) -> tuple[Term, ...]:
    degrees = Counter(v for f in terms[0].factors if f.subject is SAME for v in f.variables)
    if sum(degree >= MAX_DISTINCT - 2 for degree in degrees.values()) > MAX_DISTINCT:
        raise LimitError(f"more than {MAX_DISTINCT} variables must all differ from one another")
    return terms


def _is_reducible(factor: Factor) -> bool:
    return not factor.positive and (factor.is_atom or factor.subject is SAME)


def _is_enumerated(factors: Product) -> bool:
    """Comparisons tie all atoms together, so that each match has to be visited anyway."""
    comparisons = [f for f in factors if not f.is_atom and f.subject is not SAME]
    if (
        len(comparisons) == 1
        and is_order(comparisons[0])
        and sum(f.is_present for f in factors) <= 2
    ):
        return False  # its pairs are counted by ranges
    compared = scope(comparisons)
    return all(compared.intersection(f.variables) for f in factors if f.is_present) and bool(
        compared
    )


def _reduce(term: Term) -> Iterator[Term]:
    coefficient, head, factors = term
    pairs = {f.variables: f for f in factors if f.subject is SAME and not f.positive}
    cases: list[tuple[int, Product, dict[int, int]]]
    if pairs:
        # [x differs from all of Y] = 1 - sum of [x = y], if Y's members differ from one another.
        # Taken variable by variable, this gives the Möbius coefficients of the partition lattice.
        x = max(scope(pairs.values()))
        others: list[int] = []
        for y in (pair[0] for pair in pairs if pair[1] == x):
            if all((min(y, z), max(y, z)) in pairs for z in others):
                others.append(y)
        removed = {pairs[y, x] for y in others}
        rest = tuple(factor for factor in factors if factor not in removed)
        cases = [(1, rest, {}), *((-1, rest, {x: y}) for y in others)]
    else:
        # not R(x) = 1 - R(x)
        absent = next(filter(_is_reducible, factors))
        rest = tuple(factor for factor in factors if factor != absent)
        cases = [(1, rest, {}), (-1, (*rest, absent.negated()), {})]
    for sign, product, names in cases:
        if (simplified := simplify(product, names)) is not None:
            yield Term(sign * coefficient, renamed(head, names), simplified)
