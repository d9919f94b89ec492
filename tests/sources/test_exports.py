"""What exports of databases and spreadsheets hold, and would otherwise quietly match nothing."""

from datetime import date, timedelta

import pytest

from fologic import Database, DataError, FologicWarning


@pytest.mark.parametrize("mark", ["NULL", r"\N"])
def test_a_mark_for_null_is_noticed_and_can_be_named(write, mark):
    path = write(f"id,paid,sent\n1,t,2024-01-31\n2,f,{mark}\n")
    with pytest.warns(FologicWarning, match="line 3, column sent.*--null"):
        Database().load(path)
    (db := Database()).execute("relation orders(id, paid: bool, sent: date)")
    with pytest.raises(DataError, match="--null"):
        db.load(path)
    db.load(path, null=mark)
    assert sorted(db.rows("orders")) == [(1, True, date(2024, 1, 31)), (2, False, None)]


def test_a_number_may_stand_for_null(write):
    (db := Database()).load(
        write("id,n\n" + "".join(f"{i},999\n" for i in range(1000, 21_000))), null="999"
    )
    assert db.ask("orders(i, null)").count == 20_000


def test_codes_that_are_half_text_and_half_numbers_are_noticed(write):
    with pytest.warns(FologicWarning, match="'01234' as text for its leading zero"):
        Database().load(write("id,zip\n1,01234\n2,12345\n"))


def test_a_row_that_another_file_replaces_is_announced(write):
    (db := Database()).execute("relation orders(id, total) key(id)")
    db.load(write("id,total\n1,-5\n"))
    with pytest.warns(FologicWarning, match="replaced 1 row"):
        db.load(write("id,total\n1,5\n"))


def test_a_row_id_is_never_given_twice(write):
    (db := Database()).execute("relation orders(n, v) key(n)")
    db.load(write("v\n10\n20\n30\n"), row_id="n")
    db.delete("orders", n=1)
    db.load(write("v\n99\n"), row_id="n")
    assert sorted(db.rows("orders")) == [(2, 20), (3, 30), (4, 99)]


def test_a_formula_without_its_result_is_noticed(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in ["n", "twice"], [1, "=A2*2"], [2, "=A3*2"]:
        book.active.append(row)
    book.save(tmp_path / "T.xlsx")
    with pytest.warns(FologicWarning, match="row 2: '=A2.2' has no saved result"):
        Database().load(tmp_path / "T.xlsx")


def test_a_rounded_duration_is_announced():
    table = pytest.importorskip("pyarrow").table({"d": [timedelta(hours=6), timedelta(hours=8)]})
    with pytest.warns(FologicWarning, match="rounded to 28 digits"):
        (db := Database()).load(table, "T")
    assert db.ask("T(d) and (d = 1 / 4 or 1 / 3 - d < 1e-12)").count == 2


def test_a_script_is_not_taken_for_data(write):
    with pytest.raises(DataError, match="is a script"):
        Database().load(write("forbid f := T(x)", "rules.fo"))
