"""The figures as text: lines for the terminal, and Markdown for the docs."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from . import targets
from .harness import OK, Result
from .model import SUBJECT
from .results import PEERS, Results
from .targets import Target

BEGIN, END = "<!-- benchmarks: begin -->", "<!-- benchmarks: end -->"
FIGURES = ("Mean", "99th percentile", "Longest pause", "Memory", "Set-up", "Updates", "Ratio")


def lines(cell: str, results: dict[str, Result]) -> str:
    """One cell, for the terminal."""

    def line(name: str, figures: Sequence[str]) -> str:
        return f"{name:<24}" + "".join(f"{figure:>11}" for figure in figures)

    rows = [line(cell, ["mean", "p99", "pause", "memory", "set-up", "updates", "ratio", "checked"])]
    for name, result in results.items():
        if result["status"] == OK:
            figures = _figures(result, results.get(SUBJECT))
            rows.append(line(f"  {name}", [*figures, f"{result.get('checked', 0):,}"]))
        else:
            detail = f": {result['detail']}" if "detail" in result else ""
            rows.append(f"  {name:<24}{result['status']}{detail}")
    return "\n".join(rows)


def verdict(target: Target) -> list[str]:
    outcome = "met" if target.is_met else "**missed**"
    if target.value is None:
        measured = "no figure"
    elif math.isinf(target.value):
        measured, outcome = "peer over the cap", "not measured"
    else:
        measured = _number(target.value) + target.unit
    bound = f"{'≥' if target.at_least else '≤'} {target.bound:,g}{target.unit}"
    return [target.cell, target.measure, measured, bound, outcome]


def markdown(results: Results) -> str:
    header = ("Workload", "Measure", "Measured", "Target", "Result")
    summary = ("Workload", "fologic", "Python", "SQLite", "CLIPS", "DuckDB")
    every_figure = (
        [cell, name, *_figures(result, contenders.get(SUBJECT))]
        for cell, contenders in results.cells.items()
        for name, result in contenders.items()
    )
    sections = [
        f"Measured on {results.machine}.",
        "### Time per update",
        "In brackets is the peer's time divided by ours. A peer that is written in two ways shows\n"
        "the faster. For `files/`, the time is that of a whole run from the files to the answers.",
        _table(summary, (_summary(results, cell) for cell in results.cells)),
        "### Against the peers",
        _table(header, map(verdict, targets.speed_ups(results))),
        "### Scaling",
        _table(header, map(verdict, targets.scaling(results))),
        "### Choice of strategy",
        _table(header, map(verdict, targets.strategies(results))),
        "### Every figure",
        "The ratio is the mean divided by that of `fologic-auto`. A percentile needs 100 updates.\n"
        "A contender is skipped where a smaller size showed that it would run over the cap.",
        _table(("Workload", "Contender", *FIGURES), every_figure),
    ]
    return "\n\n".join(sections)


def publish(results: Results, page: Path) -> None:
    """Replace what stands between the markers, which are added at the end if they are missing."""
    text = page.read_text(encoding="utf-8") if page.exists() else "# Performance\n"
    if BEGIN not in text:
        text += f"\n{BEGIN}\n{END}\n"
    before, rest = text.split(BEGIN, 1)
    _, after = rest.split(END, 1)
    page.write_text(f"{before}{BEGIN}\n\n{markdown(results)}\n\n{END}{after}", encoding="utf-8")


def _summary(results: Results, cell: str) -> list[str]:
    ours, row = results.figure(cell, "mean", SUBJECT), [cell]
    for name in (SUBJECT, *PEERS):
        result = results.best(cell, name)
        if not result or result["status"] != OK:
            row.append(result["status"] if result else "")
        else:
            ratio = f" ({_number(result['mean'] / ours)}x)" if ours and name != SUBJECT else ""
            row.append(_duration(result["mean"]) + ratio)
    return row


def _figures(result: Result, ours: Result | None) -> list[str]:
    if result["status"] != OK:
        return [result["status"], *[""] * (len(FIGURES) - 1)]
    return [
        *(_duration(result[key]) for key in ("mean", "p99", "pause")),
        f"{_number(max(0, result['memory']) / 1e6)} MB",
        _duration(result["setup"]),
        f"{result['updates']:,}",
        f"{_number(result['mean'] / ours['mean'])}x" if ours and ours["status"] == OK else "",
    ]


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{_number(seconds / size)} {unit}"


def _number(value: float) -> str:
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"
