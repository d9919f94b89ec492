"""fologic, through its public interface."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import fologic

from ..model import Contender, Count, Tables, Update

STRATEGIES = ("auto", "direct", "augmented")

SetUp = Callable[[fologic.Database], Sequence[fologic.Query]]


def contenders(set_up: SetUp, strategies: Sequence[str] = STRATEGIES) -> dict[str, Contender]:
    """`set_up` fills a database, and returns the queries to read after each update."""
    return {f"fologic-{each}": Contender(partial(_play, set_up, each)) for each in strategies}


def _play(set_up: SetUp, strategy: str, updates: Iterable[Update]) -> Iterator[Count]:
    db = fologic.Database(strategy=strategy)
    queries = set_up(db)
    write = db.delete, db.insert
    if len(queries) == 1:
        [query] = queries
        yield query.count
        for insert, fact in updates:
            write[insert](*fact)
            yield query.count
    else:
        yield tuple([query.count for query in queries])
        for insert, fact in updates:
            write[insert](*fact)
            yield tuple([query.count for query in queries])


def load(db: fologic.Database, tables: Tables, symmetric: bool = False) -> None:
    for name, rows in tables.items():
        db.declare(name, len(rows[0]), symmetric=symmetric)
        db.insert_many(name, rows)


def warm_up() -> None:
    """Pay for the lazy imports and the parser's tables once, before any process is forked."""
    import fologic.api.loading
    import fologic.runs.once

    with fologic.Database() as db:
        db.execute("relation R(a, b)\nrelation S(a)")
        db.register("R(x, y) and R(y, z) and (S(x) or not (S(z) or R(z, x)))")
