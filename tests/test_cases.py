"""Counts on public data that were published or computed by others, through `fologic check`."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from fologic.cli import main

# Cases are listed before fixtures exist. Without the list, the one test is skipped.
EXPECTED = Path(__file__).resolve().parents[2] / "shared/cases/expected.json"
CASES = json.loads(EXPECTED.read_bytes()) if EXPECTED.exists() else []


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_case(case, shared, monkeypatch):
    monkeypatch.chdir(shared / "data")
    arguments = ["check", str(shared / "cases" / case["rules"]), *case["data"], "--format=json"]
    if "row_id" in case:
        arguments += ["--row-id", case["row_id"]]

    result = CliRunner().invoke(main, arguments, catch_exceptions=False)

    assert result.exit_code in (0, 1), result.stderr
    report = json.loads(result.stdout)
    assert {rule["name"]: rule["count"] for rule in report["rules"]} == case["counts"]
    violated = any(rule["count"] for rule in report["rules"] if rule["kind"] != "query")
    assert (report["ok"], result.exit_code) == (not violated, int(violated))
    assert all(len(rule["witnesses"]) == min(rule["count"], 10) for rule in report["rules"])
