"""How each comparison across atoms is evaluated, read from the programs that a plan compiles to."""

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from typing import NamedTuple

from ..isub.joins import trigger
from ..isub.products import guards, makers, scope
from ..isub.ranges import as_test
from ..isub.tables import SAME, Factor, Maker, Part, Pattern, Predicate, Relay, Table, Term, View
from ..isub.triggers import Delta
from ..kernel.program import Block, Bound, Check, Loop, Test
from .notation import Notation


class Way(Enum):
    KEYED = "tested on the few rows that a key or an owner gives"
    SOLVED = "solved, and the result is looked up"
    ADDED = "added up by ranges, in log n"
    RANGE = "a range that is run through, in log n for each match"
    PRUNING = "prunes a range by a second column, in log n for each match"
    FILTER = "tested on every row of another comparison's range"
    PAIRS = "tested on every pair that the other variables join"


class Use(NamedTuple):
    way: Way
    is_repeated: bool = False  # within a loop over many rows


_NEIGHBOUR = "read from the index as a neighbour, in log n for each row that changes"
_EXTREME = "read from the index, in log n for each row whose range holds the changed one"
_EXISTS = (
    'read from the index as "some value exists", in log n for each row that changes;'
    " a replaced value touches only the rows that it passes"
)


def comparisons(views: Iterable[tuple[View, Table]], notation: Notation) -> list[str]:
    """Each view comes with the table that has its rows, and whose letters are used."""
    lines = (
        line
        for view, table in views
        for term in view.terms
        for line in _of_term(term, view, notation.name(table), notation)
    )
    return list(dict.fromkeys(lines))


def tests_pairs(views: Iterable[View]) -> bool:
    return any(
        use.way in (Way.FILTER, Way.PAIRS)
        for view in views
        for term in view.terms
        for test in _across(term)
        for use in _uses(test, term, view)
    )


def _of_term(term: Term, view: View, name: str, notation: Notation) -> Iterator[str]:
    letters = notation.letters(term)
    for factor in term.factors:
        if isinstance(maker := factor.subject, Maker) and maker.bounds:
            how = (
                _EXISTS
                if maker.test is Test.ANY
                else _NEIGHBOUR
                if maker.second is None
                else _EXTREME
            )
            yield f"{name}: {notation.factor(factor, letters)}: {how}"
    for test in _across(term):
        uses, title = _uses(test, term, view), f"{name}: {notation.factor(test, letters)}"
        for use, atoms in uses.items():
            changed = " or ".join(notation.factor(atom, letters) for atom in atoms)
            when = f", when {changed} changes" * (len(uses) > 1)
            again = ", for each row that is joined before it" * use.is_repeated
            yield f"{title}{when}: {use.way.value}{again}"


def _across(term: Term) -> list[Factor]:
    return [
        factor
        for factor in term.factors
        if type(factor.subject) is Predicate
        and factor.subject is not SAME
        and not _is_in_one_row(term, set(factor.variables))
    ]


def _is_in_one_row(term: Term, variables: set[int]) -> bool:
    """These values come from one row, or are made for it. A stored join's row is not one."""
    variables = variables - {result for _, _, result in makers(term.factors)}
    return len(variables) < 2 or any(
        _keeps_together(atom.table, [atom.variables.index(v) for v in variables])
        for atom in guards(term.factors, variables)
    )


def _keeps_together(table: Table, columns: Sequence[int]) -> bool:
    match table:
        case View(calm=False):
            return all(_is_in_one_row(t, {t.head[c] for c in columns}) for t in table.terms)
        case Pattern():
            return _keeps_together(table.direct, columns)
        case Part():
            return _keeps_together(table.split.whole, columns)
    return True


def _uses(test: Factor, term: Term, view: View) -> dict[Use, list[Factor]]:
    """With the atoms whose changes lead to each."""
    if guards(term.factors, set(test.variables)):  # the pairs are stored
        return {Use(Way.PAIRS): []}
    uses: dict[Use, list[Factor]] = {}
    for atom in dict.fromkeys(factor for factor in term.factors if factor.is_atom):
        for use in dict.fromkeys(_Trace(test, atom, term, view).uses()):
            uses.setdefault(use, []).append(atom)
    return uses


