"""The actor around a shard. It runs each round once, and is empty when Ray has restarted it."""

import shutil
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ..errors import DataError, FologicError, FologicWarning
from ..isub.tables import Strategy
from ..storage.file import Locked
from .ledger import Ledger
from .messages import Command, decoded, encoded
from .shard import Shard

#: The actors of a driver that has died take a moment to follow it, and to let go of their files.
LOCK_SECONDS = 60


class Host:
    """A call that returns None has found it behind the driver, which must `start` it again."""

    def __init__(self, folder: str, number: int, shards: int, strategy: Strategy) -> None:
        warnings.simplefilter("ignore", FologicWarning)  # the driver gives them
        self._path = Path(folder) / f"shard-{number}" / "rows.fodb"
        self._settings = number, shards, strategy
        self._open: tuple[Ledger, Shard] | None = None
        self._round = -1  # the last that it has run
        self._reply: bytes | None = None

    def create(self, address: Callable[[], str]) -> str:
        """Returns where it has made its file."""
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with closing(Ledger(self._path)) as ledger:
            ledger.begin()
        return address()

    def last_seals(self) -> dict[int, str]:
        with closing(self._ledger()) as ledger:
            return ledger.last_seals()

    def start(self, seal: int, standing: Sequence[Command]) -> bool:
        self.stop()
        ledger = self._ledger()
        self._open = ledger, (shard := Shard(*self._settings, ledger))
        shard.restore(seal, standing)
        self._round = seal
        return True

    def run(self, number: int, batch: bytes) -> bytes | None:
        if self._open and number == self._round + 1:
            self._round = -1  # for good, if a command fails
            self._reply = encoded(self._open[1].run(decoded(batch)))
            self._round = number
        return self._reply if number == self._round else None

    def read(self, after: int, name: str, *arguments: object) -> tuple[Any] | FologicError | None:
        """A read that fails has changed nothing, so its error is only the caller's."""
        if not (self._open and after == self._round):
            return None
        try:
            return self._open[1].error or (getattr(self._open[1], name)(*arguments),)
        except FologicError as error:
            return error

    def export(self, after: int, *arguments: Any) -> list[object]:
        """Whether it was up to date, and then a batch for each shard."""
        if not (self._open and after == self._round):
            return [None] * (1 + self._settings[1])
        return [True, *map(encoded, self._open[1].export(*arguments))]

    def stop(self, erase: bool = False) -> bool:
        if self._open:
            self._open[0].close()
        self._open, self._round, self._reply = None, -1, None
        if erase:
            shutil.rmtree(self._path.parent, ignore_errors=True)
            with suppress(OSError):
                self._path.parents[1].rmdir()
        return True

    def _ledger(self) -> Ledger:
        if not self._path.exists():
            raise DataError(f"it was started without its file, {self._path}")
        deadline = time.monotonic() + LOCK_SECONDS
        while time.monotonic() < deadline:
            with suppress(Locked):
                return Ledger(self._path)
            time.sleep(0.1)
        return Ledger(self._path)
