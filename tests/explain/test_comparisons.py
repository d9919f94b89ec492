"""What `explain` says of comparisons across atoms, and that the counted work agrees."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.formulas import declare_schema
from support.graphs import work_per_update
from support.ordered import ordered_formulas, ordered_updates

import fologic
from fologic.explain.evidence import evidence

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

BOTH, PAIRS = "E(k, a) and F(k, b)", "tested on every pair"
WINDOW = "E(k, a) and count(F(k, b) and a - 5 < b and b <= a) > 3"


def explained(text):
    db = declare_schema(fologic.Database())
    db.execute("define Before(k, a, b) := E(k, a) and F(k, b) and a < b")
    return db.register(text).explain()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{BOTH} and a < b", "V1: a < b: added up by ranges"),
        (f"{BOTH} and a + 1 < b", "computed   value = a + 1\n"),
        (f"{BOTH} and b = a + 1", "solved"),
        (f"{BOTH} and a * b < 4", PAIRS),
        (f"{BOTH} and (a + 1 < b or b + 2 < a)", PAIRS),
        ("E(k, a) and not exists b. F(k, b) and a * b < 4", PAIRS),
        ("S(k, a) and S(k, b) and a < b", PAIRS),
        ("E(a, b) and E(b, c) and E(c, d) and E(d, a) and a < c", PAIRS),
        ("E(k, a) and K(k, m) and a < m", "tested on the few rows"),
        ("T(k, a, b) and T(k, c, d) and a < d and c < b", "prunes a range"),
        ("E(k, a) and not exists b. F(k, b) and a < b", "some of F(a, *) where b < *: read"),
        ("E(k, a) and p = max(b for F(k, b) and b < a)", "where * < c: read from the index as a"),
        ("E(k, a) and p = max(v for T(k, b, v) and b < a)", "whose range holds the changed one"),
        (WINDOW, "runs over a range"),
        ("Before(k, a, b) and P(a)", "a range that is run through"),
    ],
)
def test_each_way(text, words):
    shown = str(explanation := explained(text))
    assert "\nComparisons\n" in shown and words in shown and not explanation.covered
    assert (PAIRS in shown) == (words == PAIRS) and "_1" not in shown


def test_one_neighbour_for_each_key_is_covered_but_logarithmic():
    explanation = explained("K(k, m) and r = min(a for E(k, a) and a <= m)")
    assert explanation.covered and "takes logarithmic time" in str(explanation)


@pytest.mark.parametrize("text", [f"{BOTH} and a != b", f"{BOTH} and k < a and b < 3"])
def test_no_section_without_a_comparison_across_atoms(text):
    assert "Comparisons" not in str(explained(text))


@pytest.mark.parametrize(
    "text",
    [
        *(f"{BOTH} and {test}" for test in ("a < b", "b - a > 5", "a * b < 4")),
        f"{BOTH} and (a + 1 < b or b + 2 < a)",
        "E(k, a) and not exists b. F(k, b) and a < b",
        WINDOW,
    ],
)
def test_work_grows_with_the_group_only_where_pairs_are_said_to_be_tested(text):
    def work(n):
        db = declare_schema(fologic.Database())
        for relation in "EF":
            db.insert_many(relation, [(1, 2 * i) for i in range(n)])
        query = db.register(text)
        assert query.count >= 0
        return sum(work_per_update(db, [(1, n + 1)] * 4, relation) for relation in "EF")

    assert (work(800) > 5 * work(40)) == (PAIRS in str(explained(text)))


@settings(max_examples=40)
@given(ordered_formulas(), st.sampled_from(["auto", "direct", "augmented"]), st.data())
def test_any_ordered_formula_has_an_explanation_and_evidence(text, strategy, data):
    db = declare_schema(fologic.Database())
    for update in data.draw(ordered_updates(text)):
        update.apply(db)
    explanation = (query := db.register(text, strategy=strategy)).explain()
    assert not (explanation.covered and "log n for each match" in str(explanation))
    if query.holds:
        witness = query.witness()
        with db._engine.session:
            evidence(db._engine, query._entry.answers.translation, witness)
