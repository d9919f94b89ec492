"""The ShardedDatabase, whose rows and views are on Ray."""

import os

from ..api import arguments
from ..api.facade import Facade
from ..errors import FologicError, shown
from ..isub.tables import Strategy
from .engine import ShardedEngine


class ShardedDatabase(Facade):
    """A database whose rows are divided over Ray actors.

    Without an `address` it uses the program's own Ray, or starts one on this machine. With a
    `folder` its rows and named rules are kept there, and a later one opens them again.
    """

    def __init__(
        self,
        shards: int | None = None,
        address: str | None = None,
        *,
        strategy: Strategy = "auto",
        folder: str | os.PathLike[str] | None = None,
    ) -> None:
        path = None if folder in (None, "") else arguments.path(folder, "the shards' folder")
        if not (isinstance(shards, int) and shards > 0) and not (shards is None and path):
            raise FologicError(f"shards must be a positive number, not {shown(shards)}")
        if not isinstance(address, str | None):
            raise FologicError(f"address must be text, not {shown(address)}")
        super().__init__(
            ShardedEngine(shards, address, arguments.strategy(strategy) or "auto", path)
        )

    def alter(self, name: str, **changes: object) -> None:
        raise FologicError("shards cannot alter a relation; declare another, and copy the rows")

    def drop_relation(self, name: str) -> None:
        self._engine.drop_relation(name)

    def save(self, path: str | os.PathLike[str]) -> None:
        raise FologicError("shards cannot save a stored database; copy their rows to a Database")
