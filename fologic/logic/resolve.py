"""Gives a syntax tree its meaning: looks up names, pushes negations in, renames variables apart."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import assert_never

from ..errors import FormulaError, LimitError, MisfitError, counted, suggestion
from ..isub.tables import IS_NULL, Factor
from ..syntax import tree as s
from . import conditions
from .formula import (
    FALSE,
    TRUE,
    Aggregate,
    All,
    AnyOf,
    Fold,
    Formula,
    Let,
    Literal,
    Resolved,
    Some,
    Supply,
    connect,
)
from .operands import Apply, Operand, is_computed
from .scopes import body_parts, free_names, require_supplied
from .signature import Argument, Signature
from .terms import Scope, Terms

#: Atoms, conditions and connectives, once each `<->`, `exactly` and `distinct` is written out.
MAX_SIZE = 10_000
#: A mean is a sum and a count, so each level of means doubles what is within it.
MAX_AGGREGATES = 200

_MEAN: tuple[Fold, Fold] = "sum", "count"


def resolve(
    tree: s.Formula,
    relations: Mapping[str, Signature],
    params: Mapping[str, object] | None = None,
    *,
    refute: bool = False,
) -> Resolved:
    """The formula, or to `refute` it its negation, with its answer variables as the head."""
    resolver = _Resolver(tree, relations, params or {})
    scope: dict[str, int] = {}
    while (
        isinstance(tree, s.Quantified)
        and tree.quantifier == ("forall" if refute else "exists")
        and scope.keys().isdisjoint(variable.name for variable in tree.variables)
    ):
        scope |= resolver.quantify(tree)
        tree = tree.body
    result = resolver.finish(resolver.visit(tree, scope, not refute))
    result.head, result.refutes = tuple((resolver.free or scope).values()), refute
    result.has_free = bool(resolver.free)
    if resolver.free and scope:
        result.formula = Some(tuple(scope.values()), result.formula)
        result.beside_exists = not refute
    return result


def resolve_definition(definition: s.Define, relations: Mapping[str, Signature]) -> Resolved:
    resolver = _Resolver(definition, relations, {})
    result = resolver.finish(resolver.visit(definition.body, {}, True))
    for i, variable in enumerate(definition.head):
        if variable in definition.head[:i]:
            raise FormulaError(
                f"{variable.name} is in the head twice; use two variables and =", variable.place
            )
        if variable.name not in resolver.free:
            message = (
                f"{variable.name} is in the head of {definition.name}, but not free in its body"
            )
            raise FormulaError(message, variable.place)
    result.mentions.update(definition.head)
    result.head = tuple(resolver.free[variable.name] for variable in definition.head)
    if others := tuple(v for v in resolver.free.values() if v not in result.head):
        result.formula = Some(others, result.formula)
    return result


class _Resolver(Terms):
    def __init__(
        self,
        whole: s.Formula | s.Define,
        relations: Mapping[str, Signature],
        params: Mapping[str, object],
    ) -> None:
        super().__init__(whole, params)
        self._relations = relations
        self._defining = whole.name if isinstance(whole, s.Define) else ""
        self._size = self._aggregates = 0

    def quantify(self, node: s.Quantified) -> dict[str, int]:
        self.found.quantifiers.append(node)
        return self.bind(node.variables)

    def visit(self, node: s.Formula, scope: Scope, positive: bool) -> Formula:
        """The node, or its negation."""
        self._size += 1
        if self._size > MAX_SIZE:
            raise LimitError(
                f"the formula has more than {MAX_SIZE:,} parts once each <->, exactly and distinct"
                " is written out; name some of them with define",
                node.place,
            )
        both, either = (All, AnyOf) if positive else (AnyOf, All)
        match node:
            case s.Truth(value):
                return TRUE if value == positive else FALSE
            case s.Not(body):
                return self.visit(body, scope, not positive)
            case s.And(parts) | s.Or(parts):
                kind = both if isinstance(node, s.And) else either
                return connect(kind, [self.visit(part, scope, positive) for part in parts])
            case s.Implies(left, right):
                return self.visit(s.Or((s.Not(left), right)), scope, positive)
            case s.Iff(left, right):
                right = right if positive else s.Not(right)
                cases = s.And((left, right)), s.And((s.Not(left), s.Not(right)))
                return self.visit(s.Or(cases, place=node.place), scope, True)
            case s.Distinct(terms):
                pairs = (
                    s.Comparison("!=", a, b, place=node.place) for a, b in combinations(terms, 2)
                )
                for term in terms:
                    self.note(node, [self.operand(term, scope, [])])
                return connect(both, [self.visit(pair, scope, positive) for pair in pairs])
            case s.Quantified():
                return self._quantified(node, scope, positive)
            case s.Atom():
                steps: list[Supply] = []
                return _after(steps, self._row(node, scope, positive, steps))
            case s.Comparison() | s.In() | s.Like() | s.Matches():
                return self._condition(node, scope, positive)
        assert_never(node)

    def _quantified(self, node: s.Quantified, scope: Scope, positive: bool) -> Formula:
        def at_least(number: int, holds: bool, of_body: bool) -> Formula:
            bound = self.quantify(node)
            variables, body = (
                tuple(bound.values()),
                self.visit(node.body, {**scope, **bound}, of_body),
            )
            if number == 0 or body == FALSE:
                return TRUE if holds == (number == 0) else FALSE
            if number == 1 and not holds and isinstance(body, AnyOf):
                # Apart, each disjunct is keyed by its own free variables alone.
                return connect(All, [Some(variables, part, 1, False) for part in body.parts])
            return Some(variables, body, min(number, 2**127 - 1), holds)

        bounds = [at_least(*each) for each in thresholds(node, positive)]
        return connect(All if positive else AnyOf, bounds)

    def _row(self, node: s.Atom, scope: Scope, positive: bool, steps: list[Supply]) -> Literal:
        if node.relation == self._defining:
            raise FormulaError(
                f"{node.relation} is defined by itself; recursion is not offered yet", node.place
            )
        relation = self.found.relations[node.relation] = find_relation(node, self._relations)
        arguments: list[Argument] = [None] * len(relation.columns)
        optional = set()
        for column, given in zip(find_columns(node, relation), node.arguments, strict=True):
            arguments[column] = self.argument(given, scope, steps, positive)
            if isinstance(given, s.Optional):
                optional.add(column)
        self.found.makes_values |= bool(optional or relation.made)
        self.found.reads_clock |= relation.reads_clock
        atom = relation.select(arguments, optional)
        return Literal(
            atom if positive else atom.negated(),
            node,
            not positive,
            relation,
            tuple(arguments),
            frozenset(optional),
        )

    def _condition(
        self, node: s.Comparison | s.In | s.Like | s.Matches, scope: Scope, positive: bool
    ) -> Formula:
        steps: list[Supply] = []
        terms = (node.left, node.right) if isinstance(node, s.Comparison) else (node.term,)
        operands = tuple(self.operand(term, scope, steps) for term in terms)
        is_nullable = any(isinstance(each, int) and each in self.nullable for each in operands)
        result: Factor | bool
        if isinstance(node, s.Comparison):
            result = conditions.compare(
                node.operator, operands[0], operands[1], is_nullable and not positive
            )
        elif isinstance(node, s.In):
            result = conditions.among(operands[0], self.options(node))
        elif isinstance(node, s.Like):
            result = conditions.like(operands[0], self.pattern(node), node.pattern.place)
        else:
            result = conditions.matches(operands[0], self.pattern(node), node.pattern.place)
        if isinstance(result, bool):
            self.note(node, operands)
            self.found.decided.append((node, operands))
            return TRUE if result == positive else FALSE
        literal = Literal(
            result if positive else result.negated(),
            node,
            not positive,
            operands=operands,
            comparator=node.operator if isinstance(node, s.Comparison) else "",
            skips_nulls=is_nullable and positive and not any(map(is_computed, operands)),
        )
        self.note(node, operands, [variable for variable, _ in literal.solutions])
        return _after(steps, literal)

    def fold(self, node: s.Aggregate, scope: Scope, steps: list[Supply]) -> Operand:
        if node.function == "avg":
            both = (self._fold(node, function, scope, steps) for function in _MEAN)
            return Apply("/", tuple(both))
        return self._fold(node, node.function, scope, steps)

    def _fold(self, node: s.Aggregate, function: Fold, outer: Scope, steps: list[Supply]) -> int:
        self._aggregates += 1
        if self._aggregates > MAX_AGGREGATES:
            raise LimitError(
                f"the formula has more than {MAX_AGGREGATES} aggregates once each avg is written"
                " as a sum and a count; name some of them with define",
                node.place,
            )
        term = node.operand
        written = free_names(node.body) | (free_names(term) if term else {})
        around = {*outer, *self.outside, *self.present}
        own = [variable for name, variable in written.items() if name not in around]
        require_supplied(own, parts := list(body_parts(node.body)))
        scope, inner = {**outer, **self.bind(own)}, list[Supply]()
        operand = self.operand(term, scope, inner) if term else None
        if operand is not None and node.function == "avg":
            operand = Apply("*", (operand, (1,)))  # which only a finite number survives
        rows, tests = list[Literal](), list[Formula]()
        for part in parts:
            if isinstance(part, s.Atom):
                rows.append(self._row(part, scope, True, inner))
            else:
                tests.append(self.visit(part, scope, True))
        variables = (
            *(scope[variable.name] for variable in own),
            *(step.variable for step in inner),
        )
        body = connect(All, [*rows, *inner, *tests])
        if operand is not None and function == "count" and not node.distinct:
            body, operand = connect(All, [body, self._is_defined(operand)]), None
        elif term and operand is not None and (node.distinct or function != "sum"):
            value = (
                operand if isinstance(operand, int) and operand in variables else self.result(term)
            )
            let = [] if value == operand else [Let(value, operand, term)]
            body = connect(All, [body, *let, self._is_defined(value)])
            others = tuple(variable for variable in variables if variable != value)
            variables, rows, body = (value,), [], Some(others, body) if others else body
            operand = value if function == "sum" else None
        self.found.counted.update(row.relation.name for row in rows if row.relation)
        result = self.result(node, is_nullable=function != "count")
        steps.append(Aggregate(result, function, operand, variables, body, tuple(rows), node))
        return result

    def _is_defined(self, operand: Operand) -> Formula:
        if isinstance(operand, int) and operand not in self.nullable:
            return TRUE
        test = conditions.compare("=", operand, operand, nullable=True)
        if isinstance(test, bool):
            return TRUE if test else FALSE
        return Literal(
            Factor(IS_NULL, (operand,), False) if isinstance(operand, int) else test,
            s.Truth(True),
            False,
        )


def _after(steps: Sequence[Supply], literal: Literal) -> Formula:
    """Each step has just one result, so its place under a negation does not matter."""
    return (
        Some(tuple(step.variable for step in steps), All((*steps, literal))) if steps else literal
    )


def thresholds(node: s.Quantified, positive: bool) -> list[tuple[int, bool, bool]]:
    """A quantifier as tests that all hold; or its negation, as tests of which one does.

    In each `(n, holds, of_body)`, it `holds` or not that at least n assignments give the body that
    truth.
    """
    enough, too_many = (node.number, positive, True), (node.number + 1, not positive, True)
    return {
        "exists": [(1, positive, True)],
        "forall": [(1, not positive, False)],
        "at least": [enough],
        "at most": [too_many],
        "exactly": [enough, too_many],
    }[node.quantifier]


def find_relation(atom: s.Atom, relations: Mapping[str, Signature]) -> Signature:
    if atom.relation not in relations:
        hint = conditions.relation_hint(atom.relation, relations)
        message = f"there is no relation {atom.relation}{hint}"
        raise MisfitError(message, atom.place)
    return relations[atom.relation]


def find_columns(atom: s.Atom, relation: Signature) -> list[int]:
    """The column of each of the atom's arguments."""
    columns = relation.columns
    if atom.columns is None:
        if len(atom.arguments) != len(columns):
            hint = (
                "; write _ for a column that may be anything"
                if len(atom.arguments) < len(columns)
                else ""
            )
            raise MisfitError(
                f"{relation.name}({', '.join(columns)}) has {counted(len(columns), 'column')},"
                f" not {len(atom.arguments)}{hint}",
                atom.place,
            )
        return list(range(len(columns)))
    for name in atom.columns:
        if name not in columns:
            raise MisfitError(
                f"{relation.name} has no column {name}{suggestion(name, columns)}", atom.place
            )
    return [columns.index(name) for name in atom.columns]
