"""TPC-C's consistency conditions stay true under its transactions, and notice damage."""

import sqlite3
from contextlib import closing
from datetime import datetime
from decimal import Decimal
from itertools import islice

import pytest

import fologic
from benchmarks.workloads.tpcc_data import SCHEMA, Company, Scale, Write, apply, conditions

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

SCALE = Scale(warehouses=2, districts=2, customers=12, delivered=4)
CENT = Decimal("0.01")

#: A row's relation and key; a column and what becomes of it, or nothing to delete it; what fires.
DAMAGE = [
    ("Warehouse", (1,), ("ytd", lambda ytd: ytd + CENT), {1, 8}),
    ("District", (1, 2), ("ytd", lambda ytd: ytd - CENT), {1, 9}),
    ("District", (1, 2), ("next_o", lambda o: o + 1), {2}),
    ("NewOrder", (2, 1, 12), None, {2, 5, 11}),
    ("NewOrder", (2, 1, 8), None, {3, 5, 11}),
    ("Orders", (1, 1, 2), ("line_count", lambda n: n + 1), {4, 6}),
    ("Orders", (1, 1, 2), ("carrier", lambda _: None), {5, 7}),
    ("OrderLine", (1, 1, 9, 3), None, {4, 6}),
    ("OrderLine", (1, 1, 9, 3), ("delivered", lambda _: datetime(2024, 2, 1)), {7, 10, 12}),
    ("OrderLine", (1, 1, 2, 3), ("amount", lambda amount: amount + CENT), {10, 12}),
    ("History", (5,), None, {8, 9, 10}),
    ("Customer", (2, 2, 7), ("balance", lambda balance: balance + CENT), {10, 12}),
    ("Customer", (2, 2, 7), ("ytd_payment", lambda paid: paid + CENT), {12}),
]


def watched(company, strategy="auto", enforced=()):
    """A database, and a function that gives the numbers of the conditions that it violates."""
    company.load(db := fologic.Database(strategy=strategy))
    rules = {n: db.forbid(text, enforce=n in enforced) for n, text in conditions(SCALE).items()}
    return db, lambda: {n: rule.violations.count for n, rule in rules.items() if not rule.ok}


def damaged(company, relation, key, change):
    (old,) = (row for row in company.rows(relation) if row[: len(key)] == key)
    if not change:
        return Write(relation, old, None)
    i = sum(SCHEMA[relation], ()).index(change[0])
    return Write(relation, old, (*old[:i], change[1](old[i]), *old[i + 1 :]))


def violated_in_sql(shared, company, damage=None):
    """By the conditions as SQL, with money in cents."""
    text = (shared / "cases/tpcc-conditions.sql").read_text().replace("2100", str(SCALE.delivered))
    tables = "warehouse district customer history orders new_order order_line"
    lines = text.splitlines()
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript("\n".join(line for line in lines if line.startswith("create")))
        for relation, table in zip(SCHEMA, tables.split(), strict=True):
            for row in company.rows(relation):
                if damage and (relation, row) == damage[:2] and not (row := damage.new):
                    continue
                cells = [int(v * 100) if isinstance(v, Decimal) else v for v in row]
                cells = [str(v) if isinstance(v, datetime) else v for v in cells]
                cells = cells[1:] if relation == "History" else cells
                connection.execute(f"insert into {table} values (?{', ?' * len(cells[1:])})", cells)
        queries = enumerate((line for line in lines if line.startswith("select")), 1)
        return {n for n, query in queries if connection.execute(query).fetchone()}


def test_the_conditions_stay_true_under_the_mix(strategy):
    company, served, kinds = Company(SCALE), set(), []
    db, violated = watched(company, strategy, enforced=set(range(1, 13)) - {11})
    for kind, writes in islice(company.mix(), 300):
        apply(db, writes)
        kinds.append(kind)
        served |= {old[:2] for relation, old, new in writes if relation == "NewOrder" and not new}
        assert violated() == ({11: len(served)} if served else {})
    assert kinds[0] != "delivery" and kinds.count("delivery") > 5
    assert all(len(list(db.rows(name))) == len(company.rows(name)) for name in SCHEMA)


def test_each_condition_fires_when_its_data_is_damaged(strategy):
    db, violated = watched(company := Company(SCALE), strategy)
    assert set().union(*(fired for *_, fired in DAMAGE)) == set(conditions(SCALE))
    for *where, fired in DAMAGE:
        relation, old, new = write = damaged(company, *where)
        apply(db, [write])
        assert violated() == dict.fromkeys(fired, 1) | ({7: old[-1]} if fired == {5, 7} else {})
        apply(db, [Write(relation, new, old)])
        assert not violated()


def test_sql_agrees_about_the_data_the_damage_and_the_mix(shared):
    company = Company(SCALE)
    assert violated_in_sql(shared, company) == set()
    for *where, fired in DAMAGE:
        assert violated_in_sql(shared, company, damaged(company, *where)) == fired
    list(islice(company.mix(), 300))
    assert violated_in_sql(shared, company) == {11}
