"""Errors and warnings as plain lines on standard error, and the exit statuses."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import click

from ..errors import FologicError, FologicWarning
from .text_output import printable

EXIT_VIOLATED = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # click's own choice is 1, which would read as a violation


@contextmanager
def reporting() -> Iterator[None]:
    """Show each distinct warning as it arises, and end the program on an error."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            _report("warning", str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", FologicWarning)
        warnings.showwarning = show
        try:
            yield
        except FologicError as error:
            _fail(str(error), EXIT_BAD_INPUT)
        except MemoryError:
            _fail("out of memory", EXIT_BAD_INPUT)
        except KeyboardInterrupt:
            _fail("interrupted", EXIT_INTERRUPTED)


def _fail(message: str, status: int) -> NoReturn:
    _report("error", message)
    sys.exit(status)


def _report(level: str, message: str) -> None:
    click.echo("\n".join(map(printable, f"{level}: {message}".split("\n"))), err=True)
