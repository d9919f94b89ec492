"""Which tables a path or a frame stands for. Their names are known before any row is read."""

import os
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from ..errors import DataError, suggestion
from .files import data_files, file_format, relation_name
from .formats.frames import frame_table
from .formats.sqlite import FileCopy, table_names
from .formats.typed import TypedTable
from .options import ReadOptions
from .text.table import Table, open_table

AnyTable: TypeAlias = Table | TypedTable
OnProgress: TypeAlias = Callable[[str], None]  # is told how far reading has come
Copies: TypeAlias = dict[Path, FileCopy]  # of SQLite files, by their real paths


@dataclass(frozen=True)
class Source:
    """A table that has not been opened. `open` is told which columns to expect in a header."""

    relation: str
    where: str
    open: Callable[[Collection[str], OnProgress], AbstractContextManager[AnyTable]]
    origin: tuple[str, str] | None = None  # its file and its name there, however it was reached
    expect: Callable[[], None] = lambda: None  # to be called before any of its file is opened
    file: Path | None = None  # if any process that sees this file can open the table


def frame_source(frame: object, name: str) -> Source:
    where = f"the data frame for {name}"
    return Source(name, where, lambda *_: nullcontext(frame_table(frame, where)))


def file_sources(
    path: Path, name: str | None, options: ReadOptions, copies: Copies | None = None
) -> list[Source]:
    """The tables of a file, or of each data file in a folder. With a name, all go to it.

    Tables of one SQLite file that are listed with the same `copies` are read as of one commit.
    """
    copies = {} if copies is None else copies
    sources: list[Source] = []
    files = data_files(path)
    for file, share in zip(files, share_options(files, options), strict=True):
        # Another sheet must not slip into the relation in place of the one that was asked for.
        is_bound = name is not None and options.table and file_format(file) in ("sqlite", "excel")
        tables = share.table or (options.table if is_bound else ())
        found = [
            each for table in tables or [None] for each in _tables(file, table, options, copies)
        ]
        if name is not None and len(found) > 1:
            if name not in (names := [source.relation for source in found]):
                raise DataError(
                    f"{file} has several tables and none is {name}{suggestion(name, names)}"
                    " (leave out the name, or choose one with --table or table=)"
                )
            found = [found[names.index(name)]]
        real = os.path.realpath(file)
        alone = None if file_format(file) == "sqlite" else file  # whose tables share a copy
        sources += (replace(each, origin=(real, each.relation), file=alone) for each in found)
    return sources if name is None else [replace(source, relation=name) for source in sources]


def share_options(paths: Sequence[Path], options: ReadOptions) -> list[ReadOptions]:
    """The options for each path: it is asked only for the tables that it has, if it has any."""
    if not options.table or len(paths) == 1:  # which can say best why it lacks one
        return [options] * len(paths)
    offers = [
        [name for file in data_files(path) for name in _names(file, options)] for path in paths
    ]
    known = [name for offer in offers for name in offer]
    for table in options.table:
        if table not in known:
            hint = suggestion(table, known) if known else ", so leave out --table or table="
            raise DataError(f"no file has a sheet, table or array {table}{hint}")
    return [replace(options, table=tuple(t for t in options.table if t in o)) for o in offers]


def _names(path: Path, options: ReadOptions) -> list[str]:
    """What `table` can pick in a file. A pipe is not looked into."""
    match file_format(path) if path.is_file() else None:
        case "sqlite":
            return table_names(path)
        case "excel":
            from .formats.excel import sheet_names

            return sheet_names(path)
        case "json":
            from .formats.json_rows import array_names

            return array_names(path, options)
    return []


def _tables(path: Path, table: str | None, options: ReadOptions, copies: Copies) -> list[Source]:
    stem, where = relation_name(path), str(path)
    match file_format(path):
        case "sqlite":
            copy = copies.setdefault(path.resolve(), FileCopy(path))
            return [_sqlite(path, name, copy) for name in _chosen(path, table_names(path), table)]
        case "excel":
            from .formats.excel import sheet_names

            names = _chosen(path, sheet_names(path), table)
            sheets = [_sheet(path, name, options) for name in names]
            return sheets if table or len(sheets) > 1 else [replace(sheets[0], relation=stem)]
        case "json":
            from .formats.json_rows import JsonSource

            return [Source(table or stem, where, JsonSource(path, table, options).open)]
        case _ if table is not None:
            raise DataError(f"{path}: the file is one table, so leave out --table or table=")
        case "parquet":
            from .formats.arrow import open_parquet

            return [Source(stem, where, lambda *_: open_parquet(path))]
    return [Source(stem, where, partial(_open_text, path, options))]


def _open_text(
    path: Path, options: ReadOptions, expected: Collection[str], tell: OnProgress
) -> AbstractContextManager[Table]:
    size = path.stat().st_size if path.is_file() else 0

    def progress(done: int) -> None:
        tell(f"{min(done / size, 1):.0%}" if size else f"{done / 1e6:,.1f} MB")

    return open_table(path, options, expected=expected, progress=progress)


def _chosen(path: Path, names: list[str], table: str | None) -> list[str]:
    if not names:
        raise DataError(f"{path}: the file has no tables")
    if table is not None and table not in names:
        raise DataError(f"{path}: there is no table {table}{suggestion(table, names)}")
    return names if table is None else [table]


def _sqlite(path: Path, name: str, copy: FileCopy) -> Source:
    where = f"{path}, table {name}"
    return Source(name, where, lambda *_: copy.open(name, where), expect=partial(copy.expect, name))


def _sheet(path: Path, name: str, options: ReadOptions) -> Source:
    from .formats.excel import open_sheet

    where = f"{path}, sheet {name}"
    return Source(name, where, lambda expected, _: open_sheet(path, name, where, options, expected))
