"""Which files a path stands for, and what their relations are called."""

from pathlib import Path

from ..errors import DataError

#: Files with these suffixes are tables. Any other text file may also be an edge list.
TABLE_SUFFIXES = frozenset({".csv", ".tsv", ".tab", ".psv"})

_DATA_SUFFIXES = TABLE_SUFFIXES | {".txt", ".edges", ".edgelist"}
_PROSE = frozenset({"readme", "license", "licence", "notice", "copying", "changelog"})


def relation_name(path: Path) -> str:
    """The stem of the file: `orders.csv` and `orders.csv.gz` both hold `orders`."""
    return _uncompressed(path).stem


def suffix(path: Path) -> str:
    """The suffix that tells the file's format, in lower case."""
    return _uncompressed(path).suffix.lower()


def data_files(path: Path) -> list[Path]:
    """The file itself, or the data files directly inside a folder, in order of name."""
    try:
        if not path.is_dir():
            return [path]
        files = sorted(filter(_is_data, path.iterdir()))
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    if not files:
        raise DataError(f"{path}: the folder has no {', '.join(sorted(_DATA_SUFFIXES))} file")
    return files


def _is_data(path: Path) -> bool:
    return (
        suffix(path) in _DATA_SUFFIXES
        and not path.name.startswith((".", "~$"))
        and not (suffix(path) == ".txt" and relation_name(path).lower() in _PROSE)
        and not path.is_dir()
    )


def _uncompressed(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
