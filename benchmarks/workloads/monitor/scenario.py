"""What the contenders of a monitor cell share: the data, the loop, and the tally of witnesses."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from ...model import Count, Row, Tables, Update

COLUMNS = {  # all hold integers, and the first is the key
    "Customer": ("id", "region"),
    "Product": ("id", "kind"),
    "Blocked": ("id",),
    "Order": ("id", "customer", "product", "quantity", "price"),
    "Invoice": ("id", "total"),
    "Line": ("id", "invoice", "quantity", "price"),
}
SUBSCRIBED = ("subscriber", "dozen", "total")  # the operations whose witnesses are reported
READS = ("ask", "get", "where")
FIRST_READS = 16


@dataclass(frozen=True)
class Scenario:
    """One operation, repeated for a lap that swaps the rows `removed` for `added`."""

    operation: str
    tables: Tables
    lap: Sequence[Row]  # the arguments of each step
    relation: str = "Order"
    added: Sequence[Row] = ()
    removed: Sequence[Row] = ()
    is_batched: bool = False  # a step's one argument is then a list of single steps' arguments
    folder: Path | None = None  # None for memory
    further_rules: int = 0  # each on a relation of its own; half are enforced and half report


class Tally:
    """Every contender makes one call for each witness that it is told of, or row that it reads.

    It passes two values, or else all of them as one tuple.
    """

    __slots__ = ("count", "digest")

    def __init__(self) -> None:
        self.count = self.digest = 0

    def add(self, first: Hashable, second: int = 0) -> None:
        self.count += 1
        self.digest += hash((first, second))

    def remove(self, first: Hashable, second: int = 0) -> None:
        self.count -= 1
        self.digest -= hash((first, second))


# A function that makes one step, and one that undoes a lap. Each returns how many rows it wrote.
Moves = tuple[Callable[..., int], Callable[[], int]]
System = Callable[[Scenario, Tally], AbstractContextManager[Moves]]


def play(system: System, scenario: Scenario, updates: Iterable[Update]) -> Iterator[Count]:
    tally = Tally()
    with system(scenario, tally) as (step, restore):
        if scenario.operation in READS:
            # An index that is built on demand belongs to the set-up, like one that is declared.
            for arguments in scenario.lap[:FIRST_READS]:
                step(*arguments)
        yield 0, tally.count, tally.digest
        for is_step, arguments in updates:
            yield step(*arguments) if is_step else restore(), tally.count, tally.digest
