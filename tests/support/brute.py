"""The meaning of formulas, by trying every assignment: the reference that the engine must match.

It shares only the parser and the syntax tree with the engine, so the two cannot share a mistake.
"""

import copy
import math
import operator
import re
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from itertools import product

from fologic.syntax import tree as s
from fologic.syntax.parser import parse_definition, parse_formula

NULL = ("null", None)


def normal(value):
    """A (kind, content) pair that is equal to another exactly when the values are."""
    match value:
        case None:
            return NULL
        case bool():
            return "bool", value
        case str():
            return "text", value
        case datetime():
            utc = value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value
            microseconds = (utc - datetime.min) // timedelta(microseconds=1)
            return "time", Fraction(microseconds, 86_400_000_000)
        case date():
            return "time", Fraction((value - date.min).days)
    if value != value:
        return NULL
    if value in (math.inf, -math.inf):
        return "number", float(value)
    exact = Fraction(repr(value) if isinstance(value, float) else value)
    return "number", int(exact) if exact.denominator == 1 else exact


def normal_row(row):
    return tuple(map(normal, row))


@dataclass
class Table:
    columns: tuple
    key: tuple = ()
    symmetric: bool = False
    rows: set = field(default_factory=set)  # both ways round, if symmetric

    def spellings(self, values):
        row = normal_row(values)
        if len(row) != len(self.columns):
            raise ValueError(f"{values} does not fit {self.columns}")
        return {row, row[::-1]} if self.symmetric else {row}

    def key_of(self, row):
        return tuple(row[self.columns.index(column)] for column in self.key)


class Model:
    """A database with the writing methods of `fologic.Database`, and no cleverness."""

    def __init__(self):
        self._tables, self._defines, self._elements = {}, {}, set()

    def declare(self, name, columns, key=(), symmetric=False):
        if isinstance(columns, int):
            columns = [f"c{i + 1}" for i in range(columns)]
        self._tables[name] = Table(tuple(columns), tuple(key), symmetric)

    def define(self, text):
        definition = parse_definition(text)
        self._defines[definition.name] = definition

    def insert(self, name, *values):
        table = self._tables[name]
        rows = table.spellings(values)
        if rows <= table.rows:
            return False
        if table.key:
            key = table.key_of(normal_row(values))
            if NULL in key:
                raise ValueError(f"{values} has a null key")
            table.rows = {row for row in table.rows if table.key_of(row) != key}
        table.rows |= rows
        return True

    def delete(self, name, *values):
        table = self._tables[name]
        present = table.spellings(values) & table.rows
        table.rows -= present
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
        return copy.deepcopy(self)

    def answers(self, text, kind="query", params=None):
        """The answer variables and the normalised witnesses: for a constraint, its violations."""
        formula = parse_formula(text)
        variables, body = free_variables(formula), formula
        if not variables:
            variables, body = _leading(formula, "forall" if kind == "require" else "exists")
        return variables, self._solve(variables, s.Not(body) if kind == "require" else body, params)

    def _table(self, name):
        if name in self._tables:
            return self._tables[name]
        definition = self._defines[name]
        head = tuple(variable.name for variable in definition.head)
        variables = free_variables(definition.body)
        found = self._solve(variables, definition.body, None)
        return Table(head, rows={tuple(row[variables.index(v)] for v in head) for row in found})

    def _solve(self, variables, formula, params):
        named = {node.relation for node in _nodes(formula) if isinstance(node, s.Atom)}
        tables = self._tables | {name: self._table(name) for name in named}
        stored = {value for table in tables.values() for row in table.rows for value in row}
        evaluator = _Evaluator(tables, params or {})
        holds = evaluator.formula(formula)
        evaluator.domain |= stored | self._elements
        evaluator.domain.discard(NULL)
        rows = product(evaluator.domain, repeat=len(variables))
        return {row for row in rows if holds(dict(zip(variables, row, strict=True)))}


def _children(node):
    for value in vars(node).values():
        items = value if isinstance(value, tuple) else (value,)
        yield from (item for item in items if isinstance(item, s.Node))


def _nodes(node):
    yield node
    for child in _children(node):
        yield from _nodes(child)


def free_variables(node):
    """Their names, in order of first appearance."""
    if isinstance(node, s.Variable):
        return (node.name,)
    bound = {v.name for v in node.variables} if isinstance(node, s.Quantified) else ()
    names = (name for child in _children(node) for name in free_variables(child))
    return tuple(dict.fromkeys(name for name in names if name not in bound))


