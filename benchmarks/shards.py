"""The orders workload in batches, on shards and on one stored Database; and loading a file.

Run it as `.ci/loopback-only python -m benchmarks.shards`, so that Ray can reach no network. Both
sides keep their rows on disk, and take turns. The count is read after each batch, and compared.
Rates go by the wall clock. CPU time is that of a whole process, with Ray's threads in it.
"""

import argparse
import gc
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from itertools import count, cycle, islice
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import fologic

from .model import Inputs, Row, Tables, Update
from .workloads import orders

BATCH = 10_000
WARM_UP, TURN = 2, 5  # batches
TURNS = 20
FILE_ROWS = 1_000_000

Batch = Callable[[Any], object]


def new_orders(tables: Tables, updates: Sequence[Update]) -> Iterator[Batch]:
    """One `insert_many`."""
    rows = ((n, c, p) for n, (_, c, p) in zip(count(10**7), cycle(tables["Order"])))
    while batch := list(islice(rows, BATCH)):
        yield lambda db, batch=batch: db.insert_many("Order", batch)


def single_writes(tables: Tables, updates: Sequence[Update]) -> Iterator[Batch]:
    """The workload's own updates, each by `insert` or `delete`, in one transaction."""

    def apply(db: Any, batch: list[Update]) -> None:
        write = db.delete, db.insert
        with db.transaction():
            for insert, fact in batch:
                write[insert](*fact)

    stream = cycle(updates)
    while batch := list(islice(stream, BATCH)):
        yield lambda db, batch=batch: apply(db, batch)


def grouped_writes(tables: Tables, updates: Sequence[Update]) -> Iterator[Batch]:
    """The same, netted, by one `insert_many` and one `delete_many` for each relation."""

    def apply(db: Any, groups: dict[tuple[bool, str], list[Row]]) -> None:
        with db.transaction():
            for (insert, name), rows in groups.items():
                (db.insert_many if insert else db.delete_many)(name, rows)

    stream = cycle(updates)
    while batch := list(islice(stream, BATCH)):
        groups = defaultdict(list)
        for fact, insert in {fact: insert for insert, fact in batch}.items():
            groups[insert, fact[0]].append(fact[1:])
        yield lambda db, groups=groups: apply(db, groups)


WAYS = {
    "new orders, by `insert_many`": new_orders,
    "the same, with a key": new_orders,
    "updates, one by one in a transaction": single_writes,
    "updates, by six calls of `insert_many` and `delete_many`": grouped_writes,
}


def cpu_of(actors: Sequence[Any]) -> float:
    if not actors:
        return 0
    import ray

    return sum(
        ray.get([each.__ray_call__.remote(lambda _: time.process_time()) for each in actors])
    )


def shards_of(db: Any) -> list[Any]:
    return list(db._engine._cluster.actors)  # noqa: SLF001


class Side:
    """One contender, in a process of its own."""

    def __init__(self, way: str, shards: int | None, folder: Path) -> None:
        tables, updates = orders.generate(Inputs(folder))
        self.db: Any = (
            fologic.ShardedDatabase(shards, folder=folder)
            if shards
            else fologic.Database(folder / "single.fodb")
        )
        for name, rows in tables.items():
            key = "a" if name == "Order" and "key" in way else None
            self.db.declare(name, ["a", "b", "c"][: len(rows[0])], key=key)
            self.db.insert_many(name, rows)
        self.query, self.batches = self.db.register(orders.FORMULA), WAYS[way](tables, updates)
        self.actors = shards_of(self.db) if shards else []
        self.play(WARM_UP)
        gc.freeze()  # neither side should pay for scanning the workload

    def play(self, batches: int) -> tuple[list[int], list[float]]:
        """The counts; and seconds by the wall clock, of this process's CPU, and of the shards'."""
        ready = list(islice(self.batches, batches))
        counts, before = [], cpu_of(self.actors)
        start, cpu = time.perf_counter(), time.process_time()
        for batch in ready:
            batch(self.db)
            counts.append(self.query.count)
        spent = [time.perf_counter() - start, time.process_time() - cpu]
        return counts, [*spent, cpu_of(self.actors) - before]


_sides: list[Side] = []


def _enter(*arguments: Any) -> None:
    _sides.append(Side(*arguments))


def _play() -> tuple[list[int], list[float]]:
    return _sides[0].play(TURN)


def _leave() -> None:
    _sides.pop().db.close()


def race(way: str, shards: int, scratch: Path, turns: int) -> str:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(dir=scratch)))
        sides = [
            stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"))) for _ in range(2)
        ]
        for side, size in zip(sides, (None, shards), strict=True):
            side.submit(_enter, way, size, folder).result()
            stack.callback(side.submit, _leave)
        played = [[side.submit(_play).result() for side in sides] for _ in range(turns)]
    if any(one[0] != many[0] for one, many in played):
        raise SystemExit("the counts differ")
    rows, alone = BATCH * TURN * turns, sum(one[1][0] for one, _ in played)
    wall, driver, shard = map(sum, zip(*(many[1] for _, many in played), strict=True))
    figures = (
        *(way, shards, f"{rows / wall:,.0f}", f"{alone / wall:.2f}x"),
        *(f"{driver / rows * 1e6:.2f} µs", f"{shard / rows * 1e6:.2f} µs", f"{shard / driver:.1f}"),
    )
    return f"| {' | '.join(map(str, figures))} |"


def load(rows: int, scratch: Path) -> str:
    """In a process of its own, for its peak memory."""
    sample = orders.generate(Inputs(scratch, scale=0.1))[0]["Order"]
    with (path := scratch / "Order.csv").open("w") as file:
        file.write("id,customer,product\n")
        file.writelines(f"{n},{c},{p}\n" for n, (_, c, p) in zip(range(rows), cycle(sample)))
    with fologic.ShardedDatabase(1) as db:
        start = time.perf_counter(), time.process_time(), cpu_of(shards_of(db))
        db.load(path)
        if db.relations["Order"].size != rows:
            raise SystemExit("rows were lost")
        seconds, driver = time.perf_counter() - start[0], time.process_time() - start[1]
        reader = cpu_of([db._engine._readers.actor])  # noqa: SLF001
        shard = cpu_of(shards_of(db)) - start[2]
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    each = (f"{cpu / rows * 1e6:.3f} µs" for cpu in (driver, reader, shard))
    return f"| {rows:,} | {seconds:.1f} s | {int(peak) / 1024:.0f} MB | {' | '.join(each)} |"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.shards", description=__doc__)
    parser.add_argument("--turns", type=int, default=TURNS, help="for each side; 0 for none")
    parser.add_argument("--rows", type=int, default=FILE_ROWS, help="of the smaller file; likewise")
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        if options.rows:
            print(
                "| Rows in the file | Time | Driver's peak memory | CPU: driver | reader | shard |"
            )
            print("|---|---|---|---|---|---|")
            for rows in options.rows, 10 * options.rows:
                with ProcessPoolExecutor(1, get_context("spawn")) as apart:
                    print(apart.submit(load, rows, Path(folder)).result(), flush=True)
        if options.turns:
            print(
                "\n| Batch | Shards | Rows a second | Against one | CPU: driver | shards | Ratio |"
            )
            print("|---|---|---|---|---|---|---|")
            for way, shards in *((way, 1) for way in WAYS), (next(iter(WAYS)), 2):
                print(race(way, shards, Path(folder), options.turns), flush=True)


if __name__ == "__main__":
    main()
