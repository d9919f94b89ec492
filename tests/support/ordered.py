"""Hypothesis strategies for formulas that compare across rows, and for data with an order.

The schema is that of `formulas.py`. Here `E` and `F` hold a key and a value, `T` a key and two
ends, `K` the limit of a key, and `P` and `Q` values alone.
"""

import math
from datetime import date, datetime
from decimal import Decimal

from hypothesis import strategies as st
from support.formulas import COLUMNS, Draws, Update

_INTEGERS = (1, 2, 3, 4, 5, 0, -1, 8)
_DECIMALS = (1, 2, 2.0, 1.5, 0.1, 0.3, -0.5, Decimal("1.10"), Decimal("2.1"), 1.1428571428571428)
_EXTREMES = (1, 2, math.inf, -math.inf, 2**63, 2**63 + 1, -(10**30), Decimal("1e-20"), 0)
#: The last two are a seventh of a day after the first, rounded down and up.
MOMENTS = (
    *(date(2024, 1, 1), date(2024, 1, 2), date(2024, 1, 3), date(2024, 1, 5)),
    *(datetime(2024, 1, 2), datetime(2024, 1, 1, 12), datetime(2024, 1, 2, 1, 30)),
    *(datetime(2024, 1, 1, 3, 25, 42, 857142), datetime(2024, 1, 1, 3, 25, 42, 857143)),
)
_MIXED = (1, 2, 2.5, math.inf, "a", "ab", "B", True, False, *MOMENTS[:2], date.max)
PALETTES = (_INTEGERS, _INTEGERS, _DECIMALS, _EXTREMES, MOMENTS, MOMENTS, _MIXED, _MIXED)

_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_MIRRORS = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_WIDTHS = ("1", "2", "0.5", "1.1", "1 / 7")
_INTERVALS = ('interval "1 day"', 'interval "90 minutes"', 'interval "12 hours"')
#: The two sides of a comparison of a with b, where w is a width.
_SIDES = (
    *[("{a}", "{b}")] * 8,
    *(("{a} + {w}", "{b}"), ("{a}", "{b} + {w}"), ("{a} - {w}", "{b} + 1"), ("{w}", "{b} - {a}")),
    *(("{a} - {b}", "0"), ("({a} - {b}) * 2", "3"), ("({b} - {a}) * -2", "{w}"), ("-{b}", "-{a}")),
    *(("({a} - {b}) / 3", "{w}"), ("{a} * 2", "{b}"), ("{a} + {b}", "4"), ("abs({a})", "{b}")),
    ("{a} * {b}", "4"),  # no move of terms separates these
)
_FUNCTIONS = ("count", "sum", "avg", "min", "max")


@st.composite
def ordered_formulas(draw, shape=None, clock=False):
    """Formulas of one of `SHAPES`, or of any. With `clock`, some have `interval` and `now`."""
    return Comparer(Draws(draw), clock).top(shape)


SHAPES = ("pairs", "quantified", "overlap", "ranged", "between", "limit", "extreme")


