"""Writes resolved formulas as text."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from ..isub.tables import Predicate
from ..values import Value
from . import syntax
from .formula import All, AnyOf, Formula, Literal, Some
from .normal import Disjunct
from .printer import show
from .resolve import Resolved


def formula_text(
    formula: Formula, resolved: Resolved, values: Mapping[str, Value] = {}, nested: bool = False
) -> str:
    """`values` are shown in place of the free variables of these names."""
    match formula:
        case Literal(factor, source, negated):
            source = _substitute(source, values)
            is_plain = isinstance(factor.subject, Predicate) and not factor.subject.function
            if negated and is_plain and getattr(source, "operator", "") in ("=", "!="):
                return show(replace(source, operator="!=" if source.operator == "=" else "="))
            return show(syntax.Not(source) if negated else source)
        case Some((), body):
            return formula_text(body, resolved, values, nested)
        case Some(variables, body, least, positive):
            words = (
                ("exists", "not exists")
                if least == 1
                else (f"at least {least}", f"at most {least - 1}")
            )
            bound = [resolved.variables[variable] for variable in variables]
            inside = {
                name: value for name, value in values.items() if syntax.Variable(name) not in bound
            }
            text = f"{words[not positive]} {', '.join(map(show, bound))}. "
            text += formula_text(body, resolved, inside)
        case All(()) | AnyOf(()):
            return "true" if isinstance(formula, All) else "false"
        case All(parts) | AnyOf(parts):
            word = " and " if isinstance(formula, All) else " or "
            text = word.join(formula_text(part, resolved, values, len(parts) > 1) for part in parts)
    return f"({text})" if nested else text


def disjunct_text(disjunct: Disjunct, resolved: Resolved) -> str:
    body = All((*disjunct.literals, *disjunct.nested))
    return formula_text(Some(disjunct.variables, body), resolved)


def _substitute(node: Any, values: Mapping[str, Value]) -> Any:
    if isinstance(node, syntax.Variable) and node.name in values:
        return syntax.Constant(values[node.name])
    if isinstance(node, tuple):
        return tuple(_substitute(part, values) for part in node)
    if not isinstance(node, syntax.Node):
        return node
    return replace(
        node, **{f.name: _substitute(getattr(node, f.name), values) for f in fields(node)}
    )
