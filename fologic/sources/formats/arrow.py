"""Parquet files and Arrow streams, through pyarrow."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import DataError
from ..extras import library_errors, require
from ..opening import open_bytes
from .typed import BATCH_ROWS, Batch, TypedTable


@contextmanager
def open_parquet(path: Path) -> Iterator[TypedTable]:
    parquet = require("pyarrow.parquet", f"{path}: reading Parquet")
    with _reading(str(path)) as arrow, open_bytes(path) as file:
        reader = parquet.ParquetFile(file)
        yield _table(arrow, str(path), reader.schema_arrow.names, reader.iter_batches(BATCH_ROWS))


@contextmanager
def open_arrow(stream: object, where: str) -> Iterator[TypedTable]:
    """Anything that offers Arrow's stream interface."""
    with _reading(where) as arrow:
        with library_errors(where):
            reader = arrow.RecordBatchReader.from_stream(stream)
        yield _table(arrow, where, reader.schema.names, reader)


@contextmanager
def _reading(where: str) -> Iterator[Any]:
    arrow = require("pyarrow", f"{where}: reading Arrow data")
    try:
        yield arrow
    except (arrow.ArrowException, OSError, OverflowError) as error:
        raise DataError(f"{where}: {error}") from None


def _table(arrow: Any, where: str, names: Sequence[str], batches: Iterable[Any]) -> TypedTable:
    # pandas saves an index that has no name, such as is left by a filter, under this one.
    kept = [i for i, name in enumerate(names) if not name.startswith("__index_level_")]

    def read(positions: Sequence[int]) -> Iterator[Batch]:
        for batch in batches:
            for start in range(0, batch.num_rows, BATCH_ROWS):
                part = batch.slice(start, BATCH_ROWS)
                with library_errors(where):
                    cells = [_cells(arrow, part.column(kept[p])) for p in positions]
                yield part.num_rows, cells

    return TypedTable(where, [names[i] for i in kept], read)


def _cells(arrow: Any, column: Any) -> Sequence[object]:
    if arrow.types.is_float32(column.type):  # widened directly, 0.1 would be 0.10000000149
        column = column.cast(arrow.string()).cast(arrow.float64())
    elif arrow.types.is_timestamp(column.type):  # Arrow's own numbers are in UTC
        column = column.cast(arrow.timestamp("us", column.type.tz and "+00:00"), safe=False)
    cells: list[object] = column.to_pylist()
    return cells
