"""A slow check of the engine's invariants. Only views that make values need the kernel's joins."""

from collections import Counter
from dataclasses import replace

from support.brute import normal
from support.brute_values import MICROSECONDS

from fologic.isub.products import makers
from fologic.isub.tables import (
    NONZERO,
    Keeps,
    Listed,
    Pattern,
    Predicate,
    Relay,
    Split,
    Stored,
    next_serial,
)
from fologic.kernel.program import Instant, Test


def audit(db):
    """The kernel checks its indexes and ownership. Here each view meets its definition."""
    core = db._engine.session.core
    core.kernel.audit()
    rows = Rows(core)
    for node, live in list(core.live.items()):
        assert live.filled and live.wired and live.holders >= len(live.readers)
        if isinstance(node, Stored | Listed | Split | Relay):
            continue
        terms = core.terms(node)
        if isinstance(node, Pattern) and isinstance(node.direct, Relay):
            if node.keeps is not Keeps.ROWS or any(core.kernel.lacks(core.number(node))):
                continue
            terms = core.plan(node).terms
        _check_inferences(node, rows.of(node))
        if any(makers(term.factors) for term in terms):
            assert rows.of(node) == _filled_afresh(core, node)
            continue
        expected = Counter()
        for coefficient, head, factors in terms:
            for match, weight in rows.matches(factors, {}):
                expected[tuple(match[variable] for variable in head)] += coefficient * weight
        threshold = getattr(node, "threshold", int(node is core.universe))
        reaches = bool if threshold == NONZERO else threshold.__le__
        shown = {row: int(reaches(n)) if threshold else n for row, n in expected.items()}
        assert rows.of(node) == {row: n for row, n in shown.items() if n}


def _filled_afresh(core, view):
    """Of an aggregate or a computed value: what it would be, had it seen no update."""
    with core.holding([copy := replace(view, serial=next_serial())]):
        return Rows(core).of(copy)


def _check_inferences(table, rows):
    assert not table.is_set or set(rows.values()) <= {1}
    assert all(row[i] != row[j] for row in rows for i, j in table.apart)
    for key in table.keys:
        assert len({tuple(row[column] for column in key) for row in rows}) == len(rows)


def normal_row(row):
    return tuple(("time", v[0] / MICROSECONDS) if type(v) is Instant else normal(v) for v in row)


class Rows:
    def __init__(self, core):
        self._core, self._tables, self._values = core, {}, {}

    def of(self, table):
        if table not in self._tables:
            rows = self._tables[table] = {}
            for row, weight in self._core.kernel.weighted_rows(self._core.number(table)):
                self._values.update(zip(normal_row(row), row, strict=True))
                rows[normal_row(row)] = rows[normal_row(row)[:: -1 if table.symmetric else 1]] = (
                    weight
                )
        return self._tables[table]

    def matches(self, factors, match):
        atoms = [factor for factor in factors if factor.is_present]
        if not atoms:
            if all(self._holds(factor, match) == factor.positive for factor in factors):
                yield match, 1
            return
        atom = max(atoms, key=lambda atom: len(match.keys() & atom.variables))
        rest = list(factors)
        rest.remove(atom)
        for row, weight in self.of(atom.table).items():
            longer = dict(match)
            if all(
                longer.setdefault(v, cell) == cell
                for v, cell in zip(atom.variables, row, strict=True)
            ):
                yield from ((whole, weight * n) for whole, n in self.matches(rest, longer))

    def _holds(self, factor, match):
        subject, cells = factor.subject, [match[variable] for variable in factor.variables]
        if not isinstance(subject, Predicate):
            return tuple(cells) in self.of(subject)
        if subject.test is Test.CALL:
            return subject.function.exact(*(self._values[cell] for cell in cells))
        a, b = (normal(constant[0]) if constant else cells.pop(0) for constant in subject.operands)
        if a == b:
            return subject.test is Test.SAME or (subject.test is Test.AT_MOST and a != normal(None))
        return subject.test is not Test.SAME and a[0] == b[0] and a[1] < b[1]
