"""Beancount's example ledger states balances, which sums over a range of dates must meet."""

from datetime import date
from decimal import Decimal

import fologic

AGREES = """Balance(date: d, account: a, amount: stated, currency: c)
    and stated = sum(u for Posting(date: p, account: a, units: u, currency: c) and p < d)"""


def test_each_stated_balance_is_the_sum_of_earlier_postings(shared, strategy):
    db = fologic.Database(strategy=strategy)
    db.load(shared / "data/beancount/balances.csv", "Balance")
    db.load(shared / "data/beancount/postings.csv", "Posting")
    query = db.register(AGREES)
    assert query.count == db.relations["Balance"].size == 92

    account, day = "Assets:US:BofA:Checking", date(2013, 1, 23)  # that of its second balance
    stray = (0, 0, day, account, Decimal("0.01"), "USD", None, None, None, None)
    db.insert("Posting", *stray)
    assert sorted(w["d"] for w in query.witnesses() if w["a"] == account) == [date(2013, 1, 2), day]
    db.delete("Posting", *stray)
    assert query.count == 92
