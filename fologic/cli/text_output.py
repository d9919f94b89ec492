"""Results for people to read. Values appear as they would be written in a formula."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import click

from ..errors import counted
from ..values import Value, literal
from .results import is_violated
from .terminal import aligned, padded, printable, width

if TYPE_CHECKING:
    from ..api.answer import Answer
    from ..runs.once import Verdict

_COLOURS = {"ok": "green", "FAIL": "red", "query": "cyan"}


def render_answer(answer: Answer) -> str:
    truth = literal(answer.holds)
    if not answer.variables:
        return truth
    return "\n".join([f"{truth}: {counted(answer.count, 'witness', 'es')}", *_table(answer, 2)])


def render_verdicts(verdicts: Sequence[Verdict], colour: bool = False) -> str:
    names = [printable(verdict.name) for verdict in verdicts]
    widest = max(map(width, names), default=0)
    lines = []
    for name, verdict in zip(names, verdicts, strict=True):
        lines.append(status_line(padded(name, widest), verdict.kind, verdict.answer.count, colour))
        lines += witness_lines(verdict, indent=9)
    return "\n".join([*lines, _summary(verdicts)])


def status_line(name: str, kind: str, count: int, colour: bool) -> str:
    status = "query" if kind == "query" else "FAIL" if count else "ok"
    label = padded(status, 5)
    if colour:
        label = click.style(label, fg=_COLOURS[status], bold=True)
    return f"{label}  {printable(name)}  {_in_words(kind, count)}"


def count_in_words(verdict: Verdict) -> str:
    return _in_words(verdict.kind, verdict.answer.count)


def _in_words(kind: str, count: int) -> str:
    return counted(count, "witness", "es") if kind == "query" else counted(count, "violation")


def witness_lines(verdict: Verdict, indent: int) -> Iterator[str]:
    """The witnesses that have evidence, each above its rows, and then a table of the others."""
    answer, margin = verdict.answer, " " * indent
    for witness, evidence in zip(answer.sample, verdict.evidence, strict=False):
        lines = [assignments(witness)]
        lines += (f"  row      {row}" for row in evidence.rows)
        lines += (f"  missing  {row}" for row in evidence.missing)
        lines += (f"  value    {value}" for value in evidence.values)
        yield from (margin + printable(line) for line in lines if line)
    yield from _table(answer, indent, skipped=len(verdict.evidence))


def assignments(witness: Mapping[str, Value]) -> str:
    return ", ".join(f"{name} = {literal(value)}" for name, value in witness.items())


def _summary(verdicts: Sequence[Verdict]) -> str:
    constraints = sum(verdict.kind != "query" for verdict in verdicts)
    if not constraints:
        return "no constraints to check"
    return f"{sum(map(is_violated, verdicts))} of {counted(constraints, 'constraint')} violated"


def _table(answer: Answer, indent: int, skipped: int = 0) -> Iterator[str]:
    if not (answer.variables and answer.sample):
        return
    if sample := answer.sample[skipped:]:
        rows = [[printable(name) for name in answer.variables]]
        rows += ([printable(literal(row[name])) for name in answer.variables] for row in sample)
        yield from (" " * indent + line for line in aligned(rows))
    if hidden := answer.count - len(answer.sample):
        yield " " * indent + f"... and {hidden:,} more"
