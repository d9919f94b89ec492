"""Gives each variable of a disjunct its values: from an atom, a step, an equation or the universe.

A value is made in a view of the one atom where its inputs meet, and that view takes the atom's
place. Further steps and conditions on the same atom join the same view.
"""

from collections.abc import Iterable, Sequence
from typing import Protocol

from ..isub.making import computing, extend
from ..isub.products import bound_by, components, guards, reach, scope
from ..isub.tables import IS_NULL, SAME, Factor, Predicate, Product, Table
from ..isub.views import is_fixed
from ..kernel.program import Test
from .conditions import computation
from .formula import Aggregate, Let, Literal, Some, Step, free_variables
from .operands import Operand, has_call, variables_of


class Deriver(Protocol):
    domain: Table

    def derive(self, some: Some, context: Product) -> Factor: ...
    def fold(self, aggregate: Aggregate, context: Product, result: int) -> Factor: ...
    def guards(self, variables: set[int], factors: Product, context: Product) -> Product: ...
    def values(self, factors: Product, variables: set[int]) -> Factor: ...
    def fresh(self) -> int: ...


class Binder:
    def __init__(self, deriver: Deriver, factors: Product, context: Product) -> None:
        self._deriver, self._factors, self._context = deriver, list(factors), context
        self._made: set[int] = set()
        self._steps: list[Step] = []
        self._equations: list[Literal] = []

    def run(
        self,
        literals: Iterable[Literal],
        steps: Iterable[Step],
        nested: Sequence[Some],
        head: set[int],
        elements: set[int],
    ) -> Product:
        self._steps = list(steps)
        self._equations = [each for each in literals if each.is_equation and each.factor.positive]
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
        self._derive([some for some in nested if not some.positive])
        return self._pruned(head)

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
            self._make(step.variable, step.operand if isinstance(step, Let) else step)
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

    def _around(self) -> Product:
        return tuple(f for f in (*self._context, *self._factors) if f.is_present)

    def _derive(self, nested: Sequence[Some]) -> None:
        around = self._around()
        for some in nested:
            atom = self._deriver.derive(some, around)
            self._factors.append(atom if some.positive else atom.negated())

    # Making

    def _make(self, variable: int, how: Operand | Aggregate) -> None:
        inputs = how.inputs if isinstance(how, Aggregate) else set(variables_of(how))
        around, atom = self._around(), self._site(inputs, isinstance(how, Aggregate))
        given = set(atom.variables if atom else ())
        result = self._deriver.fresh() if variable in given else variable
        if isinstance(how, Aggregate):
            maker = self._deriver.fold(how, around, result)
        else:
            key, variables, function, template = computation(how)
            subject = computing(Test.COMPUTE, key, function, len(variables), template)
            maker = Factor(subject, (*variables, result))
        steps = [maker] if result == variable else [maker, Factor(SAME, (variable, result))]
        self._factors.append(extend(atom, steps, given | {variable}))
        self._made.add(variable)

    def _site(self, inputs: set[int], is_group: bool) -> Factor | None:
        """Takes out the atom on which to make a value. That of a group has few rows for each."""
        if not inputs:
            return None
        atoms = sorted(
            guards(self._factors, inputs), key=lambda f: self._made.isdisjoint(f.variables)
        )
        for atom in atoms:
            if not is_group or reach([atom], inputs) == set(atom.variables):
                self._factors.remove(atom)
                return atom
        present = [factor for factor in self._factors if factor.is_present]
        joined = [f for part in components(present) if scope(part) & inputs for f in part]
        return self._deriver.values(tuple(atoms[-1:] or joined), inputs)

    def _replace(self, equation: Literal, variable: int, *operands: Operand) -> None:
        self._equations = [other for other in self._equations if other != equation]
        self._factors = [factor for factor in self._factors if factor != equation.factor]
        for operand in operands:
            self._make(variable, operand)
        self._factors.append(Factor(IS_NULL, (variable,), False))

    def _join_on(self, equation: Literal) -> None:
        """An equation between two atoms, unless it can be solved, is a join on its value."""
        (subject, variables, _), operands = equation.factor, equation.operands
        is_solved = isinstance(subject, Predicate) and subject.solvers and all(subject.solvers)
        if (
            is_solved
            or equation.factor not in self._factors
            or guards(self._factors, set(variables))
        ):
            return
        if all(guards(self._factors, set(variables_of(operand))) for operand in operands):
            lone = [operand for operand in operands if isinstance(operand, int)]
            computed = [operand for operand in operands if not isinstance(operand, int)]
            self._replace(equation, lone[0] if lone else self._deriver.fresh(), *computed)

    def _pruned(self, head: set[int]) -> Product:
        """A made value that is only tested need not be kept, nor need its changes be passed on."""
        factors = self._factors
        for atom in [f for f in factors if self._made and f.is_present and not is_fixed(f)]:
            own = set(atom.variables)
            tests = [f for f in factors if is_fixed(f) and f.variables and own >= set(f.variables)]
            rest = [factor for factor in factors if factor not in tests and factor != atom]
            spare = (own & self._made) - head - scope(rest)
            if spare and reach([atom], own - spare, exact=True) == own:
                factors = [*rest, extend(atom, tests, own - spare)]
        return tuple(factors)


def _upstream(variable: int, wanted: dict[int, set[int]], bound: set[int]) -> set[int]:
    found, waiting = set[int](), [variable]
    while waiting:
        waiting += (new := wanted.get(waiting.pop(), set()) - found - bound)
        found |= new
    return found
