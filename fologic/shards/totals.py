"""Aggregates over everything, which have no group by which to divide them.

Each shard folds the rows of its own cell into a *part*. The driver combines the parts into a
*total*, and gives that to every shard, where formulas read it in place of the aggregate.
"""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..isub.products import rename
from ..isub.tables import Factor, Stored, Term, comparison
from ..isub.views import Facts, view
from ..kernel.program import Test
from ..logic.arithmetic import Computed, rational
from ..logic.formula import (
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
    conjuncts,
    connect,
    parts_of,
    walk,
)
from ..logic.operands import Apply
from ..logic.origins import Origins
from ..logic.signature import Signature
from ..logic.sums import ADD_UP
from ..syntax import tree as s
from ..values import RANKS

_KEY = (frozenset([0]),)

#: Without and with nulls, like any stored relation's. The columns are a slot and its total.
TABLES = tuple(
    Stored(name="totals", has_nulls=has_nulls, width=2, keys=_KEY, bounds=_KEY)
    for has_nulls in (False, True)
)


class Slot(NamedTuple):
    """The name of a total."""

    owner: int | str  # a rule's number, or a define's name
    variable: int  # the aggregate's

    def __str__(self) -> str:
        return repr(tuple(self))


def is_total(part: Formula) -> bool:
    return isinstance(part, Aggregate) and not part.inputs


def beside_totals(formula: Formula) -> Iterator[Formula]:
    """Like `walk`, but it does not look into a total."""
    yield formula
    for part in () if is_total(formula) else parts_of(formula):
        yield from beside_totals(part)


def combined(function: Fold, parts: Sequence[Computed]) -> Computed:
    if function in ("count", "sum"):
        total: Computed = None if None in parts else ADD_UP.exact(*zip(parts))  # type: ignore[assignment]
        return total
    known = [(exact, part) for part in parts if (exact := rational(part))]
    first = min((RANKS[kind] for (kind, _), _ in known), default=0)
    rivals = {amount: part for (kind, amount), part in known if RANKS[kind] == first}
    return rivals[min(rivals) if function == "min" else max(rivals)] if rivals else None


def read_totals(resolved: Resolved, owner: int | str) -> None:
    """Each total becomes the greatest of the values in its slot, which has at most one."""
    origins = Origins(resolved.formula)

    def reading(total: Aggregate) -> Aggregate:
        resolved.variables.append(written := s.Variable("total", place=total.source.place))
        value, slot = len(resolved.variables) - 1, str(Slot(owner, total.variable))
        rows = Factor(TABLES[0], (0, 1)), Factor(comparison(Test.SAME, right=(slot,)), (0,))
        atom = view([Term(1, (1,), rows)], (0,), facts=Facts(is_set=True, keys=(frozenset(),)))
        relation = Signature(
            "", ("total",), atom, origins=(origins.of(total.variable),), made=frozenset([0])
        )
        source = s.Atom(relation.name, (written,), place=written.place)
        body = Literal(rename([atom], {0: value})[0], source, False, relation, (value,))
        return Aggregate(total.variable, "max", None, (value,), body, (), total.source)

    def visit(part: Formula) -> Formula:
        match part:
            case Aggregate() if is_total(part):
                return reading(part)
            case Aggregate() | Some():
                return replace(part, body=visit(part.body))
            case All() | AnyOf():
                return type(part)(tuple(map(visit, part.parts)))
        return part

    resolved.formula = visit(resolved.formula)


class Division:
    """How one total is cut into parts.

    A count or a sum must meet each of its assignments on just one shard, so it hashes only its own
    variables. The least and the greatest may hash any. Unless values are to be distinct, each atom
    also offers a column that it has left out, under a new variable.
    """

    def __init__(self, whole: Resolved, variable: int) -> None:
        self._whole = whole
        self.total = total = next(
            p for p in walk(whole.formula) if isinstance(p, Aggregate) and p.variable == variable
        )
        self._counts_rows = total.function in ("count", "sum") and not total.source.distinct
        if self._counts_rows:
            body = total.body
            self._parts, self._bound = (
                [*body.parts] if isinstance(body, All) else [body],
                list[int](),
            )
            self._atoms = list(total.rows)
        else:
            self._parts, self._bound = conjuncts(total.body)
            literals = (p for p in self._parts if isinstance(p, Literal) and p.factor.positive)
            self._atoms = [literal for literal in literals if literal.relation]
        self._is_free = self._counts_rows or total.function in ("min", "max")
        self._spare = range(len(whole.variables), len(whole.variables) + len(self._atoms))

    @property
    def hashable(self) -> list[int]:
        places = (place for atom in self._opened(self._spare) for place in atom.places)
        stored = dict.fromkeys(v for v, (relation, c) in places if c not in relation.made)
        return [v for v in stored if self._is_free or self._is_distinct_value(v)]

    def _is_distinct_value(self, variable: int) -> bool:
        """`avg` takes each value times one, which leaves a number as it is."""
        same = Apply("*", (variable, (1,)))
        return variable in self.total.locals or any(
            isinstance(part, Let) and part.variable in self.total.locals and part.operand == same
            for part in self._parts
        )

    @property
    def body(self) -> Formula:
        """With every variable that may be hashed."""
        return self._aggregate(self._spare, TRUE).body

    def part(self, hashed: Container[int], here: Formula, owner: int | str) -> Resolved:
        """A formula whose one witness is the aggregate over the assignments that are `here`."""
        whole, aggregate = self._whole, self._aggregate(hashed, here)
        variables = [*whole.variables, *(s.Variable("_") for _ in self._spare)]
        part = replace(whole, formula=aggregate.body, variables=variables)
        read_totals(part, owner)
        aggregate = replace(aggregate, body=part.formula)
        return replace(part, formula=aggregate, head=(aggregate.variable,))

    def _aggregate(self, opened: Container[int], here: Formula) -> Aggregate:
        total, atoms = self.total, self._opened(opened)
        body = connect(All, [*atoms, *(p for p in self._parts if p not in self._atoms), here])
        new = [v for atom in atoms for v, _ in atom.places if v in self._spare]
        if self._counts_rows:
            return replace(total, locals=(*total.locals, *new), body=body, rows=tuple(atoms))
        bound = *self._bound, *new
        return replace(total, body=Some(bound, body) if bound else body)

    def _opened(self, wanted: Container[int]) -> list[Literal]:
        pairs = zip(self._atoms, self._spare, strict=True)
        return [_opened(a, v) if self._is_free and v in wanted else a for a, v in pairs]


def _opened(atom: Literal, variable: int) -> Literal:
    """With the variable in the column most like an id, of those that it leaves out."""
    relation = atom.relation
    assert relation
    for column in *relation.key, *range(len(relation.columns)):
        if atom.arguments[column] is None and column not in relation.made:
            arguments = *atom.arguments[:column], variable, *atom.arguments[column + 1 :]
            may_be_null = relation.holed and column not in relation.key
            optional = atom.optional | {column} if may_be_null else atom.optional
            factor = relation.select(arguments, optional)
            return replace(atom, factor=factor, arguments=arguments, optional=optional)
    return atom
