"""Cuts the rows of one call into pieces, each of which makes a round."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from ..engine.interrupts import interruptible
from ..kernel.columns import Chunk, Chunks

#: For each shard. Ray would pass a reader's batch of under 100 kB through the driver's memory.
PIECE_ROWS = 1 << 17
MAX_PIECE_ROWS = 1 << 22


@interruptible
def pieces(rows: Iterable[object], shards: int) -> Iterator[Iterable[object]]:
    """Each is to be used up before the next. Its items are rows, or whole chunks."""
    most = min(PIECE_ROWS * shards, MAX_PIECE_ROWS)
    if type(rows) is list and 0 < len(rows) <= most:
        yield rows
    elif isinstance(rows, Chunks):
        chunks = iter(rows.chunks)
        yield from (_at_least(most, chain([first], chunks)) for first in chunks)
    else:
        items = iter(rows)
        yield from (chain([first], islice(items, most - 1)) for first in items)


@interruptible
def _at_least(rows: int, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    for chunk in chunks:
        yield chunk
        if (rows := rows - len(chunk)) <= 0:
            return
