"""The orders in which a search may meet its goals, as steps for the kernel.

A goal is tested as soon as its registers are known. Where several could supply values next, each
gets a branch, and the kernel takes the one with the fewest rows for the values in hand.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ..isub.tables import Table
from ..kernel.program import Check
from ..kernel.steps import Action, Route, Step
from .goals import Among, Condition, Count, Either, Every, Goal, Match, Opened, Unsearchable

#: Past the first number of steps a route offers no more choices, and past the second it is refused.
AMPLE_STEPS, MAX_STEPS = 150, 600


class _Rest(NamedTuple):
    """What is left of a search."""

    goals: tuple[Goal, ...]
    known: frozenset[int]
    sought: frozenset[int] | None  # the registers that tell matches apart; None if one will do
    may_scan: bool  # a whole table, where no goal is tied to what is known

    def after(self, goal: Goal, *instead: Goal) -> "_Rest":
        others = (other for other in self.goals if other is not goal)
        return self._replace(goals=(*_flat(instead), *others))

    def knowing(self, goal: Goal) -> "_Rest":
        return self.after(goal)._replace(known=self.known | goal.needs, may_scan=True)


def route(opened: Opened, pinned: Iterable[str], number: Callable[[Table], int]) -> Route:
    """Its first registers are those of the inputs, and then of the `pinned` answer variables."""
    given = [*opened.inputs, *(opened.head[name] for name in pinned)]
    order = list(dict.fromkeys([*given, *range(opened.registers)]))
    planner = _Planner({register: i for i, register in enumerate(order)}, opened.inputs, number)
    head, is_pinned = opened.head.values(), len(given) > len(opened.inputs)
    goals = tuple(_flat([opened.goal]))
    start = planner.plan(_Rest(goals, frozenset(given), frozenset(head), may_scan=is_pinned))
    return Route(
        tuple(planner.steps),
        start,
        planner.places(head),
        tuple(opened.head),
        opened.registers,
        tuple(table for match in opened.matches for table in planner.tables(match)),
    )


class _Planner:
    def __init__(
        self, places: dict[int, int], inputs: Iterable[int], number: Callable[[Table], int]
    ) -> None:
        self._places, self._number = places, number
        self._inputs = frozenset(inputs)  # known even to a goal that hides them, as a define does
        self._planned: dict[tuple[object, ...], int] = {}
        self.steps: list[Step] = []

    def places(self, registers: Iterable[int]) -> tuple[int, ...]:
        return tuple(self._places[register] for register in registers)

    def tables(self, match: Match) -> tuple[int, ...]:
        tables = [] if match.has_null else [match.relation.atom.table]
        if match.relation.holed and (match.has_null or None in match.cells):
            tables.append(match.relation.holed)
        return tuple(map(self._number, tables))

    def plan(self, rest: _Rest) -> int:
        """The number of its first step. Orders that leave the same rest share their steps."""
        key = frozenset(rest.goals), *rest[1:]
        if key not in self._planned:
            self._planned[key] = self._add(self._first_step(rest))
        return self._planned[key]

    def _add(self, step: Step) -> int:
        if len(self.steps) == MAX_STEPS:
            raise Unsearchable
        self.steps.append(step)
        return len(self.steps) - 1

    def _first_step(self, rest: _Rest) -> Step:
        goals, known, sought, _ = rest
        if any(isinstance(goal, Either) and not goal.parts for goal in goals):
            return Step(Action.EITHER)
        if sought is not None and sought <= known and goals:
            some = self.plan(rest._replace(sought=None))
            return Step(
                Action.COUNT, self.plan(rest._replace(goals=())), branches=(some,), number=1
            )
        if not goals:
            if sought and not sought <= known:
                raise Unsearchable
            return Step(Action.ACCEPT)
        if ready := [goal for goal in goals if goal.needs <= known]:
            return self._test(min(ready, key=_cost), rest)
        for goal in goals:
            if isinstance(goal, Every):
                return self._first_step(rest.after(goal, *goal.parts))
            if isinstance(goal, Condition) and _starts(goal, known):
                inputs, outputs = self.places(goal.needs & known), self.places(goal.needs - known)
                return Step(Action.COPY, self.plan(rest.knowing(goal)), inputs, outputs)
        return self._choice(rest)

    def _choice(self, rest: _Rest) -> Step:
        sources = [goal for goal in rest.goals if _starts(goal, rest.known)]
        if not sources and rest.may_scan:
            sources += [g for kind in (Match, Either) for g in rest.goals if type(g) is kind][:1]
        if not sources:
            raise Unsearchable
        options = []
        for goal in [goal for goal in sources if _has_key(goal, rest.known)][:1] or sources:
            options.append(self._supply(goal, rest))
            if len(self.steps) > AMPLE_STEPS:
                break
        if len(options) == 1:
            return options[0]
        return Step(Action.CHEAPEST, branches=tuple(map(self._add, options)))

    def _supply(self, goal: Goal, rest: _Rest) -> Step:
        if isinstance(goal, Either):
            branches = tuple(self.plan(rest.after(goal, part)) for part in goal.parts)
            return Step(Action.EITHER, branches=branches)
        then = self.plan(rest.knowing(goal))
        if isinstance(goal, Among):
            return Step(Action.EACH, then, outputs=self.places(goal.needs), number=goal.options)
        assert isinstance(goal, Match)
        return self._rows(goal, rest.known, then)

    def _test(self, goal: Goal, rest: _Rest) -> Step:
        then = self.plan(rest.after(goal))
        match goal:
            case Match():
                return self._rows(goal, rest.known, then)
            case Condition(_, test, operands, wanted, function):
                condition = Check(test, True, self.places(operands), function)
                return Step(Action.TEST, then, wanted=wanted, condition=condition)
            case Among(_, register, options, wanted):
                return Step(Action.AMONG, then, self.places([register]), (), wanted, number=options)
        # Any other goal is a search of its own, which stops once it has found enough.
        count = goal if isinstance(goal, Count) else Count(goal.needs, (), goal, 1, True)
        inner = _Rest(
            (), goal.needs | self._inputs, frozenset(count.variables) or None, rest.may_scan
        )
        if isinstance(body := count.body, Either) and not count.variables:
            branches = tuple(self.plan(inner.after(body, part)) for part in body.parts)
            first = self._add(Step(Action.EITHER, branches=branches))
        else:
            first = self.plan(inner.after(body, *body.parts if isinstance(body, Every) else [body]))
        outputs, least = self.places(count.variables), min(count.least, 2**63)
        return Step(Action.COUNT, then, (), outputs, count.wanted, (first,), number=least)

    def _rows(self, match: Match, known: frozenset[int], then: int) -> Step:
        cells = {column: cell for column, cell in enumerate(match.cells) if cell is not None}
        inputs = {column: cell for column, cell in cells.items() if cell in known}
        firsts = {c: match.cells.index(cell) for c, cell in cells.items() if c not in inputs}
        outputs = {column: cells[column] for column in firsts.values()}
        return Step(
            Action.ROWS,
            then,
            self.places(inputs.values()),
            self.places(outputs.values()),
            tables=self.tables(match),
            input_columns=tuple(inputs),
            output_columns=tuple(outputs),
            twins=tuple((column, first) for column, first in firsts.items() if column != first),
        )


def _flat(goals: Iterable[Goal]) -> Iterator[Goal]:
    """One with variables of its own stays whole, since it may become a test."""
    for goal in goals:
        if isinstance(goal, Every) and all(part.needs <= goal.needs for part in goal.parts):
            yield from _flat(goal.parts)
        else:
            yield goal


def _starts(goal: Goal, known: frozenset[int]) -> bool:
    """It can supply values without a scan."""
    match goal:
        case Match() | Condition(is_equation=True):
            return bool(goal.needs & known) and not goal.needs <= known
        case Among(wanted=True):
            return not goal.needs <= known
        case Every(parts=parts):
            return any(_starts(part, known) for part in parts)
        case Either(parts=parts):
            return all(_starts(part, known) for part in parts)
    return False


def _has_key(goal: Goal, known: frozenset[int]) -> bool:
    key = goal.relation.key if isinstance(goal, Match) else ()
    return isinstance(goal, Match) and bool(key) and all(goal.cells[c] in known for c in key)


def _cost(test: Goal) -> int:
    if isinstance(test, Condition):
        return 2 if test.function else 0
    return 1 if isinstance(test, Match | Among) else 3
