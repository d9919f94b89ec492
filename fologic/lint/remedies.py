"""What was probably meant by an expression whose kinds do not fit."""

from collections.abc import Mapping, Sequence

from ..errors import FormulaError
from ..logic.operands import Apply, Operand, parts, template
from ..logic.results import result_kinds
from ..syntax import tree as s
from ..syntax.printer import show
from ..syntax.times import seconds


def remedy(
    operands: Sequence[Operand], mixes: Sequence[Mapping[int, str]], names: Sequence[s.Variable]
) -> str:
    """The end of a warning, or nothing. Each of the `mixes` gives the variables their kinds."""

    def kinds(operand: Operand) -> set[str]:
        return set[str]().union(*(result_kinds(operand, mix) for mix in mixes))

    def written(operand: Operand) -> str:
        return template(operand).format(*map(show, names))

    every = [part for operand in operands for part in parts(operand)]
    for part in every:
        match part:
            case (str(text),) if _is_interval(text) and any("time" in kinds(p) for p in every):
                return f"; {written(part)} is text, so write interval {written(part)}"
    for part in every:
        match part:
            case Apply("concat", given) if wrong := [a for a in given if kinds(a) - {"text"}]:
                return f"; concat joins texts, so write text({written(wrong[0])})"
            case Apply("+", (a, b)) if kinds(a) == kinds(b) == {"text"}:
                return f"; to join texts, write concat({written(a)}, {written(b)})"
    return ""


def _is_interval(text: str) -> bool:
    try:
        seconds(text)
    except FormulaError:
        return False
    return True
