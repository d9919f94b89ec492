"""A database that works every answer out afresh: the reference that the engine must match.

It shares only the parser and the syntax tree with the engine, so the two cannot share a mistake.
`brute_formulas.py` gives formulas their meaning, and `brute_values.py` expressions.
"""

import copy
import math
from functools import lru_cache
from typing import NamedTuple

from support.brute_formulas import Evaluator, at_time, free_variables, nodes
from support.brute_values import NULL, normal, normal_row, shown

from fologic.syntax import tree as s
from fologic.syntax.parser import parse_definition, parse_formula

_parse_definition = lru_cache(maxsize=64)(parse_definition)


class Table(NamedTuple):
    """A write makes a new one, so that copies of a model can share the others."""

    columns: tuple
    key: tuple = ()
    symmetric: bool = False
    rows: frozenset = frozenset()  # both ways round, if symmetric
    computed: frozenset = frozenset()  # values of a define that are not in the universe

    def spellings(self, values):
        row = normal_row(values)
        if len(row) != len(self.columns):
            raise ValueError(f"{values} does not fit {self.columns}")
        return {row, row[::-1]} if self.symmetric else {row}

    def key_of(self, row):
        return tuple(row[self.columns.index(column)] for column in self.key)


class Model:
    """A database with the writing methods of `fologic.Database`, and no cleverness."""

    def __init__(self, patience=math.inf):
        self.patience = patience  # the steps after which an evaluation raises `TooHard`
        self._tables, self._defines, self._elements = {}, {}, set()
        self.now = None  # the pinned clock; the model has no other

    def declare(self, name, columns, key=(), symmetric=False):
        if isinstance(columns, int):
            columns = [f"c{i + 1}" for i in range(columns)]
        self._tables[name] = Table(tuple(columns), tuple(key), symmetric)

    def define(self, text):
        definition = _parse_definition(text)
        self._defines[definition.name] = definition

    def insert(self, name, *values):
        table = self._tables[name]
        rows = table.spellings(values)
        if rows <= table.rows:
            return False
        kept = table.rows
        if table.key:
            key = table.key_of(normal_row(values))
            if NULL in key:
                raise ValueError(f"{values} has a null key")
            kept = frozenset(row for row in kept if table.key_of(row) != key)
        self._tables[name] = table._replace(rows=kept | rows)
        return True

    def delete(self, name, *values):
        table = self._tables[name]
        present = table.spellings(values) & table.rows
        self._tables[name] = table._replace(rows=table.rows - present)
        return bool(present)

    def add_element(self, value):
        is_new = normal(value) not in self._elements
        self._elements.add(normal(value))
        return is_new

    def remove_element(self, value):
        was_there = normal(value) in self._elements
        self._elements.discard(normal(value))
        return was_there

    def rows(self, name):
        """The set of normalised rows. Those of a symmetric relation come once, sorted."""
        table = self._table(name)
        return {tuple(sorted(row)) if table.symmetric else row for row in table.rows}

    def copy(self):
        twin = copy.copy(self)
        twin._tables = dict(self._tables)
        twin._defines, twin._elements = dict(self._defines), set(self._elements)
        return twin

    def contents(self):
        """All that a write or the clock can change, as one hashable value."""
        return self.now, frozenset(self._elements), *(t.rows for t in self._tables.values())

    def answers(self, text, kind="query", params=None):
        """The answer variables and the normalised witnesses: for a constraint, its violations."""
        variables, body = _question(text, kind, self.now)
        found, _ = self._solve(variables, body, params)
        return variables, {tuple(map(shown, row)) for row in found}

    def _table(self, name):
        if name in self._tables:
            return self._tables[name]
        definition = self._defines[name]
        head = tuple(variable.name for variable in definition.head)
        body = definition.body if "now" in head else at_time(definition.body, self.now)
        variables = tuple(dict.fromkeys(head + free_variables(body)))
        found, universe = self._solve(variables, body, None)
        rows = {row[: len(head)] for row in found}
        return Table(head, rows=rows, computed={value for row in rows for value in row} - universe)

    def _solve(self, variables, formula, params):
        """The exact witnesses, and the universe that they were sought in."""
        named = {node.relation for node in nodes(formula) if isinstance(node, s.Atom)}
        tables = self._tables | {name: self._table(name) for name in named}
        evaluator = Evaluator(tables, params or {}, self.patience)
        solutions = evaluator.solutions(variables, formula, {})
        for table in tables.values():
            evaluator.universe |= {value for row in table.rows for value in row} - table.computed
        evaluator.universe |= self._elements
        evaluator.universe.discard(NULL)
        return set(solutions({})), evaluator.universe


@lru_cache(maxsize=64)
def _question(text, kind, now):
    """The answer variables, and the formula that a witness satisfies."""
    formula = at_time(parse_formula(text), now)
    variables, body = free_variables(formula), formula
    if not variables:
        variables, body = _leading(formula, "forall" if kind == "require" else "exists")
    return variables, s.Not(body) if kind == "require" else body


def _leading(formula, quantifier):
    variables = ()
    while isinstance(formula, s.Quantified) and formula.quantifier == quantifier:
        names = tuple(variable.name for variable in formula.variables)
        if set(names) & set(variables):
            break
        variables, formula = variables + names, formula.body
    return variables, formula
