"""The ShardedDatabase, whose rows and views are on Ray."""

import os

from ..api.facade import Facade, checked_strategy
from ..errors import FologicError
from ..isub.counting import Strategy
from .engine import ShardedEngine


class ShardedDatabase(Facade):
    """A database whose rows are divided over Ray actors.

    Without an `address` it uses the program's own Ray, or starts one on this machine. Each shard
    keeps a file under `folder`, on its own machine, until `close`.
    """

    def __init__(
        self,
        shards: int,
        address: str | None = None,
        *,
        strategy: Strategy = "auto",
        folder: str | os.PathLike[str] | None = None,
    ) -> None:
        if not isinstance(shards, int) or shards < 1:
            raise FologicError(f"shards must be a positive number, not {shards!r}")
        super().__init__(
            ShardedEngine(shards, address, checked_strategy(strategy) or "auto", folder)
        )
