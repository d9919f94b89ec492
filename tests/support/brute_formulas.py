"""The meaning of formulas for the brute-force model, by trying every row and every value.

A formula is split into alternatives, each a list of goals. In one alternative a variable takes its
values from a positive atom, or failing that from an equation, or failing that from the universe.
A `scope` maps names to slots, which are never reused, and an `env` maps slots to values.
"""

import operator
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import count, product
from typing import NamedTuple

from support import brute_values as values
from support.brute_values import NULL, normal, normal_row

from fologic.syntax import tree as s


def _children(node):
    for value in vars(node).values():
        items = value if isinstance(value, tuple) else (value,)
        yield from (item for item in items if isinstance(item, s.Node))


def _once_for_each_node(function):
    """By identity, since to hash a tree takes as long as to walk it."""
    results = {}

    def remembering(node, **options):
        key = id(node), *options.values()
        if key not in results:
            if len(results) > 5000:
                results.clear()
            results[key] = function(node, **options), node  # which keeps the id from being reused
        return results[key][0]

    return remembering


@_once_for_each_node
def nodes(node):
    return [node, *(below for child in _children(node) for below in nodes(child))]


class Present(s.Constant):
    """The value of `now`, which is not in the universe."""


def at_time(formula, moment):
    """With `now` replaced, unless a quantifier or an atom binds a variable of that name."""

    def is_now(node):
        return isinstance(node, s.Variable) and node.name == "now"

    def replaced(node):
        if isinstance(node, tuple):
            return tuple(map(replaced, node))
        if is_now(node):
            return Present(moment)
        if not isinstance(node, s.Node) or not any(map(is_now, nodes(node))):
            return node
        return replace(node, **{name: replaced(part) for name, part in vars(node).items()})

    if not any(map(is_now, nodes(formula))):
        return formula
    binders = [
        node for node in nodes(formula) if isinstance(node, s.Atom | s.Optional | s.Quantified)
    ]
    is_bound = any(is_now(child) for node in binders for child in _children(node))
    return formula if is_bound else replaced(formula)


@_once_for_each_node
def _names(node, in_aggregates):
    if isinstance(node, s.Variable):
        return [node.name]
    if isinstance(node, s.Aggregate) and not in_aggregates:
        return []
    bound = {v.name for v in node.variables} if isinstance(node, s.Quantified) else ()
    each = [_names(child, in_aggregates=in_aggregates) for child in _children(node)]
    return [name for names in each for name in names if name not in bound]


@_once_for_each_node
def free_variables(node):
    """The names that are free outside of aggregates, in order of first appearance anywhere."""
    outside = _names(node, in_aggregates=False)
    return tuple(dict.fromkeys(n for n in _names(node, in_aggregates=True) if n in outside))


def _slots(node, scope):
    """What it reads of this scope. For an aggregate, that is its group."""
    return {scope[name] for name in _names(node, in_aggregates=True) if name in scope}


class Rows(NamedTuple):
    """A positive atom: the slots must take one of these rows."""

    slots: list
    rows: set


class Check(NamedTuple):
    needs: set
    holds: Callable
    gives: tuple = ()  # of an equation: (a slot alone on one side, the other's slots, its value)


class Somewhere(NamedTuple):
    """The variables of a positive `exists`, which join those of the alternative."""

    slots: list


class TooHard(Exception):
    """The evaluator has run out of patience."""


