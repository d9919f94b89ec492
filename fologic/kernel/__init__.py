"""The C++ kernel: weighted tables, and joins that carry a changed row from table to table.

It knows no logic. Python tells it which tables there are, and gives each derived table *triggers*:
join programs that say what a changed row of another table adds to it.
"""

from datetime import date, datetime
from decimal import Decimal

from ..values import Value, identity, plain
from ._native import Kernel, OverBudget

__all__ = ["TYPES", "Kernel", "OverBudget", "new_kernel"]

#: The bit of each type in the masks that `Kernel.accept` takes.
TYPES: dict[type, int] = {
    kind: 1 << bit
    for bit, kind in enumerate([type(None), bool, int, float, Decimal, str, date, datetime])
}

INTEGER_BOUND = 2**62


def new_kernel() -> Kernel:
    return Kernel(_normalise, _less)


def _normalise(given: object) -> tuple[Value, object]:
    """The plain value, and the one form that the kernel keeps for all values equal to it."""
    value = plain(given)
    kind, exact = identity(value)
    if kind != "number":
        return value, exact
    if -INTEGER_BOUND < exact < INTEGER_BOUND and exact == int(exact):
        return value, int(exact)
    nearest = float(Decimal(exact))
    if Decimal(repr(nearest)) == exact:
        return value, nearest
    return value, Decimal(exact)


def _less(a: Value, b: Value) -> bool:
    return bool(identity(a)[1] < identity(b)[1])
