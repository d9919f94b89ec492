"""A function that is tested for a constant that it never gives."""

from collections.abc import Iterator

from ..logic.formula import Resolved, literals
from ..logic.functions import FUNCTIONS, Builtin
from ..syntax import tree as s
from ..syntax.printer import show
from ..values import Value, identity, literal
from .limits import Remark


def impossible_results(resolved: Resolved) -> Iterator[Remark]:
    for source in (each.source for each in literals(resolved.formula)):
        pairs: list[tuple[s.Term, s.Term]] = []
        if isinstance(source, s.Comparison) and source.operator in ("=", "!="):
            pairs = [(source.left, source.right), (source.right, source.left)]
        elif isinstance(source, s.In):
            pairs = [(source.term, option) for option in source.options]
        for call, constant in pairs:
            match call, constant:
                case s.Call(name), s.Constant(value) if why := _why_not(FUNCTIONS[name], value):
                    yield f"{show(call)} is never {show(constant)}: {why}", constant.place


def _why_not(function: Builtin, value: Value) -> str | None:
    """A constant of the wrong kind has its own warning."""
    if identity(value)[0] != function.result:
        return None
    if function.gives and value not in function.gives:
        return f"it gives {function.gives[0]} to {function.gives[-1]}"
    if function.is_idempotent and (normal := function.implementation(value)) != value:
        return f"write {literal(str(normal))}"
    return None
