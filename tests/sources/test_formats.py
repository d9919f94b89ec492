"""SQLite, JSON, Parquet, workbooks and data frames, in and out."""

import csv
import gzip
import io
import json
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

import fologic
from fologic.api import progress
from fologic.sources.formats import json_rows

pytestmark = pytest.mark.filterwarnings("error::fologic.FologicWarning")

LONG = 2**62 + 1
COLUMNS = ["id", "Zip Code", "price", "placed"]
ROWS = [(LONG, "007", 7.9, date(2024, 1, 31)), (2, None, None, None)]
RECORDS = [dict(zip(COLUMNS, row, strict=True)) for row in ROWS]


@pytest.fixture
def db(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return fologic.Database()


def sqlite_file(script, name="shop.data"):
    with closing(sqlite3.connect(name)) as connection:
        connection.executescript(script)
    return name


def text_file(name, text):
    with (gzip.open if name.endswith(".gz") else open)(name, "wt", encoding="utf-8") as file:
        file.write(text)
    return name


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


def saved_as(kind):
    match kind:
        case "sqlite":
            return sqlite_file(
                'CREATE TABLE t(id, "Zip Code", price, placed DATE);'
                f"INSERT INTO t VALUES ({LONG}, '007', 7.9, '2024-01-31'), (2, NULL, NULL, NULL)"
            )
        case "json" | "json.gz":
            return text_file(f"t.{kind}", json.dumps(RECORDS, default=str, indent=2))
        case "jsonl":
            return text_file("t.jsonl", json.dumps(RECORDS[0], default=str) + '\n\n{"id": 2}\n')
        case "pandas":
            return pytest.importorskip("pandas").DataFrame(RECORDS)
        case "polars":
            return pytest.importorskip("polars").DataFrame(RECORDS)
    table = pytest.importorskip("pyarrow").Table.from_pylist(RECORDS)
    if kind == "arrow":
        return table
    pytest.importorskip("pyarrow.parquet").write_table(table, "t.parquet")
    return "t.parquet"


@pytest.fixture(
    params=["sqlite", "json", "json.gz", "jsonl", "parquet", "arrow", "pandas", "polars"]
)
def source(request, db):
    return saved_as(request.param)


def test_every_format_gives_the_same_rows(db, source):
    db.load(source, "R")
    assert db.relations["R"].columns == tuple(COLUMNS)
    assert db.ask(f'R({LONG}, "007", 7.90, date "2024-01-31") and R(2, null, null, null)').holds
    assert db.relations["R"].size == 2


def test_a_declared_relation_takes_columns_by_name_and_its_types_win(db, source):
    db.declare("R", {"zip_code": int, "n": int, "id": str, "placed": str})
    db.load(source, "R", row_id="n")
    assert set(db.rows("R")) == {(7, 1, str(LONG), "2024-01-31"), (None, 2, "2", None)}


def test_a_cell_that_does_not_fit_is_located(db, source):
    db.declare("R", {"price": int})
    with pytest.raises(fologic.DataError, match=r"row 1, column price: 7\.9 is not of type int"):
        db.load(source, "R")


def test_sqlite_gives_tables_views_and_keys(db, tmp_path):
    name = sqlite_file(
        'CREATE TABLE "a ""b"(x, y, twice AS (2 * x), PRIMARY KEY (y, x));'
        'INSERT INTO "a ""b" VALUES (1, x\'00ff\'); CREATE VIEW v AS SELECT x FROM "a ""b";'
        "CREATE TABLE e(id INTEGER PRIMARY KEY AUTOINCREMENT, at DATETIME);"
        "INSERT INTO e(at) VALUES ('2024-01-31 08:00:00'), ('soon')",
        "odd ?#%.txt",
    )
    before = (tmp_path / name).read_bytes()
    db.load(name)
    assert {n: r.key for n, r in db.relations.items()} == {
        'a "b': ("y", "x"),
        "e": ("id",),
        "v": (),
    }
    assert list(db.rows('a "b')) == [(1, "\\x00ff", 2)]
    assert set(db.rows("e")) == {(1, datetime(2024, 1, 31, 8)), (2, "soon")}
    assert (tmp_path / name).read_bytes() == before
    db.load(name, "Event", table="e")
    assert db.relations["Event"].size == 2
    with pytest.raises(fologic.DataError, match="several tables"):
        db.load(name, "Other")


def test_a_null_in_a_primary_key_loses_no_row(db):
    name = sqlite_file("CREATE TABLE t(k PRIMARY KEY, v); INSERT INTO t VALUES (NULL,1), (NULL,2)")
    with pytest.warns(fologic.FologicWarning, match="null in its primary key"):
        db.load(name)
    assert set(db.rows("t")) == {(None, 1), (None, 2)}


@pytest.mark.parametrize("block", [1, 7, 1 << 16])
def test_json_is_exact_and_flattens_objects(db, monkeypatch, block):
    monkeypatch.setattr(json_rows, "_BLOCK", block)
    exact = "0.1000000000000000000001"
    text = f'[{{"n": {exact}, "to": {{"city": "Köln"}}}}, {{"to": null, "tags": [1.50, "é"]}}]'
    db.load(text_file("t.json", text))
    assert db.relations["t"].columns == ("n", "to.city", "tags")
    assert set(db.rows("t")) == {(Decimal(exact), "Köln", None), (None, None, '[1.50, "é"]')}


@pytest.mark.parametrize("text", ['{"data": [{"a": 1}]}', '{"a": 1}', "[[1]]", "[1]"])
def test_other_shapes_of_json(db, text):
    db.load(text_file("t.json", text))
    assert list(db.rows("t")) == [(1,)]


@pytest.mark.parametrize("text", ['[{"a": 1},\n{"a": ', '[{"a": 1}\n{"a": 2}]', "[1]\n[2]"])
def test_broken_json_is_located(db, text):
    with pytest.raises(fologic.DataError, match=r"t\.json, line 2"):
        db.load(text_file("t.json", text))


def test_each_sheet_is_a_relation(db):
    sales = [["Sales"], [], [None, "id", "on"], [None, 0.1 + 0.2, date(2024, 1, 31)], [None, 2]]
    with pytest.warns(fologic.FologicWarning, match="skipped the title"):
        db.load(workbook(Sale=sales, Stock=[["n"], [1]]))
    assert set(db.rows("Sale")) == {(0.3, date(2024, 1, 31)), (2, None)}
    db.load(workbook(Only=[["n"], [1]]))
    assert list(db.relations) == ["Sale", "Stock", "book"]


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_frames_keep_nulls_narrow_floats_and_zones(db, library):
    pandas, arrow = pytest.importorskip("pandas"), pytest.importorskip("pyarrow")
    frame = pandas.DataFrame(
        {
            "n": pandas.array([LONG, None], "Int64"),
            "x": pandas.array([0.1, None], "Float32"),
            "y": [1.5, float("nan")],
            "at": pandas.to_datetime(["2024-01-31 09:00:00.000000001+01:00", None]),
        }
    )
    if library != "pandas":
        frame = arrow.table(frame)
    if library == "polars":
        frame = frame.set_column(3, "at", frame["at"].cast(arrow.timestamp("ns", "Europe/Paris")))
        frame = pytest.importorskip("polars").from_arrow(frame)
    db.load(frame, "R")
    assert set(db.rows("R")) == {
        (LONG, 0.1, 1.5, datetime(2024, 1, 31, 8, tzinfo=UTC)),
        (None,) * 4,
    }


def test_nan_is_null_after_a_number(db):
    db.load(pytest.importorskip("polars").DataFrame({"x": [1.5, float("nan")]}), "R")
    assert set(db.rows("R")) == {(1.5,), (None,)}


@pytest.mark.parametrize(
    ("name", "module"), [("t.parquet", "pyarrow.parquet"), ("t.xlsx", "openpyxl")]
)
def test_a_damaged_file_and_a_missing_extra_are_explained(db, monkeypatch, name, module):
    with pytest.raises(fologic.DataError, match=name):
        db.load(text_file(name, "not this format"))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(fologic.DataError, match=f"pip install {module.partition('.')[0]}$"):
        db.load(name)


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize("file", [("t.jsonl", '{"n": 1}\n{"n": 2}'), ("t.csv", "n\n1\n2\n")])
def test_progress_shows_only_on_a_terminal(db, monkeypatch, terminal, file):
    stderr = io.StringIO()
    stderr.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stderr)
    monkeypatch.setattr(progress, "DELAY", 0)
    db.load(text_file(*file))
    assert (f"reading {file[0]}: " in stderr.getvalue()) == terminal


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@a", " =1", "\t1"])
def test_text_stays_text_in_csv(db, text):
    db.declare("R", 2)
    db.insert("R", text, -1)
    written = db.register("R(t, n)").to_csv()
    assert list(csv.reader(io.StringIO(written))) == [["t", "n"], ["'" + text, "-1"]]


def test_json_answers_are_exact_and_a_cut_is_announced(db):
    db.declare("R", 2)
    db.insert("R", Decimal("0.1000000000000000000001"), date(2024, 1, 31))
    assert db.ask("R(x, d)").to_json() == '[{"x": 0.1000000000000000000001, "d": "2024-01-31"}]'
    with pytest.warns(fologic.FologicWarning, match="0 of 1 witnesses"):
        db.ask("R(x, d)", limit=0).to_json()


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_a_frame_of_answers_loads_back(db, library):
    pytest.importorskip(library)
    db.declare("R", 3)
    db.insert_many("R", [(LONG, "a", date(2024, 1, 31)), (0.5, "b", datetime(2024, 1, 31, 8))])
    db.load(db.register("R(x, y, z)").to_frame(library), "S")
    assert db.ask("R(x, y, z) and S(x, y, z)").count == 2
