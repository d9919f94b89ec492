"""Bytes to text. Only what a file says of itself is trusted: no code page is guessed."""

import codecs
import io
import zlib
from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path

from ..errors import DataError
from .files import suffix

#: Characters in a block: enough to spread the cost of a Python call, few enough to stay in cache.
BLOCK_SIZE = 1 << 16

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SIGNATURES = {
    b"SQLite format 3\0": "a SQLite database",
    b"PK\3\4": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"PAR1\x15": "Parquet",
    b'{"': "JSON",
    b"[{": "JSON",
    b"<?xml": "XML",
    b"%%MatrixMarket": "a Matrix Market file",
}
_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")


def read_blocks(path: Path) -> Generator[str, None, None]:
    """The text of a file, in blocks of whole lines with their line ends as they were."""
    try:
        with ExitStack() as stack:
            stream = _decode(path, stack)
            while block := stream.read(BLOCK_SIZE):
                yield block + stream.readline()
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        raise DataError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def first_fault(text: str) -> tuple[int, str] | None:
    """The offset of something in a block that was not text, and what to tell the user of it."""
    if "\0" in text:
        return text.index("\0"), "a zero byte: this is not text, or UTF-16 with no byte-order mark"
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError as error:
            byte = ord(text[error.start]) & 0xFF
            return error.start, f"byte 0x{byte:02X} is not UTF-8; save the file as UTF-8"
    return None


def _decode(path: Path, stack: ExitStack) -> io.TextIOWrapper:
    """Open the file only once and never seek, so that it may be a pipe."""
    file = stack.enter_context(path.open("rb"))
    if file.peek(2).startswith(b"\x1f\x8b"):
        import gzip

        file = stack.enter_context(io.BufferedReader(gzip.GzipFile(fileobj=file)))
    start = file.peek(16)
    other = next((name for mark, name in _SIGNATURES.items() if start.startswith(mark)), None)
    if other or suffix(path) in _JSON_SUFFIXES:
        raise DataError(f"{path}: this is {other or 'JSON'}; only CSV and edge lists can be read")
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "utf-8-sig")
    # Bad bytes are let through for first_fault, whose caller knows the line they are on.
    return stack.enter_context(io.TextIOWrapper(file, encoding, "surrogateescape", newline=""))
