"""Batched throughput of the orders workload, on shards and on one Database.

Run it as `.ci/loopback-only python -m benchmarks.shards`, so that Ray can reach no network.
"""

from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from time import perf_counter

import fologic

from .model import Inputs
from .workloads import orders

BATCH, ROUNDS = 10_000, 10


def main() -> None:
    tables, updates = orders.generate(Inputs(Path()))
    with ExitStack() as stack:
        databases = {"one Database": stack.enter_context(fologic.Database())}
        for shards in 1, 2, 4:
            databases[f"shards={shards}"] = stack.enter_context(fologic.ShardedDatabase(shards))
        for db in databases.values():
            for name, rows in tables.items():
                db.declare(name, len(rows[0]))
                db.insert_many(name, rows)
            db.register(orders.FORMULA, "rule")

        seconds, stream = dict.fromkeys(databases, 0.0), iter(updates)
        for _ in range(ROUNDS):
            batch, counts = list(islice(stream, BATCH)), set()
            for label, db in databases.items():
                start, write = perf_counter(), (db.delete, db.insert)
                for insert, fact in batch:
                    write[insert](*fact)
                counts.add(db.queries["rule"].count)
                seconds[label] += perf_counter() - start
            if len(counts) != 1:
                raise SystemExit(f"the counts differ: {counts}")

        whole = databases["one Database"].stats()["tuples"]
        print("| | Updates a second | Against one Database | Rows on the fullest shard |")
        print("|---|---|---|---|")
        for label, db in databases.items():
            rate, ratio = BATCH * ROUNDS / seconds[label], seconds["one Database"] / seconds[label]
            fullest = db.stats().get("fullest_shard", whole) / whole
            print(f"| {label} | {rate:,.0f} | {ratio:.2f}x | {fullest:.0%} |")


if __name__ == "__main__":
    main()
