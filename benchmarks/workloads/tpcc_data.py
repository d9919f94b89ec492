"""Seeded data and transactions after TPC-C, and its 12 consistency conditions as rules.

Only the columns that the conditions read are kept, and only the transactions that write. Choices
are uniform, so this is no TPC-C benchmark. In column names w is a warehouse, d a district, c a
customer and o an order.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import count, product
from random import Random
from typing import Any, NamedTuple

import fologic

Row = tuple[Any, ...]

#: Each relation's key, and its other columns.
SCHEMA = {
    "Warehouse": (("w",), ("ytd",)),
    "District": (("w", "d"), ("ytd", "next_o")),
    "Customer": (("w", "d", "c"), ("balance", "ytd_payment")),
    # TPC-C gives history no key, but equal payments must all count, and a relation is a set.
    "History": (("id",), ("w", "d", "cw", "cd", "c", "amount")),
    "Orders": (("w", "d", "o"), ("c", "carrier", "line_count")),
    "NewOrder": (("w", "d", "o"), ()),
    "OrderLine": (("w", "d", "o", "n"), ("delivered", "amount")),
}
START = datetime(2024, 1, 1)


class Scale(NamedTuple):
    """The defaults are TPC-C's. Each customer begins with one order."""

    warehouses: int = 1
    districts: int = 10  # of a warehouse
    customers: int = 3000  # of a district
    delivered: int = 2100  # orders of a district, at the start


class Write(NamedTuple):
    """An insert has no old row, and a delete no new one."""

    relation: str
    old: Row | None
    new: Row | None


class Transaction(NamedTuple):
    kind: str  # new_order, payment or delivery
    writes: list[Write]


def conditions(scale: Scale) -> dict[int, str]:
    """What to forbid, by its number in clause 3.3.2. Number 11 holds only until a delivery."""
    goods = "sum(a for Orders(w, d, o, c, _, _) and OrderLine(w, d, o, _, delivered, a))"
    last, first = "max(o for NewOrder(w, d, o))", "min(o for NewOrder(w, d, o))"
    no_carrier = "Orders(w, d, o, _, null, _)"
    return {
        1: "Warehouse(w, y) and y != sum(a for District(w: w, ytd: a))",
        2: "District(w, d, _, n)"
        f" and (n - 1 != max(o for Orders(w: w, d: d, o: o)) or n - 1 != {last})",
        3: f"NewOrder(w, d, _) and count(NewOrder(w, d, _)) != {last} - {first} + 1",
        4: "District(w: w, d: d)"
        " and sum(n for Orders(w: w, d: d, line_count: n)) != count(OrderLine(w: w, d: d))",
        5: f"Orders(w: w, d: d, o: o) and not ({no_carrier} <-> NewOrder(w, d, o))",
        6: "Orders(w, d, o, _, _, n) and n != count(OrderLine(w: w, d: d, o: o))",
        7: "OrderLine(w, d, o, n, _, _) and Orders(w: w, d: d, o: o)"
        f" and not (OrderLine(w, d, o, n, null, _) <-> {no_carrier})",
        8: "Warehouse(w, y) and y != sum(a for History(w: w, amount: a))",
        9: "District(w, d, y, _) and y != sum(a for History(w: w, d: d, amount: a))",
        10: "Customer(w, d, c, b, _)"
        f" and b != {goods} - sum(a for History(cw: w, cd: d, c: c, amount: a))",
        11: "District(w: w, d: d)"
        f" and count(Orders(w: w, d: d)) - count(NewOrder(w, d, _)) != {scale.delivered}",
        12: f"Customer(w, d, c, b, p) and b + p != {goods}",
    }


def apply(db: fologic.Database, writes: Iterable[Write]) -> None:
    with db.transaction():
        for relation, old, new in writes:
            if new is not None:
                db.insert(relation, *new)  # replaces the row with its key
            elif old is not None:
                db.delete(relation, *old)


