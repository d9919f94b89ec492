"""Data frames. pandas and Polars are read through their own methods, so neither needs pyarrow."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from .arrow import open_arrow
from .typed import BATCH_ROWS, Batch, TypedTable


def is_frame(source: object) -> bool:
    return _is_pandas(source) or _is_polars(source) or hasattr(source, "__arrow_c_stream__")


def open_frame(frame: Any, where: str) -> AbstractContextManager[TypedTable]:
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
    named = list(frame.columns) != list(range(frame.shape[1]))
    columns = [
        (str(name), frame.index.get_level_values(level).to_series())
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    columns += [(str(name) if named else "", series) for name, series in frame.items()]

    def read(positions: Sequence[int]) -> Iterator[Batch]:
        for start in range(0, len(frame), BATCH_ROWS):
            end = min(start + BATCH_ROWS, len(frame))
            yield end - start, [_pandas_cells(columns[p][1].iloc[start:end]) for p in positions]

    return TypedTable(where, [name for name, _ in columns], read, has_header=named)


def _pandas_cells(series: Any) -> list[object]:
    narrow = series.dtype.kind == "f" and series.dtype.itemsize < 8
    cells = series.to_numpy(f"f{series.dtype.itemsize}") if narrow else series.tolist()
    return [None if null else cell for cell, null in zip(cells, series.isna(), strict=True)]


def _polars_table(frame: Any, where: str) -> TypedTable:
    def read(positions: Sequence[int]) -> Iterator[Batch]:
        for part in frame.iter_slices(BATCH_ROWS):
            yield part.height, [_polars_cells(part.to_series(p)) for p in positions]

    return TypedTable(where, frame.columns, read)


def _polars_cells(series: Any) -> Sequence[object]:
    if series.dtype == sys.modules["polars"].Float32:  # keep the decimal that it prints as
        series = series.cast(str).cast(float)
    cells: list[object] = series.to_list()
    return cells
