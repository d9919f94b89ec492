"""Asking again, and selecting witnesses: the answers, the warnings, and the work."""

import re
import warnings
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.agreement import Undo, as_rows
from support.audit import audit
from support.brute import Model, normal
from support.examples import fewer
from support.formulas import declare_schema, formulas, updates

import fologic
from fologic.engine.questions import MAX_QUESTIONS

VALUES = st.sampled_from([1, 2, 3] * 4 + [2.0, Decimal("2.5"), 77, "a", True, date(2024, 1, 31)])
quietly = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")


@st.composite
def anchored_formulas(draw):
    """A random formula, with a parameter in place of some variable, and of some constants."""
    text = draw(formulas())
    bound = " ".join(re.findall(r"(?:exists|forall|least|most|exactly)[^.]*\.", text))
    if free := [name for name in "xyz" if name not in re.findall(r"\w+", bound)]:
        name = draw(st.sampled_from(free))
        tie = draw(st.sampled_from([None, None, "{} = $p", "{} in $many", "{} in (1, $p)"]))
        text = f"({text}) and {tie.format(name)}" if tie else re.sub(rf"\b{name}\b", "$p", text)
    return re.sub(r"(?<=[(,:] )2(?=[,)])|(?<=[=<>] )2(?![.\d])", "$q", text)


def some_params(data):
    maybe_null = st.one_of(VALUES, VALUES, VALUES, st.none())
    many = st.lists(VALUES, max_size=3)
    return {"p": data.draw(VALUES), "q": data.draw(maybe_null), "many": data.draw(many)}


