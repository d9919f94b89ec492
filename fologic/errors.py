"""Everything fologic raises or warns of."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from sys import _getframe


@dataclass(frozen=True, slots=True)
class Place:
    """A position in a formula or script. Lines and columns count from 1."""

    line: int
    column: int
    text: str  # the whole of that line
    file: str | None = None

    def point(self, message: str) -> str:
        """The message, followed by the line with a caret under this place."""
        where = f"line {self.line}, column {self.column}"
        if self.file:
            where = f"{self.file}, {where}"
        start = max(0, self.column - 61)
        excerpt = "".join(c if c.isprintable() else " " for c in self.text[start : start + 100])
        return f"{where}: {message}\n  {excerpt}\n  {' ' * (self.column - 1 - start)}^"


class FologicError(Exception):
    """The root of all errors. After any of them the database is as it was."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message)
        self._message, self.__place__ = message, place

    def __str__(self) -> str:
        return self.__place__.point(self._message) if self.__place__ else self._message


class FormulaError(FologicError):
    """A formula or script that cannot be read, or that has no meaning."""

    @property
    def line(self) -> int | None:
        return self.__place__.line if self.__place__ else None

    @property
    def column(self) -> int | None:
        return self.__place__.column if self.__place__ else None


class SchemaError(FologicError):
    """An unknown or clashing relation, column or rule, or a wrong number of columns."""


class MisfitError(FormulaError, SchemaError):
    """A formula that does not fit the schema: either handler catches it."""


class DataError(FologicError):
    """A value, row or file that cannot be stored or read."""


class RowError(DataError, SchemaError):
    """A row that does not fit its relation's columns: either handler catches it."""


class LimitError(FologicError):
    """A formula, count or database that is larger than a stated limit."""


class MemoryLimitError(LimitError):
    """An allocation failed, or would have passed the database's limit."""


class ConstraintViolation(FologicError):
    """A commit was rolled back because it would have violated an enforced constraint."""

    def __init__(self, message: str, name: str = "", witness: Mapping[str, object] = {}) -> None:
        super().__init__(message)
        self.name, self.witness = name, dict(witness)


class OverBudget(Exception):
    """The kernel has spent the effort allowed for a trial. Users never see it."""


class FologicWarning(UserWarning):
    """Something that is allowed but probably not what was meant."""


def warn(message: str, place: Place | None = None) -> None:
    """Issue a FologicWarning, on behalf of the first caller outside the package."""
    frame, level, package = _getframe(), 1, os.path.dirname(__file__) + os.sep
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(place.point(message) if place else message, FologicWarning, stacklevel=level)


def locate(error: FologicError, place: Place | None) -> FologicError:
    """Give the error a place, unless it knows a better one."""
    error.__place__ = error.__place__ or place
    return error


def shown(value: object, width: int = 60) -> str:
    """For a message. Not everything has a `repr`: a long integer or a deep list refuses."""
    try:
        return repr(value)[:width]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # as is a panic of Polars
        return f"<{type(value).__name__} that cannot be shown>"


def counted(number: int, noun: str, ending: str = "s") -> str:
    return f"{number:,} {noun}{ending * (number != 1)}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or the first few."""
    folded = {candidate.casefold(): candidate for candidate in known}
    if close := get_close_matches(name.casefold(), folded, n=1):
        return f"; did you mean {folded[close[0]]}?"
    names = list(folded.values())
    if not names:
        return "; there are none yet"
    return f"; known: {', '.join(names[:8])}{', ...' if len(names) > 8 else ''}"
