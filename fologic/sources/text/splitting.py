"""Fast ways to split a block whose every line is one full row. They run no Python code per row.

Each gives up with None at anything unusual, and leaves that to the `csv` module.
"""

from .dialect import SPACES

_FENCE = "\0"  # `decoding` lets no file contain it


def split_block(block: str, separator: str, width: int) -> list[list[str]] | None:
    """The cells of the block by column."""
    if "\r" in block:  # inside quotes this would change a cell, but those blocks are given up
        block = block.replace("\r\n", "\n").replace("\r", "\n")
    block = block.removesuffix("\n") + "\n"
    if '"' not in block:
        return _split_bare(block, separator, width)
    if separator == SPACES:
        return None
    if bare := _unquote_all(block, separator):
        return _split_bare(bare, separator, width)
    if fenced := _unquote_some(block, separator):
        return _split_bare(fenced, _FENCE, width)
    return None


def _split_bare(block: str, separator: str, width: int) -> list[list[str]] | None:
    if separator == SPACES:
        block = block.replace("\t", SPACES)
    rows = block.count("\n")
    # Each line end becomes a cell, and they fall in one column only if no row is ragged.
    cells = block.replace("\n", f"{separator}\n{separator}").split(separator)
    cells.pop()
    if len(cells) != rows * (width + 1) or cells[width :: width + 1].count("\n") != rows:
        return None
    if separator == SPACES and not all(cells):
        return None
    return [cells[i :: width + 1] for i in range(width)]


def _unquote_all(block: str, separator: str) -> str | None:
    """The block without its quotes, if every cell has them and none needs them."""
    if not (block.startswith('"') and block.endswith('"\n')):
        return None
    bare = block.translate({ord('"'): None})
    requoted = bare[:-1].replace(separator, f'"{separator}"').replace("\n", '"\n"')
    return bare if requoted == block[1:-2] else None


def _unquote_some(block: str, separator: str) -> str | None:
    """The block without its quotes and with fences between its cells, which may hold separators."""
    parts = block.split('"')
    quoted = len(parts) // 2
    if len(parts) % 2 == 0 or "\n" in "".join(parts[1::2]):
        return None
    skeleton = '"'.join(parts[::2]).replace(separator, _FENCE)  # one quote for each quoted part
    cells = _FENCE + skeleton.replace("\n", _FENCE)
    if cells.count(f'{_FENCE}"') != quoted or cells.count(f'"{_FENCE}') != quoted:
        return None  # some quoted part is not a whole cell
    parts[::2] = skeleton.split('"')
    return "".join(parts)
