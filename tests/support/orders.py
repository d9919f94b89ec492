"""A few orders, for tests of what is said about computed values and aggregates."""

import fologic

SCRIPT = """
relation Order(id, customer, total, note) key(id)
relation Line(order, n, qty, price)
relation Customer(id) key(id)
relation Mixed(value)
+Customer("a")
+Customer("z")
+Order(1, "a", 10.5, null)
+Order(2, "a", 7, "Hi")
+Line(1, 1, 2, 5.25)
+Line(2, 1, 2, 3)
+Line(2, 2, 2, null)
+Mixed(1)
+Mixed("one")
define Third(o, x) := Order(id: o, total: t) and x = t / 3
define Low(o, x) := Order(id: o, note: n) and x = lower(n)
define Noted(o, n) := Order(id: o, note: n?)
"""


def orders():
    db = fologic.Database()
    db.execute(SCRIPT)
    return db
