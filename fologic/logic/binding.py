"""Gives each variable of a disjunct its values: from an atom, a step, an equation or the domain."""

from collections.abc import Iterable, Sequence

from ..errors import LimitError
from ..isub.products import bound_by, guards, scope
from ..isub.tables import IS_NULL, Factor, Predicate, Product
from .formula import Let, Literal, Some, Step, free_variables
from .operands import Operand, has_call, variables_of
from .ordering import read_absence, read_ends, read_gap, read_range, separate
from .sites import Deriver, Sites

#: In one disjunct. Planning them takes cubic time.
MAX_COMPUTED = 64


class Binder:
    def __init__(self, deriver: Deriver, factors: Product, context: Product) -> None:
        self._deriver, self._context = deriver, context
        self._sites = Sites(deriver, factors, context)
        self._factors = self._sites.factors
        self._steps: list[Step] = []
        self._equations: list[Literal] = []

    def run(
        self,
        literals: Sequence[Literal],
        steps: Iterable[Step],
        nested: Sequence[Some],
        head: set[int],
        elements: set[int],
        is_alone: bool,
    ) -> Product:
        """`is_alone` says that the formula has no other disjunct."""
        self._steps = list(steps)
        self._equations = [each for each in literals if each.is_equation and each.factor.positive]
        if len(self._wanted()) > MAX_COMPUTED:
            raise LimitError(
                f"a conjunction computes more than {MAX_COMPUTED} values; name some with define"
            )
        waiting = [some for some in nested if some.positive]
        while wanted := self._wanted():
            if self._take_step():
                continue
            if ready := [some for some in waiting if free_variables(some).isdisjoint(wanted)]:
                waiting = [some for some in waiting if some not in ready]
                self._derive(ready)
            else:
                self._supply(wanted)
        self._derive(waiting)
        self._add_guards(head)
        self._add_domain(elements - self._bound())
        for equation in self._equations:
            self._join_on(equation)
        absent = [some for some in nested if not some.positive]
        self._derive([some for some in absent if not (is_alone and read_gap(self._sites, some))])
        for literal in literals:
            separate(self._sites, literal, head, is_alone)
        read_ends(self._sites, head)
        return self._sites.pruned(head)

    # What is still to be made

    def _bound(self) -> set[int]:
        return bound_by(self._factors)

    def _solutions(self) -> list[tuple[Literal, int, Operand]]:
        """Where the context has a variable, arithmetic is better solved for it or tested."""
        taken, around = (
            self._bound() | {step.variable for step in self._steps},
            scope(self._context),
        )
        return [
            (equation, variable, operand)
            for equation in self._equations
            for variable, operand in equation.solutions
            if variable not in taken and (variable not in around or has_call(operand))
        ]

    def _wanted(self) -> dict[int, set[int]]:
        """The variables that are yet to be made, each with those that it may be made from."""
        wanted: dict[int, set[int]] = {}
        for step in self._steps:
            wanted.setdefault(step.variable, set()).update(step.inputs)
        for _, variable, operand in self._solutions():
            wanted.setdefault(variable, set()).update(variables_of(operand))
        return wanted

    def _take_step(self) -> bool:
        bound = self._bound()
        if step := next((step for step in self._steps if step.inputs <= bound), None):
            self._steps.remove(step)
            self._make(step)
            return True
        for equation, variable, operand in self._solutions():
            if bound.issuperset(variables_of(operand)):
                self._replace(equation, variable, operand)
                return True
        return False

    def _supply(self, wanted: dict[int, set[int]]) -> None:
        """Nothing can be made until some inputs have values."""
        inputs, bound = set[int]().union(*wanted.values()), self._bound()
        missing = inputs - bound
        if missing & scope(self._context):
            self._add_guards(inputs)
        else:
            cyclic = {
                variable for variable in missing if variable in _upstream(variable, wanted, bound)
            }
            self._add_domain(missing - wanted.keys() or cyclic)

    def _add_guards(self, variables: set[int]) -> None:
        known = variables & scope(self._context)
        self._factors += self._deriver.guards(known, tuple(self._factors), self._context)

    def _add_domain(self, variables: set[int]) -> None:
        self._factors += (Factor(self._deriver.domain, (v,)) for v in sorted(variables))

    def _derive(self, nested: Sequence[Some]) -> None:
        around = self._sites.around()
        for some in nested:
            atom = self._deriver.derive(some, around)
            if some.positive or not read_absence(self._sites, atom):
                self._factors.append(atom if some.positive else atom.negated())

    # Making

    def _make(self, step: Step) -> None:
        if isinstance(step, Let):
            self._sites.compute(step.variable, step.operand)
        elif not read_range(self._sites, step):
            self._sites.fold(step)

    def _replace(self, equation: Literal, variable: int, *operands: Operand) -> None:
        self._equations = [other for other in self._equations if other != equation]
        self._sites.drop(equation.factor)
        for operand in operands:
            self._sites.compute(variable, operand)
        self._factors.append(Factor(IS_NULL, (variable,), False))

    def _join_on(self, equation: Literal) -> None:
        """An equation between two atoms, unless it can be solved, is a join on its value."""
        subject, operands = equation.factor.subject, equation.operands
        is_solved = isinstance(subject, Predicate) and subject.solvers and all(subject.solvers)
        if is_solved or not self._sites.is_across(equation.factor):
            return
        if all(guards(self._factors, set(variables_of(operand))) for operand in operands):
            lone = [operand for operand in operands if isinstance(operand, int)]
            computed = [operand for operand in operands if not isinstance(operand, int)]
            self._replace(equation, lone[0] if lone else self._deriver.fresh(), *computed)


def _upstream(variable: int, wanted: dict[int, set[int]], bound: set[int]) -> set[int]:
    found, waiting = set[int](), [variable]
    while waiting:
        waiting += (new := wanted.get(waiting.pop(), set()) - found - bound)
        found |= new
    return found
