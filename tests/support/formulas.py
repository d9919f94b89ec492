"""Hypothesis strategies for formulas, as text, and for updates, all over one small schema.

Few values and few variables keep joins matching and the brute-force model quick.
"""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from hypothesis import strategies as st

COLUMNS = {
    "E": ("a", "b"),
    "F": ("a", "b"),
    "S": ("a", "b"),  # symmetric
    "K": ("id", "v"),  # keyed by id
    "T": ("a", "b", "c"),
    "P": ("a",),
    "Q": ("a",),
    "Flag": (),
}

#: For each derived relation: its arity, the stored relations that it reads, and its definition.
DEFINES = {
    "Near": (2, ("E",), "Near(x, y) := E(x, y) or E(y, x)"),
    "Hop": (2, ("E", "F"), "Hop(x, z) := Near(x, y) and F(y, z)"),
    "Sink": (1, ("P", "E"), "Sink(x) := (P(x) or x = 3) and not E(x, _)"),
}

MAX_VARIABLES = 5  # at once, on any path from the root of a formula to an atom
_NAMES = ("x", "y", "z", "u", "v")

# A choice is listed several times to make it likelier. Shrinking moves towards the first.
_LINKS = ("E", "E", "E", "E", "F", "S", "S", "T", "T", "K", "Near", "Hop")
_RELATIONS = (*_LINKS, "P", "P", "P", "Q", "Q", "Sink", "Flag")
_CONSTANTS = ("1", "2", "3") * 4 + ("2.0", "0", "2.5", '"a"', "true", 'date "2024-01-31"')
_COMPARATORS = ("!=", "!=", "=", "=", "<", "<", "<=", ">", ">=")
_PATTERNS = ('"a%"', '"%b"', '"_"', '"%"', '"A%"', r'"a\_"')
_ODD_VALUES = (0, "a", "ab", "a_", True, 2.5, -1, date(2024, 1, 31), datetime(2024, 2, 1, 12))
_EQUAL_VALUES = (1.0, Decimal("2.00"))


def declare_schema(target):
    """Declare everything that the formulas name, on a `Model` or a `fologic.Database`."""
    for name, columns in COLUMNS.items():
        options = {"S": {"symmetric": True}, "K": {"key": ["id"]}}.get(name, {})
        target.declare(name, list(columns), **options)
    for _, _, text in DEFINES.values():
        target.define(text)
    return target


@st.composite
def existential_formulas(draw):
    """Formulas whose only quantifier is `exists`, never under a negation."""
    return _Writer(draw, whole_language=False).top()


@st.composite
def formulas(draw):
    """Formulas of the whole language."""
    return _Writer(draw, whole_language=True).top()


