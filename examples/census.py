"""Plot the graphlet census of a timed edge list over time, in a sliding window.

Each line of the file is `source target seconds`. Drawing needs matplotlib.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from sliding_window import Message, read_messages, slide

import fologic

DAY = 86_400

# The connected graphs of four nodes, by their numbers in the graph atlas.
NAMES = {13: "star", 14: "path", 15: "paw", 16: "cycle", 17: "diamond", 18: "clique"}


def census(messages: list[Message], width: float) -> Iterator[tuple[int, dict[str, int]]]:
    """After each message: its time, and the induced graphlets in the window that ends then."""
    graph = fologic.SubgraphCounter()
    patterns = graph.census(4)
    for now in slide(messages, width, graph.add_edge, graph.remove_edge):
        yield now, {name: patterns[number].copies for number, name in NAMES.items()}


def draw(history: list[tuple[int, dict[str, int]]], days: float, picture: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    times = [(time - history[0][0]) / DAY for time, _ in history]
    for name in NAMES.values():
        axes.plot(times, [counts[name] for _, counts in history], label=name, linewidth=1)
    axes.set(xlabel="day", ylabel=f"induced copies in the last {days:g} days", yscale="symlog")
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside right upper")
    figure.savefig(picture, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("edges", type=Path)
    parser.add_argument("--days", type=float, default=7, help="the window's width (default: 7)")
    parser.add_argument("--output", type=Path, default=Path("census.png"))
    options = parser.parse_args()
    try:
        history = list(census(read_messages(options.edges), options.days * DAY))
    except (OSError, ValueError) as error:
        parser.error(str(error))
    if not history:
        parser.error(f"{options.edges} has no edges")
    draw(history, options.days, options.output)
    print(*(f"{name} {copies}" for name, copies in history[-1][1].items()), sep="\n")


if __name__ == "__main__":
    main()
