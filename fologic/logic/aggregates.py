"""The table from which a count or a sum is read, given the disjoint cases of its body.

Either is the weight of its group's row, so the plans that count matches keep it.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

from ..isub.making import extend, reading
from ..isub.products import guards, rename, renamed, scope, simplify
from ..isub.projection import total
from ..isub.tables import Factor, Product, Strategy, Term, Variables
from ..isub.views import absorb
from ..kernel.program import Test
from .formula import Aggregate, Literal
from .operands import Apply, Operand, renamed_operand, variables_of
from .sums import ADD_UP, scaling

#: Past this many weighted atoms, a product of their limbs could overflow.
MAX_WEIGHTED = 3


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
        if len(cases) != 1 or not (parts := self._by_atom(cases[0], operand)):
            over = group + tuple(v for v in variables_of(operand) if v not in group)
            cases, parts = [Term(1, self._head, (self._summed(cases, over),))], [operand]
        _, head, factors = cases[0]
        kept, first = head[: len(group)], max(scope(factors), default=0) + 1
        for i, part in enumerate(parts):
            needed = {*kept, *range(first, first + i)}.union(*map(variables_of, parts[i + 1 :]))
            factors = _scaled(factors, part, first + i, needed, in_limbs=len(parts) > 1)
        weighted = Term(1, (*kept, *range(first, first + len(parts))), factors)
        table = total(
            [weighted], (*group, *(fresh() for _ in parts)), self._strategy, self._context
        )
        return reading(Test.ADD_UP, table, group, result, ADD_UP)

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

    def _by_atom(self, case: Term, given: Operand) -> list[Operand]:
        """The operand as a product of parts that each read one atom; or nothing."""
        operand = renamed_operand(given, self._names(case))
        if not variables_of(operand) or guards(case.factors, set(variables_of(operand))):
            return [operand]
        parts: dict[Factor, list[Operand]] = {}
        for part in sorted(_multiplied(operand), key=lambda part: -len(variables_of(part))):
            if not (atoms := guards([*parts, *case.factors], set(variables_of(part)))):
                return []
            parts.setdefault(atoms[0], []).append(part)
        products = [reduce(lambda a, b: Apply("*", (a, b)), each) for each in parts.values()]
        return products if 1 < len(products) <= MAX_WEIGHTED else []


def _weighted(row: Literal) -> Factor:
    assert row.relation
    return row.relation.count(row.arguments, row.optional)


def _multiplied(operand: Operand) -> Iterator[Operand]:
    match operand:
        case Apply("*", (left, right)):
            yield from (*_multiplied(left), *_multiplied(right))
        case Apply("/", (left, right)):
            yield from (*_multiplied(left), Apply("/", ((1,), right)))
        case _:
            yield operand


def _scaled(
    factors: Product, part: Operand, unit: int, needed: set[int], in_limbs: bool
) -> Product:
    """One atom takes the part as its weight, and sums out what no other factor needs."""
    rest, atoms = list(factors), guards(factors, set(variables_of(part)))
    if atom := min(atoms, key=lambda atom: len(atom.table.few), default=None):
        rest.remove(atom)
    keep = set(atom.variables if atom else ()) & (scope(rest) | needed)
    return *rest, extend(atom, [[each] for each in scaling(part, unit, in_limbs)], keep | {unit})
