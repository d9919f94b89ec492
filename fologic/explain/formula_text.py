"""Writes resolved formulas as text."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from itertools import count
from typing import Any

from ..isub.tables import Predicate
from ..logic.formula import All, AnyOf, Formula, Literal, Resolved, Some
from ..logic.normal import Disjunct
from ..syntax import tree as s
from ..syntax.printer import show
from ..values import Value


def formula_text(formula: Formula, resolved: Resolved, values: Mapping[str, Value] = {}) -> str:
    """`values` are shown in place of the free variables of these names."""
    constants = {name: s.Constant(value) for name, value in values.items()}
    return _text(formula, resolved.variables, resolved.variables, constants)


def disjunct_text(disjunct: Disjunct, resolved: Resolved) -> str:
    """Its quantifiers have been pulled out, so namesakes must be told apart."""
    whole = Some(disjunct.variables, All((*disjunct.literals, *disjunct.nested)))
    return _text(whole, resolved.variables, distinct_names(resolved), {})


def distinct_names(resolved: Resolved) -> list[s.Variable]:
    """For each variable. The answer variables keep theirs, and a second x becomes x_2."""
    names = list(resolved.variables)
    written, taken = {variable.name for variable in names}, set[str]()
    for number in dict.fromkeys([*resolved.head, *range(len(names))]):
        if (name := names[number].name) in taken:
            fresh = (f"{name}_{repeat}" for repeat in count(2))
            name = next(each for each in fresh if each not in taken and each not in written)
            names[number] = s.Variable(name)
        taken.add(name)
    return names


def _text(
    formula: Formula,
    written: Sequence[s.Variable],
    shown: Sequence[s.Variable],
    constants: Mapping[str, s.Node],
    nested: bool = False,
) -> str:
    match formula:
        case Literal(factor, source, negated):
            mentioned = (*factor.variables, *(variable for variable, _ in formula.places))
            renamed = {written[variable].name: shown[variable] for variable in mentioned}
            source = _substitute(source, {**renamed, **constants})
            is_plain = isinstance(factor.subject, Predicate) and not factor.subject.function
            if negated and is_plain and getattr(source, "operator", "") in ("=", "!="):
                return show(replace(source, operator="!=" if source.operator == "=" else "="))
            return show(s.Not(source) if negated else source)
        case Some((), body):
            return _text(body, written, shown, constants, nested)
        case Some(variables, body, least, positive):
            words = (
                ("exists", "not exists")
                if least == 1
                else (f"at least {least}", f"at most {least - 1}")
            )
            bound = [shown[variable] for variable in variables]
            inside = {name: c for name, c in constants.items() if s.Variable(name) not in bound}
            text = f"{words[not positive]} {', '.join(map(show, bound))}. "
            text += _text(body, written, shown, inside)
        case All(()) | AnyOf(()):
            return "true" if isinstance(formula, All) else "false"
        case All(parts) | AnyOf(parts):
            word = " and " if isinstance(formula, All) else " or "
            text = word.join(
                _text(part, written, shown, constants, len(parts) > 1) for part in parts
            )
    return f"({text})" if nested else text


def _substitute(node: Any, values: Mapping[str, s.Node]) -> Any:
    if isinstance(node, s.Variable) and node.name in values:
        return values[node.name]
    if isinstance(node, tuple):
        return tuple(_substitute(part, values) for part in node)
    if not isinstance(node, s.Node):
        return node
    return replace(
        node, **{f.name: _substitute(getattr(node, f.name), values) for f in fields(node)}
    )
