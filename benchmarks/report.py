"""The figures as text: all of them for the terminal, and one short table for the docs."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from .harness import OK, Result
from .model import SUBJECT
from .results import PEERS, Results
from .targets import Target

BEGIN, END = "<!-- benchmarks: begin -->", "<!-- benchmarks: end -->"
# The cells that a user decides by. Where we lose belongs here as much as where we win.
PUBLISHED = (
    "hubs/triangle/1e3",
    "hubs/triangle/1e6",
    "hubs/4-cycle/1e6",
    "grown/triangle/1e6",
    "facebook/triangle",
    "facebook/4-cycle",
    "enron/triangle",
    "enron/4-cycle",
    "enron/4-path",
    "as/triangle",
    "as/4-cycle",
    "as/4-clique",
    "listen/hubs/triangle/1e6",
    "listen/hubs/4-cycle/1e6",
    "listen/hubs/roles/1e6",
    "listen/enron/triangle",
    "census/as",
    "orders",
    "order/overlap",
    "order/window",
    "order/window/register",
    "railway",
    "tpcc",
    "monitor/named",
    "monitor/foreign-key",
    "monitor/subscriber",
    "monitor/check",
    "monitor/update",
    "monitor/dozen",
    "monitor/total",
    "monitor/ask",
    "monitor/get",
    "monitor/batch/subscriber",
    "monitor/batch/total",
    "monitor/disk/1",
    "monitor/disk/1e4",
    "formulas/same/1",
    "formulas/same/1000",
    "files/facebook",
    "files/lsqb",
    "files/csv/1m",
    "files/check/csv/key/1m",
    "files/check/csv/arithmetic/1m",
    "files/check/jsonl/key/1m",
    "debezium/bare",
    "debezium/schema",
    "changes/lines",
)


def lines(cell: str, results: dict[str, Result]) -> str:
    """One cell, for the terminal."""

    def line(name: str, figures: Sequence[str]) -> str:
        return f"{name:<30}" + "".join(f"{figure:>11}" for figure in figures)

    rows = [line(cell, ["mean", "p99", "pause", "memory", "set-up", "updates", "ratio", "checked"])]
    for name, result in results.items():
        if result["status"] == OK:
            figures = _figures(result, results.get(SUBJECT))
            rows.append(line(f"  {name}", [*figures, f"{result.get('checked', 0):,}"]))
        else:
            detail = f": {result['detail']}" if "detail" in result else ""
            rows.append(f"  {name:<30}{result['status']}{detail}")
    return "\n".join(rows)


def verdict(target: Target) -> str:
    """One target, for the terminal."""
    outcome = "met" if target.is_met else "missed"
    if target.value is None:
        measured, outcome = "no figure", "not measured"
    elif math.isinf(target.value):
        measured, outcome = "peer over the cap", "not measured"
    else:
        measured = _number(target.value) + target.unit
    bound = f"{'≥' if target.at_least else '≤'} {target.bound:,g}{target.unit}"
    return f"{target.cell:<33}{target.measure:<48}{measured:>18}  {bound:<12}{outcome}"


def markdown(results: Results) -> str:
    """The published cells that have been measured: our time, and each peer's divided by it."""
    header = ("Workload", "fologic", "Python", "SQLite", "CLIPS", "DuckDB", "Pathway")
    rows = (_summary(results, cell) for cell in PUBLISHED if results.figure(cell, "mean", SUBJECT))
    return f"Measured on {results.machine}.\n\n{_table(header, rows)}"


def publish(results: Results, page: Path) -> None:
    """Replace what stands between the markers, which are added at the end if they are missing."""
    text = page.read_text(encoding="utf-8") if page.exists() else "# Performance\n"
    if BEGIN not in text:
        text += f"\n{BEGIN}\n{END}\n"
    before, rest = text.split(BEGIN, 1)
    _, after = rest.split(END, 1)
    page.write_text(f"{before}{BEGIN}\n\n{markdown(results)}\n\n{END}{after}", encoding="utf-8")


def _summary(results: Results, cell: str) -> list[str]:
    ours = results.cells[cell][SUBJECT]["mean"]

    def ratio(result: Result | None) -> str:
        if not result:
            return ""
        return f"{_number(result['mean'] / ours)}x" if result["status"] == OK else result["status"]

    return [cell, _duration(ours), *(ratio(results.best(cell, peer)) for peer in PEERS)]


def _figures(result: Result, ours: Result | None) -> list[str]:
    return [
        *(_duration(result[key]) for key in ("mean", "p99", "pause")),
        "" if result["memory"] is None else f"{_number(max(0, result['memory']) / 1e6)} MB",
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
