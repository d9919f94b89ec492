"""Data frames. pandas and Polars are read through their own methods, so neither needs pyarrow."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from numbers import Real
from typing import Any

from ..extras import library_errors
from ..text.table import Field
from .arrow import open_arrow
from .typed import BATCH_ROWS, Batch, TypedTable


def is_frame(source: object) -> bool:
    return (
        _is_pandas(source)
        or _is_polars(source)
        or (hasattr(source, "__arrow_c_stream__") and not isinstance(source, type))
    )


def has_rows(source: object) -> bool:
    """A single column offers Arrow's interface too, but is an iterable of its values."""
    is_column = hasattr(type(source), "dtype") or hasattr(type(source), "num_chunks")
    return is_frame(source) and not is_column


def frame_rows(frame: object, by_name: bool) -> Iterator[object]:
    """Dicts, if both the frame and the caller have names for the columns; else tuples."""
    with open_frame(frame, "the data frame") as table:
        rows = table.rows([Field(position, None) for position in range(len(table.columns))])
        if by_name and table.has_header:
            yield from (dict(zip(table.columns, row, strict=True)) for row in rows)
        else:
            yield from rows


def open_frame(frame: Any, where: str) -> AbstractContextManager[TypedTable]:
    with library_errors(where):
        if _is_pandas(frame):
            return nullcontext(_pandas_table(frame, where))
        if _is_polars(frame):
            return nullcontext(_polars_table(frame.lazy().collect(), where))
    return open_arrow(frame, where)


def _is_pandas(source: object) -> bool:
    """Whoever has a frame has imported its library, so we need not."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame)


def _is_polars(source: object) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(source, polars.DataFrame | polars.LazyFrame)


def _pandas_table(frame: Any, where: str) -> TypedTable:
    """An index that has a name is data. Columns that are only numbered have no names."""
    named = any(not isinstance(name, Real) or name != i for i, name in enumerate(frame.columns))
    columns = [
        (str(name), frame.index.get_level_values(level).to_series())
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    columns += [(str(name) if named else "", series) for name, series in frame.items()]

    def read(positions: Sequence[int]) -> Iterator[Batch]:
        for start in range(0, len(frame), BATCH_ROWS):
            end = min(start + BATCH_ROWS, len(frame))
            with library_errors(where):
                cells = [_pandas_cells(columns[p][1].iloc[start:end]) for p in positions]
            yield end - start, cells

    return TypedTable(where, [name for name, _ in columns], read, has_header=named)


def _pandas_cells(series: Any) -> list[object]:
    if isinstance(series.dtype, sys.modules["pandas"].SparseDtype):
        series = series.sparse.to_dense()
    narrow = series.dtype.kind == "f" and series.dtype.itemsize < 8
    cells = series.to_numpy(f"f{series.dtype.itemsize}") if narrow else series.tolist()
    return [None if null else cell for cell, null in zip(cells, series.isna(), strict=True)]


def _polars_table(frame: Any, where: str) -> TypedTable:
    def read(positions: Sequence[int]) -> Iterator[Batch]:
        for part in frame.iter_slices(BATCH_ROWS):
            with library_errors(where):
                cells = [_polars_cells(part.to_series(p)) for p in positions]
            yield part.height, cells

    return TypedTable(where, frame.columns, read)


def _polars_cells(series: Any) -> Sequence[object]:
    if series.dtype == sys.modules["polars"].Float32:  # keep the decimal that it prints as
        series = series.cast(str).cast(float)
    cells: list[object] = series.to_list()
    return cells
