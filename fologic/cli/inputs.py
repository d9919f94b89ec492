"""The arguments and options that all commands share."""

import codecs
import functools
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from ..errors import DataError
from ..sources.options import OPTIONS, Option, ReadOptions

if TYPE_CHECKING:
    from ..api.loading import Loader
    from ..engine.engine import Engine

Command = Callable[..., None]
Limits = Mapping[str, int | None]

DEFAULT_LIMIT = 10
_USUAL_LIMITS: Limits = {}

#: Such an argument must not be repeated in a message, as a missing file would be.
_URL_WITH_SECRET = re.compile(r"://.*(@|password=)")


def _moment(_context: object, _option: object, text: str | None) -> datetime | None:
    if text is None:
        return None
    from ..api.arguments import moment

    try:
        return moment(datetime.fromisoformat(text))
    except (ValueError, DataError):
        raise click.BadParameter('write it like 2024-01-31 or "2024-01-31 08:00"') from None


def _reading_flag(option: Option) -> Callable[[Command], Command]:
    flag = option.name.replace("_", "-")
    if option.is_flag:
        return click.option(
            f"--{flag}/--no-{flag}", default=None, help=f"{option.help}  [default: guess]"
        )
    return click.option(
        f"--{flag}",
        type=click.Choice(option.choices) if option.choices else str,
        metavar=None if option.choices else option.metavar,
        multiple=option.repeats,
        help=option.help + " Can be repeated." * option.repeats,
    )


_DATA_PARAMETERS = (
    click.argument("data", nargs=-1, type=click.Path(readable=False)),
    *map(_reading_flag, OPTIONS.values()),
    click.option(
        "--now",
        metavar="TIME",
        callback=_moment,
        help="What now stands for, in UTC unless it has an offset.  [default: the present]",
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
    limit: int | None
    reading: Mapping[str, object]  # the value of each of OPTIONS
    now: datetime | None
    strategy: Literal["auto", "direct", "augmented"]

    def new_engine(self, shards: int | None = None, ray: str | None = None) -> "Engine":
        from ..engine.engine import Engine

        if shards is not None:
            from ..shards.engine import ShardedEngine

            engine: Engine = ShardedEngine(shards, ray, self.strategy)
        elif ray is not None:
            raise click.UsageError("--ray goes with --shards")
        else:
            engine = Engine(self.strategy)
        engine.schema.clock.pin(self.now)
        return engine

    def add_data(self, loader: "Loader") -> None:
        from ..runs.preparation import add_postgres
        from ..sources.tables import share_options

        options = ReadOptions(**self.reading)
        urls = list(filter(is_database_url, self.data))
        if len(urls) > 1:
            raise DataError("DATA can have only one PostgreSQL URL")
        for url in urls:
            add_postgres(loader, url)
        files = [split_data_argument(argument) for argument in self.data if argument not in urls]
        shares = share_options([path for _, path in files], options)
        for (name, path), share in zip(files, shares, strict=True):
            loader.add(path, name, share)


def common_options(*formats: str, limits: Limits = _USUAL_LIMITS) -> Callable[[Command], Command]:
    """Give a command the shared parameters, as one `Options` before its own.

    A command that shows no witnesses has no `formats`. `limits` has the default limit of each
    format for which it is not the usual one.
    """

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            arguments = {"format": "text", "limit": None, **given}
            arguments["reading"] = {name: arguments.pop(name) for name in OPTIONS}
            shared = {field.name: arguments.pop(field.name) for field in fields(Options)}
            if shared["limit"] is None:
                shared["limit"] = limits.get(shared["format"], DEFAULT_LIMIT)
            command(Options(**shared), **arguments)

        decorated: Command = run
        for add in reversed((*_output_options(formats, limits), *_DATA_PARAMETERS)):
            decorated = add(decorated)
        return decorated

    return decorate


guard_option = click.option(
    "--guard/--no-guard",
    default=True,
    show_default=True,
    help="In CSV, put an apostrophe before text that a spreadsheet would run.",
)


def shard_options(command: Command) -> Command:
    shards = click.option(
        "--shards",
        type=click.IntRange(min=1),
        metavar="N",
        help="Divide the data over N Ray actors.",
    )
    ray = click.option(
        "--ray", metavar="ADDRESS", help="The Ray cluster.  [default: start one on this machine]"
    )
    return shards(ray(command))


def _output_options(
    formats: Sequence[str], limits: Limits
) -> Iterator[Callable[[Command], Command]]:
    if len(formats) > 1:
        yield click.option(
            "--format",
            type=click.Choice(formats),
            default=formats[0],
            show_default=True,
            help="How to write the results.",
        )
    if formats:
        defaults = [f"{limits.get(name, DEFAULT_LIMIT) or 'all'} in {name}" for name in formats]
        shown = ", ".join(defaults) if limits else DEFAULT_LIMIT
        yield click.option(
            "--limit",
            type=click.IntRange(min=0),
            metavar="N",
            help=f"Show at most N witnesses of a formula.  [default: {shown}]",
        )


def is_database_url(argument: str) -> bool:
    if "://" not in argument:
        return False
    from ..sources.postgres import is_postgres_url

    return is_postgres_url(argument)


def split_data_argument(argument: str) -> tuple[str | None, Path]:
    """`Name=FILE` or `FILE`. A path that exists is a path, even if it is like `year=2024/`."""
    if _URL_WITH_SECRET.search(argument) and not os.path.exists(argument):
        raise DataError("a URL as DATA must start with postgresql://, with no name before it")
    name, equals, path = argument.partition("=")
    if not equals or os.path.exists(argument) or "/" in name or os.sep in name:
        name, path = "", argument
    if not path:
        raise DataError(f"{argument!r} names no file; DATA is FILE, Name=FILE or a folder")
    # The shell does not expand a tilde that follows `Name=` everywhere.
    return name or None, Path(os.path.expanduser(path))


def read_script(path: Path) -> str:
    """The text of a rule file, in UTF-8 or marked as UTF-16."""
    from ..sources.opening import open_bytes

    try:
        with open_bytes(path) as file:
            content = file.read()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return content.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise DataError(f"{path}, line {line}: this is not UTF-8; save it as UTF-8") from None
