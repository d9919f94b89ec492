"""The parts of the PostgreSQL source that need no server."""

import struct
import sys
from decimal import Decimal

import pytest
from support.postgres import UPDATE

from fologic import DataError
from fologic.sources.postgres import is_postgres_url, read_once
from fologic.sources.postgres.cells import parser, split_copied
from fologic.sources.postgres.pgoutput import RowMessage, Truncation, Unchanged, decode


def test_an_update_tells_null_from_unchanged():
    expected = RowMessage(0xFF000001, "update", ["1", None, None], ["é", Unchanged.VALUE, None])
    assert decode(UPDATE) == expected


def test_a_truncation_names_several_tables():
    assert decode(b"T" + struct.pack("!IBII", 2, 1, 7, 9)) == Truncation(frozenset({7, 9}))


@pytest.mark.parametrize("payload", [b"Z", *(UPDATE[:size] for size in range(len(UPDATE)))])
def test_a_malformed_message_is_an_error(payload):
    with pytest.raises(DataError, match="malformed"):
        decode(payload)


def test_copy_tells_null_from_its_spelling():
    assert split_copied("\\N\t\\\\N\t\ta\\tb\\n\n") == [None, "\\N", "", "a\tb\n"]


@pytest.mark.parametrize(
    ("text", "days"), [("PT0S", "0"), ("P1Y2M3D", "423"), ("PT36M", "0.025"), ("P-1DT-6H", "-1.25")]
)
def test_an_interval_is_a_number_of_days(text, days):
    assert parser("interval")(text) == Decimal(days)


def test_urls_are_told_from_paths():
    assert is_postgres_url("postgres://db/shop") and is_postgres_url("postgresql:///shop")
    assert not is_postgres_url("postgresql/shop.csv")


def test_a_missing_driver_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "psycopg2.extras", None)
    with pytest.raises(DataError, match="pip install psycopg2-binary"):
        read_once(f"host={tmp_path}")
