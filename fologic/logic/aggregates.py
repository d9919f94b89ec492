"""The table from which a count or a sum is read, given the disjoint cases of its body.

Either is the weight of its group's row, so the plans that count matches keep it.
"""

from collections.abc import Callable, Mapping, Sequence

from ..isub.making import extend, reading
from ..isub.products import rename, renamed, scope, simplify
from ..isub.projection import total
from ..isub.tables import Factor, Product, Strategy, Term, Variables
from ..isub.views import absorb
from ..kernel.program import Test
from .formula import Aggregate, Literal
from .operands import Operand, renamed_operand, variables_of
from .polynomials import multiplied_out
from .sums import ADD_UP, scaling


class Totals:
    """The cases have the group and then the locals as their heads."""

    def __init__(
        self, aggregate: Aggregate, group: Variables, strategy: Strategy, context: Product
    ) -> None:
        self._aggregate, self._group, self._head = aggregate, group, group + aggregate.locals
        self._strategy, self._context = strategy, context

    def maker(self, given: Sequence[Term], result: int, fresh: Callable[[], int]) -> Factor:
        cases = [case for case in map(self._with_rows, given) if case]
        group, operand = self._group, self._aggregate.operand
        if operand is None:
            return reading(Test.WEIGH, self._summed(cases, group), group, result)
        if len(cases) != 1 or not (products := self._by_atom(cases[0], operand)):
            over = group + tuple(v for v in variables_of(operand) if v not in group)
            cases, products = [Term(1, self._head, (self._summed(cases, over),))], [{0: operand}]
        case = cases[0]._replace(head=cases[0].head[: len(group)])
        terms, units = (
            [_weighted_by(case, parts) for parts in products],
            [fresh() for _ in products[0]],
        )
        table = total(terms, (*group, *units), self._strategy, self._context)
        return reading(Test.ADD_UP, table, group, result, function=ADD_UP)

    def _names(self, case: Term) -> dict[int, int]:
        return dict(zip(self._head, case.head, strict=True))

    def _with_rows(self, case: Term) -> Term | None:
        """Each atom of the body weighs as many as the rows that give it."""
        factors = list(case.factors)
        for row in self._aggregate.rows:
            plain, weighted = rename([row.factor, _weighted(row)], self._names(case))
            if weighted != plain:
                factors = [*(factor for factor in factors if factor != plain), weighted]
        simplified = simplify(factors)
        return None if simplified is None else case._replace(factors=absorb(simplified))

    def _summed(self, cases: Sequence[Term], over: Variables) -> Factor:
        terms = [case._replace(head=renamed(over, self._names(case))) for case in cases]
        return total(terms, over, self._strategy, self._context)

    def _by_atom(self, case: Term, given: Operand) -> list[dict[int, Operand]]:
        """The operand as a sum of products, whose parts each read one atom; or nothing."""
        operand = renamed_operand(given, self._names(case))
        atoms = [set(factor.variables) for factor in case.factors if factor.is_present]
        return multiplied_out(operand, atoms)


def _weighted(row: Literal) -> Factor:
    assert row.relation
    return row.relation.count(row.arguments, row.optional)


def _weighted_by(case: Term, parts: Mapping[int, Operand]) -> Term:
    """Each of these atoms takes its part as a weight, and sums out what nothing else needs."""
    _, head, given = case
    factors = sorted(given, key=lambda factor: not factor.is_present)
    for unit, (position, part) in enumerate(parts.items(), max(scope(given), default=0) + 1):
        atom, rest = factors[position], factors[:position] + factors[position + 1 :]
        keep = set(atom.variables) & scope(rest).union(head)
        factors[position] = extend(atom, [scaling(part, unit, len(parts) > 1)], keep | {unit})
        head = *head, unit
    return Term(1, head, tuple(factors))
