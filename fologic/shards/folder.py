"""Where the shards' files are, and the note by which a kept database is found again."""

import fcntl
import json
import os
import tempfile
import uuid
from collections.abc import Sequence
from pathlib import Path

from ..errors import DataError

FORMAT = 1
NOTE = "shards.json"


class Folder:
    """Without a path, the files are temporary. With one, it has this driver alone until `close`."""

    def __init__(self, path: Path | None) -> None:
        self.is_kept = path is not None
        self._path = Path(path or tempfile.gettempdir()).absolute()
        self._name = f"fologic-{uuid.uuid4().hex}"
        self.addresses: list[str] = []  # of each shard's machine; none, if the database is new
        if not self.is_kept:
            return
        try:
            self._path.mkdir(parents=True, exist_ok=True)
            self._note = open(self._path / NOTE, "a+b", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise DataError(f"cannot keep shards in {self._path}: {error.strerror}") from None
        try:
            self._read()
        except BaseException:
            self.close()
            raise

    @property
    def files(self) -> str:
        return str(self._path / self._name)

    def count(self, wanted: int | None) -> int:
        """The number of shards."""
        if not (found := len(self.addresses) or wanted):
            raise DataError(f"{self._path} holds no sharded database; give a number of shards")
        if wanted not in (found, None):
            raise DataError(
                f"{self._path} holds a database of {found} shards, not {wanted}; open it with that"
                " number, or choose another folder"
            )
        return found

    def record(self, addresses: Sequence[str]) -> None:
        """Once every shard has made its file."""
        if self.is_kept:
            fields = {"format": FORMAT, "files": self._name, "addresses": list(addresses)}
            self._note.write(json.dumps(fields).encode() + b"\n")
            os.fsync(self._note.fileno())
            folder = os.open(self._path, os.O_RDONLY)
            os.fsync(folder)
            os.close(folder)

    def close(self) -> None:
        if self.is_kept and not self._note.closed:
            fcntl.flock(self._note, fcntl.LOCK_UN)  # which a forked child would otherwise keep
            self._note.close()

    def _read(self) -> None:
        try:
            fcntl.flock(self._note, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise DataError(
                f"the shards in {self._path} are open already; give each database its own folder"
            ) from None
        self._note.seek(0)
        if not (text := self._note.read()):
            return
        try:
            fields = json.loads(text)
            if fields["format"] > FORMAT:
                raise DataError(
                    f"{self._path} has the newer format {fields['format']}; upgrade fologic"
                )
            self._name, self.addresses = str(fields["files"]), list(fields["addresses"])
        except (ValueError, KeyError, TypeError):
            raise DataError(f"{self._path / NOTE} is damaged; restore it from a backup") from None