def outcome(action):
    """The number of witnesses, or else the error; and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = len(action())
        except fologic.FologicError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


def by_views(db, text, params):
    with suppress(Undo), db.transaction():
        witnesses = list(db.register(text, params=params).witnesses())
        raise Undo
    return witnesses


def live_through(steps, db, model, check):
    """Check between updates, inside a transaction, and after its rollback."""
    for start in range(0, len(steps), 10):
        for update in steps[start : start + 7]:
            update.apply(db), update.apply(model)
        check(model)
        with suppress(Undo), db.transaction():
            draft = model.copy()
            for update in steps[start + 7 : start + 10]:
                update.apply(db), update.apply(draft)
            check(draft)
            raise Undo
        check(model)
    audit(db)


@quietly
@fewer
@given(anchored_formulas(), st.data())
def test_repeated_asks_agree_with_brute_force(strategy, text, data):
    db, model = declare_schema(fologic.Database(strategy=strategy)), declare_schema(Model())

    def check(model):
        params, before = some_params(data), db.stats()
        for limit in None, 1:
            try:
                answer = db.ask(text, limit, params=params)
            except fologic.FormulaError:
                assert params["q"] is None
                continue
            variables, expected = model.answers(text, params=params)
            assert (answer.variables, answer.count) == (variables, len(expected))
            rows = as_rows(answer.sample, variables)
            assert rows == sorted(expected) if limit is None else set(rows) <= set(expected)
            assert len(rows) == len(list(expected)[:limit])
        assert all(db.stats()[name] == before[name] for name in ("views", "values"))

    live_through(data.draw(updates(text, max_size=30)), db, model, check)


@fewer
@given(anchored_formulas(), st.data())
def test_repeated_asks_warn_and_refuse_as_registering_does(text, data):
    with warnings.catch_warnings(action="ignore"):
        db = declare_schema(fologic.Database())
    for i, update in enumerate(data.draw(updates(text, max_size=20))):
        with warnings.catch_warnings(action="ignore"):
            update.apply(db)
        for params in [some_params(data) for _ in range(2 * (i % 4 == 3))]:
            asked = outcome(lambda params=params: db.ask(text, None, params=params).sample)
            assert asked == outcome(lambda params=params: by_views(db, text, params))


@quietly
@fewer
@given(formulas(), st.sampled_from(["query", "require"]), st.data())
def test_selected_witnesses_agree_with_brute_force(strategy, text, kind, data):
    db, model = declare_schema(fologic.Database(strategy=strategy)), declare_schema(Model())
    query = db.require(text).violations if kind == "require" else db.register(text)

    def check(model):
        variables, expected = model.answers(text, kind)
        names = data.draw(st.permutations(variables))[: data.draw(st.sampled_from([1, 1, 2]))]
        where = {name: data.draw(VALUES) for name in names}
        wanted = {variables.index(name): normal(value) for name, value in where.items()}
        rows = [row for row in expected if all(row[i] == v for i, v in wanted.items())]
        assert as_rows(query.witnesses(where=where), variables) == sorted(rows)

    live_through(data.draw(updates(text, max_size=30)), db, model, check)


def shop(orders, **options):
    """Each customer has five orders, and each order one item."""
    db = fologic.Database(**options)
    db.declare("Customer", ["id", "name"], key="id")
    db.declare("Order", ["id", "customer", "state", "note"], key="id")
    db.declare("Item", ["order", "state"])
    db.insert_many("Customer", [(c, f"c{c}") for c in range(orders // 5)])
    db.insert_many("Order", [(o, o // 5, "open", o % 2 or None) for o in range(orders)])
    db.insert_many("Item", [(o, "late") for o in range(orders)])
    db.define("Buyer(o, n) := Order(id: o, customer: c) and Customer(c, n)")
    return db


def settled_work(db, action):
    """Of one call, after enough others to have paid for the indexes."""
    for k in range(20):
        action(k)
    before = db.stats()["work"]
    action(33)
    return db.stats()["work"] - before


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("Order(id: $k, customer: c) and Customer(id: c, name: n)", 1),
        ("Order(id: o, customer: $k)", 5),
        ("Order(id: o, customer: $k, note: null)", 2),
        ("Order(id: o, customer: c, state: 'open') and c = $k", 5),
        ("Item(o, 'late') and Order(id: o, customer: $k)", 5),
        ("Order(id: o, customer: $k) and not Item(o, 'lost') and o * 2 > $k", 5),
        ("Order(id: o, customer: $k) or Order(id: o, customer: 150)", 10),
        ("Customer(c, n) and c in (150, $k) and n like 'c%'", 2),
        ("Customer($k, n) and not exists o. Order(id: o, customer: $k) and not Item(o, _)", 1),
        ("Customer($k, n) and exactly 5 o. Buyer(o, n)", 1),
    ],
)
@pytest.mark.parametrize("is_written", [False, True])
def test_the_work_of_an_ask_does_not_grow_with_the_data(text, count, is_written):
    for db in shop(1000), shop(10_000):

        def ask(k, db=db):
            return db.ask(text.replace("$k", str(k)) if is_written else text, params={"k": k})

        assert settled_work(db, ask) < 120
        assert ask(33).count == count and db.stats()["views"] == 0
        audit(db)


def test_the_work_of_a_selection_does_not_grow_with_the_data():
    for db in shop(1000), shop(10_000):
        query = db.register("Order(id: o, customer: c) and Customer(c, n)")

        def select(k, query=query):
            assert len(list(query.witnesses(where={"n": f"c{k}"}))) == 5

        assert settled_work(db, select) < 50


def test_a_hub_is_counted_and_not_enumerated():
    db, n = fologic.Database(), 3000
    db.declare("E", 2)
    db.insert_many("E", [(0, i) for i in range(n)])
    for _ in range(3):
        before = db.stats()["work"]
        assert db.ask("E($h, a) and E($h, b) and E($h, c)", params={"h": 0}).count == n**3
        assert db.stats()["work"] - before < 100 * n and db.stats()["views"] == 0


def test_an_index_is_built_once_it_has_paid_and_goes_when_it_is_idle():
    db = shop(2000)
    sizes = [db.stats()["bytes"]]
    for k in range(8):
        db.ask("Item(o, $s)", params={"s": f"s{k}"})
        sizes.append(db.stats()["bytes"])
    assert sizes[0] == sizes[2] < sizes[-2] == sizes[-1]
    for _ in range(20_000):
        db.insert("Item", 1, "lost"), db.delete("Item", 1, "lost")
    assert db.stats()["bytes"] < sizes[-1]


def test_indexes_keep_to_the_memory_limit():
    limit = shop(5000).stats()["bytes"] * 3 // 2
    db = shop(5000, memory_limit=limit)
    before = db.stats()["bytes"]
    for k in range(30):
        assert db.ask("Order(id: o, customer: $c)", params={"c": k}).count == 5
    assert db.stats()["bytes"] == before


def test_indexes_give_way_to_views():
    db, text = shop(5000), "Order(id: o, customer: c) and Order(id: p, customer: c)"
    kernel, bare = db._engine.session.kernel, db.stats()["bytes"]
    for k in range(10):
        db.ask("Order(id: o, note: $k)", params={"k": k})
        db.ask("Order(id: o, state: $k)", params={"k": str(k)})
    kernel.memory_limit = db.stats()["bytes"]
    assert kernel.memory_limit > bare
    with suppress(fologic.LimitError):
        assert db.ask(text).count == 25_000
    assert db.stats()["bytes"] <= bare


@pytest.mark.parametrize("change", ["insert", "register"])
def test_an_index_for_searches_never_makes_a_change_fail(change):
    db = fologic.Database()
    db.declare("Wide", 3), db.declare("Small", 1)
    db.insert_many("Wide", [(i, i % 1000, i % 50) for i in range(20_000)])
    bare = db.stats()["bytes"]
    for k in range(10):
        db.ask("Wide(i, $k, j)", params={"k": k})
    db._engine.session.kernel.memory_limit = db.stats()["bytes"]
    assert db.stats()["bytes"] > bare + 100_000
    if change == "insert":
        assert db.insert("Small", 1)
    else:
        assert db.register("Wide(_, _, j)").count == 50


@pytest.mark.parametrize("text", ["Order(id: o, customer: $k) and Item(o, s)", "Buyer(o, 'c3')"])
def test_any_allocation_may_fail(text):
    db = shop(200)
    for fuse in range(60):
        db._engine.session.kernel.fuse = fuse % 12
        with suppress(fologic.LimitError):
            assert db.ask(text, params={"k": fuse % 40}).count == 5
        db._engine.session.kernel.fuse = -1
    audit(db)


def test_only_so_many_questions_are_kept():
    db = shop(10)
    for k in range(MAX_QUESTIONS + 1):
        db.ask(f"Customer({k}, n)")
        db.ask("Customer(0, n)")
    known = db._engine.questions.rule
    assert known("Customer(0, n)") and known("Customer(2, n)") and not known("Customer(1, n)")


def test_a_question_does_not_outlive_what_it_reads():
    db = shop(10)
    assert db.ask("Buyer(7, n)").sample == db.ask("Buyer(7, n)").sample == [{"n": "c1"}]
    with suppress(Undo), db.transaction():
        db.execute("drop Buyer")
        with pytest.raises(fologic.SchemaError):
            db.ask("Buyer(7, n)")
        db.execute("relation Buyer(o, n)\n+Buyer(7, 'new')\nrelation New(a)")
        assert db.ask("Buyer(7, n)").sample == db.ask("Buyer(7, n)").sample == [{"n": "new"}]
        assert not db.ask("New(1)")
        raise Undo
    assert db.ask("Buyer(7, n)").sample == [{"n": "c1"}]
    with pytest.raises(fologic.SchemaError):
        db.ask("New(1)")
    db.close()
    with pytest.raises(fologic.FologicError, match="closed"):
        db.ask("Buyer(7, n)")


@quietly
def test_a_definition_does_not_range_over_its_readers_values():
    db = shop(10)
    db.define("Stranger(c) := not Customer(id: c)")
    assert [db.ask("Stranger($c)", params={"c": c}).holds for c in (7, 77)] == [True, False]


def test_values_have_the_types_of_their_columns():
    db = fologic.Database()
    db.declare("Sale", ["id", "price", "day"])
    db.insert("Sale", 2, 2.0, date(2024, 1, 31))
    db.insert("Sale", 3, 2.5, None)
    db.declare("Log", ["at"])
    db.insert("Log", datetime(2024, 1, 31))
    query = db.register("Sale(i, p, _)")
    for _ in range(2):
        assert repr(db.ask("Sale($i, p, _)", params={"i": 2}).sample) == "[{'p': 2.0}]"
        assert repr(list(query.witnesses(where={"p": 2}))) == "[{'i': 2, 'p': 2.0}]"
        found = db.ask("Log(t) and t = $t", params={"t": date(2024, 1, 31)})
        assert found.sample == [{"t": datetime(2024, 1, 31)}]


def test_a_known_question_still_warns_and_refuses():
    db, text = shop(10), "Customer($a, x) and Customer($b, y) and x != y"
    for _ in range(2):
        assert db.ask(text, params={"a": 0, "b": 1})
        with pytest.warns(fologic.FologicWarning, match="can never match"):
            db.ask(text, params={"a": 1, "b": 1})
        with pytest.warns(fologic.FologicWarning, match="can never equal"):
            db.ask(text, params={"a": "0", "b": 1})
        for params in {"a": 0}, {"a": 0, "b": [1]}, {"a": 0, "b": object()}, None, [0, 1]:
            with pytest.raises(fologic.FologicError):
                db.ask(text, params=params)
    db.ask("Customer($a, x)", params={"a": 0})
    db.insert("Customer", 9, None)
    with pytest.warns(fologic.FologicWarning, match="skips the rows"):
        db.ask("Customer($a, x)", params={"a": 0})


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"nam": "c1"}, "did you mean name"),
        ({"name": None}, "never null"),
        ({"name": ["c0", "c1"]}, "one call for each"),
        ({1: 1}, "must be text"),
        ("name", "must be a dict"),
    ],
)
def test_a_bad_selection_is_refused(where, message):
    with pytest.raises(fologic.FologicError, match=message):
        shop(10).register("Customer(c, name)").witnesses(where=where)


def test_a_selection_ends_at_a_write_or_a_drop():
    db = shop(10)
    query = db.register("Order(id: o, customer: c)")
    selected = query.witnesses(where={"c": 1})
    next(selected)
    db.delete("Order", id=7)
    with pytest.raises(fologic.FologicError, match="changed"):
        next(selected)
    query.drop()
    with pytest.raises(fologic.FologicError, match="dropped"):
        query.witnesses(where={"c": 1})


@pytest.mark.parametrize(
    "body", ["P(x) or x = 3", "E(x, 3)", "P(x) and not E(x, 3)", "P(x) and x > 1"]
)
@pytest.mark.parametrize(
    "text", ["D(1)", "D(2)", "D(4)", "not D(1)", "E(1, y) and not D(y)", "E(1, y) and D(y)"]
)
def test_a_constant_in_a_define_keeps_its_value(body, text):
    db, model = declare_schema(fologic.Database()), declare_schema(Model())
    for target in db, model:
        target.define(f"D(x) := {body}")
        for fact in ("P", 1), ("P", 2), ("E", 1, 2), ("E", 2, 3), ("E", 1, 4), ("E", 4, 1):
            target.insert(*fact)
    assert db.ask(text).count == len(model.answers(text)[1])
