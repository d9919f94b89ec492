"""The writes of TPC-C, with a witness subscriber on each of its 12 consistency conditions.

One update is one transaction. Only condition 11 is ever violated, by a delivery.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

import fologic

from ..model import (
    SUBJECT,
    Cell,
    Contender,
    Count,
    Inputs,
    Tables,
    Update,
    Workload,
    looping,
    total_rows,
)
from . import tpcc_sql
from .monitor.scenario import Tally
from .tpcc_data import SCHEMA, Company, Scale, Write, apply, conditions

LAP = 5_000
KEYS = ("w", "d", "c", "o")  # the variables that say where a violation is


def cells(inputs: Inputs) -> Iterator[Cell]:
    yield Cell("tpcc", partial(_workload, inputs), patience=4)


def _workload(inputs: Inputs) -> Workload:
    customers = inputs.size(Scale().customers)
    scale = Scale(customers=customers, delivered=customers * 7 // 10)
    company = Company(scale, inputs.seed)
    tables = {name: company.rows(name) for name in SCHEMA}
    lap = [each.writes for each in islice(company.mix(), inputs.size(LAP))]
    undo = [Write(name, new, old) for writes in lap[::-1] for name, old, new in writes[::-1]]
    updates = [(writes is not undo, (number,)) for number, writes in enumerate([*lap, undo])]
    return Workload(
        total_rows(tables),
        looping(updates),
        contenders(scale, tables, [*lap, undo]),
        lap=len(lap),
    )


def contenders(
    scale: Scale, tables: Tables, transactions: Sequence[Sequence[Write]]
) -> dict[str, Contender]:
    """An update gives the position of its transaction."""
    prepared = list(map(tpcc_sql.prepare, transactions))
    return {
        SUBJECT: Contender(partial(_ours, scale, tables, transactions)),
        "sqlite": Contender(partial(tpcc_sql.play, scale, tables, prepared)),
    }


def _ours(
    scale: Scale, tables: Tables, transactions: Sequence[Sequence[Write]], updates: Iterable[Update]
) -> Iterator[Count]:
    tally = Tally()

    def hear(number: int, change: fologic.Change) -> None:
        for report, witnesses in (tally.add, change.added), (tally.remove, change.removed):
            for witness in witnesses:
                report(tuple(witness[key] for key in KEYS if key in witness), number)

    with fologic.Database() as db:
        for name, (key, others) in SCHEMA.items():
            db.declare(name, [*key, *others], key=key)
            db.insert_many(name, tables[name])
        for number, formula in conditions(scale).items():
            db.register(formula).subscribe(partial(hear, number), witnesses=True)
        yield tally.count, tally.digest
        for _, (position,) in updates:
            apply(db, transactions[position])
            yield tally.count, tally.digest
