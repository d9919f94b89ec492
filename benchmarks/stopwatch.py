"""Measures one contender, inside its own process.

Time is the CPU time of all its threads, which other programs on the machine disturb the least.
"""

import contextlib
import ctypes
import resource
import sys
from array import array
from collections import deque
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from time import perf_counter, process_time

from .model import Contender, Count, Workload

BATCH_SECONDS = 2e-4  # long enough to hide the clock, short enough to show a pause
WARM_UP_SECONDS = 0.1
CHECKED_UPDATES = 200_000


class Stopwatch:
    def __init__(self, workload: Workload, contender: Contender) -> None:
        _touch(workload)
        self._workload = workload
        self._counts = contender.play(workload.updates())
        self._clock = perf_counter if workload.counts_waiting else process_time
        if workload.spawns:
            self._clock = lambda: sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        self._left_in_lap = workload.lap or sys.maxsize
        self._baseline = resident_bytes()
        self._setup = self._seconds = self._pause = 0.0
        self._updates, self._batch = 0, 1
        self._samples = array("d")
        self._early_memory: int | None = None

    def set_up(self) -> list[Count]:
        """Load the data and warm up. Returns the counts so far, from the initial one."""
        clock = self._clock
        start = clock()
        counts = [next(self._counts)]
        loaded = clock()
        while len(counts) <= self._workload.warm_up and clock() < loaded + WARM_UP_SECONDS:
            before = clock()
            counts.append(next(self._counts))
            self._pause = max(self._pause, clock() - before)
            counts += self._advance_lap(1)
        self._setup = clock() - start
        return counts

    def run(self, seconds: float) -> tuple[list[Count], int, float]:
        """One round. Returns its counts, and the updates and the time of all rounds so far.

        The clock is read once a batch. A pause, such as a change of plan, still shows as the time
        by which its batch overran.
        """
        counts: list[Count] = []
        until = self._seconds + seconds
        while self._seconds < until:
            size = min(self._batch, self._left_in_lap)
            start = self._clock()
            batch = list(islice(self._counts, size))
            elapsed = self._clock() - start
            batch += self._advance_lap(size)
            if self._updates < CHECKED_UPDATES:
                counts += batch
            self._updates += size
            self._seconds += elapsed
            mean = self._seconds / self._updates
            self._pause = max(self._pause, elapsed - (size - 1) * mean)
            self._batch = max(1, min(2 * self._batch, int(BATCH_SECONDS / max(mean, 1e-9))))
            if size == 1:
                self._samples.append(elapsed)
        if self._early_memory is None and self._updates >= self._workload.least // 10:
            self._early_memory = resident_bytes() - self._baseline
        return counts, self._updates, self._seconds

    def finish(self, seconds: float) -> dict[str, float | None]:
        """The figures, in seconds and bytes. This may take `seconds` more, for the percentile."""
        memory: int | None = resident_bytes() - self._baseline
        if self._workload.spawns:
            peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
            # A child starts from its parent's peak. A smaller one shows only with `--only`.
            is_own = peak > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            memory = peak * (1024 if sys.platform == "linux" else 1) if is_own else None
        each_was_clocked = len(self._samples) == self._updates
        samples = sorted(self._samples if each_was_clocked else self._clock_each(seconds))
        return {
            "updates": self._updates,
            "mean": self._seconds / self._updates,
            "p99": samples[len(samples) * 99 // 100] if len(samples) >= 100 else None,
            "pause": max(self._pause, samples[-1]),
            "setup": self._setup,
            "memory": memory,
            "early_memory": self._early_memory,
        }

    def _clock_each(self, seconds: float) -> list[float]:
        """By the wall clock: reading CPU time is a system call, as long as a short update."""
        samples = []
        end = perf_counter() + seconds
        before = perf_counter()
        for _ in self._counts:
            now = perf_counter()
            samples.append(now - before)
            if now > end:
                break
            self._advance_lap(1)
            before = perf_counter()
        return samples

    def _advance_lap(self, updates: int) -> list[Count]:
        """If these updates ended a lap, undo it, and return the count after that."""
        self._left_in_lap -= updates
        if self._left_in_lap:
            return []
        self._left_in_lap = self._workload.lap
        return [next(self._counts)]


def _touch(workload: Workload) -> None:
    """After a fork, the first use of an object copies its page. Keep that out of the timings."""
    facts = map(itemgetter(1), islice(workload.updates(), CHECKED_UPDATES))
    deque(chain.from_iterable(facts), maxlen=0)


def resident_bytes() -> int:
    """The memory that this process holds, without its code and what it has freed."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # the peak, in bytes on macOS
    with contextlib.suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)
    _, resident, shared, *_ = map(int, Path("/proc/self/statm").read_text().split())
    return (resident - shared) * resource.getpagesize()
