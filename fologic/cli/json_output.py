"""Results as one line of JSON."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from .results import Answer, Verdict, all_hold


def render_answer(answer: Answer) -> str:
    return encode({"holds": answer.holds, **_witnesses(answer)})


def render_verdicts(verdicts: Sequence[Verdict]) -> str:
    rules = [{"name": v.name, "kind": v.kind, **_witnesses(v.answer)} for v in verdicts]
    return encode({"ok": all_hold(verdicts), "rules": rules})


def encode(value: object) -> str:
    """Like `json.dumps`, which cannot write a Decimal as a number without rounding it."""
    match value:
        case Mapping():
            return "{" + ", ".join(f"{encode(k)}: {encode(v)}" for k, v in value.items()) + "}"
        case list():
            return "[" + ", ".join(map(encode, value)) + "]"
        case Decimal() | float():
            number = Decimal(str(value))
            return str(number) if number.is_finite() else encode(str(number))
        case date():
            return encode(value.isoformat())
    return json.dumps(value)


def _witnesses(answer: Answer) -> dict[str, object]:
    fields = {"count": answer.count, "witnesses": list(answer.sample)}
    return fields | {"truncated": True} if len(answer.sample) < answer.count else fields
