"""Whether the update bound covers a formula, and if not, which part takes it outside."""

from collections.abc import Iterator, Sequence

from ..isub.counting import homomorphisms
from ..isub.products import guards
from ..isub.reductions import expand, factorise
from ..isub.tables import SAME, Part, Pattern, Product, Table, Term, View, tables_of
from ..logic.translate import Translation
from ..syntax.printer import show
from .formula_text import formula_text
from .notation import Notation

_CONSTANT = "Each update takes constant time, amortized, on any data."
_SPARSE = (
    "On sparse data, such as planar graphs, each update takes amortized polylogarithmic time,"
    " however large the hubs."
)


def verdict(translation: Translation, notation: Notation) -> tuple[bool, list[str]]:
    products = [witness.factors for witness in translation.witnesses]
    truth = list(
        dict.fromkeys([*_unsteady(translation), *_obstacles(products, translation, notation)])
    )
    count = truth or list(dict.fromkeys(_obstacles_to_count(translation, notation)))
    if not count:
        promise = _SPARSE if uses_ownership(translation.count) else _CONSTANT
        return True, [
            "The bound covers the truth and the count.",
            promise,
            "Listing witnesses is outside it.",
        ]
    if truth:
        opening = ["The bound does not cover this formula:"]
    else:
        opening = ["The bound covers the truth, but not the count:"]
    cost = "It is still incremental, but an update can cost as much as the rows that it joins with."
    return False, [*opening, *(f"- {reason}" for reason in count), cost]


def uses_ownership(table: Table) -> bool:
    seen, waiting = set(), [table]
    while waiting:
        if isinstance(table := waiting.pop(), Part | Pattern):
            return True
        if isinstance(table, View) and table not in seen:
            seen.add(table)
            waiting += tables_of(table.terms)
    return False


def _unsteady(translation: Translation) -> Iterator[str]:
    """The derived relations of which one update can change many rows."""
    for witness in translation.witnesses:
        literals = {literal.factor.subject: literal for literal in witness.disjunct.literals}
        for table in tables_of([Term(1, (), witness.factors)]):
            if table.calm:
                continue
            if table in literals:
                yield f"{show(literals[table].source)} reads a define that joins relations"
            elif some := translation.derived.get(table):
                kind = (
                    "a nested quantifier"
                    if some.variables
                    else "a disjunction that is kept as a relation"
                )
                yield f"{formula_text(some, translation.resolved)} is {kind}, over a join"
            else:
                yield "its variables range over the values of a define that joins relations"


def _obstacles_to_count(translation: Translation, notation: Notation) -> Iterator[str]:
    if not all(table.calm for table in tables_of(translation.cases)):
        hidden = sorted({notation.variables[v] for w in translation.witnesses for v in w.hidden})
        if hidden:
            yield f"it joins on {', '.join(hidden)}, which the answer leaves out"
        else:
            yield "its disjuncts overlap in so many ways that all matches are stored"
    yield from _obstacles([case.factors for case in translation.cases], translation, notation)


def _obstacles(
    products: Sequence[Product], translation: Translation, notation: Notation
) -> Iterator[str]:
    for factors in products:
        for component in (c for term in expand(Term(1, (), factors)) for c in factorise(term)[0]):
            table = homomorphisms(component, translation.strategy)
            filters = [factor for factor in component if not factor.is_present]
            compared = any(not f.is_atom and f.subject is not SAME for f in filters)
            if table.calm and (not isinstance(table, Pattern) or table.augmented()):
                continue
            if compared:
                yield from _comparisons(translation, notation)
            elif filters:
                yield "it has too many negated atoms and inequalities for inclusion-exclusion"
            elif not all(factor.table.calm for factor in component):
                continue
            elif translation.strategy == "direct":
                yield 'strategy="direct" runs through the lists of the elements that change'
            else:
                yield "its augmented plan would have too many cases"


def _comparisons(translation: Translation, notation: Notation) -> list[str]:
    return [
        f"{notation.factor(factor, notation.variables)} compares values of different atoms"
        for witness in translation.witnesses
        for factor in witness.factors
        if not factor.is_atom and factor.subject is not SAME
        if not guards(witness.factors, set(factor.variables))
    ] or ["it compares values of different atoms"]
