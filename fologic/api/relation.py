"""The relations of a database, as users see them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from ..engine.schema import Schema
from ..values import ColumnType


@dataclass(frozen=True, repr=False)
class Relation:
    """What a relation looks like. Its `size` is always current."""

    name: str
    columns: tuple[str, ...]
    types: tuple[ColumnType | None, ...]
    key: tuple[str, ...]
    symmetric: bool
    derived: bool
    named: bool  # or else it was declared by the number of its columns
    _size: Callable[[str], int] = field(compare=False)

    def __repr__(self) -> str:
        return f"<Relation {self.name}({', '.join(self.columns)})>"

    @property
    def size(self) -> int:
        return self._size(self.name)


class Catalog(Mapping[str, Relation]):
    def __init__(self, schema: Schema, size: Callable[[str], int]) -> None:
        self._schema, self._size = schema, size

    def __getitem__(self, name: str) -> Relation:
        columns, size = self._schema.signatures[name].columns, self._size
        if name not in self._schema.stored:
            return Relation(name, columns, (None,) * len(columns), (), False, True, True, size)
        known = self._schema.stored[name].declaration
        return Relation(
            name, columns, known.types, known.key, known.symmetric, False, known.named, size
        )

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._schema.signatures))

    def __len__(self) -> int:
        return len(self._schema.signatures)

    def __repr__(self) -> str:
        return repr(dict(self))
