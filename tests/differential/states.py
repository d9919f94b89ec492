"""The states of the brute-force model, each of which is evaluated once."""

from dataclasses import dataclass, field

from support.brute import Model
from support.formulas import declare_computed_schema

PATIENCE = 15_000  # steps of the evaluator, for one answer


@dataclass(eq=False)
class Formula:
    text: str
    kind: str = "query"  # or "forbid" or "require"
    params: dict = field(default_factory=dict)


def declare(target, formulas):
    return declare_computed_schema(target, " ".join(formula.text for formula in formulas))


class Move:
    """A write. It is known by identity, which is quick, and which tells 1 from True."""

    def __init__(self, action, *arguments):
        self.action, self.arguments = action, arguments

    def __repr__(self):
        return f"Move{(self.action, *self.arguments)}"

    def apply(self, target):
        """To a model or a database. The action "pin" sets its clock."""
        if self.action == "pin":
            return setattr(target, "now", *self.arguments)
        return getattr(target, self.action)(*self.arguments)


class _Memo(dict):
    def __init__(self, function):
        self.function = function

    def __missing__(self, key):
        return self.setdefault(key, self.function(key))


class State:
    """The rows, the elements and the clock. Equal contents are one object."""

    def __init__(self, model, known):
        self.model, self._known = model, known  # every state of the trial, by contents
        self.after = _Memo(self._successor)  # by move
        self.answer = _Memo(lambda f: model.answers(f.text, f.kind, f.params))  # by formula
        self.count = _Memo(lambda formula: len(self.answer[formula][1]))

    @classmethod
    def empty(cls, formulas):
        model, known = declare(Model(PATIENCE), formulas), {}
        return known.setdefault(model.contents(), cls(model, known))

    def _successor(self, move):
        move.apply(model := self.model.copy())
        if (contents := model.contents()) not in self._known:
            self._known[contents] = State(model, self._known)
        return self._known[contents]

    def evaluated(self):
        """How many states of the trial have been."""
        return sum(bool(state.answer) for state in self._known.values())
