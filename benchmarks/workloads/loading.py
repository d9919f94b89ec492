"""Loading a CSV file, against Python's csv module. One "update" is a whole load.

The csv module only makes tuples and converts numbers, while we also detect the dialect, type each
cell and index the rows. The aim is at most twice its time.
"""

import csv
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import repeat
from pathlib import Path

import fologic

from ..model import SUBJECT, Cell, Contender, Inputs, Update, Workload

STATES = ("open", "paid", "shipped", "returned")


def cells(inputs: Inputs) -> Iterator[Cell]:
    yield Cell("files/csv/1m", partial(_workload, inputs, 10**6), patience=4)
    yield Cell("files/csv/10m", partial(_workload, inputs, 10**7), patience=30)


def write_orders(inputs: Inputs, rows: int) -> Path:
    """Three columns of integers, one of prices and one of words."""
    draw = inputs.random("loading").randrange
    path = inputs.scratch / f"orders_{rows}.csv"
    with path.open("w") as file:
        file.write("id,customer,quantity,price,state\n")
        file.writelines(
            f"{n},{draw(100_000)},{draw(1, 20)},{draw(500)}.{draw(100):02},{STATES[draw(4)]}\n"
            for n in range(rows)
        )
    return path


def with_fologic(path: Path) -> int:
    with fologic.Database() as db:
        db.load(path, "Order")
        return db.relations["Order"].size


def with_csv(path: Path) -> int:
    with path.open(newline="") as file:
        reader = csv.reader(file)
        next(reader)
        return len([(int(a), int(b), int(c), float(d), e) for a, b, c, d, e in reader])


def _workload(inputs: Inputs, full: int) -> Workload:
    rows = inputs.size(full)
    path = write_orders(inputs, rows)

    def play(load: Callable[[Path], int], updates: Iterable[Update]) -> Iterator[int]:
        yield rows
        for _ in updates:
            yield load(path)

    contenders = {
        SUBJECT: Contender(partial(play, with_fologic)),
        "python": Contender(partial(play, with_csv)),
    }
    return Workload(rows, lambda: repeat((True, ())), contenders, warm_up=0, least=1)
