"""The long differential run works, and would notice a fault."""

import os

import pytest
from differential.__main__ import run
from differential.referee import Disagreement

import fologic

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")
SEED = 12  # its first trial is quick


def test_a_short_run_agrees_and_says_what_it_has_missed():
    coverage = run(SEED, updates=300, processes=1)
    assert coverage.checks["checked updates"] >= 300
    assert "function asin" in coverage.missing()


@pytest.mark.parametrize("crashes", [False, True])
def test_a_planted_fault_is_caught_and_repeated_by_a_short_script(crashes, monkeypatch, capsys):
    true_count = fologic.Query.count.fget

    def count(query):
        if (found := true_count(query)) and crashes:
            os._exit(1)
        return 2 * found

    monkeypatch.setattr(fologic.Query, "count", property(count))
    assert run(SEED, updates=300, processes=1) is None
    script = capsys.readouterr().out
    assert f"of seed {SEED} failed" in script
    assert len(script.splitlines()) < 16

    crashes = False
    with pytest.raises(Disagreement, match="count"):
        exec(script, {})
    monkeypatch.undo()
    exec(script, {})
