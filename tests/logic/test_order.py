"""Random formulas that compare across rows, or with the clock, agree with brute force."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.agreement import as_rows, assert_agrees, assert_agrees_before_rollback, assert_heard
from support.audit import audit
from support.brute import Model
from support.formulas import declare_schema
from support.ordered import MOMENTS, SHAPES, ordered_formulas, ordered_updates

import fologic

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")
few = settings(max_examples=settings().max_examples // 5)


def both(strategy):
    return declare_schema(fologic.Database(strategy=strategy)), declare_schema(Model())


def follow(strategy, text, data, has_clock=False):
    """A subscriber's copy, the count and the witnesses, through commits and rollbacks."""
    db, model = both(strategy)
    steps = data.draw(ordered_updates(text))
    if has_clock:
        db.now = model.now = MOMENTS[1]
    for update in steps[: (stored := data.draw(st.sampled_from([0, 3, 8])))]:
        update.apply(db), update.apply(model)
    steps, query, changes = steps[stored:], db.register(text), []
    copy = set(as_rows(query.witnesses(), query.variables))
    query.subscribe(changes.append, witnesses=True)

    def check():
        nonlocal copy
        _, expected = model.answers(text)
        assert_heard(changes, query.variables, copy, expected)
        assert as_rows(query.witnesses(), query.variables) == sorted(expected)
        assert query.count == len(expected)
        copy = expected
        changes.clear()

    while steps:
        size = data.draw(st.sampled_from([1, 1, 2, 5]))
        batch, steps = steps[:size], steps[size:]
        if data.draw(st.sampled_from([False, False, True])):
            assert_agrees_before_rollback(db, query, model, batch + steps[-2:])
            assert not changes
        with db.transaction():
            for update in batch:
                assert update.apply(db) == update.apply(model)
        check()
        if has_clock:
            db.now = model.now = data.draw(st.sampled_from(MOMENTS))
            check()
    audit(db)


@pytest.mark.parametrize("shape", SHAPES)
@few
@given(data=st.data())
def test_a_subscriber_keeps_a_true_copy(strategy, shape, data):
    follow(strategy, data.draw(ordered_formulas(shape)), data)


@settings(max_examples=settings().max_examples // 2)
@given(ordered_formulas("deadline", clock=True) | ordered_formulas(clock=True), st.data())
def test_the_clock_moves_both_ways(strategy, text, data):
    follow(strategy, text, data, has_clock=True)


@settings(max_examples=settings().max_examples // 2)
@given(ordered_formulas(), st.data())
def test_counting_alone_then_asking_then_registering_late(strategy, text, data):
    db, model = both(strategy)
    baseline, early = db.stats()["views"], db.register(text)
    for update in data.draw(ordered_updates(text)):
        update.apply(db), update.apply(model)
        assert early.count == len(model.answers(text)[1])
    audit(db)
    early.drop()
    answer, (variables, expected) = db.ask(text, limit=None), model.answers(text)
    assert as_rows(answer.sample, variables) == sorted(expected)
    assert db.stats()["views"] == baseline
    assert_agrees(db.register(text), model)
    audit(db)


@few
@given(data=st.data())
def test_the_extreme_of_another_column(strategy, data):
    function = data.draw(st.sampled_from(["min", "max"]))
    within = data.draw(st.sampled_from(["b < a", "a <= b", "a - 2 < b and b <= a"]))
    follow(strategy, f"T(k, a, _) and m = {function}(c for T(k, b, c) and {within})", data)
