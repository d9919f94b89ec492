"""Moves the clock while a command waits for its input."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

#: Between two ticks.
SECONDS = 1.0
#: A signal that comes just before a blocking call does not end the call, so it is sent again. This
#: many seconds lie between, for a block that did hear it to close its sources.
_GRACE = 3.0


@contextmanager
def ticking(tick: Callable[[], object]) -> Iterator[None]:
    """Ticks on a thread, since a silent source blocks this one. SIGTERM must end the block: that is
    how an error of a tick gets through, to be raised here."""
    ended, errors = Event(), list[Exception]()

    def run() -> None:
        try:
            while not ended.wait(SECONDS):
                tick()
        except Exception as error:
            errors.append(error)
            while not ended.is_set():
                os.kill(os.getpid(), signal.SIGTERM)
                ended.wait(_GRACE)

    (thread := Thread(target=run, name="fologic clock", daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        try:
            thread.join()
        finally:
            if errors:
                raise errors[0] from None
