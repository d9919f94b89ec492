"""From a resolved formula to witness structures, and from those to the tables that answer it.

A nested quantifier becomes a derived relation over its free variables. It only has to be right
where the positive atoms around it hold: its *context*. So where it does not bind a variable itself,
or could be much larger than they are, it is restricted by them, and not by the universe.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

from ..errors import LimitError
from ..isub.counting import summed
from ..isub.products import (
    bound_by,
    components,
    divide,
    guards,
    identify,
    rename,
    renamed,
    scope,
    simplify,
)
from ..isub.projection import at_least, project
from ..isub.tables import (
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
)
from ..isub.views import view
from .formula import Formula, Literal, Some, free_variables, literals, substitute
from .lazy import lazy
from .normal import Disjunct, disjuncts
from .resolve import Resolved
from .signature import Column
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
        self.unfolded: list[int] = []  # the variables that definitions have brought
        self.witnesses = self._witnesses(resolved.formula, resolved.head, ())

    @lazy
    def truth(self) -> Table:
        """Positive if the formula holds, and never less than its count."""
        return summed([Term(1, (), w.factors) for w in self.witnesses], (), self.strategy).table

    @lazy
    def cases(self) -> list[Term]:
        """Disjoint products of sets, whose matches are the formula's."""
        terms = [self._without_hidden(witness) for witness in self.witnesses]
        return disjoint(terms, self.resolved.head, self.domain)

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
        if len(self.witnesses) != 1 or not self.witnesses[0].hidden or self.relation.table.calm:
            return None
        return Term(1, self.witnesses[0].head, self.witnesses[0].factors)

    @lazy
    def origins(self) -> tuple[tuple[Column, ...], ...]:
        """For each answer variable, the stored columns that its values are taken from."""
        atoms = [atom for atom in literals(self.resolved.formula) if atom.factor.positive]
        places = {
            (variable, origin): None
            for atom in atoms
            for variable, (relation, c) in atom.places
            for origin in ([(relation, c)] if relation.holed else relation.origins[c])
        }
        return tuple(
            tuple(c for v, c in places if v == variable) for variable in self.resolved.head
        )

    def _witnesses(self, formula: Formula, head: Variables, context: Product) -> list[Witness]:
        built = (self._witness(disjunct, head, context) for disjunct in disjuncts(formula))
        return [witness for witness in built if witness]

    def _witness(self, disjunct: Disjunct, head: Variables, context: Product) -> Witness | None:
        plain = self._unfold(disjunct.literals)
        names = identify(f.variables for f in plain if f.subject is SAME and f.positive)
        if (simplified := simplify(plain, names)) is None:
            return None
        head, context = renamed(head, names), rename(context, names)
        nested = [
            Some(n.variables, substitute(n.body, names), n.least, n.positive)
            for n in disjunct.nested
        ]
        elements = scope(simplified).union(
            head, renamed(disjunct.variables, names), *map(free_variables, nested)
        )

        factors = _bind_by_constants(simplified)
        around = _present(context + factors)
        factors += tuple(self._derive(some, around) for some in nested if some.positive)
        factors += self._guards(set(head) & scope(context), factors, context)
        factors += tuple(Factor(self.domain, (v,)) for v in sorted(elements - bound_by(factors)))
        around = _present(context + factors)
        factors += tuple(
            self._derive(some, around).negated() for some in nested if not some.positive
        )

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
                factors += relation.unfold(arguments, self._fresh)
            else:
                factors.append(literal.factor)
        return factors

    def _fresh(self) -> int:
        self.unfolded.append(len(self.resolved.variables) + len(self.unfolded))
        return self.unfolded[-1]

    def _derive(self, some: Some, context: Product) -> Factor:
        """The relation of the places where enough assignments exist."""
        atom = self._relation(some, context)
        self.derived[atom.table] = some
        return atom

    def _relation(self, some: Some, context: Product) -> Factor:
        free = tuple(sorted(free_variables(some)))
        if some.least == 1:
            body = Some(some.variables, some.body) if some.variables else some.body
            return self._union(self._witnesses(body, free, context), free, context)
        head = free + some.variables
        terms = [self._without_hidden(w) for w in self._witnesses(some.body, head, context)]
        cases = [
            case._replace(head=case.head[: len(free)])
            for case in disjoint(terms, head, self.domain)
        ]
        return at_least(some.least, cases, free, self.strategy, context)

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
            guarded = group + self._guards(keep, group, _present(others))
            rest += (project(guarded, keep, self.strategy, others + context),)
        return Term(1, witness.head, rest)

    def _guards(self, variables: set[int], factors: Product, context: Product) -> Product:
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
                waiting += (factor.subject for term in subject.terms for factor in term.factors)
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
    atoms += [relation.atom for relation in resolved.relations.values() if relation.has_constants]
    terms = [Term(1, (variable,), (atom,)) for atom in atoms for variable in atom.variables]
    return view(terms, (0,), threshold=1).table
