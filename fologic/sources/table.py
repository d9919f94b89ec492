"""A text file as column names and typed rows."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ..errors import DataError, FologicWarning, suggestion
from ..values import ColumnType, Row, Value
from .cells import read_cell
from .columns import read_column
from .header import column_names, fold, guess_header
from .options import TextOptions
from .records import Chunk, Records
from .spelling import Spelling

_SAMPLE_ROWS = 100


class Field(NamedTuple):
    """One value of the rows that are asked for."""

    position: int | None  # of the file's column; None for the number of the row
    type: ColumnType | None = None


class Table:
    """An open file, whose rows can be read once. An empty file has no columns."""

    def __init__(self, records: Records, header: bool | None, expected: Collection[str]) -> None:
        self.path = records.path
        self.columns: tuple[str, ...] = ()
        self.has_header = False
        self.rows_read = 0
        self._records, self._header = records, header
        self._chunks = iter(records)
        self._first = next(self._chunks, Chunk([], []))
        if self._first.lines:
            self._read_header(expected)

    def position(self, column: str) -> int:
        """Where the header has this column: as written, or else in another case or spacing."""
        if column in self.columns:
            return self.columns.index(column)
        alike = [i for i, name in enumerate(self.columns) if fold(name) == fold(column)]
        if len(alike) == 1:
            return alike[0]
        raise DataError(
            f"{self.path}: the header has no column {column}{suggestion(column, self.columns)}"
            " (if the first row is data, pass --no-header or header=False)"
        )

    def rows(self, fields: Sequence[Field] | None = None, first_number: int = 1) -> Iterator[Row]:
        """The chosen fields of each row; by default every column, with undeclared types."""
        if fields is None:
            fields = [Field(position) for position in range(len(self.columns))]
        return chain.from_iterable(self._typed_chunks(fields, first_number))

    def _read_header(self, expected: Collection[str]) -> None:
        sample = list(islice(zip(*self._first.columns, strict=True), _SAMPLE_ROWS))
        dialect = self._records.dialect
        if dialect.title:
            self._warn(f"skipped the title above the header, {dialect.title!r:.60}")
        self.has_header, sure = (
            guess_header(sample, edge_list=dialect.edge_list, expected=expected)
            if self._header is None
            else (self._header, True)
        )
        self.columns = column_names(sample[0] if self.has_header else [""] * len(sample[0]))
        line = self._first.lines[0]
        if self.has_header:
            self._first = self._first.without_first_row()
        if not sure:
            taken, flag = ("the header", "--no-header") if self.has_header else ("data", "--header")
            self._warn(
                f"took line {line}, {', '.join(sample[0])!r:.60}, for {taken};"
                f" if it is not, pass {flag} or header={not self.has_header}"
            )

    def _typed_chunks(self, fields: Sequence[Field], first_number: int) -> Iterator[Iterator[Row]]:
        telling = [f.position for f in fields if f.position is not None and f.type != "text"]
        spelling = Spelling(self._records.dialect.separator, lambda: self._survey(telling))
        for chunk in chain([self._first], self._chunks):
            if chunk.lines:
                start = first_number + self.rows_read
                self.rows_read += len(chunk.lines)
                columns = [
                    range(start, start + len(chunk.lines))
                    if position is None
                    else self._read_column(chunk, position, column_type, spelling)
                    for position, column_type in fields
                ]
                yield zip(*columns, strict=True)

    def _read_column(
        self, chunk: Chunk, position: int, column_type: ColumnType | None, spelling: Spelling
    ) -> Sequence[Value]:
        try:
            return read_column(chunk.columns[position], spelling, column_type)
        except ValueError:
            for line, cell in zip(chunk.lines, chunk.columns[position], strict=True):
                try:
                    read_cell(cell, spelling, column_type)
                except ValueError as error:
                    where = f"{self.path}, line {line}, column {self.columns[position]}"
                    raise DataError(f"{where}: {error}") from None
            raise

    def _survey(self, positions: Sequence[int]) -> Iterator[Sequence[Sequence[str]]]:
        """These columns from the top, in a second pass. Of a pipe only the start is known."""
        yield [self._first.columns[position] for position in positions]
        if self.path.is_file():
            with closing(Records(self.path, self._header)) as records:
                for chunk in islice(records, 1, None):
                    yield [chunk.columns[position] for position in positions]

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", FologicWarning, stacklevel=2)


@contextmanager
def open_table(
    path: Path,
    options: TextOptions | None = None,
    *,
    expected: Collection[str] = (),
    progress: Callable[[int], None] | None = None,
) -> Iterator[Table]:
    """Open a CSV file or an edge list. A first row with the `expected` names is its header."""
    header = options.header if options else None
    with closing(Records(path, header)) as records:
        yield Table(records, header, expected)
