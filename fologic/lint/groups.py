"""Variables that an aggregate shares with the formula around it, or fails to, by mistake."""

from collections import Counter
from collections.abc import Iterator
from difflib import SequenceMatcher
from string import digits

from ..logic.formula import Aggregate, Formula, Let, Literal, Resolved, literals, parts_of, walk
from ..logic.scopes import free_names
from ..logic.signature import Column
from ..syntax import tree as s
from ..syntax.printer import show
from .limits import Remark, limited
from .rows import identifying


def suspect_groups(resolved: Resolved) -> list[Remark]:
    return list(dict.fromkeys(_of_formula(resolved.formula, set(), resolved)))


def mentioned_once(resolved: Resolved) -> set[int]:
    """The written variables that occur once. Those of an aggregate have namesakes outside it."""
    counts = {v: resolved.mentions[written] for v, written in enumerate(resolved.variables)}
    steps = [part for part in walk(resolved.formula) if isinstance(part, Let | Aggregate)]
    for aggregate in (step for step in steps if isinstance(step, Aggregate)):
        inside = Counter(_mentions(aggregate.source))
        own = {v for atom in literals(aggregate.body) for v, _ in atom.places} - aggregate.inputs
        counts |= {variable: inside[resolved.variables[variable]] for variable in own}
    return {v for v, count in counts.items() if count == 1} - {step.variable for step in steps}


def _mentions(node: s.Node) -> Iterator[s.Variable]:
    if isinstance(node, s.Variable):
        yield node
    for child in [node.body] if isinstance(node, s.Quantified) else s.children(node):
        yield from _mentions(child)


def _of_formula(formula: Formula, around: set[int], resolved: Resolved) -> Iterator[Remark]:
    if not any(isinstance(part, Aggregate) for part in walk(formula)):
        return
    if isinstance(formula, Aggregate):
        yield from _of_operand(formula, resolved)
        yield from _of_missing_group(formula, resolved)
        for variable in sorted(formula.inputs - around):
            written = resolved.variables[variable]
            yield (
                f"{written.name} groups {show(formula.source)}, but no atom outside limits it, so"
                " it ranges over every value in the database; add an atom that lists the groups",
                written.place,
            )
        around = around | formula.inputs
    around = around | limited(formula, always=True)
    for part in parts_of(formula):
        yield from _of_formula(part, around, resolved)


def _of_operand(aggregate: Aggregate, resolved: Resolved) -> Iterator[Remark]:
    """Part of an operand may well be in the group; but not all, nor a column joined to itself."""
    source = aggregate.source
    if source.operand is None or (source.function == "count" and not source.distinct):
        return
    names = free_names(source.operand)
    shared = {v for v in aggregate.inputs if resolved.variables[v].name in names}
    atoms = [atom for atom in literals(aggregate.body) if atom.factor.positive]
    outside = {place for atom in _outside(resolved.formula) for place in atom.places}
    for variable, column in (place for atom in atoms for place in atom.places):
        if variable in shared and (len(shared) == len(names) or (variable, column) in outside):
            name = resolved.variables[variable].name
            yield (
                f"{name} is also used outside {show(source)}, so that takes only the rows with"
                f" the same {name}; to take all of them, give it another name inside",
                names[name].place,
            )


def _of_missing_group(aggregate: Aggregate, resolved: Resolved) -> Iterator[Remark]:
    """A local that is used once, and looks like one outside. That of a key only names rows."""
    outside = [
        p for atom in _outside(resolved.formula) if atom.factor.positive for p in atom.places
    ]
    if aggregate.inputs or not outside:
        return
    once, names = mentioned_once(resolved), resolved.variables
    atoms = [atom for atom in literals(aggregate.body) if atom.factor.positive]
    for variable, column in (place for atom in atoms for place in atom.places):
        if variable not in once or list(identifying(column[0])) == [column[1]]:
            continue
        local = names[variable]
        meant = [v for v, _ in outside if _is_near(local.name, names[v].name)]
        meant += [v for v, other in outside if _is_like(column, other, names[v].name)]
        if meant and (name := names[meant[0]].name).lower() != "now":
            yield (
                f"{local.name} occurs once, so {show(aggregate.source)} has no group and is the"
                f" same for every {name}; write {name} to group by it, or _ for any value",
                local.place,
            )


def _is_near(one: str, other: str) -> bool:
    """`c` and `c2` differ on purpose."""
    if one.rstrip(digits) == other.rstrip(digits):
        return False
    short, long = sorted((one.lower(), other.lower()), key=len)
    return long.startswith(short) or SequenceMatcher(None, short, long).ratio() >= 0.75


def _is_like(column: Column, other: Column, variable: str) -> bool:
    """Whether a column is named like another, its variable, or the relation that it identifies."""
    name, (relation, position) = column[0].columns[column[1]].lower(), other
    names = [variable, relation.columns[position]]
    if position in identifying(relation):
        names += [relation.name, f"{relation.name}_{relation.columns[position]}"]
    return name in map(str.lower, names)


def _outside(formula: Formula) -> Iterator[Literal]:
    """Of every aggregate."""
    if isinstance(formula, Literal):
        yield formula
    for part in () if isinstance(formula, Aggregate) else parts_of(formula):
        yield from _outside(part)
