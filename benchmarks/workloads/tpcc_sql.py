"""TPC-C's conditions in SQLite: triggers keep the sums, and a commit tests what it touched.

A trigger cannot wait for the commit, and most conditions fail in mid-transaction. SQLite is spared
all that a careful program could: money is in cents, and each transaction's statements, and the rows
to test after them, are worked out before the clock starts.
"""

import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from ..model import Count, Row, Tables, Update
from .monitor.scenario import Tally
from .monitor.sqlite import PRAGMAS
from .tpcc_data import SCHEMA, Scale, Write


class Sums(NamedTuple):
    """Further columns of `target`. No row changes its group, or comes before its target."""

    source: str
    target: str
    key: tuple[str, ...]  # the target's, as columns of the source
    terms: dict[str, str]  # @ stands for the source's row

    @property
    def read(self) -> list[str]:
        return re.findall(r"@\.(\w+)", " ".join(self.terms.values()))


SUMS = (
    Sums("District", "Warehouse", ("w",), {"districts": "@.ytd"}),
    Sums("History", "Warehouse", ("w",), {"paid": "@.amount"}),
    Sums("History", "District", ("w", "d"), {"paid": "@.amount"}),
    Sums("History", "Customer", ("cw", "cd", "c"), {"paid": "@.amount"}),
    Sums("NewOrder", "District", ("w", "d"), {"waiting": "1"}),
    Sums("Orders", "District", ("w", "d"), {"orders": "1", "stated": "@.line_count"}),
    Sums("Orders", "Customer", ("w", "d", "c"), {"goods": "@.goods"}),
    Sums("OrderLine", "District", ("w", "d"), {"lines": "1"}),
    Sums(
        "OrderLine",
        "Orders",
        ("w", "d", "o"),
        {"lines": "1", "goods": "iif(@.delivered IS NULL, 0, @.amount)"},
    ),
)

_DISTRICT, _ORDER = "w = ?1 AND d = ?2", "w = ?1 AND d = ?2 AND o = ?3"
_FIRST, _LAST = (f"(SELECT {end}(o) FROM NewOrder WHERE {_DISTRICT})" for end in ("min", "max"))
#: For a row of each relation: the conditions, and how many violations each has there.
TESTS = {
    "Warehouse": {1: "ytd != districts", 8: "ytd != paid"},
    "District": {
        2: f"next_o - 1 != (SELECT max(o) FROM Orders WHERE {_DISTRICT}) OR next_o - 1 != {_LAST}",
        3: f"waiting != {_LAST} - {_FIRST} + 1",
        4: "stated != lines",
        9: "ytd != paid",
        11: "orders - waiting != {delivered}",
    },
    "Customer": {10: "balance != goods - paid", 12: "balance + ytd_payment != goods"},
    "Orders": {
        5: f"(carrier IS NULL) != EXISTS (SELECT 1 FROM NewOrder WHERE {_ORDER})",
        6: "line_count != lines",
        7: f"(SELECT count(*) FROM OrderLine WHERE {_ORDER}"
        " AND (delivered IS NULL) != (carrier IS NULL))",
    },
}


class Prepared(NamedTuple):
    statements: list[tuple[str, Row]]
    touched: list[tuple[str, Row]]  # relations of TESTS, with keys


def prepare(writes: Iterable[Write]) -> Prepared:
    """A transaction that changes a delivered line must also write its customer."""
    statements, touched = [], {}
    for name, old, new in writes:
        key, others = SCHEMA[name]
        row = dict(zip(key + others, _plain(new or old), strict=True))
        changed: tuple[str, ...] = ()
        if old and new:
            changed = tuple(c for c, a, b in zip(row, old, new, strict=True) if a != b)
            statements.append((_update(name, changed), tuple(row[c] for c in key + changed)))
        elif new:
            statements.append((_insert(name), tuple(row.values())))
        else:
            statements.append((f"DELETE FROM {name} WHERE {_by_key(name)}", old[: len(key)]))

        groups = [(name, key)] if name in TESTS else []
        groups += [("Orders", key)] if name == "NewOrder" else []
        for sums in SUMS:
            if sums.source == name and (not changed or set(changed) & set(sums.read)):
                groups.append((sums.target, sums.key))
        touched |= {(target, tuple(row[c] for c in columns)): None for target, columns in groups}
    return Prepared(statements, list(touched))


