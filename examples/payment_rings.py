"""Spot money that goes round three accounts and comes back, as the payments arrive."""

from datetime import date, timedelta

import fologic

# Taking the payments in order of id finds a ring once, starting from its first payment.
RING = """
    Payment(id: p, payer: a, payee: b, amount: sent, day: start)
    and Payment(id: q, payer: b, payee: c)
    and Payment(id: r, payer: c, payee: a, amount: returned, day: end)
    and distinct(a, b, c) and p < q and q < r
    and end - start <= $days
    and returned >= $share * sent
"""

FIRST_DAY = date(2024, 5, 1)
PAYMENTS = [  # days after the first, payer, payee, amount
    (0, "alder", "birch", 9000),
    (0, "elm", "fir", 5000),
    (1, "birch", "cedar", 8900),
    (1, "fir", "gum", 4900),
    (2, "gum", "elm", 40),  # too little comes back
    (3, "cedar", "alder", 8800),
    (4, "birch", "dogwood", 8500),
    (5, "dogwood", "alder", 8100),
    (20, "gum", "elm", 4800),  # it comes back too late
]


def alert(change: fologic.Change) -> None:
    for verdict, rings in ("ring", change.added), ("cleared", change.removed):
        for ring in rings or []:
            print(verdict, "{a} > {b} > {c}: {returned} of {sent} back on {end}".format_map(ring))


def main() -> None:
    db = fologic.Database()
    columns = {"id": int, "payer": str, "payee": str, "amount": int, "day": date}
    db.declare("Payment", columns, key="id")
    rings = db.register(RING, params={"days": 7, "share": 0.9})
    rings.subscribe(alert, witnesses=True)

    for number, (days, payer, payee, amount) in enumerate(PAYMENTS, 1):
        db.insert("Payment", number, payer, payee, amount, FIRST_DAY + timedelta(days))

    print("Payment 8 was mistyped, and is corrected.")
    db.update("Payment", id=8, amount=810)
    print("rings left:", rings.count)


if __name__ == "__main__":
    main()
