"""The small decisions in writing a join: where to start, and what to do next."""

from collections.abc import Sequence

from ..kernel.program import Check, Test
from .products import components, guards, makers, scope, units
from .ranges import is_order
from .tables import Factor, Maker, Predicate, Product, Variables


def grouping(atom: Factor, rest: Sequence[Factor], head: Variables) -> int | None:
    """The variable by which to group a scan of all pairs. For a whole group, the atom that closes a
    triangle is then marked once, or else the rows that are written lie close together."""
    ends = frozenset(atom.variables)
    if len(ends) != 2 or len(atom.variables) != 2 or scope(rest) <= ends:
        return None
    links = [f for f in rest if f.is_present and len(set(f.variables) - ends) == 1]
    for link in sorted(links, key=lambda link: is_owned(link, ends)):
        far_side = ends.symmetric_difference(link.variables)
        if len(far_side) == 2 and guards(links, set(far_side)):
            return min(ends - far_side)
    return None if ends.issuperset(head) else next((v for v in head if v in ends), None)


def best_for_ranges(atoms: list[Factor], factors: Product, wanted: set[int]) -> list[Factor]:
    """Those to start from, so that the other side of the comparisons can be added up by ranges."""
    if not (compared := scope(filter(is_order, factors))):
        return atoms
    wanted = wanted - units(factors)
    merits = {
        a: (len(wanted.intersection(a.variables)), len(compared.intersection(a.variables)))
        for a in atoms
    }
    return [atom for atom in atoms if merits[atom] == max(merits.values())]


def tops(atoms: Sequence[Factor], bound: frozenset[int]) -> list[Factor]:
    """Of each subtree that is still to be entered, the view on which the others hang."""
    return [max(part, key=lambda atom: atom.table.depth) for part in components(atoms, bound)]


def is_ready_to_make(factor: Factor, bound: frozenset[int]) -> bool:
    unknown = [variable for variable in factor.variables if variable not in bound]
    return isinstance(factor.subject, Maker) and unknown == [factor.variables[-1]]


def solution_by(factors: Sequence[Factor], bound: frozenset[int]) -> Check | None:
    """An equation with one unknown gives its value, which saves searching for it."""
    made = {result for _, _, result in makers(factors)}
    for subject, variables, positive in factors:
        if isinstance(subject, Predicate) and subject.solvers and positive:
            known = tuple(variable for variable in variables if variable in bound)
            for variable, solver in zip(variables, subject.solvers, strict=True):
                is_open = variable not in bound and variable not in made
                if solver and is_open and len(known) == len(variables) - 1:
                    return Check(Test.SOLVE, True, (*known, variable), solver)
    return None


def is_owned(atom: Factor, bound: frozenset[int]) -> bool:
    return any(all(atom.variables[c] in bound for c in columns) for columns in atom.table.bounds)


def access(atom: Factor, bound: frozenset[int]) -> tuple[Variables, Variables, Variables]:
    """The atom's bound columns, their variables, and the variables of its other columns."""
    variables = atom.variables
    if atom.table.symmetric and variables[1] in bound:
        variables = variables[::-1]
    columns = tuple(column for column, variable in enumerate(variables) if variable in bound)
    free = tuple(variable for variable in variables if variable not in bound)
    return columns, tuple(variables[column] for column in columns), free


def cost_of(factor: Factor) -> tuple[int, int]:
    subject, variables, _ = factor
    if isinstance(subject, Predicate):
        return (3 if subject.test is Test.CALL else 0), subject.test
    return (1 if is_loop(factor) else 2), len(variables)


def is_loop(atom: Factor) -> bool:
    """Few tables have any, and the kernel knows which."""
    return len(atom.variables) == 2 and atom.variables[0] == atom.variables[1]