class _Writer:
    """Writes a formula around a connected join, since random atoms rarely match anything.

    `scope` is the variables that may be used, and `room` is how many more may be bound.
    """

    def __init__(self, draw, whole_language):
        self.draw, self.whole_language = draw, whole_language

    def pick(self, choices):
        return self.draw(st.sampled_from(choices))

    def one_in(self, n):
        return self.pick(range(n)) == n - 1

    def some(self, scope, count):
        """That many variables, different ones as far as the scope allows."""
        shuffled = self.draw(st.permutations(scope))
        return [shuffled[i % len(scope)] if scope else self.pick(_CONSTANTS) for i in range(count)]

    def top(self):
        size = self.pick((1, 2, 2, 3, 3, 3) if self.whole_language else (1, 2, 2, 3, 3, 3, 4, 4, 5))
        scope, room = _NAMES[:size], MAX_VARIABLES - size
        if self.one_in(12):
            return self.formula((), MAX_VARIABLES - 1, depth=3)
        if self.whole_language and self.one_in(5):
            rule = f"{self.join(scope, scope)} -> {self.formula(scope, room, depth=2)}"
            return self.pick((rule, f"forall {', '.join(scope)}. {rule}"))
        parts = [] if self.one_in(6) else [self.join(scope, scope)]
        count = self.pick((0, 1, 1, 2)) + (self.whole_language or not parts)
        parts += [self.formula(scope, room, depth=self.pick((0, 1, 2))) for _ in range(count)]
        body = " and ".join(parts)
        bound = self.pick(((), scope, scope, scope[1:], scope[-1:]))
        if len(bound) > 1 and self.one_in(5):
            return f"exists {bound[0]}. exists {', '.join(bound[1:])}. {body}"
        return f"exists {', '.join(bound)}. {body}" if bound else body

    def join(self, new, scope):
        """Atoms that tie each new variable to an earlier one, and often close cycles."""
        reached = [name for name in scope if name not in new]
        atoms = []
        for name in new:
            if reached:
                atoms.append(self.link(self.pick(reached[::-1]), name, scope))
            reached.append(name)
        if len(scope) > 2:
            for _ in range(self.pick((0, 1, 1, 1, 2))):
                atoms.append(self.link(new[-1], self.pick(reached[:-1]), scope))
        return " and ".join(atoms) or self.atom(self.pick(_RELATIONS[:-1]), list(new), scope)

    def link(self, one, other, scope):
        return self.atom(self.pick(_LINKS), [one, other], scope)

    def atom(self, relation, variables, scope):
        """An atom that holds these variables, as far as they fit."""
        arity = len(COLUMNS[relation]) if relation in COLUMNS else DEFINES[relation][0]
        filler = ("_", "_", *scope, *scope, "null", self.pick(_CONSTANTS))
        chosen = variables[:arity] + [self.pick(filler) for _ in range(arity - len(variables))]
        arguments = self.draw(st.permutations(chosen))
        if relation in COLUMNS and self.one_in(5):
            named = [f"{c}: {a}" for c, a in zip(COLUMNS[relation], arguments, strict=True)]
            arguments = [text for text in named[::-1] if not text.endswith("_")] or named
        return f"{relation}({', '.join(arguments)})"

    def formula(self, scope, room, depth, positive=True):
        """A formula that needs no parentheses. `positive` says that no negation surrounds it."""
        if depth == 0:
            return self.leaf(scope)
        shapes = ["or", "or", "and", "not", "->", "<->", "leaf"]
        if room and (positive or self.whole_language):
            shapes += ["quantifier"] * (9 if self.whole_language or not scope else 3)
        shape = self.pick(shapes)
        if shape == "leaf":
            return self.leaf(scope)
        if shape == "quantifier":
            return self.quantified(scope, room, depth)
        if shape == "not":
            return f"not {self.formula(scope, room, depth - 1, positive=False)}"
        left = self.formula(scope, room, depth - 1, positive and shape in ("and", "or"))
        right = self.formula(scope, room, depth - 1, positive and shape != "<->")
        return f"({left} {shape} {right})"

    def quantified(self, scope, room, depth):
        unused = [name for name in _NAMES if name not in scope]
        new = unused[: min(room, self.pick((1, 1, 1, 2)))]
        if scope and self.one_in(10):
            new = [self.pick(scope)]  # hides the outer variable
        inner = tuple(dict.fromkeys((*scope, *new)))
        quantifier = "exists"
        if self.whole_language:
            counting = f"{self.pick(('at least', 'at most', 'exactly'))} {self.pick((1, 2, 0, 3))}"
            quantifier = self.pick(("exists", "not exists", "forall", counting, counting))
        parts = [] if self.one_in(6) else [self.join(new, inner)]
        if not parts or quantifier == "forall" or self.one_in(2):
            parts.append(self.formula(inner, room - len(new), depth - 1))
        connective = " -> " if quantifier == "forall" else " and "
        return f"({quantifier} {', '.join(new)}. {connective.join(parts)})"

    def leaf(self, scope):
        shapes = ["atom"] * 3 + ["not atom"] * 4 + ["compare"] * 4 + ["constant"] * 2 + ["distinct"]
        if self.whole_language:
            shapes += ["in", "in", "like", "arithmetic", "arithmetic"]
        a, b, c = self.some(scope, 3)
        match self.pick([*shapes, "truth"]):
            case "atom" | "not atom" as shape:
                variables = [a, b][: self.pick((2, 2, 1, 1, 0))]
                atom = self.atom(self.pick(_RELATIONS), variables, scope)
                return atom if shape == "atom" else f"not {atom}"
            case "compare" if a != b:
                return f"{a} {self.pick(_COMPARATORS)} {b}"
            case "compare" | "constant":
                return f"{a} {self.pick(_COMPARATORS)} {self.pick(_CONSTANTS)}"
            case "distinct":
                return f"distinct({a}, {b}, {c if len(scope) > 2 else self.pick(_CONSTANTS)})"
            case "in":
                options = ", ".join(self.pick(_CONSTANTS) for _ in range(self.pick((1, 2, 3))))
                return f"{a} {self.pick(('in', 'not in'))} ({options})"
            case "like":
                return f"{a} {self.pick(('like', 'not like'))} {self.pick(_PATTERNS)}"
            case "arithmetic":
                return f"({self.link(a, b, scope)} and {self.calculation(a, b)})"
        return self.pick(("true", "false"))

    def calculation(self, a, b):
        operands = (a, b, b, "1", "2", self.pick(_CONSTANTS))
        left = f"{a} {self.pick('+-*/')} {self.pick(operands)}"
        if self.one_in(4):
            left = f"{self.pick(operands)} {self.pick('+-*/')} ({left})"
        negation = "not " if self.one_in(4) else ""
        return f"{negation}{left} {self.pick(_COMPARATORS)} {self.pick(operands)}"


