"""Rules about order and time, on a morning of meter readings: python examples/telemetry"""

from datetime import datetime
from functools import partial
from pathlib import Path

import fologic


def at(time: str) -> datetime:
    return datetime.fromisoformat(f"2024-03-01 {time}")


def report(rule: str, change: fologic.Change) -> None:
    for word, witnesses in ("mended", change.removed), ("broken", change.added):
        for witness in witnesses:
            print(" ", word, rule, *(f"{name}={value}" for name, value in witness.items()))


def main() -> None:
    db = fologic.Database()
    db.now = at("09:00")  # left alone, it follows the wall clock
    db.execute(Path(__file__).with_name("rules.fo").read_text(encoding="utf-8"))
    for name, rule in db.constraints.items():
        rule.violations.subscribe(partial(report, name), witnesses=True)

    print("Reading 3 is lost, and reading 4 draws more than is known to be there.")
    db.insert("Reading", "roof", 1, at("08:30"), 5)
    db.insert("Reading", "roof", 2, at("08:56"), -3)
    db.insert("Reading", "roof", 4, at("08:59"), -4)

    print("Reading 3 arrives late.")
    db.insert("Reading", "roof", 3, at("08:58"), 6)

    print("Two visits are booked.")
    db.insert("Visit", "clean", "roof", at("09:30"), at("10:30"), False)
    db.insert("Visit", "rewire", "roof", at("10:15"), at("12:00"), False)

    for time in "10:00", "11:00":
        print(f"It is {time}, and nothing is written.")
        db.now = at(time)


if __name__ == "__main__":
    main()
