"""Keeps a forked child's hands off the SQLite connections that it inherits.

A child has their descriptors but none of their locks. Even to close one could roll back the
parent's transaction, or delete its log.
"""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from weakref import WeakSet

from ..errors import DataError
from ..kernel import keep_for_ever

_FileId = tuple[int, int] | None


class Connections:
    """Those that serve one stored database."""

    def __init__(self, path: Path) -> None:
        self.path = os.path.realpath(path)
        self.open: list[sqlite3.Connection] = []
        _all.add(self)


_all: WeakSet[Connections] = WeakSet()
_inherited: dict[_FileId, _FileId] = {}  # each database, with the index of its log at the fork


def refuse_if_outlived(path: Path) -> None:
    """SQLite would serve a new connection from the inherited index, whose log is gone."""
    if _inherited and (known := _file_id(name := os.path.realpath(path))) in _inherited:
        index = _inherited[known]
        if known and (index is None or index != _file_id(f"{name}-shm")):
            raise DataError(
                f"{path} was open when this process was forked, so it cannot be used here;"
                " close it before the fork, or use the start method spawn"
            )


def _file_id(name: str) -> _FileId:
    with suppress(OSError):
        return (status := os.stat(name)).st_dev, status.st_ino
    return None


def _disown() -> None:
    for connections in _all:
        for connection in connections.open:
            keep_for_ever(connection)
            _inherited[_file_id(connections.path)] = _file_id(f"{connections.path}-shm")


os.register_at_fork(after_in_child=_disown)
