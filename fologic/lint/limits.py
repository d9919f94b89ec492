"""Which variables a formula keeps from ranging over every value in the database."""

from typing import TypeAlias

from ..errors import Place
from ..isub.tables import Predicate
from ..kernel.program import Test
from ..logic.formula import Aggregate, All, AnyOf, Formula, Let, Literal, Some

Remark: TypeAlias = tuple[str, Place | None]


def limited(formula: Formula, always: bool) -> set[int]:
    """The variables that a positive atom or an equation limits: in each alternative, or in some."""
    match formula:
        case Literal((subject, variables, positive) as factor):
            is_equation = isinstance(subject, Predicate) and subject.test is Test.SAME
            solved = {variable for variable, _ in formula.solutions}
            return set(variables) if positive and (factor.is_atom or is_equation) else solved
        case Let() | Aggregate():
            return {formula.variable}
        case Some(_, body, _, positive):
            return limited(body, always) if positive else set()
        case AnyOf(parts) if always and parts:
            return set.intersection(*(limited(part, always) for part in parts))
        case All(parts) | AnyOf(parts):
            return set[int]().union(*(limited(part, always) for part in parts))
