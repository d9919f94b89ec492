"""The disjunctive normal form of a formula's propositional skeleton."""

from math import prod
from typing import Any, NamedTuple, TypeAlias

from ..errors import LimitError
from ..isub.products import bound_by, guards
from ..isub.tables import SAME
from .formula import (
    Aggregate,
    AnyOf,
    Formula,
    Let,
    Literal,
    Some,
    Step,
    conjuncts,
    free_variables,
    walk,
)

#: A conjunction that would multiply out to more than this keeps its disjunctions as relations.
MAX_PRODUCT = 32
MAX_DISJUNCTS = 1024


class Disjunct(NamedTuple):
    variables: tuple[int, ...]  # existential; they must take a value even if nothing mentions them
    literals: tuple[Literal, ...]
    nested: tuple[Some, ...]  # each will be a derived relation
    steps: tuple[Step, ...]


#: A leaf, an existential variable, or whether all parts must hold and the parts.
_Skeleton: TypeAlias = "Literal | Some | Step | int | tuple[bool, list[_Skeleton]]"


def disjuncts(formula: Formula, makes_values: bool = False) -> list[Disjunct]:
    """If the formula `makes_values`, a variable may have one that is not in the universe."""
    skeleton = _skeleton(formula, makes_values)
    if _size(skeleton) > MAX_DISJUNCTS:
        raise LimitError(
            f"the formula has more than {MAX_DISJUNCTS:,} disjuncts; use `in` or a relation"
        )
    return [
        Disjunct(
            tuple(leaf for leaf in leaves if isinstance(leaf, int)),
            tuple(leaf for leaf in leaves if isinstance(leaf, Literal)),
            tuple(leaf for leaf in leaves if isinstance(leaf, Some)),
            tuple(leaf for leaf in leaves if isinstance(leaf, Let | Aggregate)),
        )
        for leaves in _multiply_out(skeleton)
    ]


def _skeleton(formula: Formula, makes_values: bool) -> _Skeleton:
    parts, variables = conjuncts(formula)
    if len(parts) == 1 and isinstance(parts[0], AnyOf):
        cases: list[_Skeleton] = [_skeleton(part, makes_values) for part in parts[0].parts]
        return False, [(True, [*variables, case]) for case in cases]
    leaves: list[_Skeleton] = [
        *variables,
        *(p for p in parts if isinstance(p, Literal | Some | Let | Aggregate)),
    ]
    choices = [part for part in parts if isinstance(part, AnyOf)]
    bound = bound_by(part.factor for part in parts if isinstance(part, Literal))
    must_open = [choice for choice in choices if makes_values and _supplied(choice) - bound]
    opened = {
        c: _skeleton(c, makes_values) for c in choices if c in must_open or not _is_relation(c)
    }
    if prod(map(_size, opened.values())) > MAX_PRODUCT:
        opened = {choice: opened[choice] for choice in must_open}
    return True, leaves + [opened.get(choice, Some((), choice)) for choice in choices]


def _supplied(choice: AnyOf) -> set[int]:
    """The variables that one case may take from outside the universe. A relation of all the cases
    would lack those values where another case leaves the variable free."""
    found = set[int]()
    for part in walk(choice):
        if isinstance(part, Literal) and part.factor.positive:
            found.update(variable for variable, _ in part.solutions)
            if part.factor.subject is SAME or part.has_made_values:
                found.update(part.factor.variables)
    return found & free_variables(choice)


def _is_relation(choice: AnyOf) -> bool:
    """Every case lies within one atom, so that their union is no larger than the data."""
    variables = free_variables(choice)
    return len(variables) <= 1 or all(
        guards((p.factor for p in conjuncts(case)[0] if isinstance(p, Literal)), variables)
        for case in choice.parts
    )


def _size(skeleton: _Skeleton) -> int:
    if not isinstance(skeleton, tuple):
        return 1
    return prod(map(_size, skeleton[1])) if skeleton[0] else sum(map(_size, skeleton[1]))


def _multiply_out(skeleton: _Skeleton) -> list[list[_Skeleton]]:
    """sympy takes half a second to import, so it is asked only where there is work to do."""
    if not isinstance(skeleton, tuple):
        return [[skeleton]]
    is_conjunction, parts = skeleton
    if not is_conjunction:
        return [leaves for part in parts for leaves in _multiply_out(part)]
    if all(_size(part) == 1 for part in parts):
        return [[leaf for part in parts for leaf in _multiply_out(part)[0]]]
    return _ask_sympy(skeleton)


def _ask_sympy(skeleton: _Skeleton) -> list[list[_Skeleton]]:
    """Leaves are opaque symbols, since `not x < y` is not `x >= y`. Nothing is minimised."""
    from sympy import And, Or, Symbol, false, to_dnf

    numbers: dict[_Skeleton, int] = {}

    def expression(node: _Skeleton) -> Any:
        if isinstance(node, tuple):
            return (And if node[0] else Or)(*map(expression, node[1]))
        return Symbol(str(numbers.setdefault(node, len(numbers))))

    normal = to_dnf(expression(skeleton))
    terms = [] if normal is false else Or.make_args(normal)
    leaves = list(numbers)
    ordered = sorted(sorted(int(symbol.name) for symbol in term.free_symbols) for term in terms)
    return [[leaves[number] for number in term] for term in ordered]
