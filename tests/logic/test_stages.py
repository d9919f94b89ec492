"""Each stage between a formula and its plan, by itself."""

import random
from collections import Counter
from itertools import combinations, permutations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.brute import Model

from fologic.isub.incidence import canonical
from fologic.isub.products import rename, scope, simplify
from fologic.isub.reductions import expand, factorise
from fologic.isub.tables import SAME, Factor, Stored, Term, Universe
from fologic.isub.triggers import deltas
from fologic.logic.normal import disjuncts
from fologic.logic.resolve import resolve
from fologic.logic.signature import Signature
from fologic.logic.translate import Translation
from fologic.syntax.parser import parse_formula
from fologic.syntax.printer import show

A, B = Stored(name="A", width=1), Stored(name="B", width=1)
R, T = Stored(name="R", width=2), Stored(name="T", width=3)
S = Stored(name="S", width=2, symmetric=True, apart=frozenset([(0, 1)]))
UNIVERSE = Universe(width=1)
SIGNATURES = {
    t.name: Signature(t.name, tuple("abc"[: t.width]), Factor(t, tuple(range(t.width))))
    for t in (A, B, R, S, T)
}


def resolved(text):
    return resolve(parse_formula(text), SIGNATURES)


def witnesses(text):
    return Translation(resolved(text), UNIVERSE, "direct").witnesses


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A(x) and not B(y)", ["A(x), not B(y)"]),
        ("not (A(x) and B(y))", ["not A(x)", "not B(y)"]),
        ("R(x, y) and (A(x) or B(y))", ["A(x), R(x, y)", "B(y), R(x, y)"]),
        ("A(x) <-> B(y)", ["A(x), B(y)", "not A(x), not B(y)"]),
        ("R(x, y) and not x < y", ["R(x, y), not x < y"]),
        ("A(x) and (R(x, y) or R(y, x))", ["A(x), 1 derived"]),
        ("A(x) and false", []),
    ],
)
def test_normal_form(text, expected):
    def described(disjunct):
        literals = sorted("not " * part.negated + show(part.source) for part in disjunct.literals)
        return ", ".join(literals + [f"{len(disjunct.nested)} derived"] * bool(disjunct.nested))

    assert sorted(map(described, disjuncts(resolved(text).formula))) == expected


def test_equal_elements_merge_and_contradictions_drop_out():
    (witness,) = witnesses("R(x, y) and x = y or R(x, y) and x = y and not R(y, x)")
    assert (witness.head, witness.factors) == ((0, 0), (Factor(R, (0, 0)),))


def test_an_element_in_no_present_tuple_ranges_over_the_universe():
    (witness,) = witnesses("A(x) and not R(x, y)")
    assert Factor(UNIVERSE, (1,)) in witness.factors


def complete_structures(witness):
    """The structures that the paper lists: all elements differ, and every tuple is decided.

    Their induced counts add up to the number of matches. There are far too many to count with.
    """
    tables = dict.fromkeys(factor.table for factor in witness.factors if factor.is_atom)
    for names in _partitions(sorted(scope(witness.factors))):
        elements = sorted(set(names.values()))
        if (known := simplify(witness.factors, names)) is None:
            continue
        tuples = (Factor(t, row) for t in tables for row in product(elements, repeat=t.width))
        undecided = [
            f for f in dict.fromkeys(rename(tuples, {})) if not {f, f.negated()} & set(known)
        ]
        distinct = [Factor(SAME, pair, False) for pair in combinations(elements, 2)]
        for decided in product(*((atom, atom.negated()) for atom in undecided)):
            yield tuple(dict.fromkeys([*known, *decided, *distinct]))


def _partitions(elements):
    if not elements:
        yield {}
        return
    for names in _partitions(elements[:-1]):
        for block in sorted({*names.values(), elements[-1]}):
            yield names | {elements[-1]: block}


@pytest.mark.parametrize(
    "text",
    [
        "R(x, y)",
        "R(x, y) and not R(y, x)",
        "A(x) and R(y, y) and x != y",
        "R(x, y) and R(y, z) and x != z",
    ],
)
def test_complete_structures_add_up_to_the_count(text):
    rng, model, data = random.Random(text), Model(), {}
    for table in A, R:
        model.declare(table.name, table.width)
        data[table] = {row for row in product(range(4), repeat=table.width) if rng.random() < 0.6}
        for row in data[table]:
            model.insert(table.name, *row)

    def induced_copies(structure):
        elements, atoms = sorted(scope(structure)), [f for f in structure if f.is_atom]
        assert len(atoms) == sum(len(elements) ** table.width for table in {f.table for f in atoms})
        maps = (
            dict(zip(elements, image, strict=True))
            for image in permutations(range(4), len(elements))
        )
        return sum(
            all((tuple(m[v] for v in f.variables) in data[f.table]) == f.positive for f in atoms)
            for m in maps
        )

    (witness,) = witnesses(text)
    assert sum(map(induced_copies, complete_structures(witness))) == len(model.answers(text)[1]) > 0


atoms = st.sampled_from([A, R, S, T]).flatmap(
    lambda t: st.builds(
        Factor, st.just(t), st.tuples(*[st.integers(0, 5)] * t.width), st.booleans()
    )
)


@given(st.lists(atoms, max_size=8), st.permutations(range(6)), st.randoms())
def test_canonical_form_ignores_names_and_order(factors, names, rng):
    other = list(rename(factors, dict(enumerate(names))))
    rng.shuffle(other)
    assert canonical(other)[0] == canonical(factors)[0]


def test_canonical_form_tells_regular_graphs_and_argument_orders_apart():
    def form(table, edges):
        return canonical([Factor(table, (int(a), int(b))) for a, b in edges.split()])[0]

    assert form(S, "01 12 23 34 45 50") != form(S, "01 12 20 34 45 53")
    assert form(R, "01 12") != form(R, "01 21")
    assert form(S, "01 12") == form(S, "01 21")


def test_an_absent_tuple_is_one_minus_the_tuple():
    terms = expand(Term(1, (), (Factor(A, (0,)), Factor(B, (1,)), Factor(R, (0, 1), False))))
    assert sorted((term.coefficient, len(term.factors)) for term in terms) == [(-1, 3), (1, 2)]
    assert [len(factorise(term)[0]) for term in terms if term.coefficient == 1] == [2]


def test_distinct_gives_the_moebius_coefficients():
    unequal = [Factor(SAME, pair, False) for pair in combinations(range(5), 2)]
    terms = expand(Term(1, (), (*(Factor(A, (v,)) for v in range(5)), *unequal)))
    stirling = {5: 1, 4: -10, 3: 35, 2: -50, 1: 24}
    assert {len(term.factors): term.coefficient for term in terms} == stirling


def test_a_condition_inside_one_atom_doubles_nothing():
    factors = (
        Factor(R, (0, 1)),
        Factor(R, (1, 0), False),
        Factor(SAME, (0, 1), False),
        Factor(T, (1, 2, 3)),
    )
    assert len(expand(Term(1, (), factors))) == 1


@pytest.mark.parametrize(("edges", "coefficient"), [("01 12 20", 6), ("01 12 23 30", 8)])
def test_one_trigger_serves_each_class_of_automorphisms(edges, coefficient):
    cycle = tuple(Factor(S, (int(a), int(b))) for a, b in edges.split())
    by_size = Counter(
        (len(d.term.factors), d.term.coefficient) for d in deltas([Term(1, (), cycle)])
    )
    assert [key for key in by_size if key[0] == len(cycle) - 1] == [(len(cycle) - 1, coefficient)]