def play(
    scale: Scale, tables: Tables, transactions: Sequence[Prepared], updates: Iterable[Update]
) -> Iterator[Count]:
    tally, known = Tally(), dict[tuple[str, Row], Row]()
    selects = {
        name: f"SELECT {', '.join(tests.values())} FROM {name} WHERE {_by_key(name)}".format(
            delivered=scale.delivered
        )
        for name, tests in TESTS.items()
    }
    clean = {name: (0,) * len(tests) for name, tests in TESTS.items()}

    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        execute = connection.cursor().execute
        connection.executescript(PRAGMAS + "".join([*map(_table, SCHEMA), *map(_triggers, SUMS)]))
        execute("BEGIN")
        for name, rows in tables.items():
            connection.executemany(_insert(name), map(_plain, rows))
        execute("COMMIT")
        yield tally.count, tally.digest

        for _, (position,) in updates:
            statements, touched = transactions[position]
            execute("BEGIN")
            for statement, values in statements:
                execute(statement, values)
            for place in touched:
                name, key = place
                now = execute(selects[name], key).fetchone() or clean[name]
                if now != (before := known.get(place, clean[name])):
                    known[place] = now
                    for number, older, newer in zip(TESTS[name], before, now, strict=True):
                        gain = (newer or 0) - (older or 0)
                        for _ in range(abs(gain)):
                            (tally.add if gain > 0 else tally.remove)(key, number)
            execute("COMMIT")
            yield tally.count, tally.digest


def _plain(row: Row) -> Row:
    cents = (int(v * 100) if isinstance(v, Decimal) else v for v in row)
    return tuple(int(v.timestamp()) if isinstance(v, datetime) else v for v in cents)


def _by_key(name: str) -> str:
    return " AND ".join(f"{column} = ?{i}" for i, column in enumerate(SCHEMA[name][0], 1))


@cache
def _insert(name: str) -> str:
    columns = sum(SCHEMA[name], ())
    return f"INSERT INTO {name}({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"


@cache
def _update(name: str, columns: tuple[str, ...]) -> str:
    numbered = enumerate(columns, len(SCHEMA[name][0]) + 1)
    return (
        f"UPDATE {name} SET {', '.join(f'{c} = ?{i}' for i, c in numbered)} WHERE {_by_key(name)}"
    )


def _table(name: str) -> str:
    key, others = SCHEMA[name]
    parts = [f"{column} INTEGER" for column in key + others]
    parts += [f"{c} INTEGER DEFAULT 0" for sums in SUMS if sums.target == name for c in sums.terms]
    layout = "WITHOUT ROWID" if len(key) > 1 else ""
    return f"CREATE TABLE {name}({', '.join(parts)}, PRIMARY KEY ({', '.join(key)})) {layout};"


def _triggers(sums: Sums) -> str:
    source, target, key, terms = sums

    def trigger(event: str, row: str, gains: dict[str, str], columns: str = "") -> str:
        where = " AND ".join(
            f"{a} = {row}.{b}" for a, b in zip(SCHEMA[target][0], key, strict=True)
        )
        return f"""
            CREATE TRIGGER "{source} {event} {target}" AFTER {event} {columns} ON {source}
            WHEN {" OR ".join(f"{gain} != 0" for gain in gains.values())} BEGIN
                UPDATE {target} SET {", ".join(f"{c} = {c} + {gain}" for c, gain in gains.items())}
                WHERE {where};
            END;"""

    new, old = ({c: term.replace("@", row) for c, term in terms.items()} for row in ("NEW", "OLD"))
    script = trigger("INSERT", "NEW", new) + trigger(
        "DELETE", "OLD", {c: f"-{old[c]}" for c in old}
    )
    if sums.read:
        gains = {c: f"{new[c]} - {old[c]}" for c in terms if new[c] != old[c]}
        script += trigger("UPDATE", "NEW", gains, f"OF {', '.join(sums.read)}")
    return script
