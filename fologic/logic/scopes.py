"""What a syntax tree says of its variables as a whole, before any of them has a number."""

from collections.abc import Iterator, Sequence

from ..errors import FormulaError
from ..syntax import tree as s


def free_names(node: s.Node) -> dict[str, s.Variable]:
    """The variables that stand outside of aggregates, and that no quantifier binds."""
    match node:
        case s.Variable(name):
            return {name: node}
        case s.Aggregate():
            return {}
        case s.Quantified(variables=variables, body=body):
            return {name: v for name, v in free_names(body).items() if v not in variables}
    found: dict[str, s.Variable] = {}
    for child in s.children(node):
        for name, variable in free_names(child).items():
            found.setdefault(name, variable)
    return found


def optional_names(node: s.Node) -> set[str]:
    if isinstance(node, s.Optional):
        return {node.variable.name}
    return set[str]().union(*map(optional_names, s.children(node)))


def body_parts(body: s.Formula) -> Iterator[s.Formula]:
    """The conjuncts of an aggregate's body. It runs over the rows of those that are atoms."""
    if isinstance(body, s.And):
        for part in body.parts:
            yield from body_parts(part)
    elif isinstance(body, s.Or) and (atom := next(_alternatives(body), None)):
        raise FormulaError(
            "an aggregate runs over rows, and an or between atoms does not say which; name the"
            " alternatives with define, and use that relation here. A define is a set, so keep"
            " a key of the rows in its head, or equal values are taken once",
            atom.place,
        )
    else:
        yield body


def require_supplied(variables: Sequence[s.Variable], parts: Sequence[s.Formula]) -> None:
    """Each of an aggregate's own variables needs an atom of its body, or an equation."""
    supplied: set[s.Node] = set()
    for part in parts:
        if isinstance(part, s.Atom):
            supplied.update(a.variable if isinstance(a, s.Optional) else a for a in part.arguments)
        else:
            supplied |= _equated(part)
    if loose := [variable for variable in variables if variable not in supplied]:
        name = loose[0].name
        raise FormulaError(
            f"no atom of this aggregate gives {name} a value; take it from a relation, or under not"
            f" write _ or exists {name}.",
            loose[0].place,
        )


def _equated(node: s.Formula) -> set[s.Node]:
    match node:
        case s.Comparison("=", left, right):
            return {left, right}
        case s.And(parts):
            return set[s.Node]().union(*map(_equated, parts))
        case s.Or(parts):
            return set.intersection(*map(_equated, parts))
    return set()


def _alternatives(node: s.Formula) -> Iterator[s.Atom]:
    if isinstance(node, s.Atom):
        yield node
    elif isinstance(node, s.And | s.Or):
        for part in node.parts:
            yield from _alternatives(part)
