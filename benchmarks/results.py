"""The saved figures. A run replaces only what it measured, so any cell can be run again alone."""

import json
import os
import platform
import re
import sqlite3
from importlib import metadata
from pathlib import Path

from .harness import OK, Result

PEERS = ("python", "sqlite", "clips", "duckdb", "pathway")


class Results:
    def __init__(self, path: Path) -> None:
        self._path = path
        saved = json.loads(path.read_text()) if path.exists() else {}
        self.machine: str = saved.get("machine", "")
        self.cells: dict[str, dict[str, Result]] = saved.get("cells", {})

    def record(self, cell: str, results: dict[str, Result]) -> None:
        self.machine = _machine()
        self.cells.setdefault(cell, {}).update(results)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.write_text(json.dumps({"machine": self.machine, "cells": self.cells}, indent=1))

    def best(self, cell: str, *prefixes: str) -> Result | None:
        """The fastest of the contenders whose names start so, or else one that did not finish."""
        found = [r for name, r in self.cells.get(cell, {}).items() if name.startswith(prefixes)]
        return min(found, key=lambda result: result.get("mean", float("inf")), default=None)

    def figure(self, cell: str, key: str, *prefixes: str) -> float | None:
        result = self.best(cell, *prefixes)
        return result[key] if result and result["status"] == OK else None


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    model = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    parts = [
        f"{model[1] if model else platform.machine()} ({os.cpu_count()} cores)",
        platform.system(),
        f"Python {platform.python_version()}",
        f"SQLite {sqlite3.sqlite_version}",
    ]
    for package in ("clipspy", "duckdb", "pathway"):
        parts += [f"{package} {found.version}" for found in metadata.distributions(name=package)]
    return ", ".join(parts)
