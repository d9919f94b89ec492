"""Order comparisons between atoms, as ranges of an ordered index."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ..kernel.program import MAX_BOUNDS, Bound, Ranging, Test
from .products import components, scope, units
from .tables import IS_NULL, Factor, Maker, Predicate, Product, Variables, comparison, reader


def is_order(factor: Factor) -> bool:
    """It is < or <= between two variables, or the negation of that."""
    subject, variables, _ = factor
    is_comparison = isinstance(subject, Predicate) and subject.test in (Test.LESS, Test.AT_MOST)
    return is_comparison and len(set(variables)) == 2


def as_bound(test: Factor, variable: int) -> Bound:
    """What the comparison says of one of its variables. The source is the other."""
    is_lower = test.variables[1] == variable
    return Bound(test.variables[not is_lower], is_lower, test.subject is _LESS, test.positive)


def as_test(bound: Bound, variable: int) -> Factor:
    variables = (bound.source, variable) if bound.is_lower else (variable, bound.source)
    return Factor(_LESS if bound.is_strict else _AT_MOST, variables, bound.wanted)


def is_band(bounds: Sequence[Bound]) -> bool:
    """One bound of any kind, or a lower and an upper one."""
    return len(bounds) == 1 or sorted((b.wanted, b.is_lower) for b in bounds) == _BAND


_LESS, _AT_MOST = comparison(Test.LESS), comparison(Test.AT_MOST)
#: Whether it is the next value, or the one before, that can make a value irrelevant.
_RIVALS = {Test.LEAST: [False], Test.GREATEST: [True], Test.ANY: [False, True]}
_BAND = [(True, False), (True, True)]


class Ranged(NamedTuple):
    ranging: Ranging
    tests: list[Factor]  # that the loop has then settled


def ranged(
    atom: Factor,
    rest: Sequence[Factor],
    bound: Collection[int],
    wanted: Collection[int],
    is_tiebreak: Callable[[int, int], bool],
) -> Ranged | None:
    """How a loop enters the atom by its comparisons with bound variables, if that is worth it.

    `is_tiebreak` tells of a column and a variable that the variable is from that same column of
    another row, like the ids in `i < j`. That keeps half of all rows, and so is the last choice.
    """
    free = [variable for variable in atom.variables if variable not in bound]
    comparisons = [f for f in rest if is_order(f) and sum(v in bound for v in f.variables) == 1]
    tests = {v: [f for f in comparisons if v in f.variables][:MAX_BOUNDS] for v in free}
    if not any(tests.values()) or atom.table.symmetric or len(tests) < len(free):
        return None
    # Where a cycle closes, to intersect plain lists saves more.
    onward = (
        part
        for part in components([f for f in rest if f.is_present], bound)
        if scope(part) & tests.keys()
    )
    if any(scope(part).intersection(bound).difference(atom.variables) for part in onward):
        return None

    def merit(variable: int) -> tuple[bool, int, bool]:
        column, bounds = atom.variables.index(variable), _bounds(tests[variable], variable)
        is_telling = not all(is_tiebreak(column, each.source) for each in bounds)
        return is_telling, len(bounds), any(each.wanted for each in bounds)

    main, *others = sorted(filter(tests.get, free), key=merit, reverse=True)
    ranging = Ranging(atom.variables.index(main), _bounds(tests[main], main))
    needed = scope(f for f in rest if f not in tests[main]).union(wanted).intersection(free)
    if others:
        # Two bounds from opposite sides leave far less than two from one.
        sides = {v: {b.is_lower == b.wanted for b in _bounds(tests[v], v)} for v in (main, *others)}
        second = max(others, key=lambda v: (merit(v)[0], bool(sides[v] - sides[main])))
        ranging = ranging._replace(
            second=atom.variables.index(second), second_bound=as_bound(tests[second][0], second)
        )
    elif len(needed) <= 1 and needed <= units([atom]):
        ranging = ranging._replace(adds=True, lead=next(map(atom.variables.index, needed), None))
    return Ranged(ranging, tests[main])


def _bounds(tests: Iterable[Factor], variable: int) -> tuple[Bound, ...]:
    return tuple(as_bound(test, variable) for test in tests)


def narrowings(maker: Maker, inputs: Variables, value: int, spare: int) -> Iterator[Product]:
    """Disjoint conditions, outside of which a changed value cannot change what the maker reads.

    It must be within the bounds, and a neighbour that would do as well must not be. The variables
    for the neighbours are `spare` and the one below it.
    """
    assert maker.source
    bounds, key = maker.bounds_by(inputs), inputs[: len(maker.key)]
    choices: list[list[Product]] = []
    for is_next in _RIVALS[maker.test] if bounds and maker.second is None else ():
        beside = reader(
            Test.LEAST if is_next else Test.GREATEST,
            maker.source,
            maker.key,
            (Bound(0, is_next, True, True),),
        )
        found = Factor(beside, (*key, value, neighbour := spare - is_next))
        facing = next((each for each in bounds if each.is_lower != is_next), bounds[0])
        fails, is_absent = as_test(facing, neighbour).negated(), Factor(IS_NULL, (neighbour,))
        choices.append([(found, fails)] if facing.wanted else [(found, fails), (found, is_absent)])
    for chosen in product(*choices):
        yield *(as_test(each, value) for each in bounds), *(f for part in chosen for f in part)
