"""Results for people to read. Values appear as they would be written in a formula."""

import unicodedata
from collections.abc import Iterator, Sequence

from ..values import literal
from .results import Answer, Verdict, is_violated

#: Cells longer than this do not widen their column, so one long text does not spoil a table.
_MAX_ALIGNED_WIDTH = 40


def render_answer(answer: Answer) -> str:
    truth = literal(answer.holds)
    if not answer.variables:
        return truth
    return "\n".join([f"{truth}: {_counted(answer.count, 'witness', 'es')}", *_table(answer, 2)])


def render_verdicts(verdicts: Sequence[Verdict]) -> str:
    names = [printable(verdict.name) for verdict in verdicts]
    width = max(map(_width, names), default=0)
    lines = []
    for name, verdict in zip(names, verdicts, strict=True):
        if verdict.kind == "query":
            status, count = "query", _counted(verdict.answer.count, "witness", "es")
        else:
            status = "FAIL" if is_violated(verdict) else "ok"
            count = _counted(verdict.answer.count, "violation")
        lines += [f"{status:5}  {_pad(name, width)}  {count}", *_table(verdict.answer, 9)]
    return "\n".join([*lines, _summary(verdicts)])


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that data cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _summary(verdicts: Sequence[Verdict]) -> str:
    constraints = sum(verdict.kind != "query" for verdict in verdicts)
    if not constraints:
        return "no constraints to check"
    return f"{sum(map(is_violated, verdicts))} of {_counted(constraints, 'constraint')} violated"


def _table(answer: Answer, indent: int) -> Iterator[str]:
    if not (answer.variables and answer.sample):
        return
    rows = [[printable(name) for name in answer.variables]]
    rows += ([printable(literal(row[name])) for name in answer.variables] for row in answer.sample)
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
    return sum(
        2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
        if not unicodedata.combining(c)
    )
