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

#: Likewise, with columns that hold computed values or nulls. Only `computed_formulas` names them.
COMPUTED_DEFINES = {
    "Twice": (2, ("P",), "Twice(x, y) := P(x) and y = x + x"),
    "Third": (2, ("E",), "Third(x, y) := E(x, z) and y = z / 3"),
    "Total": (2, ("P", "E"), "Total(x, s) := P(x) and s = sum(y for E(x, y))"),
    "Degree": (2, ("F",), "Degree(x, n) := n = count(F(x, _))"),
    "Top": (2, ("E", "P"), "Top(x, m) := E(x, _) and m = max(t + y for E(x, y) and Twice(y, t))"),
    "Maybe": (2, ("K",), "Maybe(x, n) := K(x, n?)"),
}

MAX_VARIABLES = 5  # at once, on any path from the root of a formula to an atom
_NAMES = ("x", "y", "z", "u", "v")

# A choice is listed several times to make it likelier. Shrinking moves towards the first.
_LINKS = ("E", "E", "E", "E", "F", "S", "S", "T", "T", "K", "Near", "Hop")
_RELATIONS = (*_LINKS, "P", "P", "P", "Q", "Q", "Sink", "Flag")
_CONSTANTS = ("1", "2", "3") * 4 + ("2.0", "0", "2.5", '"a"', "true", 'date "2024-01-31"')
_COMPARATORS = ("!=", "!=", "=", "=", "<", "<", "<=", ">", ">=")
_PATTERNS = ('"a%"', '"%b"', '"_"', '"%"', '"A%"', r'"a\_"')
ODD_VALUES = (0, "a", "ab", "a_", True, 2.5, -1, date(2024, 1, 31), datetime(2024, 2, 1, 12))
EQUAL_VALUES = (1.0, Decimal("2.00"))
#: Values on which functions and aggregates have something to do.
RICH_VALUES = (
    *(0, -1, -2, 7, 2.5, -2.5, 0.1, Decimal("0.25"), Decimal("1.50"), True, False),
    *("a", "A", " ab ", "12", "25:10:00", date(2024, 1, 31), datetime(2024, 2, 4, 12, 30)),
)

# Arguments stay where the language's description leaves no doubt: no `mod` of a negative, say.
_NUMERIC = (
    *("({} + {})", "({} - {})", "({} * {})", "({} / {})", "({} + 1)", "({} * 1.5)", "({} / 3)"),
    *("abs({})", "floor({})", "ceil({})", "round({})", "round({} / 4, 1)", "round({} * 5, -1)"),
    *("mod(abs({}), 2)", "least({} * 1, 2)", "greatest({} * 1, abs({}), 0)", "(-{})"),
    *("coalesce({}, 0)", "coalesce({} * 2, {})"),
)
_OTHER = (
    *("sqrt({})", "power({}, 2)", "ln({})", "exp(cos({}))", "sin({})", "asin({} / 2)"),
    *("kind({})", "text(round({}, 1))", "number(text(floor({})))", "length(kind({}))"),
)
_TEXTUAL = (
    *("lower({})", "upper({})", "trim({})", "length({})", 'concat({}, "b")', "concat({}, {})"),
    *('replace({}, "a", "bb")', "substr({}, 2, 2)", "number(trim({}))", "duration({})"),
)
_TEMPORAL = (
    *("year({})", "month({})", "day({})", "hour({})", "minute({})", "weekday({})"),
    *('date_trunc("month", {})', 'date_trunc("day", {})'),
)
_KEYS = ("abs({})", "abs({})", "lower({})", "floor({} / 2)", "kind({})", "({} + 1)", "{}")
_REGEXES = ('"a"', '"^[aA]$"', '"b|2"', '""', '"^n.*r$"', r'"\d+"')


def declare_schema(target):
    """Declare everything that the formulas name, on a `Model` or a `fologic.Database`."""
    for name, columns in COLUMNS.items():
        options = {"S": {"symmetric": True}, "K": {"key": ["id"]}}.get(name, {})
        target.declare(name, list(columns), **options)
    for _, _, text in DEFINES.values():
        target.define(text)
    return target


def declare_computed_schema(target, formula):
    """The schema, and those of `COMPUTED_DEFINES` that this text needs."""
    declare_schema(target)
    for name, (_, _, text) in COMPUTED_DEFINES.items():
        if f"{name}(" in formula.replace("Top(", "Top(Twice("):
            target.define(text)
    return target


class Draws:
    """The dice of a writer, as Hypothesis throws them."""

    def __init__(self, draw):
        self.draw = draw

    def pick(self, choices):
        return self.draw(st.sampled_from(choices))

    def shuffled(self, items):
        return self.draw(st.permutations(items))


@st.composite
def existential_formulas(draw):
    """Formulas whose only quantifier is `exists`, never under a negation."""
    return Writer(Draws(draw), whole_language=False).top()


@st.composite
def formulas(draw):
    """Formulas of the whole language."""
    return Writer(Draws(draw), whole_language=True).top()


