"""From files to answers, against DuckDB. One "update" is a whole run, in a warm process."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from itertools import repeat
from pathlib import Path

from fologic.api.loading import Loader
from fologic.engine.engine import Engine
from fologic.runs import once

from ..contenders import duckdb
from ..model import SUBJECT, Cell, Contender, Count, Inputs, Update, Workload
from . import graphs
from .patterns_sql import CYCLES, RANKED, TRIANGLES

GRAPH_RULES = """
define E(x, y) := (R(x, y) or R(y, x)) and x != y
query triangle := exists x, y, z. E(x, y) and E(y, z) and E(z, x)
query wedge := exists x, y, z. E(x, y) and E(y, z) and x != z
query open_wedge := exists x, y, z. E(x, y) and E(y, z) and not E(x, z) and x != z
query claw := exists c, x, y, z. E(c, x) and E(c, y) and E(c, z) and distinct(x, y, z)
query square := exists a, b, c, d. E(a, b) and E(b, c) and E(c, d) and E(d, a) and a != c and b != d
"""

GRAPH_SQL = f"""
    WITH E AS MATERIALIZED (
        SELECT DISTINCT least(a, b) AS c0, greatest(a, b) AS c1
        FROM read_csv($path, delim = $delimiter, skip = $skip, header = false, auto_detect = false,
            columns = {{'a': 'INT', 'b': 'INT'}})
        WHERE a != b),
    {RANKED}
    SELECT triangle, wedge, wedge - triangle, claw, square
    FROM ({TRIANGLES}) t(triangle), ({CYCLES}) s(square),
        (SELECT sum(d * (d - 1)) AS wedge, sum(d * (d - 1) * (d - 2)) AS claw FROM degree)
"""

# The three queries of LSQB that read only people, places and interests.
PEOPLE_RULES = """
define Knows(a, b) := Acquainted(a, b) or Acquainted(b, a)
query q3 := Knows(a, b) and Knows(b, c) and Knows(c, a)
    and Lives(a, ya) and PartOf(ya, n) and Lives(b, yb) and PartOf(yb, n)
    and Lives(c, yc) and PartOf(yc, n)
query q6 := Knows(a, b) and Knows(b, c) and Likes(c, t) and a != c
query q9 := Knows(a, b) and Knows(b, c) and Likes(c, t) and a != c and not Knows(a, c)
"""

PEOPLE_FILES = {
    "Acquainted": "Person_knows_Person.csv",
    "Lives": "Person_isLocatedIn_City.csv",
    "PartOf": "City_isPartOf_Country.csv",
    "Likes": "Person_hasInterest_Tag.csv",
}

# Uses what the schema promises: a person has one country, and does not know themselves.
PEOPLE_SQL = """
    WITH {files},
    up AS MATERIALIZED (SELECT DISTINCT least(a, b) AS a, greatest(a, b) AS b FROM Acquainted),
    knows AS MATERIALIZED (SELECT a, b FROM up UNION ALL SELECT b, a FROM up),
    person AS MATERIALIZED (
        SELECT id, d, coalesce(tags, 0) AS tags, PartOf.b AS country
        FROM (SELECT a AS id, count(*) AS d FROM knows GROUP BY a)
        LEFT JOIN (SELECT a AS id, count(*) AS tags FROM Likes GROUP BY a) USING (id)
        LEFT JOIN Lives ON Lives.a = id LEFT JOIN PartOf ON PartOf.a = Lives.b),
    triangle AS MATERIALIZED (
        SELECT x.a, x.b, y.b AS c
        FROM up x JOIN up y ON y.a = x.b SEMI JOIN up z ON z.a = x.a AND z.b = y.b)
    SELECT q3, q6, q6 - closed
    FROM (
        SELECT 6 * count(*) FILTER (p.country = q.country AND q.country = r.country) AS q3,
            2 * coalesce(sum(p.tags + q.tags + r.tags), 0) AS closed
        FROM triangle JOIN person p ON p.id = a JOIN person q ON q.id = b JOIN person r ON r.id = c
    ), (
        SELECT sum((p.d - 1) * q.tags) AS q6
        FROM knows JOIN person p ON p.id = a JOIN person q ON q.id = b)
""".format(
    files=", ".join(
        f"""{name} AS (FROM read_csv(${name}, delim = '|', header = true, auto_detect = false,
            columns = {{'a': 'BIGINT', 'b': 'BIGINT'}}))"""
        for name in PEOPLE_FILES
    )
)


def cells(inputs: Inputs) -> Iterator[Cell]:
    for graph in ("facebook", "enron") if inputs.data else ("clustered",):
        yield Cell(f"files/{graph}", partial(_graph, inputs, graph), patience=4)
    yield Cell("files/lsqb" if inputs.data else "files/people", partial(_people, inputs))


def _graph(inputs: Inputs, graph: str) -> Workload:
    path = graphs.path(inputs, graph)
    lines = path.read_text().splitlines()
    parameters = {
        "path": str(path),
        "delimiter": "\t" if "\t" in lines[-1] else " ",
        "skip": sum(line.startswith("#") for line in lines),
    }
    return _workload(GRAPH_RULES, {"R": path}, GRAPH_SQL, parameters)


def _people(inputs: Inputs) -> Workload:
    folder = inputs.data / "lsqb/sf0.1" if inputs.data else _generate_people(inputs)
    files = {name: folder / file for name, file in PEOPLE_FILES.items()}
    return _workload(PEOPLE_RULES, files, PEOPLE_SQL, {n: str(p) for n, p in files.items()})


def _generate_people(inputs: Inputs) -> Path:
    random = inputs.random("people")
    people, cities, tags = (range(inputs.size(full)) for full in (4_000, 1_000, 10_000))
    tables = {
        "Acquainted": graphs.clustered(inputs),
        "Lives": [(person, random.choice(cities)) for person in people],
        "PartOf": [(city, random.randrange(2 + len(cities) // 50)) for city in cities],
        "Likes": [(p, tag) for p in people for tag in random.sample(tags, random.randrange(12))],
    }
    for name, rows in tables.items():
        lines = (f"{a}|{b}\n" for a, b in [("source", "target"), *rows])
        (inputs.scratch / PEOPLE_FILES[name]).write_text("".join(lines))
    return inputs.scratch


def _workload(
    rules: str, files: Mapping[str, Path], query: str, parameters: Mapping[str, object]
) -> Workload:
    def check() -> Count:
        def load(loader: Loader) -> None:
            for name, path in files.items():
                loader.add(path, name)

        with closing(Engine()) as engine:
            verdicts = once.check(engine, rules, Path("rules.fo"), load, limit=0)
            return tuple(verdict.answer.count for verdict in verdicts)

    def select(updates: Iterable[Update]) -> Iterator[Count]:
        execute = duckdb.connect().execute  # once: starting DuckDB is like an import
        yield from _again(lambda: execute(query, parameters).fetchone(), updates)

    contenders = {
        SUBJECT: Contender(partial(_again, check)),
        "duckdb": Contender(select, needs="duckdb"),
    }
    lines = sum(path.read_bytes().count(b"\n") for path in files.values())
    return Workload(lines, lambda: repeat((True, ())), contenders, warm_up=0, least=3)


def _again(answer: Callable[[], Count], updates: Iterable[Update]) -> Iterator[Count]:
    yield answer()
    for _ in updates:
        yield answer()
