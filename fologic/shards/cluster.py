"""The shards as Ray actors: rounds of commands, and catching up after a restart.

In a round every shard gets one batch, and the next begins when all have replied. So no shard is
more than one seal ahead of another. The batches since the last seal are kept. Ray restarts
a dead actor, which opens its file at that seal, and is sent them again.
"""

import os
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

from ..errors import FologicError
from ..isub.tables import Strategy
from .connection import start_actor
from .host import Host
from .messages import Command, Reply, decoded, encoded
from .routing import Placement

PAGE_ROWS = 8192
#: Ray sends a smaller batch with its call, in a third of the time that its object store takes. The
#: driver then has to keep it until the seal, which it does up to a total.
SMALL_BYTES, HELD_BYTES = 100_000, 1 << 23
#: A shard that dies this often in one call is given up.
MAX_RESTARTS = 5
RESTART_SECONDS = 120


class Seal(NamedTuple):
    number: int  # of its round
    standing: Sequence[Command]  # what a shard had then, apart from its rows


@dataclass
class _Round:
    number: int
    batches: list[Any]  # bytes, or references into Ray's object store
    seal: Seal | None = None
    calls: list[Any] = field(default_factory=list)


class Cluster:
    """Ctrl-C may strike in any call to Ray, so each step is noted first, and can be taken twice."""

    def __init__(self, ray: Any, nodes: Sequence[str], folder: str, strategy: Strategy) -> None:
        self.ray, self.size, self._pid = ray, len(nodes), os.getpid()
        self.actors = [
            start_actor(ray, Host, node, folder, number, self.size, strategy, restarts=-1)
            for number, node in enumerate(nodes)
        ]
        self.failure: str | None = None
        self.on_failure: Callable[[], None] = lambda: None
        self.on_replies: Callable[[list[Reply]], None] = lambda replies: None
        self._commands: list[list[Command]] = [[] for _ in nodes]
        self._seal, self._number = Seal(0, ()), 0
        self._log: list[_Round] = []
        self._held = 0  # bytes of the log in this process
        self._under_way: _Round | None = None
        self._cursors = count()
        self._ended: list[list[int]] = [[] for _ in nodes]  # cursors that each may forget

    @property
    def is_up(self) -> bool:
        return not self.failure and self.ray.is_initialized()

    # Opening and closing

    def create(self) -> list[str]:
        """Returns the address of the machine on which each has made its file."""
        return self._on_all(lambda actor: actor.create.remote(self.ray.util.get_node_ip_address))

    def last_seal(self) -> tuple[int, str]:
        """The last that every shard has, and its catalog."""
        seals = self._on_all(lambda actor: actor.last_seals.remote())
        return min(max(each.items(), default=(0, "")) for each in seals)

    def start(self, seal: Seal) -> None:
        self._seal, self._number = seal, seal.number
        self._on_all(lambda actor: actor.start.remote(*seal))

    def _on_all(self, call: Callable[[Any], Any]) -> list[Any]:
        calls = list(map(call, self.actors))
        answers = [self._result(shard, each) for shard, each in enumerate(calls)]
        if None in answers:
            raise self._failed(answers.index(None), "it died as it opened its file")
        return answers

    def close(self, erase: bool) -> None:
        if os.getpid() != self._pid:  # even to let go of an actor's handle would speak to Ray
            return
        actors, self.actors, self._log, self._under_way = self.actors, [], [], None
        if actors and self.ray.is_initialized():
            with suppress(self.ray.exceptions.RayError):
                calls = [actor.stop.remote(erase) for actor in actors]
                self.ray.wait(calls, num_returns=len(calls), timeout=30)
            for actor in actors:
                self.ray.kill(actor)

    # Writing

    def command(self, shard: int, *command: object) -> None:
        self._commands[shard].append(command)

    def broadcast(self, *command: object) -> None:
        for commands in self._commands:
            commands.append(command)

    def flush(self) -> None:
        """Send the commands so far. It waits only for the round before."""
        self.wait()
        if any(self._commands):
            self._begin_round()

    def seal(self, catalog: str | None, standing: Sequence[Command]) -> None:
        """Like `flush`, and the shards commit."""
        self.wait()
        self.broadcast("seal", self._number + 1, catalog)
        self._begin_round(Seal(self._number + 1, standing))

    def forward(self, batches: Sequence[Any]) -> None:
        """A batch for each shard, that another process has put in the object store."""
        self.flush()
        self.wait()
        self._note(list(batches), None)

    def _begin_round(self, seal: Seal | None = None) -> None:
        batches, self._commands = list(map(encoded, self._commands)), [[] for _ in self.actors]
        self._note(batches, seal)

    def _note(self, batches: list[Any], seal: Seal | None) -> None:
        self._number += 1
        self._under_way = latest = _Round(self._number, batches, seal)
        self._log.append(latest)
        self._submit(latest)

    def _submit(self, latest: _Round) -> None:
        for shard in range(len(latest.calls), self.size):
            if isinstance(batch := latest.batches[shard], bytes):
                if len(batch) < SMALL_BYTES and self._held < HELD_BYTES:
                    self._held += len(batch)
                else:
                    latest.batches[shard] = batch = self.ray.put(batch)
            latest.calls.append(self.actors[shard].run.remote(latest.number, batch))

    def wait(self) -> None:
        if self.failure:
            raise FologicError(self.failure)
        if not (latest := self._under_way):
            return
        self._submit(latest)
        replies = [self._result(n, call) or self._recover(n) for n, call in enumerate(latest.calls)]
        self._under_way, latest.calls = None, []
        if latest.seal:
            self._seal, self._log, self._held = latest.seal, [], 0
        self.on_replies(list(map(decoded, replies)))

    def move(self, handle: Hashable, old: Placement, new: Placement) -> None:
        """The rows go from shard to shard through Ray's object store, past the driver."""
        if new - old and all(route.copies < self.size for route in old):
            self.flush()
            self.wait()
            exports = [self._export(shard, handle, old, new - old) for shard in range(self.size)]
            for shard, batches in enumerate(exports):
                while not self._result(shard, batches[0]):
                    self._recover(shard)
                    batches[:] = self._export(shard, handle, old, new - old)
            for batches in exports:
                self.forward(batches[1:])
        if old - new and all(route.copies < self.size for route in new):
            self.broadcast("prune", handle, new)

    def _export(self, shard: int, *arguments: object) -> list[Any]:
        export = self.actors[shard].export.options(num_returns=1 + self.size)
        return list(export.remote(self._number, *arguments))

    # Reading

    def gather(self, *question: object) -> list[Any]:
        """Every shard's answer, after every earlier command."""
        self.flush()
        calls = [actor.read.remote(self._number, *question) for actor in self.actors]
        self.wait()
        return [self._read(shard, *question, call=call) for shard, call in enumerate(calls)]

    def stream(self, *listing: object) -> Iterator[Any]:
        """The shards' items, one after another."""
        for shard in range(self.size):
            ended, self._ended[shard] = self._ended[shard], []
            cursor, wanted, page = next(self._cursors), 0, list[Any]()
            try:
                self._read(shard, "open", cursor, ended, *listing)
                while len(page) == wanted:
                    wanted = min(8 * wanted + 16, PAGE_ROWS)
                    if (page := self._read(shard, "fetch", cursor, wanted)) is None:
                        raise FologicError("a shard was restarted while it was read; read again")
                    yield from page
            finally:
                self._ended[shard].append(cursor)

    def _read(self, shard: int, *question: object, call: Any = None) -> Any:
        self.wait()
        for _ in range(MAX_RESTARTS):
            call = call or self.actors[shard].read.remote(self._number, *question)
            if isinstance(answer := self._result(shard, call), FologicError):
                raise answer
            if answer:
                return answer[0]
            call = None
            self._recover(shard)
        raise self._failed(shard, "it keeps dying")

    # Failures

    def _result(self, shard: int, call: Any, timeout: float | None = None) -> Any:
        """None if the shard has died."""
        errors = self.ray.exceptions
        try:
            return self.ray.get(call, timeout=timeout)
        except (errors.RayActorError, errors.GetTimeoutError):
            return None
        except errors.RayError as error:
            raise self._failed(shard, str(getattr(error, "cause", error))) from None

    def _recover(self, shard: int) -> Any:
        """Returns its reply to the latest round, if there has been one since the seal."""
        actor, deadline = self.actors[shard], time.monotonic() + RESTART_SECONDS
        for _ in range(MAX_RESTARTS):
            while not self._result(shard, actor.stop.remote(), RESTART_SECONDS):
                if time.monotonic() > deadline:
                    raise self._failed(shard, "it does not come back")
                time.sleep(0.1)
            calls = [actor.start.remote(*self._seal)]
            calls += (actor.run.remote(each.number, each.batches[shard]) for each in self._log)
            if all(replies := [self._result(shard, call) for call in calls]):
                return replies[-1]
            deadline = time.monotonic() + RESTART_SECONDS
        raise self._failed(shard, "it keeps dying")

    def _failed(self, shard: int, cause: str) -> FologicError:
        self.failure = f"shard {shard} has failed, so no answer would be whole: {cause}"
        self.on_failure()
        return FologicError(self.failure)
