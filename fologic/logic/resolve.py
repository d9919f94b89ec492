"""Gives a syntax tree its meaning: looks up names, pushes negations in, renames variables apart."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import assert_never

from ..errors import (
    DataError,
    FormulaError,
    LimitError,
    MisfitError,
    Place,
    counted,
    locate,
    suggestion,
)
from ..isub.tables import Factor, Variables
from ..syntax import tree as s
from ..values import Value, is_collection, is_table, plain
from . import conditions
from .conditions import Operand
from .formula import FALSE, TRUE, All, AnyOf, Formula, Literal, Some, connect
from .signature import Argument, Signature

#: Atoms, conditions and connectives, once each `<->`, `exactly` and `distinct` is written out.
MAX_SIZE = 10_000

Scope = Mapping[str, int]


@dataclass
class Resolved:
    formula: Formula = TRUE
    head: Variables = ()
    variables: list[s.Variable] = field(default_factory=list)  # where each is first written
    mentions: Counter[s.Variable] = field(default_factory=Counter)
    quantifiers: list[s.Quantified] = field(default_factory=list)  # as they are written
    constants: list[Value] = field(default_factory=list)
    relations: dict[str, Signature] = field(default_factory=dict)
    parameters: set[str] = field(default_factory=set)
    free: tuple[str, ...] = ()  # the names that no quantifier binds
    has_free: bool = False  # variables, which are then the head
    refutes: bool = False  # it is the negation of what was written
    beside_exists: bool = False  # it has free variables and a leading `exists`

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.variables[variable].name for variable in self.head)


def resolve(
    tree: s.Formula,
    relations: Mapping[str, Signature],
    params: Mapping[str, object] | None = None,
    *,
    refute: bool = False,
) -> Resolved:
    """The formula, or to `refute` it its negation, with its answer variables as the head."""
    resolver = _Resolver(relations, params or {})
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
    resolver = _Resolver(relations, {}, defining=definition.name)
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


class _Resolver:
    def __init__(
        self, relations: Mapping[str, Signature], params: Mapping[str, object], defining: str = ""
    ) -> None:
        self._relations, self._params, self._defining = relations, params, defining
        self._result = Resolved()
        self._size = 0
        self._computed: dict[int, s.Formula] = {}  # the variables that arithmetic mentions
        self._grounded: set[int] = set()  # and those that anything else does
        self.free: dict[str, int] = {}

    def bind(self, variables: Iterable[s.Variable]) -> dict[str, int]:
        first = len(self._result.variables)
        self._result.variables += variables
        return {v.name: i for i, v in enumerate(self._result.variables[first:], first)}

    def quantify(self, node: s.Quantified) -> dict[str, int]:
        self._result.quantifiers.append(node)
        return self.bind(node.variables)

    def finish(self, formula: Formula) -> Resolved:
        for variable, condition in self._computed.items():
            if variable not in self._grounded:
                raise FormulaError(
                    f"{self._result.variables[variable].name} occurs only beside arithmetic, which"
                    " makes no new values; take it from a relation, or write the expression in"
                    " its place",
                    condition.place,
                )
        self._result.formula, self._result.free = formula, tuple(self.free)
        return self._result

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
                    self._note(node, [self._operand(term, scope)])
                return connect(both, [self.visit(pair, scope, positive) for pair in pairs])
            case s.Quantified():
                return self._quantified(node, scope, positive)
            case s.Atom():
                return self._atom(node, scope, positive)
            case s.Comparison() | s.In() | s.Like():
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

    def _atom(self, node: s.Atom, scope: Scope, positive: bool) -> Formula:
        if node.relation == self._defining:
            raise FormulaError(
                f"{node.relation} is defined by itself; recursion is not offered yet", node.place
            )
        relation = self._result.relations[node.relation] = find_relation(node, self._relations)
        arguments: list[Argument] = [None] * len(relation.columns)
        for column, given in zip(find_columns(node, relation), node.arguments, strict=True):
            if isinstance(given, s.Variable):
                arguments[column] = variable = self._variable(given, scope)
                self._grounded.add(variable)
            elif not isinstance(given, s.Wildcard):
                arguments[column] = (self._constant(self._given(given), given.place),)
        atom = relation.select(arguments)
        return Literal(
            atom if positive else atom.negated(), node, not positive, relation, tuple(arguments)
        )

    def _condition(
        self, node: s.Comparison | s.In | s.Like, scope: Scope, positive: bool
    ) -> Formula:
        result: Factor | bool
        if isinstance(node, s.Comparison):
            operands = [self._operand(node.left, scope), self._operand(node.right, scope)]
            result = conditions.compare(node.operator, *operands)
        else:
            operands = [self._operand(node.term, scope)]
            if isinstance(node, s.In):
                result = conditions.among(operands[0], self._options(node))
            elif isinstance(pattern := self._given(node.pattern), str):
                result = conditions.like(operands[0], pattern)
            else:
                raise FormulaError("the pattern of like must be text", node.pattern.place)
        self._note(node, operands)
        if isinstance(result, bool):
            return TRUE if result == positive else FALSE
        return Literal(
            result if positive else result.negated(), node, not positive, operands=tuple(operands)
        )

    def _note(self, condition: s.Formula, operands: list[Operand]) -> None:
        computed = any(map(conditions.is_computed, operands))
        waiting = list(operands)
        while waiting:
            if not isinstance(operand := waiting.pop(), int):
                waiting += operand[1:]
            elif computed:
                self._computed.setdefault(operand, condition)
            else:
                self._grounded.add(operand)

    def _options(self, node: s.In) -> list[Value]:
        options = []
        for option in node.options:
            given = self._given(option)
            for value in given if is_collection(given) and not is_table(given) else [given]:
                options.append(self._comparable(value, option))
        return options

    def _operand(self, term: s.Term, scope: Scope) -> Operand:
        if isinstance(term, s.Variable):
            return self._variable(term, scope)
        if isinstance(term, s.Arithmetic):
            return term.operator, self._operand(term.left, scope), self._operand(term.right, scope)
        return (self._comparable(self._given(term), term),)

    def _variable(self, variable: s.Variable, scope: Scope) -> int:
        if variable.name not in scope and variable.name not in self.free:
            self.free |= self.bind([variable])
        self._result.mentions[variable] += 1
        return scope[variable.name] if variable.name in scope else self.free[variable.name]

    def _given(self, term: s.Constant | s.Parameter) -> object:
        if isinstance(term, s.Constant):
            return term.value
        if term.name not in self._params:
            hint = (
                suggestion(term.name, self._params)
                if self._params
                else "; give one in params (a script or a define has none)"
            )
            raise FormulaError(f"${term.name} has no value{hint}", term.place)
        self._result.parameters.add(term.name)
        return self._params[term.name]

    def _comparable(self, given: object, term: s.Node) -> Value:
        if (value := self._constant(given, term.place)) is None:
            message = "nothing compares with null; match it in an atom, as in Order(customer: null)"
            raise FormulaError(message, term.place)
        return value

    def _constant(self, given: object, place: Place | None) -> Value:
        try:
            value = plain(given)
        except DataError as error:
            raise locate(error, place) from None
        if value is not None:
            self._result.constants.append(value)
        return value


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
        message = f"there is no relation {atom.relation}{suggestion(atom.relation, relations)}"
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
