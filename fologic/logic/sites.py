"""The factors of a disjunct, while values are being made in them.

A value is made in a view of the one atom where its inputs meet, and that view takes the atom's
place. Further steps and conditions on the same atom join the same view.
"""

from collections.abc import Collection
from typing import Protocol

from ..isub.making import computing, extend, reading
from ..isub.products import components, guards, reach, scope
from ..isub.tables import SAME, Factor, Product, Table
from ..isub.views import is_fixed
from ..kernel.program import Bound, Test
from .conditions import computation
from .formula import Aggregate, Some
from .operands import Operand


class Deriver(Protocol):
    domain: Table

    def derive(self, some: Some, context: Product) -> Factor: ...
    def fold(self, aggregate: Aggregate, context: Product, result: int) -> Factor: ...
    def guards(self, variables: set[int], factors: Product, context: Product) -> Product: ...
    def values(self, factors: Product, variables: set[int]) -> Factor: ...
    def fresh(self) -> int: ...


class Sites:
    def __init__(self, deriver: Deriver, factors: Product, context: Product) -> None:
        self.deriver, self.factors, self._context = deriver, list(factors), context
        self._made: set[int] = set()

    def around(self) -> Product:
        return tuple(f for f in (*self._context, *self.factors) if f.is_present)

    def is_across(self, test: Factor) -> bool:
        """It is still to be tested, and no one atom has all of its variables."""
        return test in self.factors and not guards(self.factors, set(test.variables))

    def drop(self, *factors: Factor) -> None:
        self.factors[:] = [factor for factor in self.factors if factor not in factors]

    def compute(self, variable: int, operand: Operand, is_compared: bool = False) -> None:
        key, variables, function, template = computation(operand, is_compared)
        maker = computing(Test.COMPUTE, key, function, len(variables), template)
        self._add(Factor(maker, (*variables, variable)), is_group=not variables)

    def side(self, operand: Operand) -> int:
        """A variable that compares as the operand does."""
        if isinstance(operand, int):
            return operand
        self.compute(variable := self.deriver.fresh(), operand, is_compared=True)
        return variable

    def fold(self, aggregate: Aggregate) -> None:
        self._add(self.deriver.fold(aggregate, self.around(), aggregate.variable), is_group=True)

    def read(
        self,
        test: Test,
        values: Factor,
        key: Collection[int],
        bounds: tuple[Bound, ...],
        variable: int,
        of: int | None = None,
    ) -> None:
        self._add(reading(test, values, key, variable, bounds, of), is_group=False)

    def require_none(self, reading: Factor) -> None:
        """That the reading of `Test.ANY` fails."""
        inputs = reading.variables[:-1]
        self._add(Factor(reading.subject, (*inputs, self.deriver.fresh()), False), is_group=False)

    def pruned(self, head: set[int]) -> Product:
        """A made value that is only tested need not be kept, nor need its changes be passed on."""
        factors = self.factors
        for atom in [f for f in factors if self._made and f.is_present and not is_fixed(f)]:
            own = set(atom.variables)
            tests = [f for f in factors if is_fixed(f) and f.variables and own >= set(f.variables)]
            rest = [factor for factor in factors if factor not in tests and factor != atom]
            spare = (own & self._made) - head - scope(rest)
            if spare and reach([atom], own - spare, exact=True) == own:
                factors = [*rest, extend(atom, tests, own - spare)]
        return tuple(factors)

    def _add(self, maker: Factor, is_group: bool) -> None:
        *inputs, variable = maker.variables
        atom, steps = self._site(set(inputs), is_group), [maker]
        given = set(atom.variables if atom else ())
        if variable in given:
            result = self.deriver.fresh()
            steps = [maker._replace(variables=(*inputs, result)), Factor(SAME, (variable, result))]
        self.factors.append(extend(atom, steps, given | {variable}))
        self._made.add(variable)

    def _site(self, inputs: set[int], is_group: bool) -> Factor | None:
        """Takes out the atom on which to make a value. That of a group has few rows for each."""
        atoms = sorted(
            guards(self.factors, inputs), key=lambda f: self._made.isdisjoint(f.variables)
        )
        for atom in atoms:
            if not is_group or (atom.variables and reach([atom], inputs) == set(atom.variables)):
                self.factors.remove(atom)
                return atom
        present = [factor for factor in self.factors if factor.is_present]
        joined = [f for part in components(present) if scope(part) & inputs for f in part]
        return self.deriver.values(tuple(atoms[-1:] or joined), inputs) if inputs else None
