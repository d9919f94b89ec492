"""Warnings about formulas. Some wait until the data confirms them."""

from collections.abc import Callable, Mapping, Set
from functools import partial

from ..errors import counted, warn
from ..lint.kinds import PendingWarning, lint
from ..lint.times_of_day import ordered_times
from ..logic.formula import Resolved
from ..logic.signature import Column
from ..logic.translate import Translation
from ..values import KINDS, Kind
from .relations import StoredRelation
from .session import Session


def _merged(relation: StoredRelation, _: object) -> str | None:
    if not relation.merged:
        return None
    return (
        f"an aggregate over {relation.declaration.name} misses"
        f" {counted(relation.merged, 'repeated row')} that loading dropped, because a relation is"
        " a set; --row-id or row_id= keeps every row"
    )


class Doubts:
    def __init__(
        self,
        session: Session,
        stored: Mapping[str, StoredRelation],
        defined: Callable[[str], Resolved | None],
        types: Callable[[Column], Set[type]],
        first_text: Callable[[Column], str | None],
    ) -> None:
        self._session, self._stored = session, stored
        self._defined, self._types, self._first_text = defined, types, first_text
        self._pending: dict[Translation, list[PendingWarning]] = {}

    def is_suspect(self, translation: Translation) -> bool:
        return any(each.message(self._kinds) for each in self._lint(translation))

    def warn(self, translation: Translation) -> list[PendingWarning]:
        """Warn of what looks wrong. Returns the warnings that other data could still confirm."""
        return self._confirm(self._lint(translation))

    def monitor(self, translation: Translation) -> None:
        self._pending[translation] = self.warn(translation)
        self._session.on_rollback(lambda: self.unmonitor(translation))

    def monitor_instead(self, older: Translation, newer: Translation) -> None:
        """They are of one formula, so what looks wrong already has been warned of."""
        self._session.on_rollback(
            partial(self._pending.__setitem__, older, self._pending.pop(older))
        )
        self._pending[newer] = [each for each in self._lint(newer) if not each.message(self._kinds)]
        self._session.on_rollback(lambda: self.unmonitor(newer))

    def unmonitor(self, translation: Translation) -> None:
        self._pending.pop(translation, None)

    def _lint(self, translation: Translation) -> list[PendingWarning]:
        names = sorted(name for name in translation.resolved.counted if name in self._stored)
        merges = [PendingWarning(partial(_merged, self._stored[name]), None) for name in names]
        times = ordered_times(translation.resolved, self._first_text)
        return [*lint(translation.resolved, self._defined, self._first_text), *times, *merges]

    def reconsider(self) -> None:
        for translation, pending in self._pending.items():
            self._pending[translation] = self._confirm(pending)

    def _confirm(self, pending: list[PendingWarning]) -> list[PendingWarning]:
        messages = [each.message(self._kinds) for each in pending]
        confirmed = {(m, each.place): None for m, each in zip(messages, pending, strict=True) if m}
        for message, place in confirmed:
            warn(message, place)
        return [each for m, each in zip(messages, pending, strict=True) if not m]

    def _kinds(self, column: Column) -> set[Kind]:
        """None are known of a derived column that may hold a constant."""
        return set() if column[0].has_constants else {KINDS[kind] for kind in self._types(column)}
