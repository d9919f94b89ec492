"""Delta rules for conjunctions, from which SQLite's triggers and CLIPS's rules are written.

A delta counts the matches that one fact makes or breaks. It is evaluated while that fact is absent,
which is exact as long as no match uses a fact twice. That holds on every workload here.
"""

import re
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple


class Atom(NamedTuple):
    relation: str
    terms: tuple[str, ...]  # variables, constants and "_"
    negated: bool = False

    @property
    def variables(self) -> set[str]:
        return set(filter(is_variable, self.terms))


class Comparison(NamedTuple):
    left: str
    operator: str
    right: str

    @property
    def variables(self) -> set[str]:
        return set(filter(is_variable, (self.left, self.right)))


class Delta(NamedTuple):
    changed: Atom
    body: list[Atom | Comparison]  # in the order of joining
    weight: int  # what each match adds to the count when the fact is inserted
    formula: int = 0


def is_variable(term: str) -> bool:
    return term[0].isalpha() and term not in ("true", "false")


def delta(changed: str, body: str, weight: int) -> Delta:
    """A delta written by hand, joined in the order given."""
    return Delta(_literal(changed), _conjunction(body), weight)


def derive(formulas: Sequence[str], updated: Container[str]) -> list[Delta]:
    """One delta for each mention of an updated relation."""
    deltas = []
    for number, literals in enumerate(map(_conjunction, formulas)):
        for atom in literals:
            if isinstance(atom, Atom) and atom.relation in updated:
                # With a `_`, another fact may stand in for the changed one: look for it.
                recheck = atom.negated and "_" in atom.terms
                rest = [other for other in literals if other is not atom or recheck]
                body = list(_join_order(rest, atom.variables))
                deltas.append(Delta(atom, body, -1 if atom.negated else 1, number))
    return deltas


def _join_order(rest: list[Atom | Comparison], bound: set[str]) -> Iterator[Atom | Comparison]:
    """Tests as early as possible, and otherwise the first lookup in the order of the formula."""

    def cost(literal: Atom | Comparison) -> int:
        if literal.variables <= bound:
            return 0
        joins = isinstance(literal, Atom) and not literal.negated and literal.variables & bound
        return 1 if joins else 2

    while rest:
        literal = min(rest, key=cost)
        rest.remove(literal)
        bound |= literal.variables
        yield literal


def _conjunction(text: str) -> list[Atom | Comparison]:
    return [_literal(part.strip()) for part in re.split(r"\sand\s", text)]


def _literal(text: str) -> Atom | Comparison:
    if atom := re.fullmatch(r"(not )?(\w+)\((.*)\)", text):
        return Atom(atom[2], tuple(atom[3].split(", ")), bool(atom[1]))
    return Comparison(*text.split())
