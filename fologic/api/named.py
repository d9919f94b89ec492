"""The read-only mappings of a database: its relations, queries and constraints."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

_T = TypeVar("_T")


class Named(Mapping[str, _T]):
    """It follows the engine's own dict, and makes each value as it is asked for."""

    def __init__(self, names: Mapping[str, object], find: Callable[[str], _T]) -> None:
        self._names, self._find = names, find

    def __getitem__(self, name: str) -> _T:
        if not isinstance(name, str):
            raise KeyError(name)
        return self._find(name)

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._names))

    def __reversed__(self) -> Iterator[str]:
        return reversed(list(self._names))

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr(self.copy())

    def __or__(self, other: Mapping[str, _T]) -> dict[str, _T]:
        return {**self, **other}

    def __ror__(self, other: Mapping[str, _T]) -> dict[str, _T]:
        return {**other, **self}

    def copy(self) -> dict[str, _T]:
        return dict(self)
