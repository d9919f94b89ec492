"""Subgraph counts in hand-written SQL."""

from ..contenders.sqlite import triggers

# From E(c0, c1), which has each edge once. Ranking by degree keeps hubs out of the middle of joins.
RANKED = """
    degree AS MATERIALIZED (
        SELECT v, count(*) AS d, (row_number() OVER (ORDER BY count(*), v))::INT AS rank
        FROM (SELECT c0 AS v FROM E UNION ALL SELECT c1 FROM E) GROUP BY v),
    up AS MATERIALIZED (
        SELECT least(x.rank, y.rank) AS a, greatest(x.rank, y.rank) AS b
        FROM E JOIN degree x ON x.v = c0 JOIN degree y ON y.v = c1)
"""

TRIANGLES = """
    SELECT 6 * count(*)
    FROM up x JOIN up y ON y.a = x.a AND x.b < y.b SEMI JOIN up z ON z.a = x.b AND z.b = y.b
"""

# Each cycle is found from its highest vertex and the opposite one.
CYCLES = """
    SELECT 4 * coalesce(sum(n * (n - 1)), 0) FROM (
        SELECT count(*) AS n
        FROM up x JOIN (SELECT a, b FROM up UNION ALL SELECT b, a FROM up) y
            ON y.a = x.a AND y.b < x.b
        GROUP BY x.b, y.b)
"""


def recount(query: str) -> str:
    return f"WITH {RANKED} {query}"


def _with_pairs(sign: str) -> str:
    upserts = "".join(
        f"""INSERT INTO pairs SELECT min({end}, c1), max({end}, c1), {sign}1 FROM E
            WHERE c0 = {middle} ON CONFLICT DO UPDATE SET n = n {sign} 1;"""
        for end, middle in (("NEW.c0", "NEW.c1"), ("NEW.c1", "NEW.c0"))
    )
    count = f"""UPDATE counts SET n0 = n0 {sign} 8 * (
        SELECT coalesce(sum(n), 0) FROM E CROSS JOIN pairs
        WHERE c0 = NEW.c0 AND a = min(c1, NEW.c1) AND b = max(c1, NEW.c1));"""
    return count + upserts if sign == "+" else upserts + count


# 4-cycles in SQLite, from the number of common neighbours of each two vertices.
PAIR_TABLE = """
    CREATE TABLE pairs(a, b, n, PRIMARY KEY(a, b)) WITHOUT ROWID;
    INSERT INTO pairs SELECT x.c0, y.c1, count(*)
        FROM E x CROSS JOIN E y WHERE y.c0 = x.c1 AND y.c1 > x.c0 GROUP BY x.c0, y.c1;
""" + triggers("E", 2, (_with_pairs("+"), _with_pairs("-")), symmetric=True)
