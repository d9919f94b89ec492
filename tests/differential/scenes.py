"""Formulas from the property tests' writers, with random rows that suit them."""

import random
import re
from datetime import date, datetime, timedelta
from decimal import Decimal

from support import formulas, ordered
from support.brute_values import FUNCTIONS
from support.formulas import COLUMNS, EQUAL_VALUES, ODD_VALUES, RICH_VALUES, relations_read
from support.joins import random_join

from fologic.syntax import tree as s
from fologic.syntax.parser import parse_formula

from .states import Formula, Move


class Dice(random.Random):
    pick = random.Random.choice

    def shuffled(self, items):
        return self.sample(items, len(items))

    def one_in(self, n):
        return self.random() * n < 1


class Scene:
    """A subclass says how a formula is written, and what a cell holds."""

    sizes = (3, 6, 10, 15)  # of the background, in rows
    is_large = False
    strategies = ("direct", "augmented", "auto")

    def __init__(self, dice):
        self.dice = dice
        self.formulas = [self.formula() for _ in range(1 + dice.one_in(10))]
        text = " ".join(formula.text for formula in self.formulas)
        self.has_clock = "now" in text
        self.relations = (relations_read(text) or ["P"]) * 12 + list(COLUMNS)
        self.values = self.palette()

    def formula(self):
        text, params = self.text(), {}
        kind = self.dice.pick(("query", "query", "forbid", "require"))
        if kind == "require" and not _is_rule(parse_formula(text)):
            text = f"not ({text})"
        if self.dice.one_in(3):
            text = _CONSTANT.sub(lambda found: self.parameter(found[0], params), text)
        return Formula(text, kind, params)

    def parameter(self, constant, params):
        """The text that takes a constant's place."""
        if constant.startswith(("at ", "exactly", "interval", "date_trunc")) or self.dice.one_in(3):
            return constant
        name = f"p{len(params)}"
        if constant.startswith("in ("):
            params[name] = [_value(option) for option in constant[4:-1].split(", ")]
            return f"in ${name}"
        params[name] = _value(constant)
        return f"${name}"

    def cell(self, relation, column):
        return self.dice.pick(self.values)

    def item(self):
        """The moves that add and remove a row, or now and then an element."""
        if self.dice.one_in(25):
            value = self.dice.pick(self.values)
            return Move("add_element", value), Move("remove_element", value)
        relation = self.dice.pick(self.relations)
        row = [
            None if name != "id" and self.dice.one_in(16) else self.cell(relation, column)
            for column, name in enumerate(COLUMNS[relation])
        ]
        return Move("insert", relation, *row), Move("delete", relation, *row)

    def moment(self):
        return Move("pin", self.dice.pick(ordered.MOMENTS))


_CONSTANT = re.compile(
    r'(?:at least|at most|exactly) \d+|\bin \(.*?\)|(?:date |interval |date_trunc\()?"[^"]*"'
    r"|\b\d+(?:\.\d+)?\b"
)


def _is_rule(tree):
    return isinstance(tree, s.Implies) or getattr(tree, "quantifier", "") == "forall"


def _value(constant):
    if constant.startswith("date"):
        return date.fromisoformat(constant[6:-1])
    if constant.startswith('"'):
        return constant[1:-1]
    return constant == "true" or (float if "." in constant else int)(constant)


class Logic(Scene):
    odd_values, max_odd = ODD_VALUES, 2

    def text(self):
        return formulas.Writer(self.dice, whole_language=not self.dice.one_in(4)).top()

    def palette(self):
        odd = self.dice.sample(self.odd_values, self.dice.randint(0, self.max_odd))
        return [1, 2, 3] * 4 + odd * 3 + [self.dice.pick(EQUAL_VALUES)]


class Computed(Logic):
    odd_values, max_odd = RICH_VALUES, 4

    def text(self):
        """One in three is sought for a function, of which the writer seldom uses some."""
        wanted = f"{self.dice.pick(list(FUNCTIONS))}(" if self.dice.one_in(3) else ""
        for _ in range(300):
            if wanted in (text := formulas.Calculator(self.dice).top()):
                break
        return text


class Hubs(Logic):
    """Elements with more rows than the augmented plan lets them own."""

    sizes, is_large = (25, 40), True
    strategies = (*Scene.strategies, "augmented", "augmented")

    def text(self):
        if self.dice.one_in(2):
            return random_join(self.dice)
        return self.dice.pick((Logic.text, Logic.text, Computed.text))(self)

    def palette(self):
        elements = range(1, self.dice.pick((7, 9, 12, 20)))
        return [*elements, *self.dice.sample(elements, 2) * (len(elements) // 3)]


class Order(Scene):
    def text(self):
        shape = "deadline" if self.dice.one_in(6) else None
        return ordered.Comparer(self.dice, clock=bool(shape) or self.dice.one_in(3)).top(shape)

    def palette(self):
        palettes = (ordered.MOMENTS,) * 12 * self.has_clock + ordered.PALETTES
        return [*self.dice.pick(palettes) * 2, self.dice.pick(self.dice.pick(palettes))]

    def cell(self, relation, column):
        if column == 0 and len(COLUMNS[relation]) > 1:
            return self.dice.pick((1, 1, 1, 2))  # a key
        if column == 2 and self.dice.one_in(4):
            return self.dice.randint(-1, 8)  # something to sum, among times
        return self.dice.pick(self.values)


class LongRanges(Order):
    """Ordered indexes that are several levels deep."""

    sizes, is_large = (20, 30, 45), True

    def palette(self):
        times = [datetime(2023, 12, 30) + timedelta(hours=3 * i) for i in range(60)]
        numbers = range(-10, 30), [Decimal(i) / 10 for i in range(-10, 50)]
        many = times if self.has_clock else self.dice.pick((times, *numbers))
        return [*many, *self.dice.sample(super().palette(), self.dice.pick((0, 0, 6)))]


SCENES = (*[Logic] * 6, *[Computed] * 7, *[Order] * 6, *[Hubs] * 3, LongRanges)
