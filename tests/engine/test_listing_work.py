"""Listing a few witnesses costs the same on large hubs as on small ones.

Facts are written as `R(H,x)`. A digit stands for each member of a crowd that grows with the data,
so `R(H,1)` makes H a hub. A witness is written as its values, one character for each.
"""

import re
from typing import NamedTuple

import pytest
from support.graphs import pattern, toggle

import fologic

SMALL, LARGE, GROWTH = 400, 40_000, 2.5
LIMIT = 10


class Case(NamedTuple):
    rule: str
    data: str
    write: str  # the facts to toggle, in one transaction
    before: str = ""  # the whole answer
    after: str = ""
    define: str = ""


def rotations(cycle):
    return " ".join(cycle[i:] + cycle[:i] for i in range(len(cycle)))


def labellings(*cycles):
    return " ".join(rotations(way) for cycle in cycles for way in (cycle, cycle[::-1]))


def hubs(relation):
    """H and K, with their own leaves and a path of 2, 3 and 4 steps from K to H."""
    edges = "K1 2H Kx xH Ky yz zH Ku uv vw wH"
    return " ".join(f"{relation}({a},{b})" for a, b in edges.split())


TRIANGLE, SQUARE = pattern("triangle"), pattern("4-cycle") + " and a != c and b != d"
RST = "R(a, b) and S(b, c) and T(c, a)"
RST_HUBS = "S(K,1) T(2,H) S(K,x) T(x,H)"
SHORTCUT = "R(a, b) and S(b, c) and not T(a, c)"
DUTIES = 'exists r, s. Has(u, r) and Grants(r, "pay") and Has(u, s) and Grants(s, "approve")'
PAYS = 'Has(u, r) and Grants(r, "pay")'
STAFF = "Has(1,H) Has(2,K) Has(x,H) Has(x,K) Grants(K,approve)"

# fmt: off
CASES = {
    "triangle": Case(TRIANGLE, hubs("E"), "E(H,K)", after=labellings("HKx")),
    "4-cycle": Case(SQUARE, hubs("E"), "E(H,K)", after=labellings("HKyz")),
    "5-cycle": Case(
        pattern("5-cycle") + " and distinct(a, b, c, d, e)", hubs("E"), "E(H,K)",
        before=labellings("HxKyz"), after=labellings("HxKyz", "HKuvw")),
    "roles": Case(DUTIES, STAFF, "Grants(H,pay)", after="x"),
    "directed triangle": Case(
        pattern("triangle", "R"), hubs("R"), "R(H,K)", after=rotations("HKx")),
    "directed 4-cycle": Case(
        pattern("4-cycle", "R"), hubs("R"), "R(H,K)", after=rotations("HKyz")),
    "triangle of three relations": Case(RST, RST_HUBS, "R(H,K)", after="HKx"),
    "4-cycle of four relations": Case(
        "R(a, b) and S(b, c) and T(c, d) and U(d, a)",
        "S(K,1) T(1,3) T(4,2) U(2,H) S(K,x) T(x,y) U(y,H)", "R(H,K)", after="HKxy"),
    "cycle through a wide relation": Case(
        "Pays(a, b, t) and Owns(b, c) and Employs(c, a)",
        "Owns(K,1) Employs(2,H) Owns(K,x) Employs(x,H)", "Pays(H,K,t)", after="HKtx"),
    "either of two cycles": Case(
        "R(a, b) and S(b, c) and (T(c, a) or U(a, c))",
        f"{RST_HUBS} U(H,3) U(H,x) S(K,y) U(H,y)", "R(H,K)", after="HKx HKy"),
    "negated corner": Case(
        f"{RST} and not Off(c)", "S(K,1) T(1,H) Off(1) S(K,x) T(x,H)", "R(H,K)", after="HKx"),
    "negated hub": Case(
        f"{RST} and not Off(a)", f"{RST_HUBS} R(H,K) Off(H)", "Off(H)", after="HKx"),
    "all candidates excluded": Case(SHORTCUT, "S(K,1) T(H,1)", "R(H,K)"),
    "negated atom between hubs": Case(
        SHORTCUT, "R(H,1) S(2,K) R(H,x) S(x,K) T(H,K)", "T(H,K)", after="HxK"),
    "corner left out": Case(
        f"exists c. {RST}", f"{RST_HUBS} S(K,y) T(y,H)", "R(H,K)", after="HK"),
    "middle left out": Case(
        "exists b. On(a) and R(a, b) and S(b, c) and On(c)",
        "On(H) S(K,1) On(2) S(K,x) On(x) S(K,y) On(y) R(H,z) S(z,y)", "R(H,K)",
        before="Hy", after="Hx Hy"),
    "defined cycle": Case(
        "Closed(a, b) and not Off(a)", f"{RST_HUBS} Off(z)", "R(H,K)", after="HK",
        define=f"Closed(a, b) := {RST}"),
    "defined permission": Case(
        'Can(u, "pay") and Can(u, "approve")', STAFF, "Grants(H,pay)", after="x",
        define="Can(u, p) := Has(u, r) and Grants(r, p)"),
    "not exists over a path": Case(
        f"Cashier(u) and not exists r. {PAYS}",
        f"{STAFF} Cashier(x) Grants(H,pay)", "Grants(H,pay)", after="x"),
    "not exists over a cycle": Case(
        f"On(a) and not exists b, c. {RST}", f"{RST_HUBS} On(H) On(y)", "R(H,K)",
        before="H y", after="y"),
    "at least 2 over a path": Case(
        f"Cashier(u) and at least 2 r. {PAYS}",
        f"{STAFF} Cashier(x) Grants(K,pay)", "Grants(H,pay)", after="x"),
    "at least 2 over a cycle": Case(
        "R(a, b) and at least 2 c. S(b, c) and T(c, a)",
        f"{RST_HUBS} S(K,y) T(y,H)", "R(H,K)", after="HK"),
}

