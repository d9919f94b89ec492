"""The Database, whose rows and views are in this process."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from ..engine.engine import Engine
from ..errors import FologicError, shown
from ..isub.tables import Strategy
from . import arguments
from .facade import Facade


class Database(Facade):
    """Relations, and formulas whose answers follow every change to them."""

    def __init__(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        strategy: Strategy = "auto",
        memory_limit: int | None = None,
    ) -> None:
        """In memory; or, given a path, kept in that file too, which is made if it is missing.

        `memory_limit` bounds `stats()["bytes"]`.
        """
        if memory_limit is not None and not (isinstance(memory_limit, int) and memory_limit > 0):
            raise FologicError(f"memory_limit must be a number of bytes, not {shown(memory_limit)}")
        super().__init__(engine := Engine(arguments.strategy(strategy) or "auto"))
        engine.session.kernel.memory_limit = min(memory_limit or 2**63, 2**63)
        if path is not None and not (isinstance(path, str) and path == ":memory:"):
            from ..storage.keeper import keep_in

            keep_in(arguments.path(path, "a database"), engine)

    def alter(
        self,
        name: str,
        *,
        add: str | Sequence[str] | Mapping[str, object] | None = None,
        drop: str | Sequence[str] | None = None,
        rename: Mapping[str, str] | None = None,
    ) -> None:
        """Change a relation's columns, unless that breaks a rule. Added ones are null, and last."""
        with self.transaction():
            self._engine.alter(name, add, drop, rename)

    def drop_relation(self, name: str) -> None:
        """Remove a stored relation and its rows, unless a rule or a definition names it."""
        with self.transaction():
            self._engine.drop_relation(name)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a copy as a stored database, in place of any that is there, in one step."""
        from ..storage.keeper import save_copy

        if isinstance(path, str) and path == ":memory:":
            raise FologicError("save needs the path of a file, and :memory: means none")
        save_copy(arguments.path(path, "a database"), self._engine)

    if TYPE_CHECKING:  # only shards return None

        def insert(self, relation: str, /, *values: object, **columns: object) -> bool: ...
        def delete(self, relation: str, /, *values: object, **columns: object) -> bool: ...
