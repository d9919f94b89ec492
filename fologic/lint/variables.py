"""Variables and quantifiers that seldom mean what they say, whatever the data."""

from collections.abc import Iterator
from typing import TypeAlias

from ..errors import Place
from ..isub.products import scope
from ..isub.tables import Predicate
from ..kernel.program import Test
from ..logic.formula import (
    Aggregate,
    All,
    AnyOf,
    Formula,
    Let,
    Literal,
    Resolved,
    Some,
    conjuncts,
    free_variables,
    literals,
    parts_of,
)
from ..syntax import tree as s

Remark: TypeAlias = tuple[str, Place | None]


def suspect_variables(resolved: Resolved) -> list[Remark]:
    """The first two kinds also leave variables unlimited, which is then no news."""
    nodes = resolved.quantifiers if resolved.relations else ()
    of_quantifiers = [remark for node in nodes for remark in _of_quantifier(node, resolved)]
    of_results = list(dict.fromkeys(_of_results(Some(resolved.head, resolved.formula), resolved)))
    return of_quantifiers or of_results or [*_of_answer_variables(resolved), *_of_groups(resolved)]


def _of_answer_variables(resolved: Resolved) -> Iterator[Remark]:
    in_atoms = scope(literal.factor for literal in literals(resolved.formula) if literal.relation)
    unlimited = in_atoms - _limited(resolved.formula, always=True)
    for variable in resolved.head:
        name, place = (written := resolved.variables[variable]).name, written.place
        is_alone = resolved.has_free and resolved.mentions[written] == 1
        if resolved.has_free and name in ("None", "nil"):
            yield f"{name} is a variable here; for a missing value write null", place
        elif is_alone and (resolved.beside_exists or (in_atoms and variable not in in_atoms)):
            yield f"{name} is a free variable that occurs once{_advice(name, resolved)}", place
        elif variable in unlimited and (cause := _why_unlimited(variable, resolved)):
            yield cause.format(name), place


def _advice(name: str, resolved: Resolved) -> str:
    for relation in resolved.relations.values():
        if name in relation.columns:
            return f"; for the column, write {relation.name}({name}: {name}) and compare that"
    return f', so the answers are its values; for text write "{name}", and for any value write _'


def _why_unlimited(variable: int, resolved: Resolved) -> str | None:
    if resolved.refutes and not resolved.has_free:
        return None  # the user has written forall
    if resolved.refutes:
        return (
            "this is required of every value in the database, since no premise limits {0};"
            " write premise -> conclusion, and for some value _ or exists {0}."
        )
    if variable in _limited(resolved.formula, always=False):
        return (
            "{} is limited on only one side of an or, so it ranges over every value in the"
            " database; check the parentheses"
        )
    return (
        "{} occurs only under not, so it ranges over every value in the database;"
        " write _ to say that there is no such row"
    )


def _limited(formula: Formula, always: bool) -> set[int]:
    """The variables that a positive atom or an equation limits: in each alternative, or in some."""
    match formula:
        case Literal((subject, variables, positive) as factor):
            is_equation = isinstance(subject, Predicate) and subject.test is Test.SAME
            solved = {variable for variable, _ in formula.solutions}
            return set(variables) if positive and (factor.is_atom or is_equation) else solved
        case Let() | Aggregate():
            return {formula.variable}
        case Some(_, body, _, positive):
            return _limited(body, always) if positive else set()
        case AnyOf(parts) if always and parts:
            return set.intersection(*(_limited(part, always) for part in parts))
        case All(parts) | AnyOf(parts):
            return set[int]().union(*(_limited(part, always) for part in parts))


def _of_results(formula: Formula, resolved: Resolved) -> Iterator[Remark]:
    """A variable that only an equation gives, which cannot then be a value that no row has."""
    if isinstance(formula, Some):
        equations = (
            factor
            for factor in (literal.factor for literal in literals(formula))
            if factor.positive and isinstance(factor.subject, Predicate) and factor.subject.solvers
        )
        unlimited = set(formula.variables) - _limited(formula.body, always=False)
        for variable in sorted(unlimited & scope(equations)):
            name, place = resolved.variables[variable].name, resolved.variables[variable].place
            yield (
                f"{name} can only be a value that is in the database, as arithmetic makes no new"
                f" ones; for a missing row, write not exists {name}. R({name}) and {name} = ...",
                place,
            )
    for part in parts_of(formula):
        yield from _of_results(part, resolved)


def _of_groups(resolved: Resolved) -> Iterator[Remark]:
    """A variable that was meant to fill a column or to filter, and splits the count instead."""
    parts = conjuncts(resolved.formula)[0]
    counts = [part for part in parts if isinstance(part, Some) and part.least > 1]
    outside = set[int]().union(*(free_variables(part) for part in parts if part not in counts))
    for part in counts if outside else ():
        filtered = scope(literal.factor for literal in literals(part) if not literal.relation)
        for variable in sorted(free_variables(part).intersection(resolved.head) - outside):
            written = resolved.variables[variable]
            if resolved.has_free and (variable in filtered or resolved.mentions[written] == 1):
                yield (
                    f"{written.name} is free, so there is a separate count for each of its values;"
                    f" to count across them, put exists {written.name}. inside the count",
                    written.place,
                )


def _of_quantifier(node: s.Quantified, resolved: Resolved) -> Iterator[Remark]:
    for variable in node.variables:
        if not resolved.mentions[variable]:
            yield f"{variable.name} is quantified, but never used", variable.place
    match node.quantifier, node.body:
        case "exists", s.Implies():
            yield (
                "exists before -> is true of any value that fails the premise; write and",
                node.place,
            )
        case "forall", s.And((s.Atom(), *_)):
            yield (
                "forall before and demands this of every value in the database; write ->",
                node.place,
            )
