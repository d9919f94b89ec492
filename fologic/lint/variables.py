"""Variables and quantifiers that seldom mean what they say, whatever the data."""

from collections.abc import Iterator

from ..isub.products import scope
from ..isub.tables import SAME, Predicate
from ..logic.formula import (
    Aggregate,
    Formula,
    Now,
    Resolved,
    Some,
    conjuncts,
    free_variables,
    literals,
    parts_of,
    walk,
)
from ..syntax import tree as s
from .groups import mentioned_once, suspect_groups
from .limits import Remark, limited


def suspect_variables(resolved: Resolved) -> list[Remark]:
    """The first three kinds also leave variables unlimited, which is then no news."""
    nodes = resolved.quantifiers if resolved.relations else ()
    of_quantifiers = [remark for node in nodes for remark in _of_quantifier(node, resolved)]
    of_results = list(dict.fromkeys(_of_results(Some(resolved.head, resolved.formula), resolved)))
    first = of_quantifiers or suspect_groups(resolved) or of_results
    return first or [*_of_answer_variables(resolved), *_of_groups(resolved)]


def _of_answer_variables(resolved: Resolved) -> Iterator[Remark]:
    in_atoms = scope(literal.factor for literal in literals(resolved.formula) if literal.relation)
    unlimited = in_atoms - limited(resolved.formula, always=True)
    alone = mentioned_once(resolved) - _computed(resolved.formula)
    for variable in resolved.head:
        name, place = resolved.variables[variable].name, resolved.variables[variable].place
        is_alone = resolved.has_free and variable in alone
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
    if variable in limited(resolved.formula, always=False):
        return (
            "{} is limited on only one side of an or, so it ranges over every value in the"
            " database; check the parentheses"
        )
    return (
        "{} occurs only under not, so it ranges over every value in the database;"
        " write _ to say that there is no such row"
    )


def _computed(formula: Formula) -> set[int]:
    """The variables that may take the value of an expression, an aggregate or `now`."""
    results = {part.variable for part in walk(formula) if isinstance(part, Aggregate | Now)}
    found = set[int]()
    for literal in literals(formula):
        subject, variables, positive = literal.factor
        found.update(variable for variable, _ in literal.solutions)
        if subject is SAME and positive and results.intersection(variables):
            found.update(variables)
    return found


def _of_results(formula: Formula, resolved: Resolved) -> Iterator[Remark]:
    """A variable that is only inside an equation, which makes no value for it."""
    if isinstance(formula, Some):
        equations = (
            factor
            for factor in (literal.factor for literal in literals(formula))
            if factor.positive and isinstance(factor.subject, Predicate) and factor.subject.solvers
        )
        unlimited = set(formula.variables) - limited(formula.body, always=False)
        for variable in sorted(unlimited & scope(equations)):
            name, place = resolved.variables[variable].name, resolved.variables[variable].place
            yield (
                f"{name} can only be a value that is in the database, as an equation gives a new"
                f" one only to a variable that is alone on one side; write {name} = ...",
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
