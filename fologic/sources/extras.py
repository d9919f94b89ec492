"""The optional libraries, which are imported only when a file or a frame calls for one."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ..errors import DataError, FologicError


def require(module: str, purpose: str, package: str | None = None) -> Any:
    """The module, or an error that says how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise DataError(f"{purpose} needs {library}: pip install {package or library}") from error


@contextmanager
def library_errors(where: str) -> Iterator[None]:
    """Whatever a library makes of bad data is a DataError. A panic of Polars is no Exception."""
    try:
        yield
    except (FologicError, MemoryError, Warning):
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise DataError(f"{where}: {error}") from error
