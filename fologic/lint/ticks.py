"""What makes each tick of the clock costly for a registered formula."""

from collections.abc import Iterator

from ..logic.formula import Aggregate, Now, Resolved, literals, walk
from ..logic.operands import variables_of
from .limits import Remark


def aging_variables(resolved: Resolved) -> Iterator[Remark]:
    parts = list(walk(resolved.formula)) if resolved.reads_clock else []
    present = {part.variable for part in parts if isinstance(part, Now)}
    if not present:
        return
    conditions = list(literals(resolved.formula))
    of_rows = {v for atom in conditions if atom.factor.positive for v, _ in atom.places} - present
    of_rows |= {part.variable for part in parts if isinstance(part, Aggregate) and part.inputs}
    for variable, operand in (each for literal in conditions for each in literal.solutions):
        inputs, written = set(variables_of(operand)), resolved.variables[variable]
        if variable not in of_rows | present and inputs & present and inputs & of_rows:
            yield (
                f"{written.name} is computed from now, and so again for every row at every tick;"
                ' compare in place instead, as in now - t > interval "3 days"',
                written.place,
            )
