"""Files that are read on Ray, which must come to what one Database makes of them."""

import json
import os
import warnings

import pytest
from support.sharding import inside, scratch

import fologic
from fologic.shards import reading

ORDERS = "id,customer,at\n" + "".join(f"{n},c{n % 7}é,2024-01-0{n % 9 + 1}\n" for n in range(900))
FILES = {
    "plain.csv": ORDERS,
    "repeats.csv": ORDERS + "1,c1é,2024-01-02\nid,customer,at\n",
    "codes.csv": "code\n" + "12\n" * 200_000 + "".join(f"A{n}\n" for n in range(250_000)),
    "broken.csv": ORDERS + "1,2,3,4,5\n",
    "lines.jsonl": "".join(json.dumps({"id": n, "v": [n, 0.5][n % 2]}) + "\n" for n in range(99)),
}


@pytest.fixture(autouse=True)
def no_file_is_small(monkeypatch, tmp_path):
    monkeypatch.setattr(reading, "LARGE_FILE", 0)
    monkeypatch.chdir(tmp_path)


def outcome(db, path, **options):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            db.load(path, "R", **options)
        except fologic.DataError as error:
            return str(error), list(db.relations)
        rows = sorted(map(repr, db.rows("R")))
        db.ask(f"R({db.relations['R'].columns[0]}: x) and x < true")  # which warns of its kinds
    return rows, [str(warning.message) for warning in heard]


@pytest.mark.parametrize("name", FILES)
def test_rows_warnings_and_errors_are_those_of_one_database(draft, write, name):
    write(FILES[name], name)
    assert outcome(draft, name) == outcome(fologic.Database(), name)
    assert draft._engine._readers.actor


def test_a_declared_relation_checks_its_types_and_its_key(three, write):
    path = write(ORDERS + "5,other,2024-01-01\n")
    for columns, key in (
        ({"id": int, "customer": str}, "id"),
        ({"customer": int}, None),
        (["id", "client"], None),
        (["row", "customer"], "row"),
    ):
        with scratch(three) as db, fologic.Database() as single:
            for target in db, single:
                target.declare("R", columns, key=key)
            assert outcome(db, path, row_id="row") == outcome(single, path, row_id="row")


def test_no_row_passes_through_the_driver(draft, write, monkeypatch):
    monkeypatch.setattr(draft._engine._driver, "deal", None)
    draft.load(write("id,part\n" + "".join(f"{n},{n % 9}\n" for n in range(420_000))), "R")
    assert draft.ask("R(_, p)").count == 9 and draft.relations["R"].size == 420_000


def test_a_reader_that_dies_fails_only_its_load(draft, write):
    draft.load(path := write(ORDERS), "R")
    os.kill(inside(draft._engine._readers.actor, os.getpid), 9)
    with pytest.raises(fologic.DataError, match="was reading has failed"):
        draft.load(path, "Again")
    draft.load(path, "Again")
    assert draft.relations["Again"].size == draft.relations["R"].size == 900
