"""From a resolved formula to witness structures, and from those to the tables that answer it.

A nested quantifier becomes a derived relation over its free variables. It only has to be right
where the positive atoms around it hold: its *context*. So where it does not bind a variable itself,
or could be much larger than they are, it is restricted by them, and not by the universe.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter

from ..errors import LimitError
from ..isub.counting import summed
from ..isub.making import reading
from ..isub.products import (
    bound_by,
    components,
    divide,
    guards,
    identify,
    reach,
    rename,
    renamed,
    scope,
    simplify,
)
from ..isub.projection import project, total
from ..isub.tables import (
    IS_NULL,
    SAME,
    Factor,
    Part,
    Pattern,
    Predicate,
    Product,
    Stored,
    Strategy,
    Subject,
    Table,
    Term,
    Universe,
    Variables,
    View,
    listed,
    tables_of,
)
from ..isub.views import view
from .aggregates import Totals
from .binding import Binder
from .formula import Aggregate, Formula, Literal, Resolved, Some, free_variables, substitute
from .lazy import lazy
from .normal import Disjunct, disjuncts
from .ordering import ENDS
from .origins import Origins
from .signature import Origin
from .witness import Witness, disjoint, union

# In one disjunct:
MAX_ATOMS = 200
MAX_JOINED = 42  # atoms of two or more variables, which are joined with one another
MAX_SHARED = 64  # variables that occur in more than one atom or condition, likewise
MAX_UNFOLDED = 16  # factors, with the bodies of definitions in place of their atoms


class Translation:
    """Truth needs only the witnesses. What else is needed is worked out on demand."""

    def __init__(self, resolved: Resolved, universe: Table, strategy: Strategy) -> None:
        self.resolved, self.strategy = resolved, strategy
        self.domain = _domain(resolved, universe)
        self.derived: dict[Table, Some] = {}  # what each nested part became
        self.unfolded: list[int] = []  # the variables that were not written
        self.witnesses = self._witnesses(resolved.formula, resolved.head, ())

    @lazy
    def truth(self) -> Table:
        """Positive if the formula holds, and never less than its count."""
        return summed([Term(1, (), w.factors) for w in self.witnesses], (), self.strategy).table

    @lazy
    def cases(self) -> list[Term]:
        """Disjoint products of sets, whose matches are the formula's."""
        return self._cases(self.witnesses, self.resolved.head)

    @lazy
    def count(self) -> Table:
        return summed([case._replace(head=()) for case in self.cases], (), self.strategy).table

    @lazy
    def relation(self) -> Factor:
        """The set of the matches, with variable i in column i."""
        return self._union(self.witnesses, tuple(range(len(self.resolved.head))))

    @property
    def body(self) -> Term | None:
        """Its one witness structure, if that leaves out a joined variable."""
        if (
            len(self.witnesses) != 1
            or not self.witnesses[0].hidden
            or self.relation.table.calm
            or self.made
        ):
            return None
        return Term(1, self.witnesses[0].head, self.witnesses[0].factors)

    @lazy
    def origins(self) -> tuple[tuple[Origin, ...], ...]:
        """For each answer variable, where its values are taken from."""
        return tuple(map(Origins(self.resolved.formula).of, self.resolved.head))

    @lazy
    def made(self) -> frozenset[int]:
        """The answer columns that may hold a value from outside the universe, or null."""
        is_made = Origins(self.resolved.formula).is_made
        return frozenset(c for c, variable in enumerate(self.resolved.head) if is_made(variable))

    def _witnesses(self, formula: Formula, head: Variables, context: Product) -> list[Witness]:
        found = disjuncts(formula, self.resolved.makes_values)
        built = (self._witness(disjunct, head, context, len(found) == 1) for disjunct in found)
        return [witness for witness in built if witness]

    def _witness(
        self, disjunct: Disjunct, head: Variables, context: Product, is_alone: bool
    ) -> Witness | None:
        plain = self._unfold(disjunct.literals)
        names = identify(f.variables for f in plain if f.subject is SAME and f.positive)
        if (simplified := simplify(plain, names)) is None:
            return None
        head, context = renamed(head, names), rename(context, names)
        literals = [substitute(literal, names) for literal in disjunct.literals]
        nested = [substitute(some, names) for some in disjunct.nested]
        steps = [substitute(step, names) for step in disjunct.steps]
        others = map(free_variables, [*nested, *steps])
        elements = scope(simplified).union(head, renamed(disjunct.variables, names), *others)
        binder = Binder(self, _bind_by_constants(simplified), context)
        factors = binder.run(literals, steps, nested, set(head), elements, is_alone)
        if (simplified := simplify(factors)) is None:
            return None
        _check_size(simplified)
        return Witness(disjunct, head, simplified)

    def _unfold(self, given: Sequence[Literal]) -> list[Factor]:
        """A constant asks for a small part of a definition, so that need not be kept whole."""
        factors, size = list[Factor](), len(given)
        for literal in given:
            relation, arguments = literal.relation, literal.arguments
            is_narrowed = literal.factor.positive and any(type(a) is tuple for a in arguments)
            if (
                relation
                and relation.body
                and is_narrowed
                and (size := size + len(relation.body.factors)) <= MAX_UNFOLDED
            ):
                factors += relation.unfold(arguments, self.fresh)
            else:
                factors.append(literal.factor)
            if literal.skips_nulls:
                factors += (Factor(IS_NULL, (v,), False) for v in literal.factor.variables)
        return factors

    def fresh(self) -> int:
        self.unfolded.append(len(self.resolved.variables) + len(self.unfolded))
        return self.unfolded[-1]

    def derive(self, some: Some, context: Product) -> Factor:
        """The relation of the places where enough assignments exist."""
        atom = self._relation(some, context)
        self.derived[atom.table] = some
        return atom

    def fold(self, aggregate: Aggregate, context: Product, result: int) -> Factor:
        """What makes the aggregate's value from those of its group."""
        group = tuple(sorted(aggregate.inputs))
        witnesses = self._witnesses(aggregate.body, head := group + aggregate.locals, context)
        if end := ENDS.get(aggregate.function):
            return reading(end, self._union(witnesses, head, context), group, result)
        totals = Totals(aggregate, group, self.strategy, context)
        return totals.maker(self._cases(witnesses, head), result, self.fresh)

    def values(self, factors: Product, variables: set[int]) -> Factor:
        return project(factors, variables, self.strategy)

    def _cases(self, witnesses: Sequence[Witness], head: Variables) -> list[Term]:
        if len(witnesses) != 1:
            terms = [self._without_hidden(witness) for witness in witnesses]
            return disjoint(terms, head, None if self.resolved.makes_values else self.domain)
        # A variable that the answer determines adds no matches, and so can stay.
        [witness] = witnesses
        stays = reach(witness.factors, witness.head, exact=True).difference(witness.head)
        longer = replace(witness, head=(*witness.head, *sorted(stays)))
        return [self._without_hidden(longer)._replace(head=witness.head)]

    def _relation(self, some: Some, context: Product) -> Factor:
        free = tuple(sorted(free_variables(some)))
        if some.least == 1:
            body = Some(some.variables, some.body) if some.variables else some.body
            return self._union(self._witnesses(body, free, context), free, context)
        head = free + some.variables
        whole = self._cases(self._witnesses(some.body, head, context), head)
        cases = [case._replace(head=case.head[: len(free)]) for case in whole]
        return total(cases, free, self.strategy, context, some.least)

    def _union(
        self, witnesses: Sequence[Witness], over: Variables, context: Product = ()
    ) -> Factor:
        terms = [
            self._without_hidden(
                witness, rename(context, dict(zip(over, witness.head, strict=True)))
            )
            for witness in witnesses
        ]
        return union(terms, over)

    def _without_hidden(self, witness: Witness, context: Product = ()) -> Term:
        """Each group of hidden variables is projected away by itself, to keep the sets small."""
        visible = set(witness.head)
        with_hidden, rest = divide(witness.factors, witness.hidden)
        groups = components(with_hidden, visible)
        if len(groups) == 1 and len(visible) > 1 and visible <= scope(with_hidden):
            return Term(
                1, witness.head, (project(witness.factors, visible, self.strategy, context),)
            )
        for group in groups:
            keep = scope(group) & visible
            others = tuple(f for f in witness.factors if f not in group)
            guarded = group + self.guards(keep, group, _present(others))
            rest += (project(guarded, keep, self.strategy, others + context),)
        return Term(1, witness.head, rest)

    def guards(self, variables: set[int], factors: Product, context: Product) -> Product:
        """What the context says of these variables, if the factors alone leave them too free."""
        unbound = variables - bound_by(factors)
        if not unbound and (len(variables) < 2 or guards(factors, variables)):
            return ()
        if guards(context, variables):
            groups = [(context, variables)]
        else:
            groups = [(c, scope(c) & variables) for c in components(context) if scope(c) & unbound]
        return tuple(
            project(source, keep, self.strategy)
            for group, keep in groups
            for source in list[Product](zip(guards(group, keep))) or [group]
        )


