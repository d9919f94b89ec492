"""Plays trials 0, 1, 2, ... of a seed until there have been enough checked updates."""

import argparse
import faulthandler
import gc
import signal
import sys
import time
import traceback
import warnings
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from itertools import count

import fologic

from .constructs import Coverage
from .failures import HANG_SECONDS, PROCESSES, script
from .referee import Referee
from .trials import Trial


def play(seed, number):
    signal.alarm(HANG_SECONDS)
    trial = Trial(seed, number)
    referee = Referee(trial.formulas, trial.start)
    with referee.db:
        referee.play(trial.steps)
        coverage = Coverage.of(trial, referee)
    signal.alarm(0)
    return coverage


def _prepare_worker():
    faulthandler.enable(sys.__stderr__)
    gc.freeze()
    gc.set_threshold(100_000)


def _outcomes(seed, processes):
    """The future of each trial, in order. A worker has its own pool, so a crash names its trial."""
    pools = [ProcessPoolExecutor(1, PROCESSES, _prepare_worker) for _ in range(processes)]
    waiting = deque()
    try:
        for number in count():
            waiting.append(pools[number % processes].submit(play, seed, number))
            if len(waiting) == 8 * processes:
                yield waiting.popleft()
    finally:
        for pool in pools:
            pool.shutdown(cancel_futures=True)


def run(seed, updates, processes):
    """The coverage, or None after a failure. The number of processes changes neither."""
    coverage, start = Coverage(), time.monotonic()
    with closing(_outcomes(seed, processes)) as outcomes:
        for number, outcome in enumerate(outcomes):
            if error := outcome.exception():
                break
            coverage.add(outcome.result())
            if (done := coverage.checks["checked updates"]) >= updates:
                return coverage
            if number % 500 == 499:
                print(f"{done:,} updates in {time.monotonic() - start:.0f} s", file=sys.stderr)
    traceback.print_exception(error)
    print(f"# Trial {number} of seed {seed} failed.", flush=True)
    print(script(Trial(seed, number)))
    return None


def main():
    parser = argparse.ArgumentParser("differential", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--updates", type=int, default=10**7)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    if options.processes < 1:
        parser.error("--processes must be at least 1")
    warnings.simplefilter("ignore", fologic.FologicWarning)
    if (coverage := run(**vars(options))) is None:
        sys.exit(1)
    print(*coverage.report(), f"Seed {options.seed}: no disagreement.", sep="\n")
    if missing := coverage.missing():
        sys.exit(f"But the run was too short to reach: {', '.join(missing)}")


if __name__ == "__main__":
    main()
