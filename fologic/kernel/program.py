"""Join programs, as the kernel reads them. Tables go by number, and values lie in registers."""

from collections.abc import Callable
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from ..values import Value

MAX_SIEVES = 4
MAX_BOUNDS = 4


class Instant(NamedTuple):
    """A time between two microseconds or outside the calendar. It is only ever compared."""

    microseconds: Fraction | float  # since the year 1


class Test(IntEnum):
    MEMBER = 0  # of a table; a present row's weight multiplies the match's
    SAME = 1
    LESS = 2
    AT_MOST = 3
    CALL = 4  # a function of the values
    SOLVE = 5  # one of all but the last, which it sets; it fails if no row has that value
    # The rest make a value, and put it in their last argument.
    COMPUTE = 6  # a function's result, or null
    SCALE = 7  # cuts a function's result into limbs: the match is emitted with each weight and unit
    SCALE_NARROWLY = 8  # into limbs that can be multiplied with others
    WEIGH = 9  # the weight of a table's row
    ADD_UP = 10  # of a group of rows: each one's weight, times the units in its other columns
    LEAST = 11  # in the one other column of a group and within the bounds, or null
    GREATEST = 12
    ANY = 13  # only null, and it fails if the group has no such row


class Operation(IntEnum):
    ARGUMENT = 0
    CONSTANT = 1
    ADD = 2
    SUBTRACT = 3
    MULTIPLY = 4
    DIVIDE = 5
    EQUAL = 6
    UNEQUAL = 7
    LESS = 8
    AT_MOST = 9
    COORDINATE = 10  # of an argument, along a side of a grid that has so many places


class Instruction(NamedTuple):
    """Takes its operands off a stack, and puts its result there."""

    operation: Operation
    operand: Value = None  # the position of an argument, or a constant


class Function(NamedTuple):
    """The kernel runs the steps. It calls `exact`, which must agree with them, if there are none,
    and for a row whose numbers do not fit in 128 bits."""

    exact: Callable[..., object]
    steps: tuple[Instruction, ...] = ()


class Bound(NamedTuple):
    """A comparison of a row's value with the one in a register, or its negation."""

    source: int
    is_lower: bool
    is_strict: bool
    wanted: bool


class Check(NamedTuple):
    test: int
    wanted: bool
    arguments: tuple[int, ...]
    subject: int | Function | None = None
    table: int | None = None  # that a value is made from, and the columns that the arguments fill
    columns: tuple[int, ...] = ()
    bounds: tuple[Bound, ...] = ()
    second: int | None = None  # a further column, which is read in place of the bounded one


class Block(NamedTuple):
    """What to do with a partial match: check it, multiply it by sums, then extend or emit it."""

    checks: tuple[Check, ...]
    sums: tuple[int, ...]  # scans whose variables are counted, and never seen again
    next: int | None  # a scan towards the variables of the head
    emits: bool


class Sieve(NamedTuple):
    """A check of a loop's one variable against a list that can be marked before the loop."""

    check: Check
    columns: tuple[int, ...]
    key: tuple[int, ...]
    marker: int  # sieves with the same table and key share their marks


class Ranging(NamedTuple):
    """A loop takes only the rows within the bounds, from an index that is ordered by a column."""

    column: int
    bounds: tuple[Bound, ...]
    adds: bool = False  # their weights up, and runs its body once
    lead: int | None = None  # or once for each value of this column, which is all that it binds
    second: int | None = None  # a column by whose extremes it passes over whole subtrees
    second_bound: Bound | None = None


class Loop(NamedTuple):
    """Visits the rows whose `columns` hold `key`, with their other columns in `out`."""

    table: int
    columns: tuple[int, ...]
    key: tuple[int, ...]
    out: tuple[int, ...]
    penalty: int
    sieves: tuple[Sieve, ...]
    screens: tuple[Check, ...]  # of the loop's one variable, against sets of one column
    body: Block
    inner: int | None  # if the body is one sum: its option that can count by the same marks
    order: int | None  # if it visits every row: a column whose equal values should come together
    ranging: Ranging | None = None


class Program(NamedTuple):
    """Each scan offers loops that do the same job. The least rows times penalty is run."""

    start: Block
    scans: tuple[tuple[Loop, ...], ...]
    head: tuple[int, ...]
    constants: tuple[tuple[int, Value], ...]
    registers: int
    coefficient: int
    power: int


class Trigger(NamedTuple):
    """Runs with a row of `source` in the first registers, and the lower of its two weights stored.

    A change by d gives the match the weight coefficient * d * |d| ** (power - 1).
    """

    source: int
    program: Program
    # What follows only saves running a program that can match nothing.
    gate: tuple[int, Value] | None  # a column of the row, and the value that it must have
    on_edges: bool
    on_loops: bool  # rows of two equal values; all others are edges
    needs: tuple[tuple[int, bool], ...]  # tables that must have a row, and whether it is a loop
    #: It runs with the weight -1 before the change and 1 after it, since a value is made from it.
    is_around: bool = False
