"""What the views that make values say about a formula's cost."""

from collections.abc import Iterable, Iterator

from ..isub.products import guards, makers
from ..isub.ranges import is_order
from ..isub.tables import Factor, Maker, Part, Pattern, Table, View, tables_of
from ..kernel.program import Test
from ..logic.formula import Aggregate, All, Formula, literals
from ..logic.polynomials import MAX_PARTS
from ..logic.witness import Witness
from ..syntax.printer import show

_WEIGHTS = (
    "A count, sum or avg costs what counting its body does, plus a constant for each result that"
    " changes."
)
_ENDS = "On top of that, a min or max takes time logarithmic in the number of its values."
_SEARCHES = "On top of that, reading an ordered index takes logarithmic time."


def aggregate_costs(tables: Iterable[Table], is_covered: bool) -> list[str]:
    """Outside the bound, a total may be kept from listed matches, and the verdict has that cost."""
    readers = _readers(tables)
    ends = [maker.test in (Test.LEAST, Test.GREATEST) for maker in readers if not maker.bounds]
    searches = [_SEARCHES] * (is_covered and any(maker.bounds for maker in readers))
    return [_WEIGHTS] * (is_covered and not all(ends)) + [_ENDS] * any(ends) + searches


def lacks_plan(tables: Iterable[Table]) -> bool:
    """An aggregate reads a homomorphism count that has only its direct plan."""
    read = beneath(maker.source for maker in _readers(tables) if maker.source)
    return any(isinstance(t, Pattern) and t.calm and not t.augmented() for t in read)


def is_ordered(tables: Iterable[Table]) -> bool:
    """Beneath them, rows of different atoms are compared by order."""
    return any(
        (is_order(f) and not guards(term.factors, set(f.variables)))
        or (isinstance(f.subject, Maker) and f.subject.bounds)
        for table in beneath(tables)
        if isinstance(table, View)
        for term in table.terms
        for f in term.factors
    )


def _readers(tables: Iterable[Table]) -> list[Maker]:
    return [maker for table in beneath(tables) for maker in makers_of(table) if maker.source]


def makers_of(table: Table) -> list[Maker]:
    terms = table.terms if isinstance(table, View) else ()
    return [maker for term in terms for maker, _, _ in makers(term.factors)]


def beneath(tables: Iterable[Table]) -> list[Table]:
    """These, and all that their direct plans read."""
    found = list(dict.fromkeys(tables))
    seen = set(found)
    for table in found:
        match table:
            case View():
                sources = tables_of(table.terms)
            case Pattern():
                sources = [table.direct]
            case Part():
                sources = [table.split.whole]
            case _:
                sources = []
        found += (source for source in sources if source not in seen)
        seen.update(sources)
    return found


def made_variables(witness: Witness) -> dict[int, Factor]:
    """The elements whose values the views of its atoms make, each with its maker.

    An input that is no element is -1.
    """
    return {
        variable: maker
        for atom in witness.factors
        for variable in atom.variables
        if (maker := _maker_of(variable, atom))
    }


def _maker_of(variable: int, atom: Factor) -> Factor | None:
    """In the atom's view, or in one that it passes the column on from."""
    waiting, seen = [atom], set[Factor]()
    while waiting:
        if isinstance(view := (atom := waiting.pop()).subject, View) and atom not in seen:
            seen.add(atom)
            for _, head, factors in view.terms:
                names = dict(zip(head, atom.variables, strict=True))
                for each in factors:
                    own = each._replace(variables=tuple(names.get(v, -1) for v in each.variables))
                    if isinstance(own.subject, Maker) and own.variables[-1] == variable:
                        return own
                    if own.is_present and variable in own.variables:
                        waiting.append(own)
    return None


def why_unsteady(view: View, witness: Witness) -> Iterator[str]:
    """Of a view that makes values, and of which one update can change many rows."""
    read = {maker.source for maker in makers_of(view) if maker.source}
    unsteady = [table for table in tables_of(view.terms) if not table.calm]
    for table in unsteady:
        if table in read:
            yield _of_aggregate(table, witness)
        elif isinstance(table, View) and makers_of(table):
            yield from why_unsteady(table, witness)
        elif defines := _joining_defines(All(witness.disjunct.literals)):
            yield from defines
        else:
            yield "it computes a value from the values of different atoms"
    if any(maker.bounds for maker in makers_of(view)):
        yield "a value is read from an ordered index, and one update can change it for many rows"
    elif not unsteady:
        yield "the result of an aggregate goes to every row of its group"


def _of_aggregate(source: Table, witness: Witness) -> str:
    steps = [step for step in witness.disjunct.steps if isinstance(step, Aggregate)]
    joining = {step.source: step for step in steps if _may_join(step)}
    name = show(*joining) if len(joining) == 1 else "an aggregate"
    if len(joining) == 1 and _joining_defines(*joining.values()):
        return f"{name} reads a define that joins relations"
    for table in beneath([source]):
        scales = any(maker.scales for maker in makers_of(table))
        if scales and isinstance(table, View) and not table.calm:
            return (
                f"{name} is summed over listed matches, as it is not a sum of products of at most"
                f" {MAX_PARTS} parts that each read one atom"
            )
    return f"{name} runs over {'a range' if is_ordered([source]) else 'a join'}"


def _may_join(aggregate: Aggregate) -> bool:
    atoms = [literal for literal in literals(aggregate) if literal.relation]
    inside = {variable for atom in atoms for variable, _ in atom.places}
    return len(atoms) != 1 or not atoms[0].factor.table.calm or not inside >= aggregate.inputs


def _joining_defines(formula: Formula) -> list[str]:
    return [
        f"{show(literal.source)} reads a define that joins relations"
        for literal in literals(formula)
        if literal.relation and not literal.factor.table.calm
    ]
