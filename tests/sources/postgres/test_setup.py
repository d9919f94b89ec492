"""A server that is not fit to be followed is refused, with advice that works."""

import pytest
from support.postgres import KEYED, PARTITIONED, rows

from fologic import DataError
from fologic.sources.feeds.events import Delete
from fologic.sources.postgres import read_once


@pytest.mark.parametrize(
    "setup",
    [
        "ALTER TABLE t DROP CONSTRAINT t_pkey",
        "ALTER TABLE t DROP CONSTRAINT t_pkey, ADD PRIMARY KEY (id) DEFERRABLE",
        "ALTER TABLE t REPLICA IDENTITY NOTHING",
        "ALTER TABLE t SET UNLOGGED",
        "CREATE TABLE heir () INHERITS (t)",
    ],
)
def test_an_unfit_table_is_not_published_until_the_advice_is_taken(site, setup):
    site.sql(f"{KEYED}; {setup}")
    with pytest.raises(DataError) as refusal:
        site.watch({"t": None})
    assert site.sql("SELECT * FROM pg_publication") == []
    take_advice(site, refusal)
    events = site.watch({"t": None})
    site.sql("DELETE FROM t")
    assert isinstance(next(events).changes[0], Delete)


def take_advice(site, refusal):
    site.sql("".join(line for line in str(refusal.value).splitlines() if line.startswith("  ")))


@pytest.mark.parametrize(
    ("setup", "publication"),
    [
        (KEYED, None),
        (KEYED, ""),
        (KEYED, "FOR TABLE t WHERE (id > 5)"),
        (KEYED, "FOR TABLE t (id, b)"),
        (KEYED, "FOR TABLE t WITH (publish = 'insert')"),
        (PARTITIONED, "FOR TABLE t WITH (publish_via_partition_root)"),
    ],
)
def test_a_publication_may_leave_nothing_out(site, setup, publication):
    site.sql(setup if publication is None else f"{setup}; CREATE PUBLICATION theirs {publication}")
    with pytest.raises(DataError, match="publication theirs") as refusal:
        site.watch(publication="theirs")
    take_advice(site, refusal)
    events = site.watch(publication="theirs")
    site.sql("DELETE FROM t WHERE id = 1")
    assert next(events).changes == [Delete("t", {"id": 1})]


def test_missing_privileges_come_with_their_remedies(site):
    site.sql(f"{KEYED}; CREATE ROLE reader LOGIN; ALTER TABLE t ENABLE ROW LEVEL SECURITY")
    for advice in ("(?s)REPLICATION.*USAGE.*SELECT.*BYPASSRLS", "owner, run:\n  CREATE PUB"):
        with pytest.raises(DataError, match=advice) as refusal:
            site.watch({"public.t": None}, user="reader")
        take_advice(site, refusal)
    site.watch(user="reader")
    assert rows(site.first) == {"t": {(1, 1, "x")}}


@pytest.mark.parametrize("password", ["sesame", "sesame%zz", "a@sesame", "sesame/a"])
def test_a_password_is_never_shown(site, password):
    with pytest.raises(DataError) as refusal:
        site.watch(user=f"stranger:{password}")
    assert "sesame" not in str(refusal.value)


def test_a_low_wal_level_stops_a_watch_but_not_one_read(site):
    site.sql(KEYED)
    site.sql("ALTER SYSTEM SET wal_level = replica")
    site.server.control("restart")
    try:
        assert rows(read_once(site.server.url())) == {"t": {(1, 1, "x")}}
        with pytest.raises(DataError, match="ALTER SYSTEM SET wal_level = logical"):
            site.watch()
    finally:
        site.sql("ALTER SYSTEM RESET wal_level")
        site.server.control("restart")
