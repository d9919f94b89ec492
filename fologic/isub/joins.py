"""The kernel's program for a term: every join step is decided here, and none while it runs."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..kernel.program import MAX_SIEVES, Block, Check, Loop, Program, Sieve, Test, Trigger
from ..values import Value
from .choices import (
    access,
    best_for_ranges,
    cost_of,
    grouping,
    is_loop,
    is_owned,
    is_ready_to_make,
    solution_by,
    tops,
)
from .products import components, divide, rename, renamed, roots, scope
from .ranges import Ranged, is_order, ranged
from .tables import (
    SAME,
    Factor,
    Keeps,
    Maker,
    Predicate,
    Product,
    Relay,
    Stored,
    Table,
    Term,
    Variables,
)
from .triggers import Delta

#: What a hash probe costs, in visits to a list. It is the penalty of a loop that is not tight.
PROBE = 8

#: Past this many scans, or factors, a program offers only one order of its variables.
MAX_SCANS = 12
MAX_FACTORS = 16

Numbering = Callable[[Table], int]


class _Style(NamedTuple):
    #: An atom of a later stage is not entered while an earlier one is left.
    stages: Mapping[Factor, int] = {}
    is_tree: bool = False  # it goes up as long as that is bounded, then down from the deepest views
    binds_all: bool = False  # variables, and not only those of the head
    changed: Table | None = None  # whose row is in the first registers


def program(term: Term, number: Numbering) -> Program:
    """Emits every match."""
    return _Compiler(term, number, _Style(), 0).program(frozenset(), (), 0)


def programs(
    relay: Relay, number: Numbering, is_wanted: Callable[[Term], bool] = bool
) -> list[Program]:
    stages = relay.stages or (dict[Factor, int](),) * len(relay.terms)
    styles = (_Style(each, relay.is_tree, relay.keeps is Keeps.SOURCES) for each in stages)
    return [
        _Compiler(term, number, style, 0).program(frozenset(), (), 0)
        for term, style in zip(relay.terms, styles, strict=True)
        if is_wanted(term)
    ]


def trigger(delta: Delta, number: Numbering, is_tree: bool = False) -> Trigger:
    source, row, power, term = delta
    others = sorted(scope(term.factors).difference(row))
    names = {v: row.index(v) for v in row} | {v: i for i, v in enumerate(others, len(row))}
    term = Term(term.coefficient, renamed(term.head, names), rename(term.factors, names))
    gates = (
        (variables[0], subject.equals[0])
        for subject, variables, positive in term.factors
        if isinstance(subject, Predicate)
        and subject.equals
        and positive
        and variables[0] < len(row)
    )
    gate = next(gates, None) if power else None
    repeats = [Check(Test.SAME, True, (names[v], i)) for i, v in enumerate(row) if names[v] != i]
    on_edges = on_loops = True
    if (
        len(row) == 2 and power and not gate
    ):  # the kernel tells loops from edges once, for all triggers
        unequal = Factor(SAME, (0, 1), False)
        on_edges, on_loops, repeats = not repeats, unequal not in term.factors, []
        term = term._replace(factors=tuple(f for f in term.factors if f != unequal))
    needs = sorted({(not is_loop(f), number(f.table)) for f in term.factors if f.is_present})
    compiler = _Compiler(term, number, _Style(is_tree=is_tree, changed=source), len(row))
    compiled = compiler.program(frozenset(range(len(row))), repeats, power)
    return Trigger(
        number(source),
        compiled,
        gate,
        on_edges,
        on_loops,
        tuple((n, not edge) for edge, n in needs),
        is_around=not power,
    )


class _Compiler:
    """A variable is its own register. Further registers hold constants and repeated columns."""

    def __init__(self, term: Term, number: Numbering, style: _Style, given: int) -> None:
        self._term, self._number, self._stages, self._is_tree = (
            term,
            number,
            style.stages,
            style.is_tree,
        )
        self._changed = style.changed
        self._wanted = scope(term.factors) if style.binds_all else set(term.head)
        self._registers = max(given, max(scope(term.factors), default=-1) + 1)
        self._constants: dict[Predicate, tuple[int, Value]] = {}
        self._markers: dict[tuple[Table, Variables, Variables], int] = {}
        self._steady: set[int] = set()  # variables that keep their value for a run of rows
        self._scans: list[tuple[Loop, ...]] = []
        self._known: dict[tuple[Product, frozenset[int], frozenset[int], bool], int] = {}

    def program(self, bound: frozenset[int], checks: Sequence[Check], power: int) -> Program:
        coefficient, head, factors = self._term
        start = self._block(factors, bound, frozenset(), checks, emits=True)
        constants = tuple(self._constants.values())
        return Program(
            start, tuple(self._scans), head, constants, self._registers, coefficient, power
        )

    def _block(
        self,
        factors: Sequence[Factor],
        bound: frozenset[int],
        fresh: frozenset[int],
        checks: Sequence[Check],
        emits: bool,
    ) -> Block:
        """`fresh` are the variables that the innermost loop so far has bound."""
        ready: list[Factor] = []
        while True:
            due = [f for f in factors if bound.issuperset(f.variables) and f not in ready]
            ready += due
            checks = (*checks, *map(self._check, sorted(due, key=cost_of)))
            if maker := next((f for f in factors if is_ready_to_make(f, bound)), None):
                ready.append(maker)
            if not (solution := self._check(maker) if maker else solution_by(factors, bound)):
                break
            checks, solved = (*checks, solution), solution.arguments[-1:]
            bound, fresh = bound.union(solved), fresh.union(solved)
        wanted = self._wanted - bound if emits else set()
        sums, onward = [], list[Factor]()
        for component in components((f for f in factors if f not in ready), bound):
            if wanted.isdisjoint(scope(component)):
                sums.append(self._scan(component, bound, fresh, emits=False))
            else:
                onward += component
        following = self._scan(tuple(sorted(onward)), bound, fresh, emits=True) if onward else None
        return Block(tuple(checks), tuple(sums), following, emits and not onward)

    def _scan(
        self, factors: Product, bound: frozenset[int], fresh: frozenset[int], emits: bool
    ) -> int:
        variables = scope(factors)
        key = factors, bound & variables.union(self._term.head), fresh & variables, emits
        if key not in self._known:
            options = self._options(factors, bound)
            loops = tuple(
                self._loop(atom, options, factors, bound, fresh, emits) for atom in options
            )
            self._known[key] = len(self._scans)
            self._scans.append(loops)
        return self._known[key]

    def _options(self, factors: Product, bound: frozenset[int]) -> list[Factor]:
        """The atoms that are worth entering next, and so worth an index."""
        atoms = list(dict.fromkeys(factor for factor in factors if factor.is_present))
        stage = min(self._stages.get(atom, 0) for atom in atoms)
        atoms = [atom for atom in atoms if self._stages.get(atom, 0) == stage]
        adjacent = [
            atom
            for atom in atoms
            if not bound.isdisjoint(atom.variables) or self._ranged(atom, factors, bound, False)
        ]
        owned = [atom for atom in adjacent if is_owned(atom, bound)]
        options = owned or (tops(adjacent or atoms, bound) if self._is_tree else adjacent)
        if not options:  # of each table, the atom that touches the most others
            starts = [atom for atom in roots(factors) if atom in atoms] or atoms
            starts = best_for_ranges(starts, factors, self._wanted)
            starts.sort(key=lambda atom: len(divide(factors, atom.variables)[0]))
            options = list({atom.subject: atom for atom in starts}.values())
        is_large = len(self._term.factors) > MAX_FACTORS
        if (
            not is_large
            and len(self._scans) < MAX_SCANS
            and (not owned or len(scope(factors) - bound) == 1)
        ):
            return options

        def settles(atom: Factor) -> tuple[int, int]:
            known = bound.union(atom.variables)
            done = sum(known.issuperset(factor.variables) for factor in factors)
            return done, sum(is_owned(other, known) for other in atoms if other.table.bounds)

        choices = {frozenset(atom.variables) - bound: atom for atom in options}
        best = max(choices, key=lambda variables: settles(choices[variables]))
        alike = [atom for atom in options if set(atom.variables) - bound == best]
        return alike[:2] if is_large else alike

    def _loop(
        self,
        atom: Factor,
        options: Sequence[Factor],
        factors: Product,
        bound: frozenset[int],
        fresh: frozenset[int],
        emits: bool,
    ) -> Loop:
        columns, key, free = access(atom, bound)
        if found := self._ranged(atom, factors, bound, emits):
            ranging, rest = found.ranging, [f for f in factors if f not in found.tests]
            rest.remove(atom)
            if ranging.adds:
                free = () if ranging.lead is None else (atom.variables[ranging.lead],)
            body = self._block(rest, bound.union(free), frozenset(free), (), emits)
            return Loop(
                self._number(atom.table),
                columns,
                key,
                free,
                PROBE,
                (),
                (),
                body,
                None,
                None,
                ranging,
            )
        out, repeats = [], []
        for variable in free:
            out.append(variable if variable not in out else self._register())
            if out[-1] != variable:
                repeats.append(Check(Test.SAME, True, (variable, out[-1])))
        rest = list(factors)
        rest.remove(atom)
        order, steady = None, set[int]()
        if not bound and (group := grouping(atom, rest, self._term.head)) is not None:
            if atom.table.symmetric and out[0] != group:
                out.reverse()
            order, steady = out.index(group), {group}
            self._steady |= steady

        sieves: list[Sieve] = []
        screens: list[Check] = []
        for factor in [f for f in rest if f.is_atom] if columns and len(out) == 1 else ():
            its_columns, its_key, its_free = access(factor, bound)
            is_steady = self._steady.issuperset(its_key) and not isinstance(factor.table, Stored)
            indexed = factor in options or (
                len(factor.variables) == 2 and (is_steady or not factor.positive)
            )
            if factor.variables == free and factor.table.is_set:
                screens.append(self._check(factor))
            elif its_columns and its_free == free and indexed and len(sieves) < MAX_SIEVES:
                marked = factor.table, its_columns, its_key
                marker = self._markers.setdefault(marked, len(self._markers))
                sieves.append(Sieve(self._check(factor), its_columns, its_key, marker))
            else:
                continue
            rest.remove(factor)

        body = self._block(rest, bound.union(free), frozenset(free) - steady, repeats, emits)
        marked_once = all(fresh.isdisjoint(sieve.key) for sieve in sieves)
        is_tight = marked_once and not body.checks and not body.sums and body.next is None
        penalty, table = 1 if is_tight else PROBE, self._number(atom.table)
        has_weights = not all(f.table.is_set for f in factors if f.is_atom)
        inner = None if has_weights or not columns or len(out) > 1 else self._inner(body, out[0])
        return Loop(
            table,
            columns,
            key,
            tuple(out),
            penalty,
            tuple(sieves),
            tuple(screens),
            body,
            inner,
            order,
        )

    def _ranged(
        self, atom: Factor, factors: Product, bound: frozenset[int], emits: bool
    ) -> Ranged | None:
        def is_tiebreak(column: int, variable: int) -> bool:
            twins = (f for f in self._term.factors if f.subject is atom.subject)
            return (self._changed is atom.subject and variable == column) or any(
                f.variables[column] == variable for f in twins
            )

        if self._is_tree or not any(map(is_order, factors)) or is_owned(atom, bound):
            return None
        rest = list(factors)
        rest.remove(atom)
        return ranged(atom, rest, bound, self._wanted if emits else (), is_tiebreak)

    def _inner(self, body: Block, variable: int) -> int | None:
        if body.checks or body.emits or body.next is not None or len(body.sums) != 1:
            return None
        options = self._scans[body.sums[0]]
        varying = [i for i, loop in enumerate(options) if variable in loop.key or not loop.key]
        loop = options[varying[0]] if len(varying) == 1 else None
        is_tight = loop and loop.sieves and not loop.screens and loop.penalty == 1
        return varying[0] if loop and is_tight and loop.key == (variable,) else None

    def _check(self, factor: Factor) -> Check:
        subject, variables, positive = factor
        if not isinstance(subject, Predicate):
            return Check(Test.MEMBER, positive, variables, self._number(factor.table))
        if isinstance(subject, Maker):
            source = self._number(subject.source) if subject.source else None
            return Check(
                subject.test,
                positive,
                variables,
                subject.function,
                source,
                subject.key,
                subject.bounds_by(variables),
                subject.second,
            )
        unused = iter(variables)
        arguments = [self._constant(subject, o[0]) if o else next(unused) for o in subject.operands]
        return Check(subject.test, positive, tuple(arguments), subject.function)

    def _constant(self, predicate: Predicate, value: Value) -> int:
        if predicate not in self._constants:
            self._constants[predicate] = self._register(), value
        return self._constants[predicate][0]

    def _register(self) -> int:
        self._registers += 1
        return self._registers - 1
