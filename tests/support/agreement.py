"""Comparing the engine with the brute-force model."""

from support.brute import normal_row


def as_rows(witnesses, variables):
    """A sorted list, so that a repeated witness shows."""
    return sorted(normal_row(witness[name] for name in variables) for witness in witnesses)


def assert_agrees(query, model, kind="query", params=None):
    variables, expected = model.answers(query.formula, kind, params)
    assert query.variables == variables
    assert query.holds == bool(expected)
    assert query.count == len(expected)
    assert as_rows(query.witnesses(), variables) == sorted(expected)