@st.composite
def computed_formulas(draw):
    """Formulas that are full of computed values, functions, optional variables and aggregates."""
    return Calculator(Draws(draw)).top()


class Writer:
    """Writes a formula around a connected join, since random atoms rarely match anything.

    `scope` is the variables that may be used, and `room` is how many more may be bound.
    """

    def __init__(self, dice, whole_language):
        self.dice, self.pick, self.whole_language = dice, dice.pick, whole_language

    def one_in(self, n):
        return self.pick(range(n)) == n - 1

    def some(self, scope, count):
        """That many variables, different ones as far as the scope allows."""
        shuffled = self.dice.shuffled(scope)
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
        arguments = self.dice.shuffled(chosen)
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
            shapes += ["in", "in", "like", "arithmetic", "arithmetic", "computed", "computed"]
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
            case "computed":
                test = Calculator(self.dice, defines=False).test((a, b) if scope else (), 1)
                return f"({self.link(a, b, scope)} and {test})"
        return self.pick(("true", "false"))

    def calculation(self, a, b):
        operands = (a, b, b, "1", "2", self.pick(_CONSTANTS))
        left = f"{a} {self.pick('+-*/')} {self.pick(operands)}"
        if self.one_in(4):
            left = f"{self.pick(operands)} {self.pick('+-*/')} ({left})"
        negation = "not " if self.one_in(4) else ""
        return f"{negation}{left} {self.pick(_COMPARATORS)} {self.pick(operands)}"


