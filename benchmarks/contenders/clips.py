"""CLIPS, with one call for each update.

Every rule starts from a short-lived fact that announces the change. So Rete keeps no partial
matches between updates, which for a plain rule would be all the paths of a graph.
"""

import json
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from ..model import Contender, Count, Tables, Update
from .deltas import Comparison, Delta, is_variable

FUNCTIONS = {"!=": "neq", "=": "eq"}


def contender(tables: Tables, deltas: Sequence[Delta], symmetric: bool = False) -> Contender:
    return Contender(partial(_play, tables, deltas, symmetric), needs="clips", from_zero=True)


def _play(
    tables: Tables, deltas: Sequence[Delta], symmetric: bool, updates: Iterable[Update]
) -> Iterator[Count]:
    import clips

    formulas = 1 + max(delta.formula for delta in deltas)
    environment = clips.Environment()
    environment.build(f"(defglobal {' '.join(f'?*n{n}* = 0' for n in range(formulas))})")
    for name, rows in tables.items():
        for construct in _relation(name, len(rows[0]), formulas, symmetric):
            environment.build(construct)
    for number, delta in enumerate(deltas):
        environment.build(_rule(number, delta))
    with tempfile.NamedTemporaryFile("w") as file:
        for name, rows in tables.items():
            fact = _pattern(name, ["{}"] * len(rows[0])).format
            for row in rows:
                values = [value if type(value) is int else json.dumps(value) for value in row]
                file.write(fact(*values) + fact(*values[::-1]) if symmetric else fact(*values))
        file.flush()
        environment.eval(f'(load-facts "{file.name}")')

    call = environment.call
    functions = {name: (f"delete-{name}", f"insert-{name}") for name in tables}
    yield 0 if formulas == 1 else (0,) * formulas
    for insert, fact in updates:
        yield call(functions[fact[0]][insert], *fact[1:])


def _relation(name: str, arity: int, formulas: int, symmetric: bool) -> Iterator[str]:
    """Its templates, and the functions that update it and return the counts."""
    slots = " ".join(f"(slot c{column})" for column in range(arity))
    yield f"(deftemplate r-{name} {slots})"
    yield f"(deftemplate r-{name}-changes {slots} (slot c{arity}))"

    row = [f"?v{column}" for column in range(arity)]
    facts = [_pattern(name, terms) for terms in ([row, row[::-1]] if symmetric else [row])]
    counts = " ".join(f"?*n{n}*" for n in range(formulas))
    result = counts if formulas == 1 else f"(create$ {counts})"

    def count(sign: str) -> str:
        change = _pattern(f"{name}-changes", [*row, sign])
        return f"(bind ?change (assert {change})) (run) (retract ?change)"

    # Asserting a fact that exists finds it by hash.
    insert = " ".join(f"(assert {fact})" for fact in facts)
    delete = " ".join(f"(retract (assert {fact}))" for fact in facts)
    yield f"(deffunction insert-{name} ({' '.join(row)}) {count('1')} {insert} {result})"
    yield f"(deffunction delete-{name} ({' '.join(row)}) {delete} {count('-1')} {result})"


def _rule(number: int, delta: Delta) -> str:
    changed, total = delta.changed, f"?*n{delta.formula}*"
    patterns = [_pattern(f"{changed.relation}-changes", [*map(_term, changed.terms), "?sign"])]
    for literal in delta.body:
        if isinstance(literal, Comparison):
            function = FUNCTIONS.get(literal.operator, literal.operator)
            patterns.append(f"(test ({function} {_term(literal.left)} {_term(literal.right)}))")
        else:
            pattern = _pattern(literal.relation, list(map(_term, literal.terms)))
            patterns.append(f"(not {pattern})" if literal.negated else pattern)
    action = f"(bind {total} (+ {total} (* ?sign {delta.weight})))"
    return f"(defrule delta-{number} {' '.join(patterns)} => {action})"


def _pattern(name: str, terms: Sequence[str]) -> str:
    """The prefix keeps a relation such as `exit` apart from CLIPS's own words."""
    return f"(r-{name} {' '.join(f'(c{column} {term})' for column, term in enumerate(terms))})"


def _term(term: str) -> str:
    return "?" if term == "_" else f"?{term}" if is_variable(term) else term
