"""DuckDB on one thread, which counts from scratch after each update."""

import csv
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from ..model import Contender, Count, Tables, Update


def connect() -> Any:
    import duckdb

    return duckdb.connect(config={"threads": 1})


def contender(tables: Tables, query: str) -> Contender:
    """The tables hold integers, in columns named c0, c1 and so on."""
    return Contender(partial(_play, tables, query), needs="duckdb")


def loaded(tables: Tables) -> Any:
    connection = connect()
    execute = connection.execute
    for name, rows in tables.items():
        columns = [f"c{column}" for column in range(len(rows[0]))]
        execute(f'CREATE TABLE "{name}"({", ".join(f"{column} INT" for column in columns)})')
        with tempfile.NamedTemporaryFile("w", newline="") as file:
            csv.writer(file).writerows(rows)
            file.flush()
            execute(f"""COPY "{name}" FROM '{file.name}' (HEADER false)""")
    return connection


def _play(tables: Tables, query: str, updates: Iterable[Update]) -> Iterator[Count]:
    execute = loaded(tables).execute
    writes = {}
    for name, rows in tables.items():
        columns = [f"c{column}" for column in range(len(rows[0]))]
        writes[name] = (
            f'DELETE FROM "{name}" WHERE {" AND ".join(f"{column} = ?" for column in columns)}',
            f'INSERT INTO "{name}" VALUES ({", ".join("?" * len(columns))})',
        )

    yield execute(query).fetchone()[0]
    for insert, fact in updates:
        execute(writes[fact[0]][insert], fact[1:])
        yield execute(query).fetchone()[0]
