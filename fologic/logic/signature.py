"""What formulas need to know of a relation, and the atom that some arguments make of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ..isub.products import rename, scope
from ..isub.tables import IS_NULL, SAME, Factor, Product, Stored, Term, comparison
from ..isub.views import Facts, view
from ..kernel.program import Test
from ..values import Value

#: A variable, a constant in a tuple, or None for any value or null.
Argument: TypeAlias = int | tuple[Value] | None


@dataclass(frozen=True, eq=False)
class Signature:
    name: str
    columns: tuple[str, ...]
    atom: Factor  # its rows without nulls; variable i is column i
    holed: Stored | None = None  # the rows with nulls, unless the relation is derived
    key: tuple[int, ...] = ()
    has_constants: bool = False  # so it may hold values that are not in the universe
    origins: tuple[tuple[Column, ...], ...] = ()  # the stored columns behind each derived one
    body: Term | None = None  # of a derived relation that one update can change in many rows

    def select(self, arguments: Sequence[Argument]) -> Factor:
        """A narrow, plain atom: constants and open columns are a selection and a projection."""
        variables = tuple(dict.fromkeys(a for a in arguments if isinstance(a, int)))
        if all(isinstance(argument, int) for argument in arguments):
            return rename(
                [self.atom], {c: a for c, a in enumerate(arguments) if isinstance(a, int)}
            )[0]

        head = tuple(map(arguments.index, variables))
        tests = []
        for column, argument in enumerate(arguments):
            if isinstance(argument, tuple):
                tests.append(Factor(comparison(Test.SAME, right=argument), (column,)))
            elif argument is not None and column not in head:
                tests.append(Factor(SAME, (arguments.index(argument), column)))
        terms = [] if (None,) in arguments else [Term(1, head, (self.atom, *tests))]
        if self.holed and (None in arguments or (None,) in arguments):
            tests += [Factor(IS_NULL, (column,), False) for column in head]
            terms.append(Term(1, head, (Factor(self.holed, tuple(range(len(arguments)))), *tests)))

        if any(arguments[column] is None for column in self.key or range(len(arguments))):
            return view(terms, variables, threshold=1)
        key = frozenset(
            i for i, v in enumerate(variables) if any(arguments[c] == v for c in self.key)
        )
        return view(terms, variables, facts=Facts(is_set=True, keys=(key,) if key else ()))

    def unfold(self, arguments: Sequence[Argument], fresh: Callable[[], int]) -> Product:
        """The body in place of the atom, with new variables for those that are not arguments."""
        assert self.body
        _, head, factors = self.body
        names = {variable: fresh() for variable in sorted(scope(factors))}
        equations = [
            Factor(SAME, (argument, names[variable]))
            if isinstance(argument, int)
            else Factor(comparison(Test.SAME, right=argument), (names[variable],))
            for variable, argument in zip(head, arguments, strict=True)
            if argument is not None
        ]
        return *rename(factors, names), *equations


Column: TypeAlias = tuple[Signature, int]
