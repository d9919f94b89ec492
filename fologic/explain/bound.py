"""Whether the update bound covers a formula, and if not, which part takes it outside."""

from collections.abc import Iterator, Sequence

from ..isub.counting import homomorphisms
from ..isub.listing import guide
from ..isub.products import guards, is_bounded
from ..isub.reductions import expand, factorise
from ..isub.tables import SAME, Factor, Part, Pattern, Product, Relay, Table, Term, View, tables_of
from ..logic.translate import Translation
from ..syntax.printer import show
from .comparisons import tests_pairs
from .formula_text import formula_text
from .makers import aggregate_costs, is_ordered, lacks_plan, makers_of, why_unsteady
from .notation import Notation

_CONSTANT = "Each update takes constant time, amortized, on any data."
_SPARSE = (
    "On sparse data, such as planar graphs, each update takes amortized polylogarithmic time,"
    " however large the hubs."
)
_BY_MATCH = "An update costs the bound, plus a constant for each full match that it changes."
_BY_ROW = "It is still incremental, but an update can cost as much as the rows that it joins with."
_BY_ORDER = (
    "No comparison tests every pair: each costs what Comparisons says. Any other join can cost as"
    " much as its rows."
)
_LISTED = "Listing costs the bound, plus a constant for each witness that changes or is read."
_DEAD_ENDS = "A not or != across atoms is tested last, so listing can also meet dead ends."


def verdict(
    translation: Translation, notation: Notation, views: Sequence[View]
) -> tuple[bool, list[str]]:
    """`views` are those of the plan in use."""
    products = [witness.factors for witness in translation.witnesses]
    truth = list(
        dict.fromkeys([*_unsteady(translation), *_obstacles(products, translation, notation)])
    )
    tables = tables_of(Term(1, (), factors) for factors in products)
    truth += ["the augmented plan of an aggregate would have too many cases"] * lacks_plan(tables)
    count = truth or list(dict.fromkeys(_obstacles_to_count(translation, notation)))
    aggregates = aggregate_costs(tables, is_covered=not count)
    if not count:
        promise = [_SPARSE if uses_ownership(translation.count) else _CONSTANT, *aggregates]
        return True, ["The bound covers the truth and the count.", *promise, *_listing(translation)]
    if truth:
        opening = ["The bound does not cover this formula:"]
    else:
        opening = ["The bound covers the truth, but not the count:"]
    is_indexed = is_ordered(views) and not tests_pairs(views)
    cost = [_BY_ORDER] if is_indexed else _cost(translation, notation)
    return False, [*opening, *(f"- {reason}" for reason in count), *cost, *aggregates]


def is_projection(table: Table) -> bool:
    return isinstance(table, Pattern) and not table.is_count


def uses_ownership(table: Table) -> bool:
    """Apart from the projections that it reads, which have plans of their own."""
    seen, waiting = set(), [table]
    while waiting:
        if isinstance(table := waiting.pop(), Part | Pattern) and not is_projection(table):
            return True
        if isinstance(table, View) and table not in seen:
            seen.add(table)
            waiting += tables_of(table.terms)
    return False


def _listing(translation: Translation) -> list[str]:
    if translation.strategy == "direct":
        return ['With strategy="direct", listing witnesses is outside it.']
    pattern = guide(translation.cases, len(translation.resolved.head), translation.strategy)
    if (plan := pattern.direct if pattern.strategy == "direct" else pattern.augmented()) is None:
        return ["Listing witnesses is outside it: its augmented plan would have too many cases."]
    filters = _tested_last(plan)
    if any(map(_is_comparison, filters)):
        return ["Listing witnesses is outside it: it compares values of different atoms."]
    return [_LISTED, *[_DEAD_ENDS] * bool(filters)]


def _cost(translation: Translation, notation: Notation) -> list[str]:
    """Of a formula that the bound does not cover."""
    products = [case.factors for case in translation.cases]
    if translation.strategy == "direct" or any(_obstacles(products, translation, notation)):
        return [_BY_ROW]
    filters = _filters_of_projections(tables_of(translation.cases))
    if filters is None or any(map(_is_comparison, filters)):
        return [_BY_ROW]
    return list(dict.fromkeys([_BY_MATCH, *_listing(translation), *[_DEAD_ENDS] * bool(filters)]))


def _filters_of_projections(tables: Sequence[Table]) -> list[Factor] | None:
    """Those that are tested last. None if some join is neither bounded nor listed by trees."""
    filters: list[Factor] = []
    seen, waiting = set(), list(tables)
    while waiting:
        if (table := waiting.pop()).calm or table in seen:
            continue
        seen.add(table)
        match table:
            case Pattern():
                if (plan := table.augmented()) is None:
                    return None
                filters += _tested_last(plan)
                waiting += (factor.table for factor in table.factors)
            case View():
                if not all(is_bounded(term.factors) for term in table.terms):
                    return None
                waiting += tables_of(table.terms)
            case Part():
                waiting.append(table.split.whole)
    return filters


def _tested_last(plan: Table) -> list[Factor]:
    """The filters that fit into none of a listing's views."""
    terms = plan.terms if isinstance(plan, Relay) else ()
    return [f for term in terms for f in term.factors if f.variables and not f.is_present]


def _is_comparison(factor: Factor) -> bool:
    return not factor.is_atom and factor.subject is not SAME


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
                over = "a range" if is_ordered([table]) else "a join"
                yield f"{formula_text(some, translation.resolved)} is {kind}, over {over}"
            elif isinstance(table, View) and makers_of(table):
                yield from why_unsteady(table, witness)
            else:
                yield "its variables range over the values of a define that joins relations"


def _obstacles_to_count(translation: Translation, notation: Notation) -> Iterator[str]:
    if not all(table.calm for table in tables_of(translation.cases)):
        hidden = {variable for witness in translation.witnesses for variable in witness.hidden}
        hidden = hidden - notation.computed or hidden
        if names := sorted({notation.variables[v] for v in hidden - set(notation.unfolded)}):
            yield f"it joins on {', '.join(names)}, which the answer leaves out"
        if hidden.intersection(notation.unfolded):
            yield "it reads a define that leaves out a joined variable"
        if not hidden:
            yield "its disjuncts overlap in so many ways that all matches are stored"
    yield from _obstacles([case.factors for case in translation.cases], translation, notation)


def _obstacles(
    products: Sequence[Product], translation: Translation, notation: Notation
) -> Iterator[str]:
    for factors in products:
        for component in (c for term in expand(Term(1, (), factors)) for c in factorise(term)[0]):
            table = homomorphisms(component, translation.strategy)
            filters = [factor for factor in component if not factor.is_present]
            if table.calm and (not isinstance(table, Pattern) or table.augmented()):
                continue
            if any(map(_is_comparison, filters)):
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
        if _is_comparison(factor) and not guards(witness.factors, set(factor.variables))
    ] or ["it compares values of different atoms"]
