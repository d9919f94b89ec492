"""The time that `now` stands for: the wall clock's, or a pinned one."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from ..errors import FologicError
from ..kernel import Verb
from ..logic.clock import TABLES
from .declarations import Declaration
from .relations import StoredRelation
from .session import Session

_DECLARATION = Declaration("clock", ("id", "now"), (None, None), ("id",))


def wall_clock() -> datetime:
    return datetime.now(UTC)


class Clock:
    """It *runs* while a registered formula reads it: the session then has it move, in a commit of
    its own, before an outermost transaction or read. Otherwise no view depends on it, and it is set
    only for whoever is about to `read` it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._relation: StoredRelation | None = None  # from its first use on
        self._pinned: datetime | None = None
        self._readers = 0
        self._is_set = False  # in this transaction, though it does not run
        self._is_automatic = True
        self.on_move: Callable[[], None] = lambda: None  # after such a commit

    @property
    def is_attached(self) -> bool:
        return self._readers > 0

    @property
    def is_running(self) -> bool:
        return self.is_attached and self._pinned is None

    @property
    def time(self) -> datetime:
        """As it was pinned, or last set. The row may have the spelling of an equal stored value."""
        return self._pinned or (self._row() or wall_clock()).replace(tzinfo=UTC)

    def read(self) -> datetime:
        """Call with the lock, before the tables of a formula that has `now` are filled."""
        session = self._session
        if not (self._readers or (self._is_set and self._row())):
            with session.transaction:
                if self.advance():
                    session.kernel.overlook_write()
                self._is_set = True
                session.on_rollback(partial(setattr, self, "_is_set", False))
                session.on_commit(partial(setattr, self, "_is_set", False))
        return self.time

    def attach(self) -> Callable[[], None]:
        """A formula is kept current from now on, until the result is called."""
        self._count(1)
        return partial(self._count, -1)

    def pin(self, moment: datetime | None) -> None:
        """None lets it follow the wall clock again."""
        session = self._session
        with session.locked:
            if session.depth or session.rehearses:
                raise FologicError(
                    "the clock cannot be set inside a transaction or a callback, since it cannot"
                    " be rolled back"
                )
            with session.transaction:
                self.follow(moment)
            self.on_move()

    def follow(self, moment: datetime | None) -> None:
        """Like `pin`, but as a part of the caller's transaction."""
        self._session.on_rollback(partial(self._pin, self._pinned))
        self._pin(moment)
        if self._readers:
            self.advance()

    def tick(self) -> None:
        """Unlike a read, it moves the clock under an open iterator, which that ends."""
        if not self.is_running:
            return
        session = self._session
        with session.locked:
            if self.is_running and not (session.depth or session.rehearses):
                self.advance()
                self.on_move()

    def leave_to_caller(self) -> None:
        """From now on it runs only by `advance`, for one who must see each change that it makes."""
        self._is_automatic = False
        self._arm()

    def advance(self) -> bool:
        """One replacement of its row: a commit, or a part of the caller's transaction."""
        relation = self._relation or self._create()
        return self._session.write(Verb.INSERT, relation.handle, (0, self._present()), {})

    def _keep_time(self) -> None:
        if not self._session.is_being_read:
            try:
                self.advance()
                self.on_move()
            except Exception as error:
                error.add_note("This happened as the clock moved, before the call did anything.")
                raise

    def _present(self) -> datetime:
        return self._pinned or wall_clock()

    def _row(self) -> datetime | None:
        row = self._relation and self._relation.row_with_key({"id": 0})
        return row[1] if row and isinstance(row[1], datetime) else None

    def _create(self) -> StoredRelation:
        relation = StoredRelation(self._session, _DECLARATION, object(), lambda: None)
        relation.tables = list(TABLES)
        self._session.on_rollback(partial(setattr, self, "_relation", None))
        relation.create(is_hidden=True)
        self._relation = relation
        return relation

    def _count(self, more: int) -> None:
        self._readers += more
        self._arm()

    def _pin(self, moment: datetime | None) -> None:
        self._pinned = moment
        self._arm()

    def _arm(self) -> None:
        self._session.clock = self._keep_time if self.is_running and self._is_automatic else None
