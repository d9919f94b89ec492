"""Views that make values: from a row's other values, or from the weights or ends of a table."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from itertools import count
from typing import cast

from ..kernel.program import Bound, Function, Test
from .products import makers, rename, renamed, scope
from .tables import Factor, Maker, Product, Table, Term, Variables, View, interned, reader
from .views import Facts, copy, is_selection, view


def computing(test: Test, key: Hashable, function: Function, inputs: int, template: str) -> Maker:
    return interned(
        (test, key),
        lambda: Maker(
            test=test,
            operands=(None,) * (inputs + 1),
            function=function,
            template=template,
            is_set=test is Test.COMPUTE,
        ),
    )


def reading(
    test: Test,
    atom: Factor,
    group: Collection[int],
    result: int,
    bounds: tuple[Bound, ...] = (),
    of: int | None = None,
    function: Function | None = None,
) -> Factor:
    """Of the atom's rows that agree with the variables of the group, and are within the bounds.

    It is the bounded variable that is read, unless it is the value `of` another.
    """
    key = tuple(column for column, variable in enumerate(atom.variables) if variable in group)
    table = copy(atom.table, 0, may_be_symmetric=False) if atom.table.symmetric else atom.table
    second = None if of is None else atom.variables.index(of)
    inputs = (atom.variables[column] for column in key)
    return Factor(
        reader(test, table, key, bounds, second, function),
        (*inputs, *(b.source for b in bounds), result),
    )


def extend(atom: Factor | None, steps: Sequence[Factor], keep: Iterable[int]) -> Factor:
    """The atom's rows after some makers and conditions, summed over what is not kept.

    Without an atom, it starts from the one row of no columns.
    """
    over, given = tuple(sorted(keep)), atom.variables if atom else ()
    starts = [Term(1, given, (atom,) if atom else ())]
    is_searched = any(maker.bounds for maker, _, _ in makers(steps))  # so it needs rows of its own
    if atom and is_selection(atom) and not (cast(View, atom.table).threshold or is_searched):
        starts = list(cast(View, atom.table).terms)
    terms = []
    for coefficient, head, factors in starts:
        names = dict(zip(sorted(scope(steps)), count(max(scope(factors), default=0) + 1)))
        names.update(zip(given, head, strict=True))
        terms.append(
            Term(coefficient, renamed(over, names), _apart(factors + rename(steps, names)))
        )
    return view(terms, over, facts=_facts(atom, steps, over))


def _apart(factors: Product) -> Product:
    """A changed row can be followed into a term only if its table has one role there."""
    roles: dict[Table, object] = {factor.table: None for factor in factors if factor.is_atom}
    result = []
    for factor in factors:
        if isinstance(maker := factor.subject, Maker) and (table := maker.source):
            role, numbers = factor if maker.bounds else (maker.key, factor.variables[:-1]), count(1)
            while roles.setdefault(table, role) != role:
                table = copy(maker.source, next(numbers), may_be_symmetric=False)
            factor = factor._replace(
                subject=reader(
                    maker.test, table, maker.key, maker.bounds, maker.second, maker.function
                )
            )
        result.append(factor)
    return tuple(result)


def _facts(atom: Factor | None, steps: Sequence[Factor], over: Variables) -> Facts:
    """What determined the atom's row determines what is made from it."""
    if any(maker.scales for maker, _, _ in makers(steps)):
        return Facts()
    known = [set(atom.variables) if atom else set[int]()]
    known += [{atom.variables[column] for column in key} for key in atom.table.keys] if atom else []
    kept = [variables for variables in known if variables <= set(over)]
    keys = tuple(frozenset(map(over.index, each)) for each in kept if each != set(over))
    return Facts(bool(kept) and (not atom or atom.table.is_set), keys)
