"""Replay a timed edge list through a sliding window, and count its triangles and 4-cycles.

Each line of the file is `source target seconds`. Two different nodes are linked for as long as
the window holds a message between them. A line is printed whenever a count changes.
"""

import argparse
from collections import Counter, deque
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import fologic

Message = tuple[int, tuple[str, str]]  # the time, and the two nodes in order of name
Edit = Callable[[str, str], object]

TRIANGLE = "Link(a, b) and Link(b, c) and Link(c, a)"
SQUARE = "Link(a, b) and Link(b, c) and Link(c, d) and Link(d, a) and a != c and b != d"


def read_messages(path: Path) -> list[Message]:
    messages = []
    for number, line in enumerate(path.read_text(encoding="utf-8-sig").splitlines(), 1):
        if line.strip() and not line.startswith(("#", "%")):
            try:
                source, target, time = line.replace(",", " ").split()
                messages.append((int(time), (min(source, target), max(source, target))))
            except ValueError:
                raise ValueError(f"{path}, line {number}: expected source target seconds") from None
    return sorted(messages)


def slide(messages: list[Message], width: float, add: Edit, remove: Edit) -> Iterator[int]:
    """Add and remove links as the window moves, and yield the time after each message."""
    window: deque[Message] = deque()
    held: Counter[tuple[str, str]] = Counter()
    for now, link in messages:
        while window and window[0][0] <= now - width:
            _, old = window.popleft()
            held[old] -= 1
            if not held[old]:
                del held[old]
                remove(*old)
        if link[0] != link[1]:
            window.append((now, link))
            held[link] += 1
            add(*link)
        yield now


def replay(messages: list[Message], width: float, strategy: str) -> Iterator[tuple[int, int, int]]:
    """After each message: its time, and the triangles and 4-cycles in the window that ends then."""
    db = fologic.Database(strategy=strategy)
    db.declare("Link", ["a", "b"], symmetric=True)
    triangles, squares = db.register(TRIANGLE), db.register(SQUARE)

    for now in slide(messages, width, partial(db.insert, "Link"), partial(db.delete, "Link")):
        # A formula counts assignments: a cycle matches from each of its nodes, in both directions.
        yield now, triangles.count // 6, squares.count // 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("edges", type=Path)
    parser.add_argument("--days", type=float, default=7, help="the window's width (default: 7)")
    parser.add_argument("--strategy", choices=["auto", "direct", "augmented"], default="auto")
    options = parser.parse_args()
    try:
        messages = read_messages(options.edges)
    except (OSError, ValueError) as error:
        parser.error(str(error))

    print("time\ttriangles\t4-cycles")
    shown = None
    for time, *counts in replay(messages, options.days * 86_400, options.strategy):
        if counts != shown:
            print(time, *counts, sep="\t")
            shown = counts


if __name__ == "__main__":
    main()
