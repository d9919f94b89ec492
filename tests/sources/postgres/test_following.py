"""From writes in PostgreSQL to counts and reports, through restarts."""

import json
import random
import subprocess
import sys
import threading
from contextlib import closing, contextmanager, suppress

import pytest
from support.postgres import PATIENCE, SLOTS, until

from fologic import Database, follow

psycopg2 = pytest.importorskip("psycopg2")

pytestmark = pytest.mark.filterwarnings("ignore:.*new snapshot:fologic.FologicWarning")


SHOP = """
CREATE TABLE customers (id int PRIMARY KEY, blocked bool);
CREATE TABLE orders (id serial PRIMARY KEY, customer int, note text);
CREATE TABLE visits (customer int, page int);
ALTER TABLE visits REPLICA IDENTITY FULL;
INSERT INTO customers SELECT n, n % 3 = 0 FROM generate_series(0, 19) n;
INSERT INTO orders (customer) SELECT n % 25 FROM generate_series(1, 500) n
"""
WRITES = [
    "INSERT INTO orders (customer) VALUES ({0}); INSERT INTO visits VALUES ({0}, {1}), ({0}, {1})",
    "UPDATE customers SET blocked = NOT blocked WHERE id = {0}",
    "UPDATE orders SET id = DEFAULT, customer = {0} WHERE id = (SELECT min(id) FROM orders)",
    "DELETE FROM orders WHERE id = (SELECT max(id) FROM orders WHERE customer = {0})",
    "DELETE FROM visits WHERE ctid = (SELECT ctid FROM visits WHERE customer = {0} LIMIT 1)",
    "UPDATE visits SET customer = {1} WHERE customer = {0}",
    "BEGIN; DELETE FROM orders; ROLLBACK",
]
COUNTS = {
    "orders(id: o, customer: c) and customers(c, true)": (
        "orders o JOIN customers c ON c.id = o.customer WHERE blocked"
    ),
    "orders(id: o, customer: c) and not visits(customer: c)": (
        "orders WHERE customer NOT IN (SELECT customer FROM visits)"
    ),
    "visits(c, page)": "(SELECT DISTINCT * FROM visits) v",
}
RULES = "forbid blocked := Orders(id: o, customer: c) and Customers(id: c, blocked: true)"


@contextmanager
def writing(site):
    """Write at random, through any outage. Gives a function that waits for some more writes."""
    stopping, done = threading.Event(), []

    def write(choices):
        while not stopping.wait(0.01):
            with suppress(psycopg2.Error), closing(site.server.connect()) as connection:
                while not stopping.wait(0.001):
                    statement = choices.choice(WRITES).format(*choices.sample(range(25), 2))
                    connection.cursor().execute(statement)
                    done.append(statement)

    def wait():
        goal = len(done) + 200
        until(lambda: len(done) > goal)

    writer = threading.Thread(target=write, args=[random.Random(0)])
    writer.start()
    try:
        yield wait
    finally:
        stopping.set()
        writer.join()


@pytest.mark.parametrize("outage", [None, "fast", "immediate"])
def test_counts_equal_sql_despite_a_writer_and_a_restart(site, outage):
    site.sql(SHOP)
    db, source, queries = Database(), site.source(), []
    options = {"ready": lambda: queries.extend(map(db.register, COUNTS))}
    follower = threading.Thread(target=follow, args=[db, source], kwargs=options)
    with writing(site) as more_writes:
        more_writes()
        follower.start()
        until(lambda: len(queries) == len(COUNTS))
        more_writes()
        if outage:
            site.server.control("restart", outage)
            until(lambda: site.sql(f"{SLOTS} WHERE confirmed_flush_lsn IS NOT NULL") == [(1,)])
            more_writes()
    site.sql("INSERT INTO customers VALUES (-1, false)")
    until(lambda: db.ask("customers(-1, _)"))
    source.close()
    follower.join()
    expected = [site.sql(f"SELECT count(*) FROM {tables}")[0][0] for tables in COUNTS.values()]
    assert [query.count for query in queries] == expected
    assert set(db.rows("orders")) == set(site.sql("SELECT * FROM orders"))


def command(*arguments):
    return [sys.executable, "-m", "fologic", *map(str, arguments)]


def test_the_command_reports_only_differences_and_leaves_no_slot_when_killed(site, tmp_path):
    site.sql(SHOP)
    (rules := tmp_path / "rules.fo").write_text(RULES)
    watch = command("watch", rules, "--postgres", site.url, "--format", "json")
    with subprocess.Popen(watch, stdout=subprocess.PIPE) as watcher:
        watchdog = threading.Timer(PATIENCE, watcher.kill)
        watchdog.start()
        try:
            reports = map(json.loads, watcher.stdout)
            assert next(reports)["count"] == 140
            site.sql("INSERT INTO orders VALUES (900, 3)")
            assert next(reports)["added"] == [{"o": 900, "c": 3}]
            site.sql(
                "SELECT pg_terminate_backend(active_pid) FROM pg_replication_slots;"
                "DELETE FROM orders WHERE id = 900"
            )
            report = next(reports)
            assert (report["added"], report["removed"]) == ([], [{"o": 900, "c": 3}])
            assert site.sql(SLOTS) == [(1,)]
        finally:
            watchdog.cancel()
            watcher.kill()
    until(lambda: site.sql(SLOTS) == [(0,)])


def test_check_and_ask_take_a_url(site, tmp_path):
    site.sql(SHOP)
    (rules := tmp_path / "rules.fo").write_text(RULES)
    for arguments in ("check", rules), ("ask", RULES.partition(":= ")[2]):
        done = subprocess.run(command(*arguments, site.url), capture_output=True, text=True)
        assert "140" in done.stdout, done.stderr