class Calculator(Writer):
    """Writes formulas in which every variable gets its value from an atom or an equation.

    Names that start with `n` are optional, and so are kept out of all atoms but their own.
    """

    def __init__(self, dice, defines=True):
        super().__init__(dice, whole_language=True)
        self.defines, self.names = defines, 0
        self.level = 0  # how many aggregates surround what is being written

    def fresh(self, letter):
        self.names += 1
        return f"{letter}{self.names}"

    def solid(self, scope):
        return tuple(name for name in scope if not name.startswith("n"))

    def top(self):
        scope = _NAMES[: self.pick((1, 1, 1, 2, 2, 2, 0, 3))]
        parts = [self.join(scope, scope)] if scope else []
        for _ in range(self.pick((1, 1, 2, 0) if scope else (1, 2))):
            name, part = self.source(scope, depth=2)
            scope, parts = (*scope, name), [*parts, part]
        parts += [self.test(scope, 2) for _ in range(self.pick((0, 0, 1)) + (len(parts) == 1))]
        body = " and ".join(self.dice.shuffled(parts))
        bound = self.pick(((), (), (), scope, scope[:-1], scope[1:]))
        return f"exists {', '.join(bound)}. {body}" if bound else body

    def source(self, scope, depth):
        """A new variable, and a conjunct that gives it values."""
        solid, name = self.solid(scope), self.fresh("c")
        shapes = ["equation"] * 3 + ["aggregate"] * 4 * (depth > 0)
        if solid:
            shapes += ["optional", "join", *["define"] * 2 * self.defines]
            shapes += ["or", "universe"] * (not self.level)
        match self.pick(shapes):
            case "aggregate":
                return name, self.equation(name, self.aggregate(scope, depth - 1))
            case "optional":
                name, known = self.fresh("n"), self.pick(solid)
                atoms = ("K({}, {}?)", "E({}, {}?)", "T({}, _, {}?)", "T(a: {}, b: {}?)")
                atoms += ("Maybe({}, {}?)",) * self.defines
                return name, self.pick(atoms).format(known, name)
            case "join":
                atom = self.atom(self.pick(("P", "Q", "E", "K")), [name], ())
                key = self.pick(_KEYS)
                return name, f"{atom} and {key.format(self.pick(solid))} = {key.format(name)}"
            case "define":
                return name, f"{self.pick(tuple(COMPUTED_DEFINES))}({self.pick(solid)}, {name})"
            case "or":
                others = (self.equation(name, self.term(scope, 1)), f"P({name})", f"Q({solid[0]})")
                return name, f"({self.equation(name, self.term(scope, 1))} or {self.pick(others)})"
            case "universe":
                return name, f"not P({name})"
        return name, self.equation(name, self.term(scope, depth))

    def equation(self, name, term):
        return self.pick((f"{name} = {term}", f"{term} = {name}"))

    def term(self, scope, depth):
        if not scope:
            return self.aggregate(scope, depth - 1)
        if depth <= 0:
            return self.pick(scope[::-1])
        if self.one_in(4):
            return self.aggregate(scope, depth - 1)
        family = self.pick((*[_NUMERIC] * 7, _OTHER, _OTHER, _TEXTUAL, _TEMPORAL))
        shape = self.pick(family)
        terms = [self.term(scope, depth - self.pick((1, 2))) for _ in range(shape.count("{}"))]
        if family is _TEXTUAL and not self.one_in(3):  # the data are mostly numbers
            terms = [f'coalesce(concat({term}, ""), kind({term}))' for term in terms]
        if family is _TEMPORAL and not self.one_in(3):
            terms = [f'date "2023-12-29" + {term} * 1.1' for term in terms]
        return shape.format(*terms)

    def aggregate(self, scope, depth):
        """Locals are named after their level, so aggregates side by side share their names."""
        self.level += 1
        group = tuple(self.dice.shuffled(scope)[: self.pick((1, 1, 1, 0, 2))])
        local = (f"a{self.level}", f"b{self.level}")[: self.pick((1, 1, 2))]
        inner = (*group, *local)
        parts = [self.join(local, self.solid(inner))]
        if self.one_in(3):
            name, part = self.source(inner, depth)
            inner, parts = (*inner, name), [*parts, part]
        if self.one_in(3):
            parts.append(self.test(inner, depth))
        body = " and ".join(self.dice.shuffled(parts))
        function = self.pick(("sum", "sum", "rows", "rows", "count", "min", "max", "avg"))
        if function != "rows":
            operand = self.pick((inner[-1], inner[-1], f"{local[0]} * {self.pick(inner)}", None))
            operand = operand or self.term(inner, max(depth, 0) or int(self.level < 2))
            body = f"{'distinct ' * self.one_in(4)}{operand} for {body}"
        self.level -= 1
        return f"{function.replace('rows', 'count')}({body})"

    def test(self, scope, depth, alternative=False):
        """A formula that needs no parentheses. In a body, an `alternative` may not be an atom."""
        shapes = ["compare"] * 4 + ["not atom", "atom", "matches", "in"]
        if depth > 0:
            shapes += ["aggregate"] * 5 + ["or", "or", "not"] + ["quantifier"] * 4
        term = self.term(scope, min(depth, 1) or self.pick((0, int(self.level < 2))))
        match self.pick(shapes):
            case "compare" | "aggregate" as shape:
                if shape == "aggregate":
                    term = self.aggregate(scope, depth - 1)
                other = self.term(scope, depth - 1) if self.one_in(2) else self.pick(_CONSTANTS)
                return f"{'not ' * self.one_in(5)}{term} {self.pick(_COMPARATORS)} {other}"
            case "atom" | "not atom" as shape:
                term = f"{term} + 1" if term in scope else term
                other = self.pick(("_", *self.solid(scope)))
                atom = self.pick((f"P({term})", f"E({term}, {other})", f"K(v: {term})"))
                return (
                    atom if shape == "atom" and not (alternative and self.level) else f"not {atom}"
                )
            case "matches":
                term = self.pick((term, f"kind({term})", f"text(floor({term}))"))
                return f"{term} {self.pick(('matches', 'not matches'))} {self.pick(_REGEXES)}"
            case "in":
                return f"{term} {self.pick(('in', 'not in'))} (1, 2, {self.pick(_CONSTANTS)})"
            case "or":
                return (
                    f"({self.test(scope, depth - 1, True)} or {self.test(scope, depth - 1, True)})"
                )
            case "not":
                return f"not ({self.test(scope, depth - 1)} and {self.test(scope, depth - 1)})"
        return self.quantified_test(scope, depth, term)

    def quantified_test(self, scope, depth, term):
        name, other = self.fresh("q"), self.fresh("q")
        known = self.solid(scope)[-1:]
        guard = self.pick((self.join((name,), (*known, name)), self.equation(name, term)))
        counting = f"{self.pick(('at least', 'at most', 'exactly'))} {self.pick((2, 1))}"
        quantifier = self.pick(("exists", "not exists", "forall", counting))
        if self.one_in(4):  # the different values of an expression
            equation = self.equation(name, self.term((other,), 1))
            guard = f"(exists {other}. {self.join((other,), (*known, other))} and {equation})"
        test = self.test((*scope, name), depth - 1)
        return f"({quantifier} {name}. {guard} {'->' if quantifier == 'forall' else 'and'} {test})"


class Update(NamedTuple):
    action: str  # insert, delete, add_element or remove_element
    relation: str | None  # None for an element
    row: tuple  # or the element alone

    def apply(self, target):
        """Make the change to a `Model` or a `fologic.Database`, and return what it returns."""
        arguments = (self.relation, *self.row) if self.relation else self.row
        return getattr(target, self.action)(*arguments)


def relations_read(formula):
    """The stored relations, once for each atom of this text that leads to them."""
    defines = DEFINES | COMPUTED_DEFINES
    reads = {name: (name,) for name in COLUMNS} | {name: d[1] for name, d in defines.items()}
    return [stored for name in reads for stored in reads[name] * formula.count(f"{name}(")]


@st.composite
def updates(draw, formula="", max_size=40, odd_values=ODD_VALUES, max_odd=2):
    """Lists of `Update`. Given the text of a formula, they favour the relations that it reads."""
    pick = Draws(draw).pick
    relations = (relations_read(formula) or ["E", "E", "F", "S", "T"]) * 8 + list(COLUMNS)
    odd = draw(st.lists(st.sampled_from(odd_values), max_size=max_odd))
    values = [1, 2, 3] * 4 + odd * 3 + [pick(EQUAL_VALUES)]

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
