"""What `check` reports: evidence, formats, stored rules, and all of a script's errors at once."""

import csv
import io
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import fologic
from fologic.cli import main
from fologic.runs import once

DATA = """\
relation Order(id, customer)
relation Customer(id)
+Order(1, "ann")
+Order(2, "bo")
+Customer("ann")
"""
KNOWN = "require known := Order(id: o, customer: c) -> Customer(id: c)\n"
RULES = DATA + KNOWN + "forbid negative := Order(o, _) and o < 0\nquery all := Customer(c)\n"


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def check(text, *arguments, status=1):
        Path("rules.fo").write_text(text, encoding="utf-8")
        result = CliRunner().invoke(main, ["check", "rules.fo", *arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stderr if status == 2 else result.stdout

    return check


def test_a_violation_comes_with_its_rows_and_what_is_missing(check):
    assert check(DATA + KNOWN).splitlines() == [
        "FAIL   known  1 violation",
        '         o = 2, c = "bo"',
        '           row      Order(id: 2, customer: "bo")',
        '           missing  Customer(id: "bo")',
        "1 of 1 constraint violated",
    ]


def test_a_constraint_without_variables_has_evidence_too(check):
    assert 'missing  Customer("cy")' in check(DATA + 'require cy := Customer("cy")')


def test_a_large_limit_gathers_no_more_evidence(check, monkeypatch):
    calls, gather = [], once.evidence
    monkeypatch.setattr(once, "evidence", lambda *given: calls.append(1) or gather(*given))
    text = "relation N(n)\nforbid any := N(n)\n" + "".join(f"+N({n})\n" for n in range(50))
    shown = re.findall(r"^ +(?:n = )?(\d+)$", check(text, "--limit=100"), re.MULTILINE)
    assert (sorted(map(int, shown)), len(calls)) == (list(range(50)), 5)
    assert "... and 45 more" in check(text)


def test_json(check):
    known, negative, _ = json.loads(check(RULES, "--format=json"))["rules"]
    assert known["witnesses"] == [{"o": 2, "c": "bo"}]
    assert known["evidence"] == [
        {"rows": ['Order(id: 2, customer: "bo")'], "missing": ['Customer(id: "bo")']}
    ]
    assert "evidence" not in negative


def test_csv(check):
    assert list(csv.reader(io.StringIO(check(RULES, "--format=csv")))) == [
        ["rule.name", "rule.kind", "rule.count", "o", "c"],
        ["known", "require", "1", "2", "bo"],
        ["negative", "forbid", "0", "", ""],
        ["all", "query", "1", "", "ann"],
    ]


def test_junit(check):
    [suite] = ElementTree.fromstring(check(RULES, "--format=junit"))
    assert (suite.get("name"), suite.get("tests"), suite.get("failures")) == ("rules.fo", "3", "1")
    assert {case.get("name"): [child.tag for child in case] for case in suite} == {
        "known": ["failure"],
        "negative": [],
        "all": ["system-out"],
    }
    assert 'missing  Customer(id: "bo")' in suite.findtext("testcase/failure")


def test_values_stay_text_in_every_format(check):
    text = 'relation R(a)\n+R("=<b>&]]>\x1b[2J\uffff")\nforbid `<\x07>` := R(x)'
    shown = r'"=<b>&]]>\x1b[2J\uffff"'
    assert check(text).count(shown) == 2
    case = ElementTree.fromstring(check(text, "--format=junit")).find(".//testcase")
    assert (case.get("name"), case.findtext("failure").count(shown)) == (r"<\x07>", 2)
    assert ",'=<b>" in check(text, "--format=csv")


@pytest.mark.parametrize("text", ["", "# to do", DATA, DATA + KNOWN + "drop known"])
def test_a_script_without_rules_does_not_pass(check, text):
    assert "rules.fo has no rule" in check(text, status=2)


def faults(report):
    """The line and the message of each error."""
    found = re.findall(r"^error: rules\.fo, line (\d+), column \d+: (.*)\n.*\n +\^$", report, re.M)
    assert len(found) == report.count("error: ")
    return [(int(line) - DATA.count("\n"), message) for line, message in found]


def test_errors_of_every_kind_are_reported_together(check):
    lines = {
        "forbid a := Ordr(o, c)": ["did you mean Order?"],
        "forbid b := exists o Order(o, _)": ["a dot after"],
        "forbid c := Order(custmer: c) and Customer(c, _)": ["customer?", "1 column, not 2"],
        "+Order(3)": ["2 columns"],
        "forbid a := Customer(c)": ["already"],
        "define P(x) := P(x)": ["recursion"],
        "define Q(x) := Later(x)": ["before its use"],
        "define Later(x) := Customer(x)": [],
        "query d := Order(o, _) and t + 1 = o * 2": ["only beside arithmetic"],
        "commit": ["no begin"],
    }
    report = check(DATA + "\n".join(lines), status=2)
    expected = [(line, part) for line, parts in enumerate(lines.values(), 1) for part in parts]
    for (line, message), (wanted, part) in zip(faults(report), expected, strict=True):
        assert line == wanted and part in message
    assert report.endswith("\n10 errors\n")


@pytest.mark.parametrize(
    "cause",
    [
        "define D(x) := Custmer(x)",
        "define D(x) := Customer(x) and",
        "define D(x) := Customer(y)",
        "defin D(x) := Customer(x)",
        "D(x) :- Customer(x)",
        "relation D(a: integer)",
        "relation D(a) key(b)",
        'load "gone.csv" as D',
        'load "gone"',
        "load gone.csv as D",
    ],
)
def test_an_error_does_not_cascade(check, cause):
    rest = "\ndefine E(x) := D(x)\nforbid a := E(x)\nforbid b := D(x) and Order(idd: x)\ndrop E"
    assert [line for line, _ in faults(check(DATA + cause + rest, status=2))] == [1, 4]


def test_an_error_does_not_end_its_transaction(check):
    text = DATA + "begin\n+Order(3)\n+Order(4)\ncommit\n" + KNOWN
    assert [line for line, _ in faults(check(text, status=2))] == [2, 3]


def test_missing_data_does_not_hide_a_syntax_error(check):
    report = check("forbid a := R(x\nforbid b := R(x)", "gone.csv", status=2)
    assert "line 1" in report and "gone.csv" in report and "2 errors" in report


def test_a_flood_of_errors_is_cut(check):
    report = check("+R(1)\n" * 60, status=2)
    assert report.count("error: ") == 50 and "60 errors" in report


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("", {"big": 0, "low": 1}),
        ("+N(100)", {"big": 1, "low": 1}),
        ("forbid big := N(n)", {"big": 2, "low": 1}),
        ("drop big\nquery new := N(n)", {"new": 2, "low": 1}),
    ],
)
@pytest.mark.parametrize("loaded_by_script", [False, True])
def test_stored_rules_are_answered_unless_the_script_replaces_them(
    check, text, counts, loaded_by_script
):
    with fologic.Database("n.fodb") as db:
        db.execute("relation N(n)\n+N(1)\n+N(5)\nenforce forbid big := N(n) and n > 9")
        db.forbid("N(n) and n < $least", name="low", params={"least": 2})
    data = [] if loaded_by_script else ["n.fodb"]
    report = check('load "n.fodb"\n' * loaded_by_script + text, *data, "--format=json")
    assert {rule["name"]: rule["count"] for rule in json.loads(report)["rules"]} == counts


def test_a_declared_relation_that_nothing_fills_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rules.fo").write_text("relation Order(id, total)\nforbid f := Order(_, t) and t < 0")
    Path("orders.csv").write_text("id,total\n")
    for data, is_warned in ("orders.csv", True), ("Order=orders.csv", False):
        warned = CliRunner().invoke(main, ["check", "rules.fo", data]).stderr
        assert ("Order is empty" in warned and "did you mean orders?" in warned) == is_warned
        assert bool(warned) == is_warned


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_failed_write_is_not_taken_for_a_violation(tmp_path):
    (rules := tmp_path / "rules.fo").write_text(RULES)
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "fologic", "check", rules]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "No space left" in done.stderr
