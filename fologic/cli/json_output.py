"""Results as one line of JSON."""

from collections.abc import Sequence

from ..sources.json_text import json_text
from .results import Answer, Verdict, all_hold


def render_answer(answer: Answer) -> str:
    return json_text({"holds": answer.holds, **_witnesses(answer)})


def render_verdicts(verdicts: Sequence[Verdict]) -> str:
    rules = [{"name": v.name, "kind": v.kind, **_witnesses(v.answer)} for v in verdicts]
    return json_text({"ok": all_hold(verdicts), "rules": rules})


def _witnesses(answer: Answer) -> dict[str, object]:
    fields = {"count": answer.count, "witnesses": list(answer.sample)}
    return fields | {"truncated": True} if len(answer.sample) < answer.count else fields
