"""Runs a live source into a database."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import Protocol, runtime_checkable

from ...errors import FologicError, shown
from ...sources.feeds.events import Event, LiveSource, Wanted
from ...values import is_collection
from ..facade import Facade
from .mirror import Mirror, require_database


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
    require_database(db)
    if not hasattr(type(source), "__events__"):
        raise FologicError(
            f"expected a ChangeSource, a FileSource or a PostgresSource, not {shown(source)}"
        )
    if ready is not None and not callable(ready):
        raise FologicError(f"ready must be a function, not {shown(ready)}")
    mirror, wanted = Mirror(db), None if wanted is None else _checked(wanted)
    with closing(source):
        events = iter(source.__events__(wanted))
        if (first := next(events, None)) is not None:
            mirror.apply(first)
        if ready is not None:
            ready()
        apply_all(mirror, events, source)


def _checked(wanted: object) -> Wanted:
    def name(given: object) -> str:
        if not isinstance(given, str):
            raise error
        return given

    error = FologicError(
        f"wanted must be a dict from table to a set of columns or None, not {shown(wanted)}"
    )
    if not isinstance(wanted, Mapping):
        raise error
    if not all(columns is None or is_collection(columns) for columns in wanted.values()):
        raise error
    return {name(t): None if c is None else set(map(name, c)) for t, c in wanted.items()}


def apply_all(mirror: Mirror, events: Iterable[Event], source: object) -> None:
    for event in events:
        try:
            mirror.apply(event)
        except FologicError as error:
            if not isinstance(source, Forgiving):
                raise
            source.__reject__(error)
