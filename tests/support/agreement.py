"""Comparing the engine with the brute-force model."""

from contextlib import suppress

from support.brute import normal_row


class Undo(Exception):
    """Raised to roll a transaction back."""


def as_rows(witnesses, variables):
    """A sorted list, so that a repeated witness shows."""
    return sorted(normal_row(witness[name] for name in variables) for witness in witnesses)


def assert_agrees(query, model, kind="query", params=None):
    variables, expected = model.answers(query.formula, kind, params)
    assert query.variables == variables
    assert query.holds == bool(expected)
    assert query.count == len(expected)
    assert as_rows(query.witnesses(), variables) == sorted(expected)


def assert_agrees_before_rollback(db, query, model, updates):
    """Tries the updates in a transaction, which leaves the database and the model as they were."""
    with suppress(Undo), db.transaction():
        draft = model.copy()
        for update in updates:
            update.apply(db), update.apply(draft)
        assert_agrees(query, draft)
        raise Undo


def assert_heard(changes, variables, before, after):
    """The changes of one commit lead from the one set of rows to the other."""
    added = [witness for change in changes for witness in change.added]
    removed = [witness for change in changes for witness in change.removed]
    assert as_rows(added, variables) == sorted(after - before)
    assert as_rows(removed, variables) == sorted(before - after)
    assert [change.count for change in changes] == [len(after)] * (after != before)
