"""The C++ kernel: weighted tables, and joins that carry a changed row from table to table.

It knows no logic. Python tells it which tables there are, and gives each derived table *triggers*:
join programs that say what a changed row of another table adds to it.
"""

import sys
from collections.abc import Callable
from decimal import Decimal
from functools import update_wrapper
from typing import TypeVar, cast

from ..values import KINDS, Value, identity, plain
from . import _native
from ._native import Dial, Kernel, keep_for_ever, postponing, replace_handler

__all__ = [
    "TYPES",
    "Dial",
    "Kernel",
    "keep_for_ever",
    "new_kernel",
    "postponing",
    "replace_handler",
    "shortcut",
]

#: The bit of each type in the masks that `Kernel.accept` takes.
TYPES: dict[type, int] = {kind: 1 << bit for bit, kind in enumerate(KINDS)}

INTEGER_BOUND = 2**62

_Method = TypeVar("_Method", bound=Callable[..., object])


def shortcut(method: _Method) -> _Method:
    """Let the kernel answer a call by itself where it can, and run the method only where not.

    It knows `insert` and `delete`, of an object with a slot `_kernel`, and `holds` and `count`, of
    one with a slot `_dial`. It declines if the call needs a check, a watcher or the lock.
    """
    attribute = "_kernel" if method.__name__ in ("insert", "delete") else "_dial"
    native = _native.shortcut(method.__name__, sys.intern(attribute), method)
    return cast(_Method, update_wrapper(native, method))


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
