"""From a failed trial to a short script. Each attempt has its own process, since it may crash."""

import multiprocessing
import signal
import time

from .referee import Referee

PROCESSES = multiprocessing.get_context("fork")
HANG_SECONDS = 120  # a trial takes a fraction of one
SHRINK_SECONDS = 30


def _play(trial, steps, taken):
    signal.alarm(HANG_SECONDS)
    referee = Referee(trial.formulas, trial.start)

    def counted():
        for taken.value, step in enumerate(steps, 1):
            yield step

    try:
        referee.play(counted())
    except Exception:
        raise SystemExit(1) from None


def _failing_start(trial, steps):
    """The steps up to the one that fails, or none."""
    taken = PROCESSES.RawValue("q")
    process = PROCESSES.Process(target=_play, args=(trial, steps, taken))
    process.start()
    process.join()
    return steps[: taken.value] if process.exitcode else []


def shrunk(trial):
    """Fewer steps that still fail, by leaving out ever shorter runs of them."""
    steps, deadline = _failing_start(trial, trial.steps), time.monotonic() + SHRINK_SECONDS
    size = len(steps) // 2
    while size and time.monotonic() < deadline:
        length, end = len(steps), len(steps) - 1
        while end > 0 and time.monotonic() < deadline:
            start = max(0, end - size)
            steps = _failing_start(trial, steps[:start] + steps[end:]) or steps
            end = min(start, len(steps) - 1)
        if size > 1 or len(steps) == length:
            size //= 2
    return steps


def script(trial):
    lines = [
        "# Run with PYTHONPATH=tests",
        "import datetime",
        "from decimal import Decimal",
        "from math import inf",
        "from differential.referee import Referee",
        "from differential.states import Formula, Move",
        f"referee = Referee({trial.formulas!r})",
    ]
    for name, *arguments in shrunk(trial) or trial.steps:
        lines.append(f"referee.{name}({', '.join(map(repr, arguments))})")
    return "\n".join(lines)
