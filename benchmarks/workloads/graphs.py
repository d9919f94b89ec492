"""Real graphs, and generated ones that stand in for them."""

from collections import Counter
from functools import lru_cache
from itertools import chain, combinations
from pathlib import Path

from ..model import Inputs

Edge = tuple[int, int]

REAL = {"as": "as20000102.txt", "facebook": "facebook_combined.txt", "enron": "Email-Enron.txt"}


def names(inputs: Inputs) -> list[str]:
    return list(REAL if inputs.data else GENERATED)


def path(inputs: Inputs, name: str) -> Path:
    """The graph as a text file, with an edge on each line."""
    if inputs.data:
        return inputs.data / "graphs" / REAL[name]
    file = inputs.scratch / f"{name}.txt"
    file.write_text("".join(f"{a} {b}\n" for a, b in GENERATED[name](inputs)))
    return file


@lru_cache(maxsize=1)
def edges(inputs: Inputs, name: str) -> list[Edge]:
    """Each edge once, without loops. The end of lower degree is first: peers join from there."""
    lines = path(inputs, name).read_text().splitlines()
    pairs = (sorted(map(int, line.split())) for line in lines if not line.startswith("#"))
    distinct = sorted({(a, b) for a, b in pairs if a != b})
    degree = Counter(chain.from_iterable(distinct))
    return [(a, b) if degree[a] <= degree[b] else (b, a) for a, b in distinct]


def power_law(inputs: Inputs) -> list[Edge]:
    """Preferential attachment: a few hubs, and few triangles."""
    random = inputs.random("power-law")
    found, ends = [(0, 1)], [0, 1]
    for new in range(2, inputs.size(10_000)):
        for old in sorted(set(random.choices(ends, k=3))):
            found.append((old, new))
            ends += old, new
    return found


def clustered(inputs: Inputs) -> list[Edge]:
    """Overlapping circles of friends, each of them dense."""
    random = inputs.random("clustered")
    people = range(inputs.size(4_000))
    found = set()
    for _ in range(max(2, len(people) // 40)):
        circle = sorted(random.sample(people, random.randint(6, min(90, len(people)))))
        found.update(pair for pair in combinations(circle, 2) if random.random() < 0.5)
    return sorted(found)


GENERATED = {"power-law": power_law, "clustered": clustered}
