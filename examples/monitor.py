"""Watch a shop's rules while its data changes. No rule is ever evaluated a second time."""

from datetime import date
from pathlib import Path

import fologic

SHOP = Path(__file__).parent / "shop"


def report(db: fologic.Database, event: str) -> None:
    print(event)
    broken = {name: rule for name, rule in db.constraints.items() if not rule.ok}
    for name, rule in broken.items():
        for witness in rule.violations.witnesses():
            print(f"  {name}:", ", ".join(f"{var} = {value}" for var, value in witness.items()))
    if not broken:
        print(f"  all {len(db.constraints)} rules hold")


def main() -> None:
    db = fologic.Database()
    db.execute((SHOP / "rules.fo").read_text(encoding="utf-8"))
    db.load(SHOP)
    report(db, "The shop opens.")

    db.insert("Order", 5, "dee", "kettle", date(2024, 3, 7), None)
    report(db, "Dee orders a kettle, but has no account.")

    db.insert("Customer", "dee", "CA")
    report(db, "Dee signs up.")

    db.insert("Customer", "bo", "NZ")  # the key is taken, so this replaces Bo's row
    report(db, "Bo, who ordered honey, moves to New Zealand.")

    db.insert("Order", 3, "cy", "seeds", date(2024, 3, 5), date(2023, 3, 8))
    report(db, "Order 3 is shipped, and someone mistypes the year.")

    db.delete("Embargo", "honey", "NZ")
    db.insert("Order", 3, "cy", "seeds", date(2024, 3, 5), date(2024, 3, 8))
    report(db, "The embargo is lifted and the year is corrected.")


if __name__ == "__main__":
    main()
