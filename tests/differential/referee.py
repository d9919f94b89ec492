"""Does the same to a database and to the brute-force model, and compares them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from support.agreement import Undo
from support.audit import audit
from support.brute_formulas import TooHard
from support.brute_values import normal
from support.joins import change_every_plan

import fologic
from fologic.engine.relations import LARGE_BATCH

from .states import Formula, State, declare

_normal = lru_cache(maxsize=4096, typed=True)(normal)


class Disagreement(AssertionError):
    pass


def expect(what, found, expected):
    if found != expected:
        raise Disagreement(f"{what}: the engine has {found}, and brute force {expected}")


def expect_rows(what, witnesses, variables, expected):
    found = [tuple([_normal(witness[name]) for name in variables]) for witness in witnesses]
    if len(found) != len(expected) or set(found) != expected:
        expect(what, sorted(found), sorted(expected))


@dataclass
class Subscription:
    changes: list  # heard since the last commit
    end: Callable


@dataclass
class Registered:
    formula: Formula
    query: fologic.Query
    allowed: int | None = None  # violations, if it is enforced
    subscription: Subscription | None = None


class Referee:
    """Its steps may come in any order, so that a failed trial can be shortened."""

    def __init__(self, formulas, start=None):
        self.formulas, self.db = formulas, declare(fologic.Database(), formulas)
        self.state = self.committed = start or State.empty(formulas)
        self.registered, self.savepoints = [], []
        self.updates = self.telling = 0  # checked updates, and those that changed a count
        self.tally = Counter()  # of the other checks
        self.first_update = {}  # for each way of running: the checked updates before it began

    def play(self, steps):
        try:
            for name, *arguments in steps:
                getattr(self, name)(*arguments)
        except TooHard:
            self.tally["trials cut short, as too hard for brute force"] += 1
        finally:
            while self.savepoints:
                self.savepoints.pop()[0].__exit__(Undo, None, None)

    # Formulas

    def register(self, index, strategy, **options):
        formula = self.formulas[index]
        variables, _ = self.state.answer[formula]
        method = getattr(self.db, formula.kind.replace("query", "register"))
        if options and formula.kind == "query":
            method = self.db.forbid
        made = method(formula.text, params=formula.params, strategy=strategy, **options)
        query = getattr(made, "violations", made)
        expect("variables", query.variables, variables)
        expect("holds", query.holds, self.state.count[formula] > 0)
        self.registered.append(Registered(formula, query))
        self._begins(f"strategy {strategy}")
        self._begins(f"registered {'after' if self.db.stats()['tuples'] else 'before'} rows")

    def enforce(self, index, strategy, slack):
        """Allows the violations that there are, and `slack` more."""
        if not self.savepoints:
            allowed = self.state.count[self.formulas[index]] + slack
            self.register(index, strategy, enforce=True, allow=allowed or None)
            self.registered[-1].allowed = allowed
            self._begins("enforcement")

    def subscribe(self):
        """To the newest formula."""
        if self.registered and not self.savepoints and not self.registered[-1].subscription:
            newest, changes = self.registered[-1], []
            end = newest.query.subscribe(changes.append, witnesses=True)
            newest.subscription = Subscription(changes, end)

    def unsubscribe(self):
        for entry in self.registered:
            if entry.subscription and not self.savepoints:
                entry.subscription.end()
                entry.subscription = None

    def drop_oldest(self):
        if len(self.registered) > 1:
            self.registered.pop(0).query.drop()

    def change_plans(self):
        change_every_plan(self.db)

    def _begins(self, way):
        self.first_update.setdefault(way, self.updates)

    # Writes

    def write_unread(self, move):
        """No count is read, so the next write meets whatever this one has put off."""
        after = self.state.after[move]
        self._attempt(getattr(self.db, move.action), move.arguments, after, after is not self.state)

    def write(self, move):
        before = self.state
        self.write_unread(move)
        self._check_update(before)

    def write_many(self, moves, is_large=False):
        """Of one action and relation. A large batch repeats its rows until views are refilled."""
        before = after = self.state
        for move in moves:
            after = after.after[move]
        rows = [move.arguments[1:] for move in moves] * (LARGE_BATCH if is_large else 1)
        method = getattr(self.db, f"{moves[0].action}_many")
        self._attempt(method, (moves[0].arguments[0], rows), after)
        if self._check_update(before):
            self.tally["large batches" if is_large else "batches"] += 1

    def pin(self, move):
        if not self.savepoints:
            after = self.state.after[move]
            self.tally["moves of the clock"] += after is not self.state and bool(self.registered)
            self._attempt(move.apply, (self.db,), after)
            self._check_counts()

    def begin(self):
        transaction = self.db.transaction()
        transaction.__enter__()
        self.savepoints.append((transaction, self.state, list(self.registered)))

    def end(self, is_kept):
        if not self.savepoints:
            return
        transaction, before, registered = self.savepoints.pop()
        after, self.state = self.state if is_kept else before, before
        if not is_kept or self._is_refused(after):
            self.registered = registered
        self._attempt(transaction.__exit__, (None if is_kept else Undo, None, None), after)
        self._check_counts()
        self.tally["commits of transactions" if is_kept else "rollbacks"] += 1

    def _is_refused(self, state):
        for entry in self.registered:
            if entry.allowed is not None and state.count[entry.formula] > entry.allowed:
                return not self.savepoints
        return False

    def _attempt(self, call, arguments, after, result=None):
        """The call is to lead to this state, unless an enforced constraint forbids that."""
        try:
            returned = call(*arguments)
        except fologic.ConstraintViolation:
            expect("refused", True, self._is_refused(after))
            self.tally["refused commits"] += 1
        else:
            expect("refused", False, self._is_refused(after))
            if result is not None:
                expect("the write's result", returned, result)
            self.state = after
        if not self.savepoints:
            before, self.committed = self.committed, self.state
            for entry in self.registered:
                if entry.subscription:
                    self._check_subscriber(entry, before)

    # Checks

    def _check_counts(self):
        counts = self.state.count
        for entry in self.registered:
            expect("count", entry.query.count, counts[entry.formula])

    def _check_update(self, before):
        """True if it was a checked update."""
        self._check_counts()
        if self.state is before or not self.registered:
            return False
        self.updates += 1
        formula = self.registered[0].formula
        self.telling += self.state.count[formula] != before.count[formula]
        return True

    def _check_subscriber(self, entry, before):
        """Each change is exactly the difference, so what it accumulates is the answer."""
        changes = entry.subscription.changes
        (variables, old), (_, new) = before.answer[entry.formula], self.state.answer[entry.formula]
        counts = [(change.previous_count, change.count) for change in changes]
        expect("counts heard", counts, [(len(old), len(new))] * (old != new))
        if changes:
            change = changes.pop()
            expect_rows("added", change.added, variables, new - old)
            expect_rows("removed", change.removed, variables, old - new)
            self.tally["changes heard by subscribers"] += 1

    def inspect(self):
        for entry in self.registered:
            variables, expected = self.state.answer[entry.formula]
            expect("holds", entry.query.holds, bool(expected))
            expect_rows("witnesses", entry.query.witnesses(), variables, expected)
            self.tally["lists of witnesses"] += 1

    def ask(self):
        for formula in self.formulas:
            if formula.kind != "require":
                variables, expected = self.state.answer[formula]
                answer = self.db.ask(formula.text, limit=None, params=formula.params)
                expect("count of ask", answer.count, len(expected))
                expect_rows("ask", answer.sample, variables, expected)
                self.tally["answers of ask"] += 1

    def audit(self):
        self.db._engine.session.kernel.audit()
        self.tally["audits of the kernel"] += 1

    def audit_views(self):
        audit(self.db)
        self.tally["audits of every view"] += 1
