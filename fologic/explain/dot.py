"""Witness structures and their coloured incidence graphs, in Graphviz's language."""

from collections.abc import Iterator, Sequence
from itertools import cycle

from ..isub.tables import SAME, Factor
from ..logic.witness import Witness
from .notation import Notation

_POSITIONS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]


def drawing(witnesses: Sequence[Witness], notation: Notation) -> str:
    lines = ["digraph witnesses {", '  graph [fontname="sans-serif"];']
    lines += [f'  {kind} [fontname="sans-serif", fontsize=11];' for kind in ("node", "edge")]
    for number, witness in enumerate(witnesses, 1):
        for title, prefix, draw in (
            ("witness structure", "w", _as_arc),
            ("incidence graph", "g", _as_vertex),
        ):
            prefix = f"{prefix}{number}_"
            body = [f"label={_quoted(f'{title} {number}')}; color=gray"]
            for element, name in notation.elements(witness).items():
                rim = ", peripheries=2" * (element in witness.head)
                body.append(f"{prefix}{element} [label={_quoted(name)}, shape=circle{rim}]")
            for i, factor in enumerate(witness.factors):
                if factor.subject is SAME:
                    a, b = factor.variables
                    body.append(f'{prefix}{a} -> {prefix}{b} [label="≠", dir=none, style=dotted]')
                else:
                    body += draw(factor, prefix, f"{prefix}t{i}", notation)
            lines += [f"  subgraph cluster_{prefix} {{", *(f"    {line};" for line in body), "  }"]
    return "\n".join([*lines, "}", ""])


def _as_arc(factor: Factor, prefix: str, name: str, notation: Notation) -> Iterator[str]:
    if len(factor.variables) != 2:
        yield from _as_vertex(factor, prefix, name, notation)
        return
    a, b = notation.arguments(factor)
    direction = ", dir=none" * factor.subject.symmetric
    yield f"{prefix}{a} -> {prefix}{b} [{_label(factor, notation)}{direction}]"


def _as_vertex(factor: Factor, prefix: str, name: str, notation: Notation) -> Iterator[str]:
    yield f"{name} [{_label(factor, notation)}, shape=box]"
    for (position, variable), colour in zip(
        enumerate(notation.arguments(factor), 1), cycle(_POSITIONS)
    ):
        style = "" if factor.subject.symmetric else f', label="{position}", color="{colour}"'
        yield f"{name} -> {prefix}{variable} [dir=none{style}]"


def _label(factor: Factor, notation: Notation) -> str:
    if factor.is_atom:
        text = "not " * (not factor.positive) + notation.name(factor.table)
    else:
        text = notation.factor(factor, notation.variables)
    return f"label={_quoted(text)}" + ", style=dashed" * (not factor.positive)


def _quoted(text: str) -> str:
    printable = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return '"' + printable.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'
