"""Runs a live source into a database."""

from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Protocol, runtime_checkable

from ...errors import FologicError
from ...sources.feeds.events import Event, LiveSource, Wanted
from ..facade import Facade
from .mirror import Mirror


@runtime_checkable
class Forgiving(Protocol):
    """A source that knows where a bad event came from, and may be able to go on without it."""

    def __reject__(self, error: FologicError) -> None:
        """The latest event was rolled back. Raise, or else be asked for the next one."""


def follow(
    db: Facade,
    source: LiveSource,
    *,
    wanted: Wanted | None = None,
    ready: Callable[[], object] | None = None,
) -> None:
    """Apply the source's snapshot and then each of its transactions, until it ends.

    `ready` is called after the snapshot, when there are relations to register formulas on.
    """
    mirror = Mirror(db)
    with closing(source):
        events = iter(source.__events__(wanted))
        if (first := next(events, None)) is not None:
            mirror.apply(first)
        if ready:
            ready()
        apply_all(mirror, events, source)


def apply_all(mirror: Mirror, events: Iterable[Event], source: object) -> None:
    for event in events:
        try:
            mirror.apply(event)
        except FologicError as error:
            if not isinstance(source, Forgiving):
                raise
            source.__reject__(error)
