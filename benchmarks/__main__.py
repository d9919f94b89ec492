"""The command line: select cells, run them, save and show their figures."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from . import report, targets, workloads
from .contenders import ours
from .harness import FAILED, OK, OVER_CAP, SKIPPED, WRONG, Limits, Result, race
from .model import SUBJECT, Cell, Inputs, Workload
from .results import Results

ROOT = Path(__file__).resolve().parents[1]
FULL, QUICK = Limits(seconds=1.2, cap=12), Limits(seconds=0.3, cap=3)


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if a contender failed or miscounted. A missed target is only shown."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.data and not (options.data / "graphs").is_dir():
        parser.error(f"{options.data} has no folder named graphs")
    defaults = QUICK if options.quick else FULL
    limits = Limits(options.seconds or defaults.seconds, options.cap or defaults.cap)
    results, is_sound = Results(options.results), True

    with tempfile.TemporaryDirectory() as scratch:
        cells = workloads.cells(Inputs(Path(scratch), options.data, options.seed))
        if options.only:
            cells = [cell for cell in cells if _matches(cell.name, options.only)]
        elif options.quick:
            cells = [cell for cell in cells if cell.patience <= 2]
        if not cells:
            parser.error("no cell has such a name; see --list, with and without --data")
        if options.list:
            print(*(cell.name for cell in cells), sep="\n")
            return 0
        if options.no_run:
            for cell in cells:
                if saved := results.cells.get(cell.name):
                    print(report.lines(cell.name, saved), end="\n\n")
        else:
            is_sound = _run(cells, options.contenders, limits, results)

    selected = {cell.name for cell in cells}
    for target in chain(
        targets.speed_ups(results), targets.scaling(results), targets.strategies(results)
    ):
        if target.cell in selected:
            print(report.verdict(target))
    if options.publish:
        report.publish(results, options.publish / "performance.md")
        if any(cell.startswith("hubs/") for cell in results.cells):
            from . import plot

            plot.draw(results, options.publish / "hubs.png")
    return 0 if is_sound else 1


def _run(cells: list[Cell], wanted: str, limits: Limits, results: Results) -> bool:
    ours.warm_up()
    smaller: dict[tuple[str | None, str], Result] = {}
    is_sound = True
    for cell in cells:
        workload, cap = cell.build(), limits.cap * cell.patience
        chosen = {n: c for n, c in workload.contenders.items() if _matches(n, wanted)}
        running = {
            name: contender
            for name, contender in chosen.items()
            if not _is_hopeless(name, smaller.get((cell.series, name)), workload, cap)
        }
        raced = race(workload, running, Limits(limits.seconds, cap))
        measured = {name: raced.get(name, {"status": SKIPPED}) for name in chosen}
        for name, result in measured.items():
            result["tuples"] = workload.tuples
            is_sound &= result["status"] not in (FAILED, WRONG)
            if cell.series:
                smaller[cell.series, name] = result
        if measured:
            results.record(cell.name, measured)
            print(report.lines(cell.name, measured), end="\n\n", flush=True)
    return is_sound


def _is_hopeless(name: str, smaller: Result | None, workload: Workload, cap: float) -> bool:
    """Whether a smaller cell of the series shows that this one would run over the cap."""
    if not smaller:
        return False
    if smaller["status"] != OK:
        return smaller["status"] in (OVER_CAP, SKIPPED)
    seconds = smaller["setup"] + workload.least * smaller["mean"]
    # Under a second, fixed costs would spoil the estimate.
    return name != SUBJECT and seconds > 1 and seconds * workload.tuples / smaller["tuples"] > cap


def _matches(name: str, parts: str) -> bool:
    """A part that ends in `$` must end the name."""
    return any(part in f"{name}$" for part in parts.split(","))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Time fologic and peers.")
    add = parser.add_argument
    add("--data", type=Path, help="folder with graphs/, train/ and lsqb/; else data is generated")
    add("--only", metavar="PARTS", help="cells whose names hold any of these: as/triangle,1e3")
    add("--contenders", metavar="PARTS", default="", help="likewise: auto,python")
    add("--list", action="store_true", help="name the selected cells and stop")
    add("--quick", action="store_true", help="short runs, and no large cell unless --only names it")
    add("--seconds", type=float, help=f"timed for auto, a third for others ({FULL.seconds})")
    add("--cap", type=float, help=f"further seconds a contender, more on large cells ({FULL.cap})")
    add("--seed", type=int, default=1)
    add("--results", type=Path, default=ROOT / "build/benchmarks.json", help="JSON to merge into")
    add("--no-run", action="store_true", help="only report the saved results")
    add(
        "--publish",
        type=Path,
        nargs="?",
        const=ROOT / "docs",
        metavar="FOLDER",
        help="write the short table into performance.md, and draw hubs.png (in docs/)",
    )
    return parser


if __name__ == "__main__":
    sys.exit(main())
