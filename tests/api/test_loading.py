"""Which relation a file fills, and which of its columns goes where."""

from datetime import date

import pytest

import fologic

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def db():
    return fologic.Database()


def test_a_new_relation_is_declared_from_the_header(db, write):
    db.load(write("id,customer\n1,ann\n2,\n"))
    assert db.relations["orders"].columns == ("id", "customer")
    assert set(db.rows("orders")) == {(1, "ann"), (2, None)}


def test_a_declared_relation_takes_its_columns_by_name(db, write):
    db.declare("Order", {"zip": str, "placed_on": date})
    db.load(write("Placed On,note,ZIP\n2024-01-31,x,90210\n"), "Order")
    assert list(db.rows("Order")) == [("90210", date(2024, 1, 31))]


def test_columns_go_by_position_if_either_side_has_no_names(db, write):
    db.declare("Unnamed", 2)
    db.declare("Link", ["a", "b"])
    db.load(write("y,x\n1,2\n"), "Unnamed")
    db.load(write("1 2\n", "edges.txt"), "Link")
    assert list(db.rows("Unnamed")) == list(db.rows("Link")) == [(1, 2)]


def test_row_ids_keep_repeats_and_go_on_across_files(db, write):
    for name in ("january.csv", "february.csv"):
        folder = write("n\n7\n7\n", name).parent
    db.load(folder, "Sale", row_id="tid")
    assert db.relations["Sale"].columns == ("tid", "n")
    assert sorted(db.rows("Sale")) == [(1, 7), (2, 7), (3, 7), (4, 7)]


def test_a_declared_relation_takes_a_row_id_only_if_it_has_that_column(db, write):
    db.declare("With", ["n", "tid"])
    db.declare("Without", ["n"])
    for name in ("With", "Without"):
        db.load(write("n\n7\n"), name, row_id="tid")
    assert (list(db.rows("With")), list(db.rows("Without"))) == ([(7, 1)], [(7,)])


def test_dropped_repeats_are_announced(db, write):
    with pytest.warns(fologic.FologicWarning, match="dropped 1 repeated row,.*--row-id"):
        db.load(write("n\n7\n7\n"))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("id,costumer\n1,ann\n", {}, "no column customer; did you mean costumer"),
        ("1,ann,x\n", {"header": False}, "Order has 2 columns, but the file has 3"),
        ("id,customer\n1,ann\nx,bo\n", {}, "line 3, column id"),
        ("id,customer\n1,ann\n1,bo\n", {}, "key"),
        ("id,customer\n1,ann\n", {"row_id": "id"}, "there is a column id already"),
    ],
)
def test_a_file_that_does_not_fit_changes_nothing(db, write, content, options, message):
    db.declare("Order", {"id": int, "customer": str}, key=["id"])
    with pytest.raises(fologic.DataError, match=rf"orders\.csv.*{message}"):
        db.load(write(content), "Order", **options)
    assert db.relations["Order"].size == 0


def test_a_folder_is_loaded_whole_or_not_at_all(db, write):
    write("n\n1\n", "a.csv")
    with pytest.raises(fologic.DataError, match=r"b\.csv, line 3"):
        db.load(write("n,m\n1,2\n3\n", "b.csv").parent)
    assert "a" not in db.relations


def test_namesakes_in_a_folder_are_refused(db, write):
    write("n\n1\n", "a.csv")
    with pytest.raises(fologic.DataError, match="would both be a"):
        db.load(write("n\n1\n", "a.tsv").parent)


def test_an_empty_file_needs_a_declared_relation(db, write):
    with pytest.raises(fologic.DataError, match="the file is empty"):
        db.load(write(""))
    db.declare("orders", ["id"])
    db.load(write(""))
    assert db.relations["orders"].size == 0


def test_a_derived_relation_cannot_be_loaded(db, write):
    db.declare("R", 1)
    db.define("D(x) := R(x)")
    with pytest.raises(fologic.SchemaError, match="defined by a formula"):
        db.load(write("x\n1\n"), "D")