class Evaluator:
    """Turns trees into functions of an env, and adds their constants to the universe."""

    def __init__(self, tables, params, patience):
        self.tables, self.params, self.universe, self.numbers = tables, params, set(), count()
        self.patience = patience

    def fresh(self, names):
        return {name: next(self.numbers) for name in names}

    def solutions(self, names, formula, scope):
        """A function from an env to the values of these new variables, perhaps with repeats."""
        new = self.fresh(names)
        search = self.search(self.alternatives(formula, scope | new), new.values(), scope)
        return lambda env: (tuple([found[slot] for slot in new.values()]) for found in search(env))

    def search(self, alternatives, slots, scope):
        plans = [self.plan(goals, set(slots), set(scope.values())) for goals in alternatives]
        return lambda env: (found for steps in plans for found in self.follow(steps, env))

    def follow(self, steps, env):
        self.patience -= 1
        if self.patience < 0:
            raise TooHard
        if not steps:
            yield env
            return
        for longer in steps[0](env):
            yield from self.follow(steps[1:], longer)

    def plan(self, goals, slots, known):
        """Steps, each of which turns an env into any number of longer ones."""
        slots = slots.union(*(goal.slots for goal in goals if isinstance(goal, Somewhere)))
        atoms = [goal for goal in goals if isinstance(goal, Rows)]
        checks, steps = [goal for goal in goals if isinstance(goal, Check)], []
        while True:
            steps += [_filter(check.holds) for check in checks if check.needs <= known]
            checks = [check for check in checks if not check.needs <= known]
            offers = [(c, *offer) for c in checks for offer in c.gives if offer[0] not in known]
            if atoms:
                atom = atoms.pop(0)
                steps.append(_match(atom, known))
                known = known | set(atom.slots)
            elif ready := [offer for offer in offers if offer[2] <= known]:
                check, slot, _, value = ready[0]
                checks.remove(check)
                steps.append(_assign(slot, value))
                known = known | {slot}
            elif slots <= known:
                return steps
            else:
                left = _unexplained(slots - known, [offer[1:3] for offer in offers])
                steps += [self.range_over_universe(slot) for slot in left]
                known = known | left

    def range_over_universe(self, slot):
        return lambda env: (env | {slot: value} for value in self.universe)

    def alternatives(self, node, scope, positive=True):
        """The disjunctive normal form of the formula, or of its negation."""
        match node:
            case s.Not(body):
                return self.alternatives(body, scope, not positive)
            case s.And(parts) | s.Or(parts):
                each = [self.alternatives(part, scope, positive) for part in parts]
                if isinstance(node, s.And) == positive:
                    return _conjoin(each)
                return [goals for alternatives in each for goals in alternatives]
            case s.Implies(left, right):
                return self.alternatives(s.Or((s.Not(left), right)), scope, positive)
            case s.Iff(left, right):
                right = right if positive else s.Not(right)
                both, neither = s.And((left, right)), s.Not(s.Or((left, right)))
                return self.alternatives(s.Or((both, neither)), scope)
            case s.Atom() if positive:
                return [self.atom(node, scope)]
            case s.Comparison("=") if positive:
                return [[self.equation(node, scope)]]
            case s.Quantified(word) if word == ("exists" if positive else "forall"):
                new = self.fresh(variable.name for variable in node.variables)
                inside = self.alternatives(node.body, scope | new, positive)
                return [[Somewhere(list(new.values())), *goals] for goals in inside]
        holds = self.condition(node, scope)
        return [[Check(_slots(node, scope), lambda env: holds(env) == positive)]]

    def equation(self, node, scope):
        gives = tuple(
            (scope[alone.name], _slots(other, scope), self.term(other, scope))
            for alone, other in ((node.left, node.right), (node.right, node.left))
            if isinstance(alone, s.Variable) and scope[alone.name] not in _slots(other, scope)
        )
        return Check(_slots(node, scope), self.condition(node, scope), gives)

    def atom(self, node, scope, every_column=False):
        """Its goals. With `every_column`, rows that differ only under `_` are told apart."""
        table = self.tables[node.relation]
        given = dict(zip(node.columns or table.columns, node.arguments, strict=True))
        rows, slots, checks = table.rows, {}, []
        for i, column in enumerate(table.columns):
            match argument := given.pop(column, s.Wildcard()):
                case s.Wildcard():
                    slots |= self.fresh([i] * every_column)
                case s.Optional(variable):
                    slots[i] = scope[variable.name]
                case s.Constant() | s.Parameter():
                    value = self.term(argument, scope)({})
                    rows = {row for row in rows if row[i] == value}
                case s.Variable(name):
                    rows, slots[i] = {row for row in rows if row[i] != NULL}, scope[name]
                case _:
                    slots |= self.fresh([i])
                    same = s.Comparison("=", s.Variable(""), argument)
                    checks.append(self.equation(same, scope | {"": slots[i]}))
        assert not given, f"{node.relation} has no such columns"
        return [Rows(list(slots.values()), {tuple(row[i] for i in slots) for row in rows}), *checks]

    def condition(self, node, scope):
        """The truth of a formula all of whose variables have their values."""
        match node:
            case s.Truth(value):
                return lambda env: value
            case s.Atom():
                found = self.solutions((), node, scope)
                return lambda env: bool(list(found(env)))  # in as many steps, whatever the order
            case s.Comparison(symbol, left, right):
                a, b = self.term(left, scope), self.term(right, scope)
                return lambda env: values.compare(symbol, a(env), b(env))
            case s.In(term, options):
                a = self.term(term, scope)
                allowed = {value for option in options for value in self.options(option)} - {NULL}
                self.universe |= allowed
                return lambda env: a(env) in allowed
            case s.Like(term, pattern):
                a, regex = self.term(term, scope), values.like_regex(self.given(pattern))
                return lambda env: a(env)[0] == "text" and bool(regex.fullmatch(a(env)[1]))
            case s.Matches(term, pattern):
                a, regex = self.term(term, scope), re.compile(self.given(pattern))
                return lambda env: a(env)[0] == "text" and bool(regex.search(a(env)[1]))
            case s.Distinct(terms):
                each = [self.term(term, scope) for term in terms]
                return lambda env: len({a(env) for a in each} - {NULL}) == len(each)
        return _remembered(self.quantified(node, scope), _slots(node, scope))

    def quantified(self, node, scope):
        body = s.Not(node.body) if node.quantifier == "forall" else node.body
        found = self.solutions([variable.name for variable in node.variables], body, scope)
        judge, number = {
            "exists": (operator.gt, 0),
            "forall": (operator.eq, 0),
            "at least": (operator.ge, node.number),
            "at most": (operator.le, node.number),
            "exactly": (operator.eq, node.number),
        }[node.quantifier]
        return lambda env: judge(len(set(found(env))), number)

    def term(self, node, scope):
        match node:
            case s.Variable(name):
                return operator.itemgetter(scope[name])
            case s.Arithmetic(symbol, left, right):
                a, b = self.term(left, scope), self.term(right, scope)
                return lambda env: values.calculate(symbol, a(env), b(env))
            case s.Call(function, arguments):
                each = [self.term(argument, scope) for argument in arguments]
                return lambda env: values.call(function, [a(env) for a in each])
            case s.Aggregate():
                return _remembered(self.aggregate(node, scope), _slots(node, scope))
            case Present(moment):
                return lambda env: normal(moment)
            case s.Interval(text):
                return lambda env: values.interval(text)
        value = normal(self.given(node))
        self.universe.add(value)
        return lambda env: value

    def aggregate(self, node, scope):
        names = [name for child in _children(node) for name in free_variables(child)]
        local = self.fresh(name for name in names if name not in scope)
        inner, slots, each = scope | local, list(local.values()), []
        for part in _conjuncts(node.body):
            if isinstance(part, s.Atom):
                goals = self.atom(part, inner, every_column=True)
                slots += goals[0].slots
                each.append([goals])
            else:
                each.append(self.alternatives(part, inner))
        search = self.search(_conjoin(each), slots, scope)
        operand = self.term(node.operand, inner) if node.operand else lambda env: normal(1)

        def value(env):
            rows = {tuple([found[slot] for slot in slots]): found for found in search(env)}
            operands = [values.settled(operand(found)) for found in rows.values()]
            return values.aggregate(node.function, set(operands) if node.distinct else operands)

        return value

    def given(self, node):
        return self.params[node.name] if isinstance(node, s.Parameter) else node.value

    def options(self, node):
        given = self.given(node)
        return normal_row(given if isinstance(given, list | tuple | set | frozenset) else [given])


