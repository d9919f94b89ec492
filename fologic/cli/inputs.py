"""The arguments and options that all commands share."""

import codecs
import functools
import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from ..errors import DataError

if TYPE_CHECKING:
    from ..database import Database

_PARAMETERS = (
    click.argument("data", nargs=-1, type=click.Path(readable=False)),
    click.option(
        "--format",
        type=click.Choice(["text", "json"]),
        default="text",
        show_default=True,
        help="How to write the results.",
    ),
    click.option(
        "--limit",
        type=click.IntRange(min=0),
        default=10,
        show_default=True,
        metavar="N",
        help="Show at most N witnesses of a formula.",
    ),
    click.option("--row-id", metavar="NAME", help="Put a row number before each file's columns."),
    click.option(
        "--header/--no-header",
        default=None,
        help="Whether each file's first row names its columns.  [default: guess]",
    ),
    click.option(
        "--strategy",
        type=click.Choice(["auto", "direct", "augmented"]),
        default="auto",
        show_default=True,
        help="How to evaluate formulas. The answers are the same.",
    ),
)


@dataclass(frozen=True)
class Options:
    data: tuple[str, ...]
    format: str
    limit: int
    row_id: str | None
    header: bool | None
    strategy: Literal["auto", "direct", "augmented"]

    def new_database(self) -> "Database":
        from ..database import Database

        return Database(strategy=self.strategy)

    def load_data(self, db: "Database") -> None:
        for name, path in map(split_data_argument, self.data):
            db.load(path, name, header=self.header, row_id=self.row_id)


def common_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared parameters, as one `Options` before its own."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        shared = {field.name: arguments.pop(field.name) for field in fields(Options)}
        command(Options(**shared), **arguments)

    return functools.reduce(lambda wrapped, add: add(wrapped), reversed(_PARAMETERS), run)


def split_data_argument(argument: str) -> tuple[str | None, Path]:
    """`Name=FILE` or `FILE`. A path that exists is a path, even if it is like `year=2024/`."""
    name, equals, path = argument.partition("=")
    if not equals or os.path.exists(argument) or "/" in name or os.sep in name:
        name, path = "", argument
    if not path:
        raise DataError(f"{argument!r} names no file; DATA is FILE, Name=FILE or a folder")
    # The shell does not expand a tilde that follows `Name=` everywhere.
    return name or None, Path(os.path.expanduser(path))


def read_script(path: Path) -> str:
    """The text of a rule file, in UTF-8 or marked as UTF-16."""
    try:
        content = path.read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return content.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise DataError(f"{path}, line {line}: this is not UTF-8; save it as UTF-8") from None
