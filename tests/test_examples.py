"""The examples run as their readers would run them, and print the truth."""

import os
import random
import subprocess
import sys
from collections import Counter, defaultdict
from itertools import combinations
from math import comb
from pathlib import Path

ROOT = Path(__file__).parent.parent
DAY = 86_400


def run(*arguments):
    command = [sys.executable, "-W", "error::UserWarning", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.splitlines()


def final_counts(path, days, *options):
    last_line = run("examples/sliding_window.py", path, "--days", days, *options)[-1]
    return tuple(map(int, last_line.split()[1:]))


def recount(path, days):
    """The triangles and 4-cycles of the last window, from the common neighbours of each pair."""
    messages = [tuple(map(int, line.split())) for line in path.read_text().splitlines()]
    start = max(time for *_, time in messages) - days * DAY
    neighbours = defaultdict(set)
    for a, b, time in messages:
        if time > start and a != b:
            neighbours[a].add(b)
            neighbours[b].add(a)
    common = Counter(pair for near in neighbours.values() for pair in combinations(sorted(near), 2))
    triangles = sum(count for (a, b), count in common.items() if b in neighbours[a]) // 3
    squares = sum(comb(count, 2) for count in common.values()) // 2
    assert triangles and squares, "an empty window would prove nothing"
    return triangles, squares


def test_monitor():
    findings = [line.strip() for line in run("examples/monitor.py") if line.startswith(" ")]
    assert findings == [
        "all 4 rules hold",
        "unknown_customer: o = 5, c = dee",
        "all 4 rules hold",
        "embargoed: o = 2, c = bo, s = honey, n = NZ",
        "shipped_early: o = 3, p = 2024-03-05, s = 2023-03-08",
        "embargoed: o = 2, c = bo, s = honey, n = NZ",
        "all 4 rules hold",
    ]


def test_the_shop_starts_clean():
    report = run("-m", "fologic", "check", "examples/shop/rules.fo", "examples/shop")
    assert report[-1] == "0 of 4 constraints violated"


def test_window_on_generated_messages(tmp_path, strategy):
    pick = random.Random(1).randrange
    path = tmp_path / "messages.txt"
    path.write_text("".join(f"{pick(25)} {pick(25)} {pick(20) * DAY}\n" for _ in range(1000)))
    assert final_counts(path, 3, "--strategy", strategy) == recount(path, 3)


def test_window_on_college_messages(shared):
    path = shared / "data/graphs/CollegeMsg.txt"
    assert final_counts(path, 60) == recount(path, 60)
