"""A double-entry ledger whose rules refuse what does not add up: python examples/ledger"""

from decimal import Decimal
from pathlib import Path

import fologic


def post(db: fologic.Database, transaction: str, **amounts: str) -> None:
    """One entry for each account. Only the commit has to balance."""
    try:
        with db.transaction():
            for line, (account, amount) in enumerate(amounts.items(), 1):
                db.insert("Entry", transaction, line, account, Decimal(amount))
    except fologic.ConstraintViolation as refusal:
        print(f"{transaction}: {refusal}")
    else:
        print(f"{transaction}: posted")


def main() -> None:
    db = fologic.Database()
    db.execute(Path(__file__).with_name("rules.fo").read_text(encoding="utf-8"))
    db.insert_many("Account", [("bank", None), ("fees", 0), ("ann", 0), ("bo", 50)])

    post(db, "deposit", bank="-100.00", ann="100.00")
    post(db, "rent", ann="-60.30", bo="60.10", fees="0.20")
    post(db, "typo", ann="-12.50", bo="12.05")
    post(db, "holiday", ann="-40.00", bank="40.00")
    post(db, "bicycle", bo="-100.00", bank="100.00")  # within the overdraft
    post(db, "gift", ann="-5.00", cy="5.00")

    for account, balance in sorted(db.rows("Balance")):
        print(f"{account}: {balance:.2f}")


if __name__ == "__main__":
    main()