STOPPED, ORDERS = "Order(o, c) and Blocked(c)", "Order(1,H) Order(2,K) Order(x,y)"
FLOODS = {
    "one write": Case(STOPPED, ORDERS, "Blocked(H)", after="1H"),
    "one write between hubs": Case(RST, "S(K,1) T(1,H)", "R(H,K)", after="HK1"),
    "one negated write": Case("Order(o, c) and not Known(c)", "Order(1,H)", "Known(H)", "1H"),
    "one goes, then many come": Case(
        STOPPED, f"{ORDERS} Blocked(y)", "Blocked(y) Blocked(H)", before="xy", after="1H"),
    "many come, then one goes": Case(
        STOPPED, f"{ORDERS} Blocked(y)", "Blocked(H) Blocked(y)", before="xy", after="1H"),
    "many come and go, and one stays": Case(
        STOPPED, ORDERS, "Blocked(H) Blocked(y) Blocked(H)", after="xy"),
}
# fmt: on

each_strategy = pytest.mark.parametrize("strategy", ["auto", "augmented"])


def each(cases):
    return pytest.mark.parametrize("case", cases.values(), ids=list(cases))


def parsed(facts):
    return [(name, tuple(row.split(","))) for name, row in re.findall(r"(\w+)\((.*?)\)", facts)]


def is_crowded(row):
    return any(map(str.isdigit, row))


def expanded(row, crowd):
    if not is_crowded(row):
        return [tuple(row)]
    columns = [[f"{v}.{i}" for i in range(crowd)] if v.isdigit() else [v] * crowd for v in row]
    return list(zip(*columns, strict=True))


def values(witnesses):
    return [tuple(witness.values()) for witness in witnesses]


class Scene:
    """A case with about n rows, in a database that is still empty."""

    def __init__(self, case, n, strategy):
        self.db, self.writes = fologic.Database(strategy=strategy), parsed(case.write)
        facts = parsed(case.data)
        crowd = n // sum(is_crowded(row) for _, row in facts)
        self.batches = [(name, expanded(row, crowd)) for name, row in facts]
        self.answers = [
            {witness for word in answer.split() for witness in expanded(word, crowd)}
            for answer in (case.before, case.after)
        ]
        for name, arity in {name: len(row) for name, row in facts + self.writes}.items():
            self.db.declare(name, arity, symmetric=name == "E")
        if case.define:
            self.db.define(case.define)

    def load(self):
        for name, rows in self.batches:
            self.db.insert_many(name, rows)
        return self

    def grow(self):
        """Row by row, with all hubs growing in step."""
        turns = [(i, name, row) for name, rows in self.batches for i, row in enumerate(rows)]
        for _, name, row in sorted(turns, key=lambda turn: turn[0]):
            self.db.insert(name, *row)

    def flip(self):
        """Make the case's writes, or undo them. Returns the answer as it should then be."""
        with self.db.transaction():
            for name, row in self.writes:
                toggle(self.db, *row, relation=name)
        self.answers.reverse()
        return self.answers[0]


def steady_work(db, step):
    """The work of some steps, after two that may build what the others use."""
    step(), step()
    before = db.stats()["work"]
    for _ in range(6):
        step()
    return db.stats()["work"] - before


def assert_flat(work):
    small, large = work(SMALL), work(LARGE)
    assert large <= GROWTH * small


def assert_limited(changes, old, new):
    """Takes the one change that was heard."""
    change = changes.pop()
    assert not changes and (change.previous_count, change.count) == (len(old), len(new))
    for heard, wanted in (change.added, new - old), (change.removed, old - new):
        assert len(heard) == len(wanted.intersection(values(heard))) == min(LIMIT, len(wanted))
    assert change.truncated == (max(len(new - old), len(old - new)) > LIMIT)


