"""Results for people to read. Values appear as they would be written in a formula."""

import unicodedata
from collections.abc import Iterator, Sequence

import click

from ..values import literal
from .results import Answer, Verdict, is_violated

#: Cells longer than this do not widen their column, so one long text does not spoil a table.
_MAX_ALIGNED_WIDTH = 40

_COLOURS = {"ok": "green", "FAIL": "red", "query": "cyan"}


def render_answer(answer: Answer) -> str:
    truth = literal(answer.holds)
    if not answer.variables:
        return truth
    return "\n".join([f"{truth}: {_counted(answer.count, 'witness', 'es')}", *_table(answer, 2)])


def render_verdicts(verdicts: Sequence[Verdict], colour: bool = False) -> str:
    names = [printable(verdict.name) for verdict in verdicts]
    width = max(map(_width, names), default=0)
    lines = []
    for name, verdict in zip(names, verdicts, strict=True):
        lines.append(status_line(_pad(name, width), verdict.kind, verdict.answer.count, colour))
        lines += witness_lines(verdict, indent=9)
    return "\n".join([*lines, _summary(verdicts)])


def status_line(name: str, kind: str, count: int, colour: bool) -> str:
    status = "query" if kind == "query" else "FAIL" if count else "ok"
    label = _pad(status, 5)
    if colour:
        label = click.style(label, fg=_COLOURS[status], bold=True)
    return f"{label}  {printable(name)}  {_in_words(kind, count)}"


def count_in_words(verdict: Verdict) -> str:
    return _in_words(verdict.kind, verdict.answer.count)


def _in_words(kind: str, count: int) -> str:
    return _counted(count, "witness", "es") if kind == "query" else _counted(count, "violation")


def witness_lines(verdict: Verdict, indent: int) -> Iterator[str]:
    """The witnesses that have evidence, each above its rows, and then a table of the others."""
    answer, margin = verdict.answer, " " * indent
    for witness, evidence in zip(answer.sample, verdict.evidence, strict=False):
        lines = [", ".join(f"{name} = {literal(witness[name])}" for name in answer.variables)]
        lines += (f"  row      {row}" for row in evidence.rows)
        lines += (f"  missing  {row}" for row in evidence.missing)
        yield from (margin + printable(line) for line in lines if line)
    yield from _table(answer, indent, skipped=len(verdict.evidence))


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that data cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def _summary(verdicts: Sequence[Verdict]) -> str:
    constraints = sum(verdict.kind != "query" for verdict in verdicts)
    if not constraints:
        return "no constraints to check"
    return f"{sum(map(is_violated, verdicts))} of {_counted(constraints, 'constraint')} violated"


def _table(answer: Answer, indent: int, skipped: int = 0) -> Iterator[str]:
    if not (answer.variables and answer.sample):
        return
    if sample := answer.sample[skipped:]:
        rows = [[printable(name) for name in answer.variables]]
        rows += ([printable(literal(row[name])) for name in answer.variables] for row in sample)
        widths = [
            min(max(map(_width, column)), _MAX_ALIGNED_WIDTH) for column in zip(*rows, strict=True)
        ]
        for row in rows:
            yield " " * indent + "  ".join(map(_pad, row, widths)).rstrip()
    if hidden := answer.count - len(answer.sample):
        yield " " * indent + f"... and {hidden:,} more"


def _counted(count: int, noun: str, plural: str = "s") -> str:
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def _pad(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _width(text: str) -> int:
    """The columns that the text takes on a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
        if not unicodedata.combining(c)
    )
