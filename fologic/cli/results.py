"""What a list of verdicts comes to. The witnesses of a constraint are its violations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..runs.once import Verdict


def is_violated(verdict: Verdict) -> bool:
    return verdict.kind != "query" and verdict.answer.count > 0


def all_hold(verdicts: Iterable[Verdict]) -> bool:
    return not any(map(is_violated, verdicts))
