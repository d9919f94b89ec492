"""Fills relations from files: which relation a file goes to, and which column goes where."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Protocol

from .errors import DataError, FologicWarning, SchemaError
from .sources import Field, Table, TextOptions, data_files, open_table, relation_name
from .values import ColumnType, Row


class Relation(Protocol):
    """What loading needs to know of a relation."""

    @property
    def name(self) -> str: ...
    @property
    def columns(self) -> tuple[str, ...]: ...
    @property
    def types(self) -> tuple[ColumnType | None, ...]: ...
    @property
    def symmetric(self) -> bool: ...
    @property
    def size(self) -> int: ...
    @property
    def named(self) -> bool: ...
    @property
    def derived(self) -> bool: ...


class Target(Protocol):
    """What loading needs of a database."""

    @property
    def relations(self) -> Mapping[str, Relation]: ...
    def declare(self, name: str, columns: Sequence[str], /) -> object: ...
    def insert_many(self, name: str, rows: Iterable[Row], /) -> int: ...


def load(
    db: Target,
    source: str | os.PathLike[str],
    name: str | None = None,
    *,
    header: bool | None = None,
    row_id: str | None = None,
) -> None:
    """Load a file, or each data file of a folder. The caller undoes the work if this raises.

    Without a name, each file fills the relation named after its stem.
    """
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"cannot load a {type(source).__name__}: give the path of a file or folder")
    if source == "":
        raise DataError("cannot load from an empty path")
    files = data_files(Path(source))
    if name is None:
        _refuse_namesakes(files)
    for path in files:
        _load_file(db, path, relation_name(path) if name is None else name, header, row_id)


def _refuse_namesakes(files: Iterable[Path]) -> None:
    seen: dict[str, Path] = {}
    for path in files:
        name = relation_name(path)
        if seen.setdefault(name, path) != path:
            raise DataError(f"{seen[name]} and {path} would both be {name}; load them one by one")


def _load_file(db: Target, path: Path, name: str, header: bool | None, row_id: str | None) -> None:
    known = db.relations.get(name)
    if known is not None and known.derived:
        raise SchemaError(f"cannot load {path} into {name}, which is defined by a formula")
    expected = (
        [c for c in known.columns if c != row_id] if known is not None and known.named else []
    )
    with open_table(path, TextOptions(header), expected=expected) as table:
        if not table.columns:
            if known is None:
                raise DataError(f"{path}: the file is empty, so declare the columns of {name}")
            return
        if row_id in table.columns:
            raise DataError(
                f"{path}: there is a column {row_id} already; give row ids another name"
            )
        if known is None:
            db.declare(name, [row_id, *table.columns] if row_id else list(table.columns))
        _insert(db, db.relations[name], table, row_id)


def _insert(db: Target, relation: Relation, table: Table, row_id: str | None) -> None:
    positions = _positions(relation, table, row_id)
    fields = [Field(*field) for field in zip(positions, relation.types, strict=True)]
    size = relation.size
    try:
        # Row numbers go on from the relation's size, so that several files can share it.
        added = db.insert_many(relation.name, table.rows(fields, first_number=size + 1))
    except DataError as error:
        if str(error).startswith(str(table.path)):
            raise
        raise DataError(f"{table.path}: {error}") from None
    repeats = table.rows_read - added
    if repeats > 0 and not size and not relation.symmetric and len(fields) == len(table.columns):
        warnings.warn(
            f"{table.path}: dropped {repeats} repeated row{'s' * (repeats > 1)}, because a"
            " relation is a set; --row-id or row_id= keeps every row",
            FologicWarning,
            stacklevel=2,
        )


def _positions(relation: Relation, table: Table, row_id: str | None) -> list[int | None]:
    """For each column of the relation, the file's column that fills it, or None for the row id."""
    if relation.named and table.has_header:
        return [None if c == row_id else table.position(c) for c in relation.columns]
    positions: list[int | None] = list(range(len(table.columns)))
    if row_id and not relation.named:
        positions.insert(0, None)
    elif row_id and row_id in relation.columns:
        positions.insert(relation.columns.index(row_id), None)
    if len(positions) != len(relation.columns):
        raise DataError(
            f"{table.path}: {relation.name} has {len(relation.columns)} columns, but the file has"
            f" {len(table.columns)}{' and a row id' if None in positions else ''}"
        )
    return positions
