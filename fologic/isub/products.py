"""The algebra of products: renaming, simplifying, and how their variables hang together."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from .tables import SAME, Factor, Listed, Maker, Product, Table, Term, Variables


def scope(factors: Iterable[Factor]) -> set[int]:
    return {variable for factor in factors for variable in factor.variables}


def bound_by(factors: Iterable[Factor]) -> set[int]:
    return scope(factor for factor in factors if factor.is_present)


def makers(factors: Iterable[Factor]) -> list[tuple[Maker, Variables, int]]:
    """Each with its inputs and its result."""
    return [(s, vs[:-1], vs[-1]) for s, vs, _ in factors if isinstance(s, Maker)]


def units(factors: Iterable[Factor]) -> set[int]:
    """The variables that have few values, whatever the others are."""
    found = set[int]()
    for subject, variables, positive in factors:
        if isinstance(subject, Table) and subject.few and positive:
            found.update(variables[column] for column in subject.few)
        elif isinstance(subject, Maker) and subject.scales:
            found.add(variables[-1])
    return found


def divide(factors: Iterable[Factor], variables: Collection[int]) -> tuple[Product, Product]:
    """The factors that have one of these variables, and the others."""
    sides: tuple[list[Factor], list[Factor]] = [], []
    for factor in factors:
        sides[not any(variable in variables for variable in factor.variables)].append(factor)
    return tuple(sides[0]), tuple(sides[1])


def guards(factors: Iterable[Factor], variables: set[int]) -> list[Factor]:
    """The present atoms that have all of these variables."""
    return [f for f in factors if f.is_present and variables.issubset(f.variables)]


def is_guarded(factors: Sequence[Factor]) -> bool:
    """One atom has every variable, so there are no more matches than it has rows."""
    return not (variables := scope(factors) - units(factors)) or bool(guards(factors, variables))


def components(factors: Iterable[Factor], fixed: Collection[int] = ()) -> list[Product]:
    """The groups of factors that are connected through variables other than the fixed ones."""
    groups: list[tuple[set[int], list[Factor]]] = []
    for factor in factors:
        variables = {variable for variable in factor.variables if variable not in fixed}
        joined = [group for group in groups if group[0] & variables]
        groups = [group for group in groups if not group[0] & variables]
        members = [member for _, group in joined for member in group]
        groups.append((variables.union(*(group[0] for group in joined)), [*members, factor]))
    return [tuple(sorted(members)) for _, members in groups]


def reach(factors: Sequence[Factor], start: Iterable[int], exact: bool = False) -> set[int]:
    """The variables that have O(1) values, or if `exact` just one, once those at the start do."""
    return reacher(factors, exact)(start)


def reacher(factors: Sequence[Factor], exact: bool) -> Callable[[Iterable[int]], set[int]]:
    """`reach`, for many starts."""
    steps = [
        ({factor.variables[column] for column in columns}, factor.variables)
        for factor in factors
        if factor.is_present
        for columns in (factor.table.keys if exact else factor.table.bounds)
    ]
    steps += [(set(inputs), (result,)) for _, inputs, result in makers(factors)]
    given = set[int]() if exact else set(units(factors))
    needing: dict[int, list[tuple[set[int], set[int]]]] = {}
    for needed, variables in steps:
        given.update(() if needed else variables)
        for variable in needed:
            needing.setdefault(variable, []).append((needed, set(variables)))

    def reached(start: Iterable[int]) -> set[int]:
        found = list(known := given.union(start))
        for variable in found:
            for needed, gives in needing.get(variable, ()):
                if needed <= known and not gives <= known:
                    found += gives - known
                    known |= gives
        return known

    return reached


def is_bounded(factors: Sequence[Factor]) -> bool:
    """A changed row of any atom has O(1) ways to extend to a match."""
    variables = scope(factors)
    made = makers(factors)
    starts = [f.variables for f in factors if f.is_atom and not isinstance(f.subject, Listed)]
    starts += [inputs[: len(maker.key)] for maker, inputs, _ in made if maker.source]
    is_closed = variables == bound_by(factors).union(result for _, _, result in made)
    return is_closed and all(reach(factors, start) == variables for start in starts)


def roots(factors: Sequence[Factor]) -> list[Factor]:
    """The atoms of which each row has O(1) ways to extend to a match."""
    variables = scope(factors)
    return [f for f in factors if f.is_present and reach(factors, f.variables) == variables]


def identify(pairs: Iterable[Sequence[int]]) -> dict[int, int]:
    """The renaming that makes each pair equal, to the least variable that it can."""
    classes: dict[int, set[int]] = {}
    for a, b in pairs:
        merged = classes.get(a, {a}) | classes.get(b, {b})
        classes.update(dict.fromkeys(merged, merged))
    return {variable: min(merged) for variable, merged in classes.items()}


def renamed(variables: Iterable[int], names: Mapping[int, int]) -> tuple[int, ...]:
    return tuple([names.get(variable, variable) for variable in variables])


def rename(factors: Iterable[Factor], names: Mapping[int, int]) -> Product:
    """The factors, with the variables of each symmetric one in order."""
    result = []
    for subject, variables, positive in factors:
        variables = renamed(variables, names)
        if subject.symmetric and variables[0] > variables[1]:
            variables = variables[::-1]
        result.append(Factor(subject, variables, positive))
    return tuple(result)


def simplify(factors: Iterable[Factor], names: Mapping[int, int] = {}) -> Product | None:
    """The renamed product without the factors that others imply, or None if it is always zero."""
    kept: list[Factor] = []
    seen: set[Factor] = set()
    unequal: set[Factor] = set()
    for factor in rename(factors, names):
        subject, variables, positive = factor
        pairs = [(variables[i], variables[j]) for i, j in subject.apart]
        never = any(a == b for a, b in pairs) or getattr(subject, "terms", None) == ()
        if never or (subject is SAME and variables[0] == variables[1]):
            if never == positive:
                return None
        elif factor.negated() in seen:
            return None
        elif not (subject.is_set and factor in seen):
            kept.append(factor)
            seen.add(factor)
            if positive:
                unequal.update(Factor(SAME, (min(pair), max(pair)), False) for pair in pairs)
    return tuple(factor for factor in kept if factor not in unequal)


def merge(term: Term, names: Mapping[int, int]) -> Term | None:
    """The renamed and simplified term, or None if it is always zero."""
    factors = simplify(term.factors, names)
    return None if factors is None else Term(term.coefficient, renamed(term.head, names), factors)


def merge_equals(term: Term) -> Term | None:
    """The simplified term, with one variable for each class of equal ones."""
    equations = (f.variables for f in term.factors if f.subject is SAME and f.positive)
    return merge(term, identify(equations))