def relations_read(translations: Iterable[Translation]) -> set[str] | None:
    """The stored relations behind these answers; None if a variable ranges over all values."""
    waiting: list[Subject] = []
    for translation in translations:
        waiting.append(translation.count)
        waiting += (factor.subject for case in translation.cases for factor in case.factors)
    seen: set[Subject] = set()
    while waiting:
        if (subject := waiting.pop()) in seen:
            continue
        seen.add(subject)
        match subject:
            case Universe():
                return None
            case View():
                waiting += tables_of(subject.terms)
            case Pattern():
                waiting.append(subject.direct)
            case Part():
                waiting.append(subject.split.whole)
    return {subject.name for subject in seen if isinstance(subject, Stored)}


def _check_size(factors: Product) -> None:
    if sum(factor.is_atom for factor in factors) > MAX_ATOMS:
        raise LimitError(f"a conjunction has more than {MAX_ATOMS} atoms; use `in` or a relation")
    for component in components(factors):
        if sum(factor.is_atom and len(factor.variables) > 1 for factor in component) > MAX_JOINED:
            raise LimitError(f"more than {MAX_JOINED} atoms are joined with one another")
        uses = Counter(variable for factor in component for variable in set(factor.variables))
        if sum(number > 1 for number in uses.values()) > MAX_SHARED:
            raise LimitError(f"more than {MAX_SHARED} variables are joined with one another")


def _present(factors: Product) -> Product:
    return tuple(factor for factor in factors if factor.is_present)


def _bind_by_constants(factors: Product) -> Product:
    """`x = 1` is a condition if an atom binds x, and otherwise a relation of one value."""
    bound = bound_by(factors)

    def binding(factor: Factor) -> Factor:
        subject, variables, positive = factor
        constant = subject.equals if isinstance(subject, Predicate) else None
        if constant and positive and variables[0] not in bound:
            return Factor(listed(constant), variables)
        return factor

    return tuple(map(binding, factors))


def _domain(resolved: Resolved, universe: Table) -> Table:
    """What variables range over: the universe, and any values that the formula brings with it."""
    atoms = [Factor(universe, (0,))]
    if resolved.constants:
        atoms.append(Factor(listed(resolved.constants), (0,)))
    terms = [Term(1, (0,), (atom,)) for atom in atoms]
    for relation in filter(attrgetter("has_constants"), resolved.relations.values()):
        columns = (column for column in relation.atom.variables if column not in relation.made)
        terms += (Term(1, (column,), (relation.atom,)) for column in columns)
    return view(terms, (0,), threshold=1).table
