"""SQLite in memory: covering indexes, delta triggers, and one transaction that never commits."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from ..model import Contender, Count, Tables, Update
from .deltas import Comparison, Delta, is_variable

Index = tuple[str, tuple[int, ...]]  # a relation, and the columns that are looked up


def contender(tables: Tables, deltas: Sequence[Delta], symmetric: bool = False) -> Contender:
    """Triggers written from delta rules. A symmetric relation is stored in both directions."""
    formulas = 1 + max(delta.formula for delta in deltas)
    indexes: set[Index] = set()
    changes: dict[str, dict[int, list[str]]] = {}
    for delta in deltas:
        terms = changes.setdefault(delta.changed.relation, {}).setdefault(delta.formula, [])
        terms.append(f"{delta.weight} * ({_select(delta, indexes)})")

    script = []
    for name, key in sorted(indexes):
        if key != tuple(range(len(key))):  # or else the primary key serves
            columns = ", ".join(f"c{column}" for column in key)
            script.append(f'CREATE INDEX "{name}{key}" ON "{name}"({columns});')
    for name, terms in changes.items():
        script.append(triggers(name, len(tables[name][0]), _counting(terms), symmetric))
    return scripted(tables, "\n".join(script), formulas, symmetric)


def scripted(tables: Tables, script: str, formulas: int, symmetric: bool) -> Contender:
    """`script` runs after the load, and must define `triggers` for each updated relation."""
    return Contender(partial(_play, tables, script, formulas, symmetric), from_zero=True)


def triggers(name: str, arity: int, counting: tuple[str, str], symmetric: bool) -> str:
    """An update is an insert into the view "+name" or "-name". Counting sees the row absent."""
    on_insert, on_delete = counting
    columns = [f"c{column}" for column in range(arity)]
    new = [f"NEW.{column}" for column in columns]
    rows = [f"({', '.join(row)})" for row in ([new, new[::-1]] if symmetric else [new])]
    insert = f'INSERT INTO "{name}" VALUES {", ".join(rows)};'
    delete = "".join(f'DELETE FROM "{name}" WHERE ({", ".join(columns)}) = {row};' for row in rows)
    return "".join(
        f"""CREATE VIEW "{sign}{name}" AS SELECT * FROM "{name}";
        CREATE TRIGGER "on {sign}{name}" INSTEAD OF INSERT ON "{sign}{name}" BEGIN {body} END;"""
        for sign, body in (("+", on_insert + insert), ("-", delete + on_delete))
    )


def _counting(terms: Mapping[int, list[str]]) -> tuple[str, str]:
    def update(sign: str) -> str:
        sums = (f"n{n} = n{n} {sign} ({' + '.join(parts)})" for n, parts in terms.items())
        return f"UPDATE counts SET {', '.join(sums)};"

    return update("+"), update("-")


def _select(delta: Delta, indexes: set[Index]) -> str:
    """The number of the delta's matches. Adds the indexes that it needs."""
    bound: dict[str, str] = {}

    def value(term: str) -> str:
        return bound[term] if is_variable(term) else term.replace('"', "'")

    def match(alias: str, terms: Sequence[str]) -> dict[int, str]:
        tests = {}
        for column, term in enumerate(terms):
            if is_variable(term) and term not in bound:
                bound[term] = f"{alias}.c{column}"
            elif term != "_":
                tests[column] = f"{alias}.c{column} = {value(term)}"
        return tests

    sources, conditions = [], list(match("NEW", delta.changed.terms).values())
    for step, literal in enumerate(delta.body):
        if isinstance(literal, Comparison):
            conditions.append(f"{value(literal.left)} {literal.operator} {value(literal.right)}")
            continue
        source, tests = f'"{literal.relation}" t{step}', match(f"t{step}", literal.terms)
        indexes.add((literal.relation, tuple(tests)))
        test = " AND ".join(tests.values())
        if literal.negated:
            conditions.append(f"NOT EXISTS (SELECT 1 FROM {source} WHERE {test})")
        else:
            sources.append(source)
            conditions.append(test)
    joined = f"FROM {' CROSS JOIN '.join(sources)}" if sources else ""  # CROSS fixes the order
    return f"SELECT count(*) {joined} WHERE {' AND '.join(conditions)}"


def _play(
    tables: Tables, script: str, formulas: int, symmetric: bool, updates: Iterable[Update]
) -> Iterator[Count]:
    cursor = sqlite3.connect(":memory:", isolation_level=None).cursor()
    execute = cursor.execute
    cursor.executescript("PRAGMA journal_mode = OFF; PRAGMA temp_store = MEMORY; BEGIN")
    writes = {}
    for name, rows in tables.items():
        arity = len(rows[0])
        columns, marks = ", ".join(f"c{column}" for column in range(arity)), ", ".join("?" * arity)
        execute(f'CREATE TABLE "{name}"({columns}, PRIMARY KEY({columns})) WITHOUT ROWID')
        cursor.executemany(f'INSERT INTO "{name}" VALUES ({marks})', rows)
        if symmetric:
            execute(f'INSERT INTO "{name}" SELECT c1, c0 FROM "{name}"')
        writes[name] = [f'INSERT INTO "{sign}{name}" VALUES ({marks})' for sign in "-+"]
    execute(f"CREATE TABLE counts AS SELECT {', '.join(f'0 AS n{n}' for n in range(formulas))}")
    cursor.executescript(f"{script} BEGIN")

    yield 0 if formulas == 1 else (0,) * formulas
    for insert, fact in updates:
        execute(writes[fact[0]][insert], fact[1:])
        counts = execute("SELECT * FROM counts").fetchone()
        yield counts[0] if formulas == 1 else counts
