"""The Database, whose rows and views are in this process."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..engine.engine import Engine
from ..errors import DataError, FologicError
from ..isub.counting import Strategy
from .facade import Facade, checked_strategy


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
            raise FologicError(f"memory_limit must be a number of bytes, not {memory_limit!r}")
        super().__init__(engine := Engine(checked_strategy(strategy) or "auto"))
        engine.session.kernel.memory_limit = min(memory_limit or 2**63, 2**63)
        if path not in (None, ":memory:"):
            from ..storage.keeper import keep_in

            if not isinstance(path, str | os.PathLike) or not os.fspath(path):
                raise DataError(f"the path of a database must be text or a Path, not {path!r}")
            keep_in(Path(path), engine)

    if TYPE_CHECKING:  # only shards return None

        def insert(self, relation: str, /, *values: object, **columns: object) -> bool: ...
        def delete(self, relation: str, /, *values: object, **columns: object) -> bool: ...
