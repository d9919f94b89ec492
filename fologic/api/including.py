"""Puts the statements of a file in the place of each `include` of it."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from ..errors import DataError, FologicError, FormulaError, LimitError, locate
from ..sources.opening import read_text
from ..syntax import tree as s
from ..syntax.parser import Unreadable, parse_each

MAX_DEPTH = 32
MAX_FILES = 1000
MAX_BYTES = 2**26

Script = Iterable[s.Statement | Unreadable]


def read_script(text: str, path: Path) -> list[s.Statement | Unreadable]:
    """The statements of the script at `path`, whose text this is, with no `include` left."""
    return expanded(parse_each(text, str(path)), path.parent)


def expanded(script: Script, folder: Path) -> list[s.Statement | Unreadable]:
    """The path of every `load` is then relative to `folder`, as are those of the script's own."""
    return list(_Includer(folder).expand(script, Path(), ()))


def runnable(script: Iterable[s.Statement]) -> list[s.Statement]:
    """Expanded from the working directory. The first error is raised."""
    statements = []
    for each in expanded(script, Path()):
        if isinstance(each, Unreadable):
            raise each.error
        statements.append(each)
    return statements


class _Includer:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._seen: set[str] = set()
        self._bytes = 0

    def expand(
        self, script: Script, within: Path, chain: tuple[Path, ...]
    ) -> Iterator[s.Statement | Unreadable]:
        """The script is the last of a `chain` of files, and lies `within` the folder."""
        for statement in script:
            match statement:
                case s.Include(path, place=place):
                    outer = chain or ((Path(place.file),) if place and place.file else ())
                    try:
                        yield from self._include(within / path, outer)
                    except FologicError as error:
                        yield Unreadable(locate(error, place), None, is_load=True)
                        if isinstance(error, LimitError):
                            return
                case s.Load(path) if chain and path:
                    yield replace(statement, path=str(within / path))
                case _:
                    yield statement

    def _include(self, path: Path, outer: tuple[Path, ...]) -> Iterator[s.Statement | Unreadable]:
        file = self._folder / path
        chain = (*outer, file)
        trail = " -> ".join(map(str, chain))
        if not os.path.isfile(file):
            cause = "is not a file" if os.path.exists(file) else "does not exist"
            raise DataError(f"the included {file} {cause}" + f": {trail}" * bool(outer))
        if (identity := os.path.realpath(file)) in map(os.path.realpath, outer):
            raise FormulaError(f"{file} includes itself: {trail}")
        if identity in self._seen:
            return
        if len(outer) > MAX_DEPTH:
            raise LimitError(f"includes may be nested at most {MAX_DEPTH} deep: {trail}")
        if len(self._seen) == MAX_FILES:
            raise LimitError(f"a script may include at most {MAX_FILES:,} files")
        self._seen.add(identity)
        self._bytes += os.path.getsize(file)
        if self._bytes > MAX_BYTES:
            raise LimitError(
                f"the included files may have at most {MAX_BYTES:,} bytes in all: {trail}"
            )
        try:
            text = read_text(file)
        except (OSError, UnicodeError) as error:
            cause = error.strerror or "" if isinstance(error, OSError) else "it is not UTF-8"
            raise DataError(f"cannot include {trail}: {cause}") from None
        yield from self.expand(parse_each(text, str(file)), path.parent, chain)
