"""Debezium's JSON: recorded streams, and the forms that its documentation describes."""

import json
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

import fologic

PRODUCTS = "relation products(id, name, description, weight)"
KEYED = "relation T(id, v) key(id)"
STREAMS = [
    f"debezium-{connector}data-schema-{schema}.txt"
    for connector in ("", "postgres-")
    for schema in ("include", "exclude")
]


def replay(script, lines, **options):
    db = fologic.Database()
    db.execute(script)
    fologic.follow(db, fologic.ChangeSource(db, lines, **options))
    return db


def event(op, before=None, after=None, table="T", field=None):
    payload = {"op": op, "before": before, "after": after, "source": {"table": table}}
    if field is None:
        return json.dumps(payload)
    row = {"field": "after", "fields": [{"field": "v", **field}]}
    return json.dumps({"schema": {"fields": [row]}, "payload": payload})


def products(db):
    return {(*row[:3], round(Decimal(row[3]), 3)) for row in db.rows("products")}


@pytest.fixture
def expected(shared):
    rows = set()
    for line in (shared / "data/debezium/expected-changelog.txt").read_text().splitlines():
        key, name, description, weight = line[3:-1].split(",")
        change = rows.add if line.startswith("+") else rows.remove
        change((int(key), name, description, Decimal(weight)))
    return rows


@pytest.mark.parametrize("key", ["", " key(id)"])
@pytest.mark.parametrize("stream", STREAMS)
def test_recorded_streams_however_often_delivered(shared, expected, stream, key):
    lines = (shared / "data/debezium" / stream).read_text().splitlines()
    for delivery in lines, lines * 2, [line for line in lines for _ in range(2)]:
        assert products(replay(PRODUCTS + key, delivery)) == expected


def test_a_stream_without_before(shared, expected):
    path = shared / "data/debezium/debezium-postgres-data-replica-identity.txt"
    *lines, delete = path.read_text().splitlines()
    keyed = f"{PRODUCTS} key(id)"
    with pytest.raises(fologic.DataError, match=r"line 10.*declare a key"):
        replay(PRODUCTS, path)
    with pytest.raises(fologic.DataError, match=r"line 16.*neither before nor.*REPLICA IDENTITY"):
        replay(keyed, path)
    assert products(replay(keyed, [*lines, f'{{"id": 111}}\t{delete}'])) == expected


def test_messages_that_change_nothing():
    others = ["null", '{"id": 1}\tnull', '{"schema": null, "payload": null}', '{"ts_ms": 1}']
    lines = [event("c", after={"id": 1, "v": 2}), *others, event("m", table=""), '{"ddl": ""}']
    assert list(replay(KEYED, lines).rows("T")) == [(1, 2)]
    assert not list(replay(KEYED, [*lines, event("t")]).rows("T"))


def test_a_delete_goes_by_key_whatever_fills_the_other_columns():
    lines = [event("r", after={"id": 1, "v": "a"}), event("d", {"id": 1, "v": ""})]
    assert not list(replay(KEYED, lines).rows("T"))


def test_an_unavailable_value_stays():
    update = event("u", after={"id": 1, "v": "__debezium_unavailable_value"})
    assert list(replay(KEYED, [event("c", after={"id": 1, "v": 2}), update]).rows("T")) == [(1, 2)]
    with pytest.warns(fologic.FologicWarning, match="does not have"):
        replay(KEYED, [update])


def test_an_unknown_table_is_announced():
    with pytest.warns(fologic.FologicWarning, match="did you mean T"):
        replay(KEYED, [event("t", table="t")])


def test_transaction_metadata_makes_one_commit():
    db, counts = fologic.Database(), []
    db.execute(KEYED)
    db.register("T(x, y)").subscribe(lambda change: counts.append(change.count))
    begin = '{"status": "BEGIN", "id": "5:10", "event_count": null}'
    end = '{"status": "END", "id": "5:20", "event_count": 2}'
    one, two = (event("c", after={"id": n, "v": 0}) for n in (1, 2))
    fologic.follow(db, fologic.ChangeSource(db, [begin, one, begin, one, two, end]))
    assert counts == [2]


@pytest.mark.parametrize(
    ("name", "sent", "value"),
    [
        ("org.apache.kafka.connect.data.Decimal", "/zg=", Decimal("-2.00")),
        ("org.apache.kafka.connect.data.Decimal", 1.25, Decimal("1.25")),
        ("io.debezium.data.VariableScaleDecimal", {"scale": 1, "value": "ew=="}, Decimal("12.3")),
        ("io.debezium.time.Date", -1, date(1969, 12, 31)),
        ("io.debezium.time.Timestamp", 1500, datetime(1970, 1, 1, 0, 0, 1, 500000)),
        ("io.debezium.time.MicroTimestamp", -1, datetime(1969, 12, 31, 23, 59, 59, 999999)),
        ("io.debezium.time.MicroTimestamp", 9223372036825200000, datetime.max),
        ("io.debezium.time.NanoTimestamp", 10**9, datetime(1970, 1, 1, 0, 0, 1)),
        ("io.debezium.time.ZonedTimestamp", "2024-01-01T00:00Z", datetime(2024, 1, 1, tzinfo=UTC)),
        ("io.debezium.time.MicroTime", 3_600_500_000, "01:00:00.5"),
        ("org.apache.kafka.connect.data.Time", 60_000, "00:01:00"),
    ],
)
def test_values_are_decoded_by_the_schema(name, sent, value):
    line = event(
        "c", after={"id": 1, "v": sent}, field={"name": name, "parameters": {"scale": "2"}}
    )
    assert list(replay(KEYED, [line]).rows("T")) == [(1, value)]


@pytest.mark.parametrize(
    ("kind", "sent"), [("decimal", "/zg="), ("decimal", "1234"), ("timestamp", 5)]
)
def test_without_a_schema_nothing_is_guessed(kind, sent):
    with pytest.raises(fologic.DataError, match=r"schemas\.enable=true"):
        replay(f"relation T(v: {kind})", [event("c", after={"v": sent})])


def test_filler_and_a_key_that_is_not_the_tables_are_warned_of():
    with pytest.warns(fologic.FologicWarning, match="a blank or a zero"):
        replay("relation T(id, v)", [event("d", before={"id": 1, "v": 0})])
    update = event("u", after={"id": 1, "v": "new"})
    with pytest.warns(fologic.FologicWarning, match=r"until you declare key\(id\)"):
        replay("relation T(id, v) key(v)", [f'{{"id": 1}}\t{update}'])
