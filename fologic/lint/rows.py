"""Aggregates that run over fewer rows than they seem to: one at most, or a define's merged ones."""

from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from typing import TypeAlias

from ..isub.tables import SAME
from ..logic.conditions import compare
from ..logic.formula import Aggregate, AnyOf, Formula, Let, Literal, Resolved, conjuncts, walk
from ..logic.operands import variables_of
from ..logic.signature import Signature
from ..syntax.printer import show
from .limits import Remark

#: The body of the define with this name, or None for a stored relation.
Defined: TypeAlias = Callable[[str], Resolved | None]


def identifying(relation: Signature) -> Sequence[int]:
    """The columns that tell its rows apart: by its key, or else to judge by their names."""
    named = [c for c, name in enumerate(relation.columns) if name.lower() in ("id", "row")]
    return relation.key or named[:1] or range(len(relation.columns))


def suspect_rows(resolved: Resolved, defined: Defined) -> Iterator[Remark]:
    for part in walk(resolved.formula):
        if isinstance(part, Aggregate) and part.source.function == "count":
            yield from _of_count(part, resolved)
        elif isinstance(part, Aggregate) and part.operand is not None:
            yield from _of_sum(part, set(variables_of(part.operand)), defined)


def _of_count(count: Aggregate, resolved: Resolved) -> Iterator[Remark]:
    """A count by the key alone is left in peace: it is the usual way to say that it is one."""
    if len(count.rows) != 1 or not (relation := (atom := count.rows[0]).relation):
        return
    group = {column: v for v, (_, column) in atom.places if v in count.inputs}
    needed = set(relation.key or range(len(relation.columns)))
    if relation.copies or len(group) <= max(len(relation.key), 1) or not needed <= group.keys():
        return
    if set(count.locals) <= {v for v, _ in atom.places} and _needs_more(count, resolved.formula):
        spare = relation.key or sorted(group)
        names = ", ".join(resolved.variables[group[column]].name for column in spare)
        yield (
            f"this can never match: {show(count.source)} is at most 1, since the variables that are"
            f" also used outside it ({names}) pick one row; inside it, write _ or another name for"
            " what may differ",
            count.source.place,
        )


def _needs_more(count: Aggregate, formula: Formula) -> bool:
    """Whether it is compared with a constant in a way that fails for both 0 and 1."""
    tests = [part for part in walk(formula) if isinstance(part, Literal) and part.comparator]
    same = [set(t.factor.variables) for t in tests if t.factor.subject is SAME and not t.negated]
    names = {count.variable}.union(*(pair for pair in same if count.variable in pair))

    def fails(test: Literal, number: int) -> bool:
        a, b = ((number,) if each in names else each for each in test.operands)
        return compare(test.comparator, a, b) is test.negated

    return any(fails(t, 0) and fails(t, 1) for t in tests if names & set(t.factor.variables))


def _of_sum(total: Aggregate, added: Set[int], defined: Defined) -> Iterator[Remark]:
    added = _sources(added, conjuncts(total.body)[0])
    for variable, (relation, column) in (place for atom in total.rows for place in atom.places):
        body = defined(relation.name) if variable in added else None
        if body and (lost := _merged(body, body.head[column], defined)):
            yield (
                f"{relation.name} is a set, so {show(total.source)} takes equal values from"
                f" different rows of {lost} only once; keep a key of {lost} in the head of"
                f" {relation.name}, or aggregate over {lost} itself",
                total.source.place,
            )


def _merged(body: Resolved, value: int, defined: Defined) -> str | None:
    """A relation that the value comes from, and whose rows the head does not tell apart."""
    parts = conjuncts(body.formula)[0]
    options = [option for part in parts if isinstance(part, AnyOf) for option in part.parts]
    for case in [[*parts, *conjuncts(option)[0]] for option in options] or [parts]:
        known = _determined(body.head, case, defined)
        groups = {v for part in case if isinstance(part, Aggregate) for v in part.inputs}
        for variable in sorted(_sources({value}, case) - (groups & known)):
            givers = [atom for atom in _atoms(case) if variable in atom.arguments]
            if givers and not any(_is_one_row(atom, known, defined) for atom in givers):
                return givers[0].relation.name if givers[0].relation else None
    return None


def _atoms(parts: Iterable[Formula]) -> list[Literal]:
    return [p for p in parts if isinstance(p, Literal) and p.relation and p.factor.positive]


def _equations(parts: Iterable[Formula]) -> Iterator[tuple[int, set[int]]]:
    """Each variable that is a function of others, with those."""
    for part in parts:
        if isinstance(part, Let | Aggregate):
            yield part.variable, part.inputs
        elif isinstance(part, Literal):
            yield from ((v, set(variables_of(operand))) for v, operand in part.solutions)
            if part.factor.subject is SAME and part.factor.positive:
                a, b = part.factor.variables
                yield from ((a, {b}), (b, {a}))


def _sources(variables: Set[int], parts: Sequence[Formula]) -> set[int]:
    found, equations = set(variables), list(_equations(parts))
    while more := {each for v, inputs in equations if v in found for each in inputs} - found:
        found |= more
    return found


def _determined(given: Iterable[int], parts: Sequence[Formula], defined: Defined) -> set[int]:
    known, equations = set(given), list(_equations(parts))
    while True:
        more = {variable for variable, inputs in equations if inputs <= known}
        rows = [atom for atom in _atoms(parts) if _is_one_row(atom, known, defined)]
        more.update(variable for atom in rows for variable, _ in atom.places)
        if more <= known:
            return known
        known |= more


def _is_one_row(atom: Literal, known: Set[int], defined: Defined) -> bool:
    """A define's rows are judged by the stored ones in its body, and by no deeper define."""
    assert atom.relation
    fixed = {c for c, a in enumerate(atom.arguments) if isinstance(a, tuple) or a in known}
    if body := defined(atom.relation.name):
        given, parts = (body.head[column] for column in fixed), conjuncts(body.formula)[0]
        if _determined(given, parts, lambda _: None).issuperset(body.head):
            return True
    return fixed.issuperset(identifying(atom.relation))
