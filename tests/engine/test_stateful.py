"""All the operations of a Database, mixed at random, against the brute-force model."""

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from support.agreement import as_rows, assert_agrees
from support.audit import audit
from support.brute import Model
from support.formulas import declare_schema, formulas, updates
from support.joins import change_every_plan

import fologic

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")

strategies = st.sampled_from(["auto", "auto", "direct", "augmented"])


class Abort(Exception):
    pass


class Machine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.db, self.model = declare_schema(fologic.Database()), declare_schema(Model())
        self.queries = {}  # each with its kind
        self.heard = {}  # by query: the witnesses, as its subscriber has been told of them
        self.savepoints = []

    def pick(self, data):
        return data.draw(st.sampled_from(list(self.queries)))

    @precondition(lambda self: len(self.queries) < 4)
    @rule(
        text=formulas(), kind=st.sampled_from(["query", "forbid", "require"]), strategy=strategies
    )
    def register(self, text, kind, strategy):
        made = getattr(self.db, kind.replace("query", "register"))(text, strategy=strategy)
        self.queries[getattr(made, "violations", made)] = kind

    @precondition(lambda self: self.queries)
    @rule(data=st.data())
    def drop(self, data):
        (query := self.pick(data)).drop()
        del self.queries[query]

    @precondition(lambda self: self.queries and not self.savepoints)
    @rule(data=st.data())
    def subscribe(self, data):
        def hear(change):
            rows.symmetric_difference_update(
                as_rows(change.added + change.removed, query.variables)
            )

        query = self.pick(data)
        rows = self.heard[query] = set(as_rows(query.witnesses(), query.variables))
        query.subscribe(hear, witnesses=True)

    @rule(data=st.data(), in_bulk=st.booleans())
    def write(self, data, in_bulk):
        text = " ".join(query.formula for query in self.queries)
        with self.db.transaction():
            if in_bulk:
                session = self.db._engine.session
                session.stir(session.core.suspend(session.core.stored))
            for update in data.draw(updates(text, max_size=12)):
                assert update.apply(self.db) == update.apply(self.model)

    @rule(text=formulas())
    def ask(self, text):
        assert self.db.ask(text).count == len(self.model.answers(text)[1])

    @rule()
    def change_every_plan(self):
        change_every_plan(self.db)

    @rule()
    def begin(self):
        transaction = self.db.transaction()
        transaction.__enter__()
        self.savepoints.append((transaction, self.model.copy(), dict(self.queries)))

    @precondition(lambda self: self.savepoints)
    @rule(commit=st.booleans())
    def end(self, commit):
        transaction, model, queries = self.savepoints.pop()
        transaction.__exit__(None if commit else Abort, None, None)
        if not commit:
            self.model, self.queries = model, queries

    @invariant()
    def agrees(self):
        for query, kind in self.queries.items():
            assert_agrees(query, self.model, kind)
            if query in self.heard and not self.savepoints:
                assert self.heard[query] == self.model.answers(query.formula, kind)[1]

    def teardown(self):
        while self.savepoints:
            self.end(commit=True)
        audit(self.db)


TestMachine = Machine.TestCase
TestMachine.settings = settings(max_examples=settings().max_examples // 3, stateful_step_count=25)
