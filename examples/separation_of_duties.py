"""Audit an access-control model as it changes: no one may hold two duties that conflict."""

from functools import partial

import fologic

MODEL = """
relation Member(user, team)
relation Assigned(user, role)
relation TeamRole(team, role)
relation Grants(role, duty)
relation Conflict(a, b) symmetric

define HasRole(user, role) := Assigned(user, role) or Member(user, team) and TeamRole(team, role)
define Can(user, duty) := HasRole(user, role) and Grants(role, duty)

+Grants("buyer", "order")
+Grants("controller", "approve")
+Grants("cashier", "pay")
+Conflict("order", "approve")
+Conflict("approve", "pay")
+TeamRole("finance", "controller")
+Assigned("ann", "buyer")
+Assigned("bo", "cashier")
+Member("cy", "finance")
+Member("dee", "finance")

# a < b reports a conflict once, and not from both of its ends.
forbid conflict := Can(user, a) and Can(user, b) and Conflict(a, b) and a < b
require covered := forall duty. Grants(_, duty) -> exists user. Can(user, duty)
require two_approvers := at least 2 user. Can(user, "approve")
"""


def report(rule: str, change: fologic.Change) -> None:
    for verdict, witnesses in ("broken", change.added), ("mended", change.removed):
        for witness in witnesses or []:
            print(f"  {verdict} {rule}", *(f"{name}={value}" for name, value in witness.items()))


def main() -> None:
    db = fologic.Database()
    db.execute(MODEL)
    for name, rule in db.constraints.items():
        rule.violations.subscribe(partial(report, name), witnesses=True)

    print("Ann, a buyer, joins finance and inherits its role.")
    db.insert("Member", "ann", "finance")

    print("Ann hands the buying to Bo in one step, so the duty is never uncovered.")
    with db.transaction():
        db.delete("Assigned", "ann", "buyer")
        db.insert("Assigned", "bo", "buyer")

    print("A new policy keeps ordering apart from paying.")
    db.insert("Conflict", "pay", "order")

    print("Bo gives up the till, and no one takes it over.")
    db.delete("Assigned", "bo", "cashier")

    print("Cy and Dee leave finance.")
    db.delete_many("Member", [("cy", "finance"), ("dee", "finance")])


if __name__ == "__main__":
    main()
