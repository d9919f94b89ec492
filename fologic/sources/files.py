"""Which files a path stands for, what format they are in, and what their relations are called."""

import os
from pathlib import Path
from typing import Literal, TypeAlias

from ..errors import DataError
from .opening import is_sqlite, open_bytes

Format: TypeAlias = Literal["text", "sqlite", "json", "parquet", "excel"]

#: Files with these suffixes are tables. Any other text file may also be an edge list.
TABLE_SUFFIXES = frozenset({".csv", ".tsv", ".tab", ".psv"})
LINES_SUFFIXES = frozenset({".jsonl", ".ndjson"})

#: Every suffix that makes a file in a folder a data file.
_FORMATS: dict[str, Format] = {
    **dict.fromkeys((*sorted(TABLE_SUFFIXES), ".txt", ".edges", ".edgelist"), "text"),
    **dict.fromkeys((".json", *sorted(LINES_SUFFIXES)), "json"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    **dict.fromkeys((".xlsx", ".xlsm"), "excel"),
    **dict.fromkeys((".sqlite", ".sqlite3", ".db", ".db3"), "sqlite"),
}
_SQLITE = b"SQLite format 3\0"
_PROSE = frozenset({"readme", "license", "licence", "notice", "copying", "changelog"})


def relation_name(path: Path) -> str:
    """The stem of the file: `orders.csv` and `orders.csv.gz` both hold `orders`."""
    return _uncompressed(path).stem


def suffix(path: Path) -> str:
    """The suffix that tells the file's format, in lower case."""
    return _uncompressed(path).suffix.lower()


def file_format(path: Path) -> Format:
    """By content where it tells. A pipe is not looked into, since that would use up its start."""
    named = _FORMATS.get(suffix(path))
    if not (path.is_file() and os.access(path, os.R_OK)):
        return named or "text"
    if is_sqlite(path):
        return "sqlite"
    with open_bytes(path) as file:
        start = file.read(len(_SQLITE))
    if start == _SQLITE:  # but damaged
        return "sqlite"
    if start.startswith(b"PAR1\x15"):
        return "parquet"
    if named in ("json", "parquet", "excel"):
        return named
    return "json" if start.startswith((b'{"', b'[{"')) else "text"


def data_files(path: Path) -> list[Path]:
    """The file itself, or the data files directly inside a folder, in order of name."""
    try:
        if not path.is_dir():
            path.stat()  # a misspelt path is an error even if no rule needs it
            return [path]
        files = sorted(filter(_is_data, path.iterdir()))
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    if not files:
        raise DataError(f"{path}: the folder has no {', '.join(_FORMATS)} file")
    return files


def _is_data(path: Path) -> bool:
    named = _FORMATS.get(suffix(path))
    if named is None or path.name.startswith((".", "~$")) or path.is_dir():
        return False
    if named == "sqlite":  # many other programs write .db files
        return path.is_file() and file_format(path) == "sqlite"
    return not (suffix(path) == ".txt" and relation_name(path).lower() in _PROSE)


def _uncompressed(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
