"""An expression over several atoms, as a sum of products whose parts each read just one."""

from collections.abc import Hashable, Sequence
from datetime import date
from functools import reduce
from typing import TypeAlias

from .operands import Apply, Operand, shape, variables_of

#: Past this many parts in a product, their limbs could overflow a weight.
MAX_PARTS = 3
MAX_PRODUCTS = 8

_Product: TypeAlias = list[Operand]


class _Tangled(Exception):
    pass


def multiplied_out(operand: Operand, atoms: Sequence[set[int]]) -> list[dict[int, Operand]]:
    """It is the same wherever the operand is a number, and undefined elsewhere. Every product has
    a part for each of the same atoms, by their positions in the list. Empty if that fails."""
    try:
        products = _expanded(operand, atoms)
    except _Tangled:
        return []
    leaves = [leaf for product in products for leaf in product]
    homes: list[int] = []
    places: dict[Hashable, tuple[int, Operand]] = {}
    for leaf in sorted(leaves, key=lambda leaf: -len(variables_of(leaf))):
        fitting = (
            i for i in [*homes, *range(len(atoms))] if atoms[i].issuperset(variables_of(leaf))
        )
        places[shape(leaf)] = (home := next(fitting)), leaf
        homes += [home] * (home not in homes)

    def part(product: _Product, home: int) -> Operand:
        own = [leaf for leaf in product if places[shape(leaf)][0] == home]
        used = set(map(shape, own))
        others = [leaf for key, (at, leaf) in places.items() if at == home and key not in used]
        ones = [Apply("+", (Apply("*", (leaf, (0,))), (1,))) for leaf in others]
        return reduce(lambda a, b: Apply("*", (a, b)), own + ones)

    return [{home: part(p, home) for home in homes} for p in products if len(homes) <= MAX_PARTS]


def _expanded(operand: Operand, atoms: Sequence[set[int]]) -> list[_Product]:
    if _is_within(operand, atoms):
        return [[operand]]
    match operand:
        case Apply("+", (left, right)):
            products = _expanded(left, atoms) + _expanded(right, atoms)
        case Apply("-", (left, right)) if _is_no_time(left) or _is_no_time(right):
            products = _expanded(left, atoms) + [[(-1,), *p] for p in _expanded(right, atoms)]
        case Apply("*", (left, right)):
            products = [a + b for a in _expanded(left, atoms) for b in _expanded(right, atoms)]
        case Apply("/", (left, right)) if _is_within(right, atoms):
            products = [[*p, Apply("/", ((1,), right))] for p in _expanded(left, atoms)]
        case _:
            raise _Tangled
    if len(products) > MAX_PRODUCTS:
        raise _Tangled
    return products


def _is_no_time(operand: Operand) -> bool:
    """The difference of two times is a number, though neither can be a weight."""
    if isinstance(operand, Apply):
        is_sum = operand.symbol in "+-" and all(map(_is_no_time, operand.operands))
        return is_sum or operand.symbol in "*/"
    return isinstance(operand, tuple) and not isinstance(operand[0], date)


def _is_within(operand: Operand, atoms: Sequence[set[int]]) -> bool:
    variables = variables_of(operand)
    return any(atom.issuperset(variables) for atom in atoms)
