"""Keeps Ctrl-C from striking while the schema or the list of views is half written.

Python raises KeyboardInterrupt between any two calls, also on the way into an `__exit__`, so no
`try` can guard against it. Instead, while the main thread does such bookkeeping, a handler of ours
stands in for the default one, and makes the signal wait until the code has left the modules below.
While the session undoes a transaction, or tidies up after one, the signal waits in any module.
Writing rows needs none of this, since the kernel does it.
"""

# The wrappers in `signal` make enums, which would cost more than a small transaction.
from _signal import SIGINT, default_int_handler, getsignal  # type: ignore[import-not-found]
from collections.abc import Callable
from threading import get_ident, main_thread
from time import monotonic
from types import CodeType, FrameType
from typing import TypeVar

from ..kernel import postponing, replace_handler

_BOOKKEEPERS = (
    *("fologic.engine", "fologic.api.database", "fologic.api.facade", "fologic.api.query"),
    *("fologic.isub.core", "fologic.isub.network", "fologic.isub.tables", "fologic.shards"),
)
_GO_BETWEENS = {"contextlib", "functools", "threading", "weakref"}

#: In seconds. Whatever takes longer is work in the kernel, which can stop and undo itself.
PATIENCE = 0.2

_Function = TypeVar("_Function", bound=Callable[..., object])

_interruptible: set[CodeType] = set()
_deadline: float | None = None


def interruptible(function: _Function) -> _Function:
    """Exempts a function that waits or calls the user's code, and that may fail at any point."""
    _interruptible.add(function.__code__)
    return function


def raise_shield() -> bool:
    """False if it is up already, or the program handles the signal, or this thread gets none."""
    if getsignal(SIGINT) is not default_int_handler or get_ident() != main_thread().ident:
        return False
    replace_handler(_handler)
    return True


def lower_shield() -> None:
    global _deadline
    try:
        if getsignal(SIGINT) is _handler:
            replace_handler(default_int_handler)
    finally:  # a signal that was waiting strikes here
        _deadline = None


@postponing
def _handler(frame: FrameType | None) -> None:
    global _deadline
    _deadline = _deadline or monotonic() + PATIENCE
    if not _is_bookkeeping(frame) or monotonic() > _deadline:
        _deadline = None
        raise KeyboardInterrupt


def _is_bookkeeping(frame: FrameType | None) -> bool:
    while frame:
        module = frame.f_globals.get("__name__", "")
        if module not in _GO_BETWEENS and not module.startswith("namedtuple_"):
            return module.startswith(_BOOKKEEPERS) and frame.f_code not in _interruptible
        frame = frame.f_back
    return False
