"""Bytes to text: by the byte-order mark, else as the user says, else UTF-8, else by a guess.

The one code page that is guessed is cp1252, and only for text that reads as a Western language.
"""

import codecs
import io
import re
import zlib
from collections.abc import Callable, Generator
from contextlib import ExitStack
from pathlib import Path

from ...errors import DataError, warn
from ..files import suffix
from ..lines import read_line, unzipped
from ..opening import open_bytes

#: Characters in a block: enough to spread the cost of a Python call, few enough to stay in cache.
BLOCK_SIZE = 1 << 16

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNMARKED_UTF16 = {
    "utf-16-le": re.compile(rb"(?:[\t\n\r -\xff]\0){3}"),
    "utf-16-be": re.compile(rb"(?:\0[\t\n\r -\xff]){3}"),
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

# A byte that could not be decoded is kept as a surrogate.
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECODED = re.compile("[^\0-\x7f\udc80-\udcff]")
_OTHER_ALPHABET = re.compile("[\udc80-\udcff]{4}")  # Western words have fewer accents in a row
_ACCENTED_WORD = re.compile(r"[A-Za-z]{0,20}[^\0-\x7f]\w{0,20}")
_ASK = "if it is not, pass --encoding or encoding="


class Text:
    """One pass over a file, in blocks of whole lines with their line ends as they were."""

    def __init__(
        self,
        path: Path,
        encoding: str | None = None,
        progress: Callable[[int], None] | None = None,
        *,
        quiet: bool = False,
    ) -> None:
        self._path, self._progress, self._quiet = path, progress, quiet
        self._encoding = encoding  # None for as long as everything was ASCII
        self._guessed = False
        self._blocks = self._read()

    def next_block(self) -> str:
        """The next block, or an empty one at the end. It may hold a `first_fault`."""
        block = next(self._blocks, "")
        if block.isascii():
            return block
        if self._encoding is None:
            self._guessed = not (_DECODED.search(block) or _OTHER_ALPHABET.search(block))
            self._encoding = "cp1252" if self._guessed else "UTF-8"
            if self._guessed and (word := _ACCENTED_WORD.search(_as_cp1252(block))):
                self._warn(f"not UTF-8, so took it for cp1252, which gives {word[0]!r}; {_ASK}")
        return _as_cp1252(block) if self._guessed else block

    def first_fault(self, block: str) -> tuple[int, str] | None:
        """The offset of something in a block that was not text, and what to tell the user."""
        if "\0" in block:
            return block.index("\0"), (
                "a zero byte: this is not text, or it needs --encoding or encoding=,"
                " such as utf-16-le"
            )
        if not block.isascii() and (match := _UNDECODED.search(block)):
            return match.start(), (
                f"byte 0x{ord(match[0]) & 0xFF:02X} is not {self._encoding}; name the file's"
                " encoding with --encoding or encoding=, such as cp1252, cp1251 or shift_jis"
            )
        return None

    def close(self) -> None:
        self._blocks.close()

    def _read(self) -> Generator[str, None, None]:
        """Open the file only once and never seek, so that it may be a pipe."""
        try:
            with ExitStack() as stack:
                file = stack.enter_context(open_bytes(self._path))
                stream, characters = self._decode(file, stack), 0
                while block := stream.read(BLOCK_SIZE):
                    block += read_line(stream, self._path)
                    characters += len(block)
                    if self._progress:
                        self._progress(file.tell() if file.seekable() else characters)
                    yield block
        except (OSError, EOFError, UnicodeError, zlib.error) as error:
            raise DataError(f"{self._path}: {getattr(error, 'strerror', None) or error}") from None

    def _decode(self, file: io.BufferedReader, stack: ExitStack) -> io.TextIOWrapper:
        file = unzipped(file, stack)
        start = file.peek(16)
        other = next((name for mark, name in _SIGNATURES.items() if start.startswith(mark)), None)
        if other or suffix(self._path) in _JSON_SUFFIXES:
            raise DataError(f"{self._path}: this is {other or 'JSON'}, not CSV or an edge list")
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        self._encoding = marked or self._encoding or self._unmarked_utf16(start)
        # Bad bytes are let through for first_fault, whose caller knows the line they are on.
        stream = io.TextIOWrapper(file, self._encoding or "utf-8", "surrogateescape", newline="")
        return stack.enter_context(stream)

    def _unmarked_utf16(self, start: bytes) -> str | None:
        encoding = next((name for name, s in _UNMARKED_UTF16.items() if s.match(start)), None)
        if encoding:
            self._warn(f"every other byte is zero, so took it for {encoding}; {_ASK}")
        return encoding

    def _warn(self, message: str) -> None:
        if not self._quiet:
            warn(f"{self._path}: {message}")


def _as_cp1252(block: str) -> str:
    return block.encode("utf-8", "surrogateescape").decode("cp1252", "surrogateescape")
