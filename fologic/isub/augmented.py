"""The paper's plan: cases by who owns which row, until every join follows owned rows only.

A view over two or more elements is a set of fraternal edges. Splitting it by ownership orients
them, and is one round of augmentation. Only the edges that the pattern reads are ever made.
"""

from collections import Counter
from itertools import pairwise

from .direct import cheap_variable
from .incidence import canonical
from .products import divide, guards, identify, is_bounded, merge, reach, roots, scope, units
from .tables import Factor, Part, Product, Subject, Term, split
from .views import eliminate, product_view


class TooManyCases(Exception):
    pass


class Planner:
    """To count `once`, a case need not be bounded from every atom: one root to start from is
    enough. That saves most views, and splitting every atom first makes the lists shortest."""

    def __init__(self, max_cases: int, once: bool = False) -> None:
        self._allowed, self._once = max_cases, once
        self._inputs: set[Subject] = set()
        self._plans: dict[Product, Counter[Product]] = {}
        self.steps: Counter[str] = Counter()

    def terms(self, pattern: Product) -> list[Term]:
        """Bounded terms that add up to the homomorphism count of a connected pattern."""
        self._inputs.update(factor.subject for factor in pattern)
        return [Term(n, (), factors) for factors, n in self._plan(pattern).items()]

    def _plan(self, given: Product) -> Counter[Product]:
        if (term := collapse_cycles(Term(1, (), given))) is None:
            return Counter()
        factors = canonical(term.factors)[0]
        if factors not in self._plans:
            if self.steps.total() >= self._allowed:
                raise TooManyCases
            step, cases = (self._once and self._shortcut(factors)) or _cases(factors)
            self.steps[step] += 1
            plans = map(self._plan, cases) if cases else [Counter([factors])]
            self._plans[factors] = sum(plans, Counter())
        return self._plans[factors]

    def _shortcut(self, factors: Product) -> tuple[str, list[Product]] | None:
        if whole := [atom for atom in _unowned(factors) if atom.subject in self._inputs]:
            return "split", [case.factors for case in by_owner(Term(1, (), factors), whole[0])]
        variable = cheap_variable(factors, ())
        if variable is not None and _shortens_a_cycle(factors, variable):
            return None
        return ("join", []) if roots(factors) else None


def _cases(factors: Product) -> tuple[str, list[Product]]:
    if is_bounded(factors):
        return "join", []
    if (variable := cheap_variable(factors, ())) is not None:
        return "sum out a variable", [eliminate(factors, {variable}, ())]
    if atom := next_to_split(factors):
        return "split", [case.factors for case in by_owner(Term(1, (), factors), atom)]
    return "sum out a component", [eliminate(factors, source_component(factors), ())]


def next_to_split(factors: Product) -> Factor | None:
    atoms = tuple(factor for factor in factors if factor.is_present)
    whole = _unowned(atoms)
    return min(whole, key=lambda atom: _distance(atom, atoms, whole), default=None)


def source_component(factors: Product) -> set[int]:
    """Every row has an owner, and owners may form cycles. Nothing leads into a source component, so
    each of its atoms is owned inside it, and reaches all the others."""
    reached = {variable: reach(factors, [variable]) for variable in sorted(scope(factors))}
    source = max(reached, key=lambda variable: len(reached[variable]))
    return {variable for variable in reached if source in reached[variable]}


def _owners(atom: Factor) -> set[int]:
    return {atom.variables[min(columns)] for columns in atom.table.bounds if len(columns) == 1}


def _shortens_a_cycle(factors: Product, variable: int) -> bool:
    inside, rest = divide(factors, {variable})
    neighbours = scope(inside) - {variable}
    return len(neighbours) == 2 and not guards(rest, neighbours)


def _unowned(factors: Product) -> list[Factor]:
    return [
        atom
        for atom in factors
        if len(set(atom.variables) - units([atom])) > 1 and not _owners(atom)
    ]


def _distance(atom: Factor, factors: Product, whole: list[Factor]) -> tuple[bool, int, int]:
    """How far splitting this atom is from making one of its variables cheap."""
    return min(
        (
            any(_owners(f) and variable not in _owners(f) for f in divide(factors, {variable})[0]),
            atom.table.depth,
            len(divide(whole, {variable})[0]),
        )
        for variable in atom.variables
    )


def by_owner(term: Term, atom: Factor) -> list[Term]:
    """The cases of who owns the atom's row."""
    rest = list(term.factors)
    rest.remove(atom)
    parts = split(atom.table).parts
    if not atom.table.symmetric:
        return [term._replace(factors=(*rest, Factor(part, atom.variables))) for part in parts]
    # E(x, y) = P(x, y) + P(y, x) + [x = y] E(x, x)
    x, y = atom.variables
    cases = [term._replace(factors=(*rest, Factor(parts[0], way))) for way in [(x, y), (y, x)]]
    loops = product_view([Factor(atom.table, (x, x))], [x])
    merged = merge(term._replace(factors=(*rest, loops)), {y: x})
    return [*cases, merged] if merged else cases


def collapse_cycles(given: Term) -> Term | None:
    """Within one table ownership is acyclic, so a cycle of owners is one element, or impossible.

    Keys and the other tables have no place in its ranking, so no cycle through them is collapsed.
    """
    if (term := merge(given, {})) is None:
        return None
    parts = [(f.subject, f.variables) for f in term.factors if isinstance(f.subject, Part)]
    for ranking in dict.fromkeys(part.split for part, _ in parts):
        above: dict[int, set[int]] = {}
        for part, variables in parts:
            if part.split is ranking:
                above.setdefault(variables[part.owner], set()).update(variables)
        for middle in above:
            for higher in above.values():
                if middle in higher:
                    higher |= above[middle]
        for variable, higher in above.items():
            if len(cycle := [v for v in higher if variable in above.get(v, ())]) > 1:
                merged = merge(term, identify(pairwise(cycle)))
                return merged and collapse_cycles(merged)
    return term
