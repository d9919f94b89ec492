"""Random formulas and updates, on shards and in the brute-force model."""

import re
from random import Random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support.agreement import as_rows, assert_agrees, assert_agrees_before_rollback, assert_heard
from support.brute import Model, normal_row
from support.formulas import (
    COLUMNS,
    COMPUTED_DEFINES,
    RICH_VALUES,
    computed_formulas,
    declare_schema,
    formulas,
    updates,
)
from support.ordered import MOMENTS, ordered_formulas, ordered_updates
from support.sharding import scratch

import fologic
from fologic import FologicError

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

STRATEGIES = st.sampled_from(["auto", "direct", "augmented"])
FOLDS = (
    *("count({})", "count(y for {})", "count(distinct y for {})", "sum(y for {})"),
    *("sum(y / 3 for {})", "sum(distinct y for {})", "avg(y for {})", "min(y for {})"),
    *("max(y for {})", "max(y / 3 for {})", "avg(distinct y for {})"),
)
GROUPED = ("E(x, y)", "T(x, y, _)", "K(y, x)", "S(x, y)", "Hop(x, y)", "E(x, z) and F(z, y)")
WHOLE = (
    *("P(y)", "E(_, y)", "E(y?, _)", "T(1, y, _)", "K(_, y)", "S(y, _)", "Near(_, y)"),
    *("E(z, y) and not F(y, _)", "E(z, _) and K(z, y)", "P(y) and y > avg(w for F(w, _))"),
    *("P(y) and count(E(y, _)) > 1", "Total(y, _)", "P(y) and Above(y)"),
)
USES = (
    *("n = {whole}", "{whole} > 2", "Q(x) and x <= {whole}", "not Q({whole})"),
    *("P(x) and n = {grouped}", "E(x, v) and {grouped} != v", "Q(x) and not {grouped} < {whole}"),
    *("Above(x) and n = {grouped}", "P(x) and not exists v. F(x, v) and v < {whole}"),
)


@st.composite
def divisible(draw):
    """Formulas with aggregates that shards may not refuse."""

    def fold(bodies):
        return draw(st.sampled_from(FOLDS)).format(draw(st.sampled_from(bodies)))

    return draw(st.sampled_from(USES)).format(whole=fold(WHOLE), grouped=fold(GROUPED))


def declared(target):
    declare_schema(target)
    for _, _, text in COMPUTED_DEFINES.values():
        target.define(text)
    target.define("Above(x) := P(x) and x >= avg(y for P(y))")
    return target


@st.composite
def cases(draw):
    """A formula, its updates, and whether it may be refused."""
    kind = draw(st.sampled_from([divisible, divisible, formulas, computed_formulas, None]))
    if not kind:
        text = draw(ordered_formulas(clock=True))
        return text, draw(ordered_updates(text)), True
    text = draw(kind())
    steps = draw(updates(text + "P(" * ("Above" in text), odd_values=RICH_VALUES))
    return text, [step for step in steps if step.relation], kind is not divisible


def register(db, text, strategy, may_refuse):
    try:
        return db.register(text, strategy=strategy)
    except FologicError as error:
        assert may_refuse and re.search("ranges over every value|cannot divide the", str(error))
        return None


def few(part):
    """Shrinking would take too long."""
    return settings(max_examples=settings().max_examples // part, phases=[Phase.generate])


@few(4)
@given(cases(), STRATEGIES)
def test_in_a_transaction(sharded, case, strategy):
    (text, steps, may_refuse), model = case, declared(Model())
    sharded.now = model.now = MOMENTS[1]
    with scratch(sharded) as db:
        declared(db)
        for update in steps[::2]:
            update.apply(db), update.apply(model)
        if (query := register(db, text, strategy, may_refuse)) is None:
            return
        assert_agrees(query, model)
        for update in steps[1::2]:
            update.apply(db), update.apply(model)
        assert_agrees(query, model)
        query.drop()
        assert sorted(map(normal_row, db.rows("K"))) == sorted(model.rows("K"))
        assert db.relations["S"].size == len(model.rows("S"))
    sharded.now = None


@pytest.fixture(scope="module")
def committing(ray):
    with fologic.ShardedDatabase(2) as db:
        yield declared(db)


@few(1)
@given(cases(), STRATEGIES, st.integers(0, 999))
def test_a_subscriber_hears_of_each_commit(committing, case, strategy, seed):
    random = Random(seed)
    (text, steps, may_refuse), db, model, changes = case, committing, declared(Model()), []
    db.now = model.now = MOMENTS[1]
    with db.transaction():
        for name in COLUMNS:
            db.delete_many(name, db.rows(name))
    if (query := register(db, text, strategy, may_refuse)) is None:
        return
    try:
        query.subscribe(changes.append, witnesses=True)
        known = model.answers(text)[1]
        while steps:
            size = random.choice([1, 4, 12])
            batch, steps = steps[:size], steps[size:]
            if random.random() < 0.2:
                assert_agrees_before_rollback(db, query, model, batch + steps[-2:])
            if "now" in text and random.random() < 0.5:
                db.now = model.now = random.choice(MOMENTS)
                assert_heard(changes, query.variables, known, known := model.answers(text)[1])
                changes.clear()
            with db.transaction():
                for update in batch:
                    update.apply(db), update.apply(model)
            assert_heard(changes, query.variables, known, known := model.answers(text)[1])
            changes.clear()
        assert query.count == len(known)
        assert as_rows(query.witnesses(), query.variables) == sorted(known)
    finally:
        query.drop()