class Update(NamedTuple):
    action: str  # insert, delete, add_element or remove_element
    relation: str | None  # None for an element
    row: tuple  # or the element alone

    def apply(self, target):
        """Make the change to a `Model` or a `fologic.Database`, and return what it returns."""
        arguments = (self.relation, *self.row) if self.relation else self.row
        return getattr(target, self.action)(*arguments)


@st.composite
def updates(draw, formula="", max_size=40):
    """Lists of `Update`. Given the text of a formula, they favour the relations that it reads."""

    def pick(choices):
        return draw(st.sampled_from(choices))

    reads = {name: (name,) for name in COLUMNS} | {name: d[1] for name, d in DEFINES.items()}
    read = [stored for name in reads for stored in reads[name] * formula.count(f"{name}(")]
    relations = (read or ["E", "E", "F", "S", "T"]) * 8 + list(COLUMNS)
    odd = draw(st.lists(st.sampled_from(_ODD_VALUES), max_size=2))
    values = [1, 2, 3] * 4 + odd * 3 + [pick(_EQUAL_VALUES)]

    def random_row(relation):
        columns = COLUMNS[relation]
        return tuple(pick(values if name == "id" else [*values, None]) for name in columns)

    result, present = [], []
    # Hypothesis favours short lists, which would leave the relations too sparse to join.
    for _ in range(pick(range(max_size // 2, max_size + 1)) if pick(range(10)) else pick(range(9))):
        match pick(["insert"] * 13 + ["delete"] * 4 + ["delete any", "add", "remove"]):
            case "delete" if present:
                relation, row = present.pop(pick(range(len(present))))
                flipped = relation == "S" and draw(st.booleans())
                result.append(Update("delete", relation, row[::-1] if flipped else row))
            case "delete any":
                relation = pick(relations)
                result.append(Update("delete", relation, random_row(relation)))
            case "add" | "remove" as action:
                result.append(Update(f"{action}_element", None, (pick([*odd, 3]),)))
            case _:
                relation = pick(relations)
                present.append((relation, random_row(relation)))
                result.append(Update("insert", *present[-1]))
    return result