class Company:
    """The rows as they now are. Each transaction that is made changes them."""

    def __init__(self, scale: Scale, seed: int = 0) -> None:
        self.scale, self._random, self._ticks = scale, Random(seed), count(1)
        self._tables: dict[str, dict[Row, Row]] = {name: {} for name in SCHEMA}
        self._districts = list(product(_from_one(scale.warehouses), _from_one(scale.districts)))
        self._oldest_open = dict.fromkeys(self._districts, scale.delivered + 1)
        paid = Decimal("10.00")
        for w in _from_one(scale.warehouses):
            self._insert("Warehouse", w, paid * scale.customers * scale.districts)
        for w, d in self._districts:
            self._insert("District", w, d, paid * scale.customers, scale.customers + 1)
            for o, c in enumerate(self._random.sample(_from_one(scale.customers), scale.customers)):
                self._insert("Customer", w, d, c, -paid, paid)
                self._insert("History", next(self._ticks), w, d, w, d, c, paid)
                self._order(w, d, o + 1, c, is_open=o >= scale.delivered)

    def rows(self, relation: str) -> list[Row]:
        return list(self._tables[relation].values())

    def load(self, db: fologic.Database) -> None:
        for name, (key, others) in SCHEMA.items():
            db.declare(name, [*key, *others], key=list(key))
            db.insert_many(name, self.rows(name))

    def mix(self) -> Iterator[Transaction]:
        """Endless, in the proportions of clause 5.2.3."""
        makers = {"new_order": self._new_order, "payment": self._payment, "delivery": self._deliver}
        while True:
            (kind,) = self._random.choices(list(makers), weights=(45, 43, 4))
            yield Transaction(kind, makers[kind](*self._random.choice(self._districts)))

    def _new_order(self, w: int, d: int) -> list[Write]:
        *_, ytd, o = self._tables["District"][w, d]
        c = self._random.randint(1, self.scale.customers)
        return [self._insert("District", w, d, ytd, o + 1), *self._order(w, d, o, c, is_open=True)]

    def _order(self, w: int, d: int, o: int, c: int, is_open: bool) -> list[Write]:
        lines = self._random.randint(5, 15)
        carrier = None if is_open else self._random.randint(1, 10)
        writes = [self._insert("Orders", w, d, o, c, carrier, lines)]
        for n in _from_one(lines):
            rest = (None, self._money(1, 999_999)) if is_open else (START, Decimal("0.00"))
            writes.append(self._insert("OrderLine", w, d, o, n, *rest))
        return [*writes, self._insert("NewOrder", w, d, o)] if is_open else writes

    def _payment(self, w: int, d: int) -> list[Write]:
        home = self._random.choice(self._districts) if self._random.random() < 0.15 else (w, d)
        payer = (*home, self._random.randint(1, self.scale.customers))
        amount = self._money(100, 500_000)
        return [
            self._add("Warehouse", (w,), amount),
            self._add("District", (w, d), amount, 0),
            self._add("Customer", payer, -amount, amount),
            self._insert("History", next(self._ticks), w, d, *payer, amount),
        ]

    def _deliver(self, w: int, _: int) -> list[Write]:
        """The oldest open order of each of the warehouse's districts."""
        writes = []
        carrier, now = self._random.randint(1, 10), START + timedelta(seconds=next(self._ticks))
        for d in _from_one(self.scale.districts):
            order = (w, d, self._oldest_open[w, d])
            if self._tables["NewOrder"].pop(order, None) is None:
                continue
            self._oldest_open[w, d] += 1
            c, _, lines = self._tables["Orders"][order][3:]
            amounts = {n: self._tables["OrderLine"][*order, n][-1] for n in _from_one(lines)}
            writes += [
                Write("NewOrder", order, None),
                self._insert("Orders", *order, c, carrier, lines),
                *(self._insert("OrderLine", *order, n, now, a) for n, a in amounts.items()),
                self._add("Customer", (w, d, c), sum(amounts.values()), 0),
            ]
        return writes

    def _money(self, least_cents: int, most_cents: int) -> Decimal:
        return Decimal(self._random.randint(least_cents, most_cents)).scaleb(-2)

    def _insert(self, relation: str, *row: object) -> Write:
        table, key = self._tables[relation], row[: len(SCHEMA[relation][0])]
        old, table[key] = table.get(key), row
        return Write(relation, old, row)

    def _add(self, relation: str, key: Row, *amounts: Decimal | int) -> Write:
        old = self._tables[relation][key][len(key) :]
        return self._insert(relation, *key, *(a + b for a, b in zip(old, amounts, strict=True)))


def _from_one(n: int) -> range:
    return range(1, n + 1)