def _leading(formula, quantifier):
    variables = ()
    while isinstance(formula, s.Quantified) and formula.quantifier == quantifier:
        names = tuple(variable.name for variable in formula.variables)
        if set(names) & set(variables):
            break
        variables, formula = variables + names, formula.body
    return variables, formula


class _Evaluator:
    """Turns a tree into a function of an assignment, and adds its constants to the domain.

    A term that has no value, such as 1 / 0, yields NULL, with which every comparison is false.
    """

    def __init__(self, tables, params):
        self.tables, self.params, self.domain = tables, params, set()

    def formula(self, node):
        match node:
            case s.Truth(value):
                return lambda env: value
            case s.Atom():
                return self.atom(node)
            case s.Comparison(symbol, left, right):
                a, b = self.term(left), self.term(right)
                return lambda env: _compare(symbol, a(env), b(env))
            case s.In(term, options):
                a = self.term(term)
                allowed = {value for option in options for value in self.options(option)} - {NULL}
                self.domain |= allowed
                return lambda env: a(env) in allowed
            case s.Like(term, pattern):
                a, regex = self.term(term), _like_regex(self.given(pattern))
                return lambda env: a(env)[0] == "text" and bool(regex.fullmatch(a(env)[1]))
            case s.Distinct(terms):
                each = [self.term(term) for term in terms]
                return lambda env: len({a(env) for a in each} - {NULL}) == len(each)
            case s.Not(body):
                p = self.formula(body)
                return lambda env: not p(env)
            case s.And(parts) | s.Or(parts):
                each = [self.formula(part) for part in parts]
                combine = all if isinstance(node, s.And) else any
                return lambda env: combine(p(env) for p in each)
            case s.Implies(left, right):
                p, q = self.formula(left), self.formula(right)
                return lambda env: not p(env) or q(env)
            case s.Iff(left, right):
                p, q = self.formula(left), self.formula(right)
                return lambda env: p(env) == q(env)
        return self.quantified(node)

    def quantified(self, node):
        names, body = [variable.name for variable in node.variables], self.formula(node.body)
        judge = {
            "exists": any,
            "forall": all,
            "at least": lambda truths: sum(truths) >= node.number,
            "at most": lambda truths: sum(truths) <= node.number,
            "exactly": lambda truths: sum(truths) == node.number,
        }[node.quantifier]
        return lambda env: judge(
            body(env | dict(zip(names, row, strict=True)))
            for row in product(self.domain, repeat=len(names))
        )

    def atom(self, node):
        table = self.tables[node.relation]
        everywhere = range(len(table.columns))
        positions = map(table.columns.index, node.columns) if node.columns else everywhere
        given = [
            (position, self.term(argument))
            for position, argument in zip(positions, node.arguments, strict=True)
            if not isinstance(argument, s.Wildcard)
        ]
        seen = {tuple(row[position] for position, _ in given) for row in table.rows}
        return lambda env: tuple([a(env) for _, a in given]) in seen

    def term(self, node):
        match node:
            case s.Variable(name):
                return operator.itemgetter(name)
            case s.Arithmetic(symbol, left, right):
                a, b = self.term(left), self.term(right)
                return lambda env: _calculate(symbol, a(env), b(env))
        value = normal(self.given(node))
        self.domain.add(value)
        return lambda env: value

    def given(self, node):
        return self.params[node.name] if isinstance(node, s.Parameter) else node.value

    def options(self, node):
        given = self.given(node)
        return normal_row(given if isinstance(given, list | tuple | set | frozenset) else [given])


_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": Fraction}
_RESULT_KINDS = {
    **{("number", symbol, "number"): "number" for symbol in _OPERATIONS},
    ("time", "-", "time"): "number",
    ("time", "-", "number"): "time",
    ("time", "+", "number"): "time",
    ("number", "+", "time"): "time",
}


def _compare(symbol, a, b):
    if NULL in (a, b):
        return False
    if symbol in _ORDERS:
        return a[0] == b[0] and _ORDERS[symbol](a[1], b[1])
    return (a == b) == (symbol == "=")


def _calculate(symbol, a, b):
    kind = _RESULT_KINDS.get((a[0], symbol, b[0]))
    if not kind or {a[1], b[1]} & {math.inf, -math.inf} or (symbol == "/" and b[1] == 0):
        return NULL
    return kind, _OPERATIONS[symbol](a[1], b[1])


def _like_regex(pattern):
    pieces = re.findall(r"\\.|.", pattern, re.DOTALL)
    wild = {"%": ".*", "_": "."}
    return re.compile("".join(wild.get(p) or re.escape(p[-1]) for p in pieces), re.DOTALL)
