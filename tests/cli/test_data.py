"""Which data the commands read, and the forms that it comes and goes in."""

from pathlib import Path

import pytest
from click.testing import CliRunner

import fologic
from fologic.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    Path("data/A.csv").write_text("n\n1\n2\n")
    Path("data/Other.jsonl").write_text('{"n": 3}\n')
    Path("Broken.csv").write_text('n\n"1\n')

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return run


def test_a_broken_file_matters_only_if_it_is_needed(run):
    assert run("ask", "A(1)", "data", "Broken.csv") == "true\n"
    assert "Broken.csv" in run("ask", "Broken(1)", "data", "Broken.csv", status=2)
    assert "gone.csv" in run("ask", "A(1)", "data", "gone.csv", status=2)


@pytest.mark.parametrize(
    "script",
    [
        "query q := not A(x)",
        "query q := x > 2",
        "query q := A(1) and not forall x. A(x)",
        "define D(x) := not A(x)\nquery q := D(x)",
        "define D(x) := Other(x)\nquery q := D(x)",
    ],
)
@pytest.mark.parametrize("loaded_by_script", [False, True])
def test_skipping_changes_no_answer(run, script, loaded_by_script):
    Path("rules.fo").write_text('load "data"\n' * loaded_by_script + script)
    assert "q  1 witness" in run("check", "rules.fo", *["data"] * (not loaded_by_script))


def test_a_load_that_is_rolled_back_stays_out(run):
    Path("rules.fo").write_text('begin\nload "data/Other.jsonl"\nrollback\nquery q := x > 2')
    assert "q  0 witnesses" in run("check", "rules.fo", "data/A.csv")


def test_a_skipped_relation_is_still_suggested(run):
    assert "did you mean Other?" in run("ask", "A(x) and Othr(x)", "data", status=2)


def test_a_stored_database_is_data(run):
    with fologic.Database("shop.fodb") as db:
        db.execute("relation Other(n)\n+Other(4)\ndefine Big(x) := Other(x) and x > 2")
        assert run("ask", "Big(3) and Big(4)", "shop.fodb", "data") == "true\n"


def test_csv_has_every_witness_unless_limited(run):
    Path("N.csv").write_text("n\n" + "".join(f"{n}\n" for n in range(20)))
    assert len(run("ask", "N(x)", "N.csv", "--format=csv").splitlines()) == 21
    assert "only 3 of 20" in run("ask", "N(x)", "N.csv", "--format=csv", "--limit=3")
    assert run("ask", "N(1)", "N.csv", "--format=csv").split() == ["holds", "true"]


def test_flags_settle_how_a_text_file_is_read(run):
    Path("R.csv").write_bytes("who:n:on\nЖ:1,234:03/04/2024\n".encode("koi8-r"))
    flags = ["--encoding=koi8-r", "--separator=:", "--decimal=,", "--dates=dmy"]
    assert run("ask", 'R("Ж", 1.234, date "2024-04-03")', "R.csv", *flags) == "true\n"
