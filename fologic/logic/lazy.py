"""An attribute that is worked out on first use."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")


class lazy(Generic[_T]):
    """Python 3.11's `cached_property` has one lock for all instances. A child that was forked while
    another thread held it would wait for ever."""

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _T:
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