@each_strategy
@pytest.mark.parametrize("is_grown", [False, True], ids=["loaded", "grown"])
@each(CASES)
def test_a_subscriber(case, is_grown, strategy):
    def work(n):
        scene = Scene(case, n, strategy)
        copy = set() if is_grown else set(scene.load().answers[0])

        def hear(change):
            for witness in values(change.removed):
                copy.remove(witness)
            for witness in values(change.added):
                assert witness not in copy
                copy.add(witness)

        def step():
            assert scene.flip() == copy and query.count == len(copy)

        query = scene.db.register(case.rule)
        query.subscribe(hear, witnesses=True)
        if is_grown:
            scene.grow()
        return steady_work(scene.db, step)

    assert_flat(work)


@each_strategy
@each(CASES)
def test_a_witness_after_each_update(case, strategy):
    def work(n):
        scene = Scene(case, n, strategy).load()
        query = scene.db.register(case.rule)

        def step():
            answer, found = scene.flip(), query.witness()
            assert tuple(found.values()) in answer if answer else found is None

        return steady_work(scene.db, step)

    assert_flat(work)


@each_strategy
@each({name: case for name, case in CASES.items() if case.after and not case.before})
def test_the_witness_of_a_refusal(case, strategy):
    def work(n):
        scene = Scene(case, n, strategy).load()
        scene.db.forbid(case.rule, enforce=True)

        def step():
            with pytest.raises(fologic.ConstraintViolation) as refusal:
                scene.flip()
            assert tuple(refusal.value.witness.values()) in scene.answers[1]

        return steady_work(scene.db, step)

    assert_flat(work)


@each_strategy
@pytest.mark.parametrize("kind", ["subgraph", "induced"])
@pytest.mark.parametrize("cycle", ["HKx", "HKyz"])
def test_the_witness_of_a_tracked_pattern(cycle, kind, strategy):
    def work(n):
        edges = [edge for _, row in parsed(hubs("E")) for edge in expanded(row, n // 2)]
        counter, k = fologic.SubgraphCounter(edges, strategy=strategy), len(cycle)
        tracked = counter.track([(i, (i + 1) % k) for i in range(k)], kind)

        def step():
            counter.add_edge("H", "K")
            found = tracked.witness()
            assert "".join(found[i] for i in range(k)) in labellings(cycle).split()
            counter.remove_edge("H", "K")
            assert tracked.witness() is None

        return steady_work(counter._db, step)

    assert_flat(work)


@each_strategy
def test_a_match_among_many_dead_ends_is_found(strategy):
    scene, changes = Scene(Case(SHORTCUT, "S(K,1) T(H,1) S(K,x)", "R(H,K)"), 9000, strategy), []
    scene.load().db.register(SHORTCUT).subscribe(changes.append, witnesses=True)
    scene.flip(), scene.flip()
    match = {"a": "H", "b": "K", "c": "x"}
    assert [(c.added, c.removed) for c in changes] == [([match], []), ([], [match])]


@each_strategy
@each(FLOODS)
def test_a_limited_subscriber(case, strategy):
    def work(n):
        scene, changes = Scene(case, n, strategy).load(), []
        scene.db.register(case.rule).subscribe(changes.append, witnesses=True, limit=LIMIT)
        return steady_work(
            scene.db, lambda: assert_limited(changes, scene.answers[0], scene.flip())
        )

    assert_flat(work)


@each_strategy
@pytest.mark.parametrize("column", ["customer", "note"])
def test_a_limited_subscriber_to_an_update(column, strategy):
    """A new customer swaps all the witnesses for others, and a new note changes none."""

    def work(n):
        db, changes, turn = fologic.Database(strategy=strategy), [], ["H", "K"]
        orders = {c: {(c, o) for o in range(i, n, 2)} for i, c in enumerate(turn)}
        db.declare("Audit", ["id", "customer", "note"], key="id"), db.declare("Order", 2)
        db.insert("Audit", 0, "H", "H")
        db.insert_many("Order", sorted(orders["H"] | orders["K"]))
        query = db.register("Audit(customer: c) and Order(c, o)")
        query.subscribe(changes.append, witnesses=True, limit=LIMIT)

        def step():
            old, new = turn
            assert db.update("Audit", id=0, **{column: new})
            if column == "customer":
                assert_limited(changes, orders[old], orders[new])
            assert not changes
            turn.reverse()

        return steady_work(db, step)

    assert_flat(work)


@each_strategy
@each(CASES)
def test_listing_takes_at_most_three_times_the_memory(case, strategy):
    def size(is_listed):
        scene = Scene(case, LARGE // 10, strategy).load()
        query = scene.db.register(case.rule)
        if is_listed:
            query.subscribe(lambda change: None, witnesses=True)
        for _ in range(4):
            assert len(scene.flip()) == query.count
            if is_listed:
                assert set(values(query.witnesses())) == scene.answers[0]
        return scene.db.stats()["bytes"]

    listed, counted = size(True), size(False)
    assert listed <= 3 * counted