class _Trace:
    """Follows one test through the program for a changed row of one atom.

    The kernel's own triggers are renamed and merged, so that a test cannot be told in them.
    """

    def __init__(self, test: Factor, atom: Factor, term: Term, view: View) -> None:
        self._tables = [factor.table for factor in term.factors if factor.is_atom]
        self._tables += (maker.source for maker, _, _ in makers(term.factors) if maker.source)
        rest = list(term.factors)
        rest.remove(atom)
        delta = Delta(atom.table, atom.variables, 1, term._replace(factors=tuple(rest)))
        is_tree = isinstance(view, Relay) and view.is_tree
        self._program = trigger(delta, self._tables.index, is_tree).program
        registers = [*atom.variables, *sorted(scope(rest).difference(atom.variables))]
        self._test = test._replace(variables=tuple(map(registers.index, test.variables)))
        self._atoms = [
            Factor(f.subject, tuple(map(registers.index, f.variables)))
            for f in rest
            if f.is_present
        ]
        self._seen: set[tuple[int, Way]] = set()

    def uses(self) -> Iterator[Use]:
        return self._block(self._program.start, Way.KEYED)

    def _block(self, block: Block, tested: Way) -> Iterator[Use]:
        """`tested` is what a plain test amounts to, in the loops around this block."""
        for check in block.checks:
            if self._is_solution(check) or self._is_test(check):
                is_solved = check.test == Test.SOLVE
                yield Use(Way.SOLVED, tested is not Way.KEYED) if is_solved else Use(tested)
                return
        for scan in block.sums if block.next is None else (*block.sums, block.next):
            if (scan, tested) not in self._seen:
                self._seen.add((scan, tested))
                loops = self._program.scans[scan]
                for loop in list(filter(self._is_short, loops)) or loops:  # the shortest is run
                    yield from self._loop(loop, tested)

    def _loop(self, loop: Loop, tested: Way) -> Iterator[Use]:
        ranging, is_repeated = loop.ranging, tested is not Way.KEYED
        if not ranging:
            yield from self._block(loop.body, tested if self._is_short(loop) else Way.PAIRS)
        elif self._is_bound(loop, ranging.column, ranging.bounds):
            yield Use(Way.ADDED if ranging.adds else Way.RANGE, is_repeated)
        elif ranging.second_bound and self._is_bound(loop, ranging.second, [ranging.second_bound]):
            yield Use(Way.PRUNING, is_repeated)
        else:
            is_same = ranging.adds or tested is Way.PAIRS
            yield from self._block(loop.body, tested if is_same else Way.FILTER)

    def _is_short(self, loop: Loop) -> bool:
        table = self._tables[loop.table]
        given = table.few.union(loop.columns)
        return len(given) == table.width or any(columns <= given for columns in table.bounds)

    def _is_bound(self, loop: Loop, column: int | None, bounds: Iterable[Bound]) -> bool:
        """A loop that adds up has no register for its column, so that is found in its atom."""
        variables = (
            atom.variables[column]
            for atom in self._atoms
            if column is not None
            and atom.table is self._tables[loop.table]
            and tuple(atom.variables[c] for c in loop.columns) == loop.key
            and set(loop.out) <= set(atom.variables)
        )
        return any(as_test(bound, v) == self._test for v in variables for bound in bounds)

    def _is_test(self, check: Check) -> bool:
        subject, variables, positive = self._test
        assert isinstance(subject, Predicate)
        return check[:4] == (subject.test, positive, variables, subject.function)

    def _is_solution(self, check: Check) -> bool:
        subject, variables, _ = self._test
        assert isinstance(subject, Predicate)
        return (
            check.test == Test.SOLVE
            and check.subject in subject.solvers
            and set(check.arguments) == set(variables)
        )
