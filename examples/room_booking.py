"""Book rooms, and leave it to enforced constraints to turn down whatever does not fit."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

import fologic

RULES = """
relation Room(name: text, seats: int) key(name)
relation Booking(id: text, room: text, start: timestamp, end: timestamp, people: int) key(id)

enforce forbid clash := exists a, b, room. a < b and
    exists a_start, a_end, b_start, b_end.
        Booking(a, room, a_start, a_end, _) and Booking(b, room, b_start, b_end, _)
        and a_start < b_end and b_start < a_end

enforce require fits := forall id, room, people.
    Booking(id, room, _, _, people) -> exists seats. Room(room, seats) and people <= seats

+Room("attic", 4)
+Room("hall", 20)
"""


def at(hour: int) -> datetime:
    return datetime(2024, 6, 3, hour)


@contextmanager
def request(db: fologic.Database, wish: str) -> Iterator[None]:
    """A transaction that says how it ended."""
    try:
        with db.transaction():
            yield
    except fologic.ConstraintViolation as refusal:
        print(f"{wish}: {refusal}")
    else:
        print(f"{wish}: done")


def main() -> None:
    db = fologic.Database()
    db.execute(RULES)

    with request(db, "Book two meetings back to back"):
        db.insert("Booking", "budget", "attic", at(9), at(10), 3)
        db.insert("Booking", "design", "attic", at(10), at(11), 4)

    with request(db, "Book lunch, and a call during the design meeting"):
        db.insert("Booking", "lunch", "hall", at(12), at(13), 15)
        db.insert("Booking", "call", "attic", at(10), at(12), 2)

    with request(db, "Invite more people"):
        db.update("Booking", id="design", people=9)

    with request(db, "Swap the meetings"):  # they clash halfway, but only the commit is checked
        db.update("Booking", id="budget", start=at(10), end=at(11))
        db.update("Booking", id="design", start=at(9), end=at(10))

    for name, room, start, end, people in sorted(db.rows("Booking")):
        print(f"{name}: {room}, {start:%H:%M} to {end:%H:%M}, {people} people")


if __name__ == "__main__":
    main()
