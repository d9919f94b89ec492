"""The route of a search, as the kernel reads it. Tables and steps go by number.

A search backtracks: a step passes on each way in which it holds, with its values in registers.
"""

from enum import IntEnum
from typing import NamedTuple

from .program import Check


class Action(IntEnum):
    ACCEPT = 0  # a match is complete
    ROWS = 1  # each row of `tables` that has the inputs sets the outputs, unless one is null
    EACH = 2  # each value of the list `number` sets the output
    COPY = 3  # the input sets the output
    EITHER = 4  # follow every branch
    CHEAPEST = 5  # the branches do the same job: follow the one that starts with the fewest rows
    TEST = 6  # the `condition` holds
    AMONG = 7  # the input is in the list `number`
    COUNT = 8  # the one branch accepts at least `number` different values of the outputs


class Step(NamedTuple):
    action: int
    then: int = 0
    inputs: tuple[int, ...] = ()
    outputs: tuple[int, ...] = ()
    wanted: bool = True  # of TEST, AMONG and COUNT
    branches: tuple[int, ...] = ()
    tables: tuple[int, ...] = ()
    input_columns: tuple[int, ...] = ()  # in ascending order
    output_columns: tuple[int, ...] = ()
    twins: tuple[tuple[int, int], ...] = ()  # columns that must be equal
    number: int = 0
    condition: Check | None = None


class Route(NamedTuple):
    steps: tuple[Step, ...]
    start: int
    head: tuple[int, ...]
    names: tuple[str, ...]  # of the head's registers
    registers: int
    tables: tuple[int, ...]  # those of each atom; their rows set the budget of work
