"""One line on a terminal that tells how a long load is getting on."""

import shutil
import sys
from time import monotonic

#: Seconds before the line first shows, so that a short load prints nothing, and between updates.
DELAY, INTERVAL = 0.5, 0.1


class Progress:
    """Shows nothing unless standard error is a terminal, and leaves nothing behind."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._due = monotonic() + DELAY
        self._width = 0

    def show(self, message: str) -> None:
        if self._is_terminal and monotonic() >= self._due:
            self._due = monotonic() + INTERVAL
            printable = "".join(c if c.isprintable() else "?" for c in message)
            self._write(printable[-(shutil.get_terminal_size().columns - 1) :])

    def clear(self) -> None:
        if self._width:
            self._write("")

    def _write(self, line: str) -> None:
        sys.stderr.write(f"\r{line:{self._width}}\r")
        sys.stderr.flush()
        self._width = len(line)
