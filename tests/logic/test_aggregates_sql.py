"""Aggregates give what SQLite gives on the same rows, and so does the brute-force model."""

import json
import sqlite3
from contextlib import closing
from typing import NamedTuple

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from support.brute import Model

import fologic
from fologic.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

COLUMNS = {"C": ["id", "tier"], "O": ["id", "c", "t"], "L": ["o", "q", "p"]}
IDS, AMOUNTS = [1, 2, 1, 2, 3, None], [1, 2, 2, 0.5, -1.25, 0, 10, None]  # exact as floats
CELLS = {"C": [IDS, AMOUNTS], "O": [IDS, IDS, AMOUNTS], "L": [IDS, AMOUNTS, AMOUNTS]}

#: A body and its SQL. Each has the variables o, c and t, which are the columns of O.
BODIES = [
    ("O(o, c, t?)", "O where O.id is not null", ["t", "o + t"]),
    ("O(o, c, t) and L(o: o)", "O, L where O.id = L.o and t is not null", ["t"]),
    ("O(o, c, t?) and L(o, q?, p?)", "O, L where O.id = L.o", ["q * p", "t * q", "p - t", "p"]),
    ("O(o, c, t?) and L(_, q?, _)", "O, L where O.id is not null", ["q * t", "coalesce(q, t, 7)"]),
    (
        "O(o, c, t?) and C(c, tier?) and L(o, q?, _)",
        "O, C, L where O.c = C.id and O.id = L.o",
        ["tier * q", "abs(t)", "t * tier * q + 1"],
    ),
    (
        "O(o, c, t?) and L(o, q, p?) and C(c, q)",
        "O, L, C where O.id = L.o and C.id = O.c and C.tier = L.q",
        ["t * p", "q"],
    ),
]
FILTERS = [
    ("true", "true"),
    ("t > 0", "t > 0"),
    ("(t < 1 or o = 2)", "(t < 1 or O.id = 2)"),
    ("not L(o: c)", "not exists (select 1 from L x where x.o = O.c)"),
    ("(exists k. L(o, k, _) and k > 0)", "exists (select 1 from L x where x.o = O.id and x.q > 0)"),
    ("count(L(o: o)) > 1", "(select count(*) from L x where x.o = O.id) > 1"),
    ("t >= avg(k for O(c: c, t: k))", "t >= (select avg(x.t) from O x where x.c = O.c)"),
]
#: What stands around the aggregate, its SQL, and how the SQL ties the two.
GROUPS = [
    ("true", "(select 1) G", "", "true"),
    ("C(id: c)", "(select distinct id c from C where id is not null) G", "c", "O.c = G.c"),
    (
        "O(o, c, _)",
        "(select distinct id o, c from O where id + c is not null) G",
        "oc",
        "O.id = G.o and O.c = G.c",
    ),
]


class Case(NamedTuple):
    formula: str
    sql: str
    tables: dict

    def expected(self, path=":memory:"):
        with closing(sqlite3.connect(path)) as connection, connection:
            for name, rows in self.tables.items():
                marks = ", ".join("?" * len(COLUMNS[name]))
                connection.execute(f"create table {name}({', '.join(COLUMNS[name])})")
                connection.executemany(f"insert into {name} values ({marks})", rows)
            return rounded(row for row in connection.execute(self.sql) if row[-1] is not None)

    def declare(self, target):
        for name, columns in COLUMNS.items():
            target.declare(name, columns)
        return target

    def fill(self, target):
        for name, rows in self.tables.items():
            for row in rows:
                target.insert(name, *row)
        return target


def rounded(rows):
    return sorted(tuple(round(float(value), 9) for value in row) for row in rows)


@st.composite
def cases(draw, repeats=False):
    def pick(choices):
        return draw(st.sampled_from(choices))

    def aggregate():
        (body, source, operands), (test, sql_test) = pick(BODIES), pick(FILTERS[:1] * 3 + FILTERS)
        function = pick(["sum", "count", "avg", "min", "max", "rows"])
        rest = f"from {source} and O.c is not null and {sql_test} and {tie}"
        if function == "rows":
            return f"count({body} and {test})", f"(select count(*) {rest})"
        operand = pick(["", "", "distinct "]) + pick(operands)
        total = f"{function.replace('sum', 'total')}({operand.replace('o + t', 'O.id + t')})"
        return f"{function}({operand} for {body} and {test})", f"(select {total} {rest})"

    around, groups, keys, tie = pick(GROUPS)
    term, sql = aggregate()
    if symbol := pick(["", "", "", "-", "/"]):
        other, other_sql = aggregate()
        term, sql = f"{term} {symbol} {other}", f"1.0 * {sql} {symbol} {other_sql}"
    tables = {}
    for name, cells in CELLS.items():
        rows = [tuple(map(pick, cells)) for _ in range(pick([6, 8, 4, 8, 1, 0]))]
        tables[name] = rows + rows[:3] + rows[:1] if repeats else list(dict.fromkeys(rows))
    return Case(
        f"{around} and r = {term}", f"select {', '.join([*keys, sql])} from {groups}", tables
    )


@settings(max_examples=3 * settings().max_examples)
@given(cases())
def test_the_model(case):
    _, rows = case.fill(case.declare(Model())).answers(case.formula)
    assert rounded([content for _, content in row] for row in rows) == case.expected()


@given(cases(), st.booleans())
def test_the_engine(strategy, case, is_early):
    db = case.declare(fologic.Database(strategy=strategy))
    query = (db if is_early else case.fill(db)).register(case.formula)
    assert query.count >= 0  # makes its views now
    case.fill(db)
    assert rounded(witness.values() for witness in query.witnesses()) == case.expected()


@given(cases(repeats=True))
def test_the_repeated_rows_of_a_file_all_count(tmp_path_factory, case):
    path = tmp_path_factory.mktemp("sql") / "shop.sqlite"
    expected = case.expected(path)
    result = CliRunner().invoke(
        main,
        ["ask", case.formula, str(path), "--format=json", "--limit=99"],
        catch_exceptions=False,
    )
    assert result.exit_code in (0, 1), result.stderr
    witnesses = json.loads(result.stdout)["witnesses"]
    assert rounded(witness.values() for witness in witnesses) == expected
