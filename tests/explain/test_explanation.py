"""What `explain` says of a formula."""

import shutil
import subprocess

import pytest
from hypothesis import given
from support.formulas import declare_schema, formulas

import fologic

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")


@pytest.fixture
def db():
    return declare_schema(fologic.Database())


def test_every_stage_is_shown(db):
    db.insert_many("S", [(1, 2), (2, 3), (3, 1), (3, 4)])
    db.register("S(a, b) and S(b, c) and S(c, a)", "triangle")
    text = str(db.register("S(x, y) and S(y, z) and not (S(x, z) or x = z)").explain())
    for part in (
        "1. S(x, y) and S(y, z) and not S(x, z) and x != z",
        "absent     S(x, z)",
        "distinct   x != z",
        "= 6; direct plan, chosen automatically; shared with triangle",
        "(a) = sum(b: S(a, b)); 4 rows",
    ):
        assert part in text


@pytest.mark.parametrize(
    ("text", "covered", "words"),
    [
        ("E(x, y) and E(y, z) and not F(x, z)", True, "sparse data"),
        ("P(x) and not exists y. E(x, y)", True, "constant time"),
        ("P(x) and at most 3 y. Near(x, y)", True, "constant time"),
        ("exists y. E(x, y) and F(y, z)", False, "but not the count:\n  - it joins on y"),
        ("E(k, x) and F(k, y) and x < y", False, "x < y compares values of different atoms"),
        (
            "P(x) and not exists y. E(x, y) and Q(y)",
            False,
            "not exists y. E(x, y) and Q(y) is a nested",
        ),
        ("Hop(x, y) and P(x)", False, "Hop(x, y) reads a define that joins"),
    ],
)
def test_it_says_what_takes_a_formula_outside_the_bound(db, text, covered, words):
    explanation = db.register(text).explain()
    assert explanation.covered == covered and words in str(explanation)


@pytest.mark.parametrize(
    ("text", "strategy", "promises"),
    [
        ("E(x, y) and E(y, z) and E(z, x)", "auto", {"Listing costs"}),
        ("E(x, y) and E(y, z) and not F(x, z)", "auto", {"Listing costs", "dead ends"}),
        ("exists y. E(x, y) and F(y, z)", "auto", {"full match", "Listing costs"}),
        ("P(x) and not exists y. E(x, y) and Q(y)", "augmented", {"full match", "Listing costs"}),
        ("Hop(x, y) and P(x)", "auto", {"full match", "Listing costs"}),
        ("Hop(x, 1)", "auto", {"full match", "Listing costs"}),
        ("exists y. E(x, y) and F(y, z)", "direct", {"rows that it joins"}),
        ("exists k. E(k, x) and F(k, y) and x * y < 4", "auto", {"rows that it joins"}),
        (
            "P(k) and not exists x, y. E(k, x) and F(k, y) and x * y < 4",
            "auto",
            {"rows that it joins"},
        ),
        ("P(x) and Q(x)", "direct", {"outside it"}),
    ],
)
def test_it_says_what_depends_on_the_matches(db, text, strategy, promises):
    verdict = str(db.register(text, strategy=strategy).explain()).split("Update bound")[1]
    phrases = ["Listing costs", "dead ends", "full match", "rows that it joins", "outside it"]
    assert {phrase for phrase in phrases if phrase in verdict} == promises


@pytest.mark.parametrize(
    ("strategy", "plan"),
    [("auto", "direct plan, chosen automatically"), ("augmented", "augmented plan")],
)
def test_a_projection_is_one_view_with_its_plan(strategy, plan):
    db = fologic.Database(strategy=strategy)
    db.execute("relation R(a, b)\nrelation S(a, b)\ndefine Via(x, z) := R(x, y) and S(y, z)")
    db.insert_many("R", [(1, 2), (1, 3), (4, 3)])
    db.insert_many("S", [(2, 5), (3, 5), (3, 6)])
    text = str(db.register("Via(x, z)").explain())
    [line] = [line for line in text.splitlines() if line.startswith("  Via(")]
    assert line.endswith(f">= 1]; 4 rows; {plan}")


def test_the_direct_strategy_has_no_bound_for_hubs(db):
    explanation = db.register("E(x, y) and E(y, z) and E(z, x)", strategy="direct").explain()
    assert not explanation.covered and 'strategy="direct"' in str(explanation)


@given(formulas())
def test_any_formula_is_explained_without_building_anything(text):
    db = declare_schema(fologic.Database())
    query = db.register(text)
    views, explanation = db.stats()["views"], query.explain()
    assert explanation.covered != ("\n  - " in str(explanation))
    assert explanation.to_dot().startswith("digraph") and db.stats()["views"] == views


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_reads_the_drawing_whatever_the_names(db):
    db.declare('a"\\<b>&amp;', 3)
    dot = (
        db.register('`a"\\<b>&amp;`(x, y, z) and not E(x, z) and y != "\x1b\\"').explain().to_dot()
    )
    picture = subprocess.run(
        ["dot", "-Tsvg"], input=dot, text=True, capture_output=True, check=True
    )
    assert "a&quot;\\&lt;b&gt;&amp;amp;" in picture.stdout and "\x1b" not in dot


def test_variables_of_one_name_are_told_apart(db):
    text = str(db.register("S(x, y) and exists x. S(y, x)").explain())
    assert "1. exists x_2. S(x, y) and S(y, x_2)" in text