class Comparer:
    """Each shape is a method. The outer row has the key k and the value a."""

    def __init__(self, dice, clock):
        self.pick, self.widths = dice.pick, _WIDTHS + _INTERVALS * clock
        self.shapes = SHAPES + ("deadline",) * 4 * clock
        self.is_keyed = self.pick((True, True, False))
        self.is_self_join = self.pick((True, False))

    def top(self, shape=None):
        return getattr(self, shape or self.pick(self.shapes))()

    def row(self, value, is_outer=False):
        relation = "E" if is_outer or self.is_self_join else "F"
        if self.is_keyed:
            return f"{relation}(k, {value})"
        return f"{relation}(_, {value})" if self.is_self_join else f"{'QP'[is_outer]}({value})"

    def outer(self):
        return self.pick((self.row("a", True),) * 4 + ("T(k, a, i)", "T(k, a, _)", "E(k, a?)"))

    def spelled(self, left, right, symbol=None):
        """That left is below right. The negated spelling also holds where they have no order."""
        symbol = symbol or self.pick(("<", "<="))
        plain, mirrored = f"{left} {symbol} {right}", f"{right} {_MIRRORS[symbol]} {left}"
        return self.pick((plain, mirrored) * 3 + (f"not {left} {_OPPOSITES[symbol]} {right}",))

    def below(self, a, b):
        names = {"a": a, "b": b, "w": self.pick(self.widths)}
        return self.spelled(*(side.format(**names) for side in self.pick(_SIDES)))

    def inequality(self, a, b):
        return self.below(*self.pick(((a, b), (b, a))))

    def band(self, a, b):
        width = self.pick(self.widths)
        match self.pick(("behind", "ahead", "difference", "abs", "any")):
            case "behind":
                return f"{self.spelled(f'{a} - {width}', b)} and {self.spelled(b, a)}"
            case "ahead":
                return f"{self.spelled(a, b)} and {self.spelled(b, f'{a} + {width}')}"
            case "difference":
                return f"{self.spelled(a, b)} and {self.spelled(f'{b} - {a}', width)}"
            case "abs":
                sides = f"abs({a} - {b})", width
                return self.spelled(*self.pick((sides, sides, sides[::-1])))
        return f"{self.below(a, b)} and {self.inequality(a, b)}"

    def range(self, a, b):
        test = self.pick((self.inequality, self.inequality, self.band))(a, b)
        return test + self.pick(("",) * 6 + (f" and {a} != {b}", f" and {b} != 2"))

    def quantify(self, names, rows, test):
        forms = ("not exists {}. {} and {}", "exists {}. {} and {}", "forall {}. {} -> {}") * 2
        forms += ("at least 2 {}. {} and {}", "forall {}. {} -> not ({})")
        return f"({self.pick(forms).format(names, rows, test)})"

    def aggregate(self, body, value="b", functions=_FUNCTIONS):
        function = self.pick(functions)
        if function == "count" and self.pick((True, False)):
            return f"count({body})"
        operand = self.pick((value,) * 4 + (f"{value} * 2", f"distinct {value}"))
        return f"{function}({operand} for {body})"

    def judged(self, term):
        return self.pick((f"r = {term}", f"r = {term}", f"{term} > 1", self.inequality("a", term)))

    def pairs(self):
        both = f"{self.outer()} and {self.row('b')}"
        match self.pick(("two", "two", "two", "closed", "or", "sum", "chain")):
            case "closed":
                return f"exists a, b. {both} and {self.range('a', 'b')}"
            case "or":
                return f"{both} and ({self.below('a', 'b')} or {self.below('b + 2', 'a')})"
            case "sum":
                return f"T(k, a, c) and {self.row('b')} and {self.spelled('a + b', 'c')}"
            case "chain":
                tests = f"{self.below('a', 'b')} and {self.below('b', 'c')}"
                return f"{both} and {self.row('c')} and {tests}"
        return f"{both} and {self.range('a', 'b')}"

    def quantified(self):
        return f"{self.outer()} and {self.quantify('b', self.row('b'), self.range('a', 'b'))}"

    def overlap(self):
        key = "k" if self.is_keyed else "_"
        first, second = f"T({key}, a, b)", f"T({key}, c, d)"
        below = self.pick((self.spelled, self.spelled, self.below))
        meets = f"{below('a', 'd')} and {below('c', 'b')}"
        holds = f"{below('a', 'c')} and {below('c', 'b')}"
        test = self.pick(
            (
                meets,
                meets,
                f"{meets} and a < c",
                f"{meets} and (a != c or b != d)",
                "not (d <= a or b <= c)",
                f"{below('a', 'c')} and {below('d', 'b')}",
            )
        )
        return self.pick(
            (
                f"{first} and {second} and {test}",
                f"{first} and {second} and {test}",
                f"{first} and {self.quantify('c, d', second, test)}",
                f"{first} and r = count({second} and {meets})",
                f"{first} and {self.row('c')} and {holds}",
                f"{first} and {self.quantify('c', self.row('c'), holds)}",
                f"{self.row('c')} and {self.quantify('a, b', first, holds)}",
            )
        )

    def ranged(self):
        rows, value = self.pick(((self.row("b"), "b"), ("T(k, b, v)", "v"), ("T(k, b, _)", "b")))
        term = self.aggregate(f"{rows} and {self.range('a', 'b')}", value)
        return f"{self.outer()} and {self.judged(term)}"

    def between(self):
        inside = f"{self.spelled('b', 'c', '<')} and {self.spelled('c', 'a', '<')}"
        nothing = self.pick(
            (
                f"not exists c. {self.row('c')} and {inside}",
                f"not exists c. {self.row('c')} and b < c and c < a",
                f"not exists c. {self.row('c')} and {self.below('b', 'c')} and c < a",
                f"forall c. {self.row('c')} -> c <= b or c >= a",
                f"forall c. {self.row('c')} and c < a -> c <= b",
                f"count({self.row('c')} and {inside}) = 0",
                "not exists c. F(k, c) and b < c and c <= a",
            )
        )
        order = self.pick(("b < a", "a > b", "b <= a", "a - b > 1", "b < a and a - b > 1", "true"))
        return f"E(k, a) and {self.row('b')} and {order} and ({nothing})"

    def limit(self):
        limit = "K(k, m)" if self.is_keyed else "K(1, m)"
        test = self.range("a", "m")
        hidden = self.quantify("m", limit, test)
        return self.pick(
            (
                f"E(k, a) and {limit} and {test}",
                f"E(k, a) and {hidden}",
                f"E(k, a) and {hidden}",
                f"{limit} and r = {self.aggregate(f'E(k, a) and {test}', 'a')}",
            )
        )

    def extreme(self):
        term = self.aggregate(self.row("b"), functions=("max", "min", *_FUNCTIONS))
        tests = (f"a = {term}", self.range("a", term), f"m = {term} and {self.range('a', 'm')}")
        return f"{self.outer()} and {self.pick(tests)}"

    def deadline(self):
        test, other = self.range("a", "now"), self.range("b", "now")
        return self.pick(
            (
                f"{self.outer()} and {test}",
                f"E(k, a) and now - a > {self.pick(_INTERVALS)}",
                f"E(k, a) and {test} and not F(k, _)",
                f"T(k, a, b) and {self.spelled('a', 'now')} and {self.spelled('now', 'b')}",
                f"E(k, a) and {self.quantify('b', self.row('b'), other)}",
                f"E(k, _) and r = {self.aggregate(self.row('b') + ' and ' + other)}",
                f"E(k, _) and {self.inequality('max(b for E(k, b))', 'now')}",
                f"E(k, a) and {self.row('b')} and a < b and {other}",
                "E(k, a) and r = now - a",
            )
        )


@st.composite
def ordered_updates(draw, formula, max_size=24):
    """Lists of `Update` to the relations that the formula reads: few keys, and many ties."""
    pick = Draws(draw).pick
    relations = [name for name in "EFTKPQ" for _ in range(formula.count(f"{name}("))]
    palette = pick((MOMENTS, MOMENTS, _MIXED) if "now" in formula else PALETTES)
    values = [*palette, *palette, None, pick(pick(PALETTES))]
    result, present = [], []
    for _ in range(pick(range(max_size // 2, max_size + 1)) if pick(range(10)) else pick(range(9))):
        if present and pick(range(4)) == 3:
            result.append(Update("delete", *present.pop(pick(range(len(present))))))
            continue
        relation = pick(relations)
        row = [pick(values) for _ in COLUMNS[relation]]
        if len(row) > 1:
            row[0] = pick((1, 1, 1, 2) * 3 + (None,) * (relation != "K"))
        if len(row) > 2 and pick(range(4)) == 3:
            row[2] = pick(_INTEGERS)  # something to sum, among times
        present.append((relation, tuple(row)))
        result.append(Update("insert", *present[-1]))
    return result
