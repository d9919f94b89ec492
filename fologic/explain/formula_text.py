"""Writes resolved formulas as text."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from itertools import chain, count
from typing import Any

from ..isub.tables import Predicate
from ..logic.formula import (
    Aggregate,
    All,
    AnyOf,
    Formula,
    Literal,
    Resolved,
    Some,
    Step,
    Supply,
    walk,
)
from ..logic.normal import Disjunct
from ..syntax import tree as s
from ..syntax.printer import show
from ..values import Value


def formula_text(formula: Formula, resolved: Resolved, values: Mapping[str, Value] = {}) -> str:
    """`values` are shown in place of the free variables of these names."""
    constants = {name: s.Constant(value) for name, value in values.items()}
    return _Writer(resolved, resolved.variables).text(formula, constants)


def term_text(term: s.Term, values: Mapping[str, Value]) -> str:
    return show(_substitute(term, {name: s.Constant(value) for name, value in values.items()}))


def disjunct_text(disjunct: Disjunct, resolved: Resolved) -> str:
    """Its quantifiers have been pulled out, so namesakes must be told apart."""
    whole = Some(disjunct.variables, All((*disjunct.literals, *disjunct.nested)))
    return _Writer(resolved, distinct_names(resolved)).text(whole, {})


def step_text(step: Step, resolved: Resolved) -> str:
    """What its variable stands for. An avg is a sum and a count."""
    source = step.source
    if isinstance(step, Aggregate):
        source = replace(step.source, function=step.function)
    return show(_Writer(resolved, distinct_names(resolved)).renamed(source, step.inputs, {}))


def steps_of(resolved: Resolved) -> dict[int, Supply]:
    """By their variables, which nobody wrote."""
    return {p.variable: p for p in walk(resolved.formula) if isinstance(p, Supply)}


def written_variables(variables: Iterable[int], steps: Mapping[int, Supply]) -> set[int]:
    """With the inputs of each step in place of its variable."""
    each = (written_variables(steps[v].inputs, steps) if v in steps else {v} for v in variables)
    return set[int]().union(*each)


def distinct_names(resolved: Resolved) -> list[s.Variable]:
    """For each variable. The answer variables keep theirs, and a second x becomes x_2."""
    names, steps = list(resolved.variables), steps_of(resolved)
    for variable, step in steps.items():
        if isinstance(step, Aggregate):
            names[variable] = s.Variable(step.function)
    written, taken = {variable.name for variable in names}, set[str]()
    for number in dict.fromkeys(
        [*resolved.head, *sorted(range(len(names)), key=steps.__contains__)]
    ):
        if (name := names[number].name) in taken:
            name = unused_name(name, taken | written)
            names[number] = s.Variable(name)
        taken.add(name)
    return names


def unused_name(stem: str, taken: Container[str]) -> str:
    names = chain([stem], (f"{stem}_{repeat}" for repeat in count(2)))
    return next(name for name in names if name not in taken)


class _Writer:
    """A step is not shown, as its term stands in the literal that it serves."""

    def __init__(self, resolved: Resolved, shown: Sequence[s.Variable]) -> None:
        self._written, self._shown, self._steps = resolved.variables, shown, steps_of(resolved)

    def renamed(
        self, node: s.Node, variables: Iterable[int], constants: Mapping[str, s.Node]
    ) -> Any:
        mentioned = written_variables(variables, self._steps)
        names = {self._written[variable].name: self._shown[variable] for variable in mentioned}
        return _substitute(node, {**names, **constants})

    def text(self, formula: Formula, constants: Mapping[str, s.Node], nested: bool = False) -> str:
        match formula:
            case Literal(factor, source, negated):
                mentioned = (*factor.variables, *(variable for variable, _ in formula.places))
                source = self.renamed(source, mentioned, constants)
                is_plain = isinstance(factor.subject, Predicate) and not factor.subject.function
                if negated and is_plain and getattr(source, "operator", "") in ("=", "!="):
                    return show(replace(source, operator="!=" if source.operator == "=" else "="))
                return show(s.Not(source) if negated else source)
            case Some(variables, body, least, positive):
                bound = [self._shown[v] for v in variables if v not in self._steps]
                if not bound:
                    return self.text(body, constants, nested)
                words = (
                    ("exists", "not exists")
                    if least == 1
                    else (f"at least {least}", f"at most {least - 1}")
                )
                inside = {name: c for name, c in constants.items() if s.Variable(name) not in bound}
                text = f"{words[not positive]} {', '.join(map(show, bound))}. "
                text += self.text(body, inside)
            case All(()) | AnyOf(()):
                return "true" if isinstance(formula, All) else "false"
            case All(parts) | AnyOf(parts):
                shown = [part for part in parts if not isinstance(part, Supply)]
                word = " and " if isinstance(formula, All) else " or "
                text = word.join(self.text(part, constants, len(shown) > 1) for part in shown)
                nested &= len(shown) > 1 or len(shown) == len(parts)
        return f"({text})" if nested else text


def _substitute(node: Any, values: Mapping[str, s.Node]) -> Any:
    if isinstance(node, s.Variable) and node.name in values:
        return values[node.name]
    if isinstance(node, s.Optional) and isinstance(values.get(node.variable.name), s.Constant):
        return values[node.variable.name]
    if isinstance(node, s.Quantified):  # in an aggregate
        values = {name: v for name, v in values.items() if s.Variable(name) not in node.variables}
    if isinstance(node, tuple):
        return tuple(_substitute(part, values) for part in node)
    if not isinstance(node, s.Node):
        return node
    return replace(
        node, **{f.name: _substitute(getattr(node, f.name), values) for f in fields(node)}
    )
