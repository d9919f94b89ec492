"""What an update costs as more formulas are registered. Each update affects one, which is read.

In `same` all formulas read the updated relation, each with its own constant. In `other` only the
first does, and the rest read relations of their own.
"""

from collections.abc import Iterable, Iterator
from functools import partial

import fologic

from ..contenders import ours
from ..model import (
    Cell,
    Contender,
    Inputs,
    Tables,
    Update,
    Workload,
    looping,
    out_and_back,
    total_rows,
)

SIZES = (1, 10, 100, 1000)


def cells(inputs: Inputs) -> Iterator[Cell]:
    for variant in ("same", "other"):
        for size in SIZES:
            name = f"formulas/{variant}"
            yield Cell(f"{name}/{size}", partial(_workload, inputs, variant, size), series=name)


def _workload(inputs: Inputs, variant: str, size: int) -> Workload:
    random = inputs.random("formulas")
    users = range(inputs.size(20_000))
    kinds = size if variant == "same" else 1
    tables = {
        "Watched": [(user,) for user in random.sample(users, len(users) // 2)],
        "Event": [(user, random.randrange(kinds)) for user in users],
        **{f"Other{kind}": [(random.choice(users), kind)] for kind in range(kinds, size)},
    }
    formulas = [
        f"{'Event' if kind < kinds else f'Other{kind}'}(user, {kind}) and Watched(user)"
        for kind in range(size)
    ]
    contenders = {
        f"fologic-{strategy}": Contender(partial(_registered, tables, formulas, strategy))
        for strategy in ours.STRATEGIES
    }
    contenders["python"] = Contender(partial(_by_hand, tables, size))
    updates = out_and_back(lambda: ("Event", *random.choice(tables["Event"])), len(users))
    return Workload(total_rows(tables), looping(updates), contenders)


def _registered(
    tables: Tables, formulas: list[str], strategy: str, updates: Iterable[Update]
) -> Iterator[int]:
    db = fologic.Database(strategy=strategy)
    ours.load(db, tables)
    queries = [db.register(formula) for formula in formulas]
    write = db.delete, db.insert
    counts = [query.count for query in queries]  # a first read may build views
    yield counts[0]
    for insert, fact in updates:
        write[insert](*fact)
        yield queries[fact[2]].count


def _by_hand(tables: Tables, size: int, updates: Iterable[Update]) -> Iterator[int]:
    watched = {user for (user,) in tables["Watched"]}
    users: list[set[int]] = [set() for _ in range(size)]
    for user, kind in tables["Event"]:
        users[kind].add(user)
    counts = [len(of_kind & watched) for of_kind in users]
    yield counts[0]
    for insert, (_, user, kind) in updates:
        if insert:
            users[kind].add(user)
            counts[kind] += user in watched
        else:
            users[kind].remove(user)
            counts[kind] -= user in watched
        yield counts[kind]
