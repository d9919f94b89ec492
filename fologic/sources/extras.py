"""The optional libraries, which are imported only when a file or a frame calls for one."""

from importlib import import_module
from typing import Any

from ..errors import DataError


def require(module: str, purpose: str, package: str | None = None) -> Any:
    """The module, or an error that says how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise DataError(f"{purpose} needs {library}: pip install {package or library}") from error
