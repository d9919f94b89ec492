"""Results as one line of JSON."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..sources.json_text import json_text
from .results import all_hold

if TYPE_CHECKING:
    from ..api.answer import Answer
    from ..explain.evidence import Evidence
    from ..runs.once import Verdict


def render_answer(answer: Answer) -> str:
    return json_text({"holds": answer.holds, **_witnesses(answer)})


def render_verdicts(verdicts: Sequence[Verdict]) -> str:
    return json_text({"ok": all_hold(verdicts), "rules": list(map(_rule, verdicts))})


def _rule(verdict: Verdict) -> dict[str, object]:
    fields = {"name": verdict.name, "kind": verdict.kind, **_witnesses(verdict.answer)}
    evidence = list(map(_evidence, verdict.evidence))
    return fields | {"evidence": evidence} if evidence else fields


def _evidence(evidence: Evidence) -> dict[str, list[str]]:
    fields = {"rows": evidence.rows, "missing": evidence.missing}
    return fields | {"values": evidence.values} if evidence.values else fields


def _witnesses(answer: Answer) -> dict[str, object]:
    fields = {"count": answer.count, "witnesses": list(answer.sample)}
    return fields | {"truncated": True} if len(answer.sample) < answer.count else fields
