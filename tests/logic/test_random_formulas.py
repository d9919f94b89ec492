"""Random formulas agree with brute force after every random update."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.agreement import as_rows, assert_agrees
from support.audit import audit
from support.brute import Model
from support.formulas import declare_schema, existential_formulas, formulas, updates

import fologic

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")


def follow(text, data, strategy, kind="query"):
    db, model = declare_schema(fologic.Database(strategy=strategy)), declare_schema(Model())
    baseline = db.stats()["views"]

    def register():
        return db.require(text).violations if kind == "require" else db.register(text)

    queries, uncounted = [register()], register()
    steps = data.draw(updates(text))
    for i, update in enumerate(steps):
        assert update.apply(db) == update.apply(model)
        if i == len(steps) // 2:
            queries.append(register())
        assert_agrees(queries[-1], model, kind)
        assert uncounted.holds == queries[0].holds == queries[-1].holds
    audit(db)

    for query in *queries, uncounted:
        query.drop()
    assert db.stats()["views"] == baseline
    assert_agrees(register(), model, kind)  # with every view filled from the stored rows
    audit(db)


@given(existential_formulas(), st.data())
def test_existential_formulas(strategy, text, data):
    follow(text, data, strategy)


@given(formulas(), st.sampled_from(["query", "require"]), st.data())
def test_the_whole_language(strategy, text, kind, data):
    follow(text, data, strategy, kind)


@given(formulas(), st.data())
def test_ask_agrees_and_leaves_nothing_behind(strategy, text, data):
    db, model = declare_schema(fologic.Database(strategy=strategy)), declare_schema(Model())
    for update in data.draw(updates(text)):
        update.apply(db), update.apply(model)
    before = db.stats()
    answer = db.ask(text, limit=None)
    variables, expected = model.answers(text)
    assert (answer.count, answer.holds) == (len(expected), bool(expected))
    assert as_rows(answer.sample, variables) == sorted(expected)
    assert [db.stats()[name] - before[name] for name in ("views", "view_rows", "values")] == [
        0,
        0,
        0,
    ]
