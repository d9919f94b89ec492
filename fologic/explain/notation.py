"""Names for tables and variables, and how formulas, factors and views are written."""

from collections.abc import Mapping, Sequence
from itertools import count
from string import ascii_lowercase

from ..isub.products import makers, scope
from ..isub.ranges import as_test
from ..isub.tables import (
    Factor,
    Listed,
    Maker,
    Part,
    Pattern,
    Predicate,
    Product,
    Stored,
    Table,
    Term,
    Universe,
    View,
)
from ..kernel.program import Test
from ..logic.translate import Translation
from ..logic.witness import Witness
from ..syntax.printer import show, show_name
from ..values import literal
from .formula_text import distinct_names, steps_of, unused_name
from .makers import made_variables

MAX_TERMS = 4

_SYMBOLS = {Test.SAME: "=", Test.LESS: "<", Test.AT_MOST: "<="}
_MAKERS = {
    Test.COMPUTE: "{result} = {what}",
    Test.WEIGH: "{result} = weight of {what}",
    Test.ADD_UP: "{result} = total of {what}",
    Test.LEAST: "{result} = least of {what}",
    Test.GREATEST: "{result} = greatest of {what}",
    Test.ANY: "some of {what}",
    Test.SCALE: "times {what} in units of {result}",
    Test.SCALE_NARROWLY: "times {what} in units of {result}",
}


class Notation:
    def __init__(self, translation: Translation, defines: Mapping[Factor, str]) -> None:
        self.variables = dict(enumerate(map(show, distinct_names(translation.resolved))))
        made = set[int]().union(*map(made_variables, translation.witnesses))
        self.unfolded = [v for v in translation.unfolded if v not in made]  # from defines
        self.computed = {*steps_of(translation.resolved), *made.intersection(translation.unfolded)}
        self.variables |= {v: f"_{i}" for i, v in enumerate(self.unfolded, 1)}
        for variable in sorted(made.intersection(translation.unfolded)):
            self.variables[variable] = unused_name("value", self.variables.values())
        self._defines: dict[Table, tuple[str, Sequence[int]]] = {
            atom.table: (name, atom.variables)
            for atom, name in defines.items()
            if isinstance(atom.table, View | Pattern)
        }
        self._numbers = count(1)
        self.names: dict[Table, str] = {}

    def elements(self, witness: Witness) -> dict[int, str]:
        return {element: self.variables[element] for element in sorted(scope(witness.factors))}

    def name(self, table: Table) -> str:
        match table:
            case Stored(name=name):
                return show_name(name) + "[with nulls]" * table.has_nulls
            case Universe():
                return "universe"
            case Part(split=split, owner=owner):
                return f"{self.name(split.whole)}[owner {owner + 1}]"
            case Listed(values=values):
                return f"{{{', '.join(map(literal, values[:5]))}{', ...' * (len(values) > 5)}}}"
            case _ if table in self._defines:
                return show_name(self._defines[table][0])
        if table not in self.names:
            self.names[table] = f"V{next(self._numbers)}"
        return self.names[table]

    def arguments(self, factor: Factor) -> list[int]:
        """In the order of the columns that the user knows."""
        columns = self._defines.get(factor.table, ("", range(len(factor.variables))))[1]
        return [variable for _, variable in sorted(zip(columns, factor.variables, strict=True))]

    def factor(self, factor: Factor, names: Mapping[int, str]) -> str:
        subject, sign = factor.subject, "" if factor.positive else "not "
        arguments = [names[variable] for variable in self.arguments(factor)]
        if isinstance(subject, Maker):
            return sign + self._maker(subject, arguments[:-1], arguments[-1])
        if not isinstance(subject, Predicate):
            return f"{sign}{self.name(factor.table)}({', '.join(arguments)})"
        if subject.function:
            return sign + subject.template.format(*arguments)
        left, right = (
            literal(constant[0]) if constant else arguments.pop(0) for constant in subject.operands
        )
        if subject.test is Test.SAME and sign:
            return f"{left} != {right}"
        return f"{sign}{left} {_SYMBOLS[subject.test]} {right}"

    def _maker(self, maker: Maker, inputs: list[str], result: str) -> str:
        if maker.source:
            given, columns = dict(zip(maker.key, inputs, strict=False)), range(maker.source.width)
            ranged = (c for c in columns if maker.bounds and c != maker.second)
            names = dict.fromkeys(columns, "_") | dict.fromkeys(ranged, "*") | given
            what = self.factor(Factor(maker.source, tuple(columns)), names)
            names = dict(enumerate([*inputs, "*"]))
            bounds = maker.bounds_by(tuple(range(len(inputs))))
            tests = [self.factor(as_test(bound, len(inputs)), names) for bound in bounds]
            what += f" where {' and '.join(tests)}" * bool(tests)
        else:
            what = maker.template.format(*inputs)
        return _MAKERS[maker.test].format(what=what, result=result)

    def product(self, factors: Product) -> str:
        return self._term(Term(1, (), factors), [])

    def definition(self, view: View, table: Table) -> str:
        """Of the table that has the view's rows."""
        columns = [_letter(i) for i in range(view.width)]
        terms = [self._term(term, columns) for term in view.terms[:MAX_TERMS]]
        more = f" + {len(view.terms) - MAX_TERMS} more terms" * (len(view.terms) > MAX_TERMS)
        total = (" + ".join(terms) or "0").replace("+ -", "- ") + more
        head = self.factor(Factor(table, tuple(range(view.width))), dict(enumerate(columns)))
        return f"{head} = " + (f"[{total} >= {view.threshold}]" if view.threshold else total)

    def letters(self, term: Term) -> dict[int, str]:
        """The names of its variables in a view's definition."""
        variables = [*term.head, *_summed(term)]
        return dict.fromkeys(scope(term.factors), "_") | {
            variable: _letter(variables.index(variable)) for variable in variables
        }

    def _term(self, term: Term, columns: list[str]) -> str:
        names, summed = self.letters(term), _summed(term)
        parts = [
            self.factor(factor, names)
            for factor in sorted(
                term.factors, key=lambda f: (not f.is_present, not isinstance(f.subject, Maker))
            )
        ]
        parts += [
            f"{names[v]} = {column}"
            for v, column in zip(term.head, columns, strict=True)
            if names[v] != column
        ]
        text = ", ".join(parts) or "1"
        if summed:
            text = f"sum({' '.join(names[variable] for variable in summed)}: {text})"
        return {1: "", -1: "-"}.get(term.coefficient, f"{term.coefficient} ") + text


def _summed(term: Term) -> list[int]:
    dummies = (result for maker, _, result in makers(term.factors) if maker.test is Test.ANY)
    return sorted(scope(term.factors).difference(term.head, dummies))


def _letter(number: int) -> str:
    return ascii_lowercase[number % 26] + str(number // 26 or "")
