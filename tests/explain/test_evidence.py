"""The rows that are shown for a witness."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.brute import Model
from support.formulas import declare_schema, formulas, updates

import fologic
from fologic.explain.evidence import Evidence, evidence

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")


def evidence_of(db, query):
    witness = query.witness()
    with db._engine.session:
        return evidence(db._engine, query._entry.answers.translation, witness)


@pytest.mark.parametrize(
    ("text", "rows", "missing"),
    [
        ("T(a: x, b: 2) and not P(x)", ["T(a: 1, b: 2, c: null)"], ["P(1)"]),
        ("exists y. S(y, x) and Q(y) and x < 5", ["S(7, 1)", "Q(7)"], []),
        (
            "T(x, _, _) and not exists y. E(x, y) and y > x",
            ["T(1, 2, null)"],
            ["exists y. E(1, y) and y > 1"],
        ),
        ("T(x, _, _) and at least 2 y. F(x, y)", ["T(1, 2, null)", "F(1, 3)", "F(1, 4)"], []),
        ("T(x, _, _) and (P(x) or S(x, 7))", ["T(1, 2, null)", "S(1, 7)"], []),
    ],
)
def test_rows_and_missing_rows(text, rows, missing):
    db = declare_schema(fologic.Database())
    db.execute("+T(1, 2, null)\n+S(1, 7)\n+Q(7)\n+F(1, 3)\n+F(1, 4)")
    found = evidence_of(db, db.register(text))
    assert Evidence(sorted(found.rows), found.missing) == Evidence(sorted(rows), missing)


@settings(max_examples=60)
@given(formulas(), st.data())
def test_what_is_shown_is_there_and_what_is_missing_is_not(text, data):
    db, model = declare_schema(fologic.Database()), declare_schema(Model())
    for update in data.draw(updates(text)):
        update.apply(db), update.apply(model)
    if (query := db.register(text)).holds:
        found = evidence_of(db, query)
        assert all(model.answers(row)[1] for row in found.rows)
        assert not any(model.answers(row)[1] for row in found.missing if "." not in row)
