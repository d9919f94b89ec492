"""The results of a check as JUnit XML, which CI servers show: a test case for each rule."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from .results import is_violated
from .terminal import printable
from .text_output import count_in_words, witness_lines

if TYPE_CHECKING:
    from ..runs.once import Verdict


def render_verdicts(verdicts: Sequence[Verdict], script: str) -> str:
    """All text goes through `printable`, since XML has no escape for most control characters."""
    script, failures = printable(script), sum(map(is_violated, verdicts))
    totals = {"tests": str(len(verdicts)), "failures": str(failures), "errors": "0"}
    root = Element("testsuites", totals, name="fologic")
    suite = SubElement(root, "testsuite", totals, name=script)
    for verdict in verdicts:
        case = SubElement(suite, "testcase", name=printable(verdict.name), classname=script)
        count = count_in_words(verdict)
        details = "\n".join([count, *witness_lines(verdict, indent=2)])
        if is_violated(verdict):
            SubElement(case, "failure", message=count, type=verdict.kind).text = details
        elif verdict.kind == "query":
            SubElement(case, "system-out").text = details
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
