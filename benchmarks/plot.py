"""Time per update against the size of the hubs."""

from pathlib import Path

from matplotlib.figure import Figure

from .model import SUBJECT
from .results import Results
from .workloads.patterns import HUB_POWERS

PANELS = {"triangle": "Triangles", "4-cycle": "4-cycles"}
LINES = {
    "duckdb": ("DuckDB, recounting", "#E69F00", "D"),
    "clips": ("CLIPS", "#CC79A7", "v"),
    "sqlite": ("SQLite triggers", "#009E73", "^"),
    "python": ("Python sets", "#555555", "s"),
    SUBJECT: ("fologic", "#0072B2", "o"),
}


def draw(results: Results, path: Path) -> None:
    """A line ends where its contender ran over the cap."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, len(PANELS), sharex=True, sharey=True)
    for axes, (pattern, title) in zip(panels, PANELS.items(), strict=True):
        for name, (label, color, marker) in LINES.items():
            micros = {
                10**power: mean * 1e6
                for power in HUB_POWERS
                if (mean := results.figure(f"hubs/{pattern}/1e{power}", "mean", name))
            }
            width = 2.5 if name == SUBJECT else 1.2
            axes.plot(micros.keys(), micros.values(), marker=marker, c=color, lw=width, label=label)
        axes.set(title=f"{title} in K(2, n)", xlabel="hub size n", xscale="log", yscale="log")
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("µs per update")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=150)