def _conjuncts(node):
    if not isinstance(node, s.And):
        return [node]
    return [conjunct for part in node.parts for conjunct in _conjuncts(part)]


def _conjoin(each):
    return [[goal for goals in choice for goal in goals] for choice in product(*each)]


def _unexplained(unknown, equations):
    """The slots that wait for no others, or only for those that wait for them in turn."""
    waits = {slot: set() for slot in unknown}
    for slot, needs in equations:
        waits[slot] |= needs & unknown
    for middle, slot in product(unknown, repeat=2):
        if middle in waits[slot]:
            waits[slot] |= waits[middle]
    if free := {slot for slot in unknown if not waits[slot]}:
        return free
    return {slot for slot in unknown if all(slot in waits[other] for other in waits[slot])}


def _filter(holds):
    return lambda env: [env] if holds(env) else []


def _assign(slot, value):
    return lambda env: [env | {slot: v} for v in [values.settled(value(env))] if v != NULL]


def _match(atom, known):
    given, fitting = [slot for slot in atom.slots if slot in known], defaultdict(list)
    for row in atom.rows:
        cells = dict(zip(atom.slots, row, strict=True))
        if tuple(cells[slot] for slot in atom.slots) == row:
            fitting[tuple(cells[slot] for slot in given)].append(cells)
    return lambda env: [env | cells for cells in fitting[tuple([env[slot] for slot in given])]]


def _remembered(function, slots):
    results = {}

    def remembering(env):
        key = tuple([env[slot] for slot in slots])
        if key not in results:
            results[key] = function(env)
        return results[key]

    return remembering
