"""fologic as a monitor, through its public interface."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import fologic

from ...model import Row
from .scenario import COLUMNS, SUBSCRIBED, Moves, Scenario, Tally

ORPHAN = "Order(id: o, customer: c) and not Customer(id: c)"
TOO_DEAR = "Order(id: o, quantity: q, price: p) and not q * p < 9999"
STOPPED = "Order(id: o, customer: c) and Blocked(c)"
MISMATCH = (
    "Invoice(id: o, total: t) and t != sum(q * p for Line(invoice: o, quantity: q, price: p))"
)
PURCHASES = "Order(id: o, customer: $c, product: p) and Product(p, k)"


@contextmanager
def system(scenario: Scenario, tally: Tally) -> Iterator[Moves]:
    path = scenario.folder and Path(tempfile.mkdtemp(dir=scenario.folder), "shop.fodb")
    with fologic.Database(path) as db:
        with db.transaction():
            for name, rows in scenario.tables.items():
                db.declare(name, dict.fromkeys(COLUMNS[name], int), key="id")
                db.insert_many(name, rows)
            _add_rules(db, scenario.operation, tally)
            for number in range(scenario.further_rules):
                _add_further_rule(db, number, tally)

        def restore() -> int:
            relation = scenario.relation
            with db.transaction():
                deleted = db.delete_many(relation, scenario.added)
                return deleted + db.insert_many(relation, scenario.removed)

        steps = _batches(db, scenario) if scenario.is_batched else _singles(db) | _reads(db, tally)
        yield steps[scenario.operation], restore


def _add_rules(db: fologic.Database, operation: str, tally: Tally) -> None:
    if operation == "total":
        db.register(MISMATCH, "mismatch").subscribe(_listener(tally, "t"), witnesses=True)
    elif operation in SUBSCRIBED:
        db.register(STOPPED, "stopped").subscribe(_listener(tally), witnesses=True)
    elif operation == "where":
        db.register(STOPPED, "stopped")
    elif operation not in ("ask", "get"):
        db.forbid(ORPHAN, "orphan", enforce=operation != "named")
        if operation == "check":
            db.forbid(TOO_DEAR, "too_dear", enforce=True)


def _add_further_rule(db: fologic.Database, number: int, tally: Tally) -> None:
    name = f"Other{number}"
    db.declare(name, {"id": int, "customer": int}, key="id")
    db.insert(name, 0, 0)
    if number % 2:
        query = db.register(f"{name}(o, c) and Customer(id: c)", f"rule_{number}")
        query.subscribe(_listener(tally), witnesses=True)
    else:
        db.forbid(f"{name}(o, c) and not Customer(id: c)", f"rule_{number}", enforce=True)


def _listener(tally: Tally, second: str = "c") -> Callable[[fologic.Change], None]:
    add, remove = tally.add, tally.remove

    def hear(change: fologic.Change) -> None:
        for witness in change.added:
            add(witness["o"], witness[second])
        for witness in change.removed:
            remove(witness["o"], witness[second])

    return hear


def _singles(db: fologic.Database) -> dict[str, Callable[..., int]]:
    insert, update, delete, transaction = db.insert, db.update, db.delete, db.transaction

    def positional(o: int, c: int, product: int, q: int, p: int) -> int:
        return insert("Order", o, c, product, q, p)

    def named(o: int, c: int, product: int, q: int, p: int) -> int:
        return insert("Order", id=o, customer=c, product=product, quantity=q, price=p)

    def in_transaction(o: int, c: int, product: int, q: int, p: int) -> int:
        with transaction():
            return insert("Order", o, c, product, q, p)

    return {
        "named": named,
        "foreign-key": positional,
        "transaction": in_transaction,
        "subscriber": positional,
        "check": positional,
        "update": lambda o, c: update("Order", id=o, customer=c),
        "delete": lambda o: delete("Order", id=o),
        "dozen": lambda c: insert("Blocked", c),
        "total": lambda line, o, q, p: insert("Line", line, o, q, p),
    }


def _batches(db: fologic.Database, scenario: Scenario) -> dict[str, Callable[..., int]]:
    insert, update, delete, transaction = db.insert, db.update, db.delete, db.transaction

    # The dicts are ready before the clock starts, as SQLite's tuples are.
    dicts = {
        rows[0]: [dict(zip(COLUMNS["Order"], row, strict=True)) for row in rows]
        for (rows,) in (scenario.lap if scenario.operation == "named" else ())
    }

    def in_transaction(rows: Sequence[Row]) -> int:
        with transaction():
            return sum([insert("Order", o, c, product, q, p) for o, c, product, q, p in rows])

    def update_all(rows: Sequence[Row]) -> int:
        with transaction():
            return sum([update("Order", id=o, customer=c) for o, c in rows])

    def delete_all(rows: Sequence[Row]) -> int:
        with transaction():
            return sum([delete("Order", id=o) for (o,) in rows])

    insert_all = partial(db.insert_many, "Order")
    return {
        "named": lambda rows: insert_all(dicts[rows[0]]),
        "foreign-key": insert_all,
        "transaction": in_transaction,
        "subscriber": insert_all,
        "check": insert_all,
        "update": update_all,
        "delete": delete_all,
        "dozen": partial(db.insert_many, "Blocked"),
        "total": partial(db.insert_many, "Line"),
    }


def _reads(db: fologic.Database, tally: Tally) -> dict[str, Callable[..., int]]:
    add, stopped = tally.add, db.queries.get("stopped")

    def ask(c: int) -> int:
        for witness in db.ask(PURCHASES, None, params={"c": c}).sample:
            add(witness["o"], witness["k"])
        return 0

    def get(o: int) -> int:
        row = db.get("Order", id=o)
        add(row["customer"], row["price"])
        return 0

    def where(c: int) -> int:
        for witness in stopped.witnesses(where={"c": c}):
            add(witness["o"], witness["c"])
        return 0

    return {"ask": ask, "get": get, "where": where}
