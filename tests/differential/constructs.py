"""What a run must cover, and how much of each it has."""

from collections import Counter
from dataclasses import dataclass, field

from support.brute_formulas import nodes
from support.brute_values import FUNCTIONS, NULL
from support.formulas import COMPUTED_DEFINES, DEFINES

from fologic.explain.comparisons import Way
from fologic.isub.tables import Split
from fologic.syntax import tree as s
from fologic.syntax.parser import parse_formula

_NODES = {
    s.Not: "not",
    s.And: "and",
    s.Or: "or",
    s.Implies: "->",
    s.Iff: "<->",
    s.Comparison: "comparisons",
    s.In: "in",
    s.Like: "like",
    s.Matches: "matches",
    s.Distinct: "distinct",
    s.Arithmetic: "arithmetic",
    s.Interval: "interval",
    s.Optional: "optional variables",
    s.Parameter: "parameters",
}
_RELATIONS = {
    **dict.fromkeys(DEFINES, "defines"),
    **dict.fromkeys(COMPUTED_DEFINES, "defines that compute"),
    "K": "keys",
    "S": "symmetric relations",
}
CONSTRUCTS = (
    *("exists", "forall", "at least", "at most", "exactly"),
    *_NODES.values(),
    *dict.fromkeys(_RELATIONS.values()),
    *(f"aggregate {name}" for name in (*s.AGGREGATES, "distinct")),
    *(f"function {name}" for name in sorted([*FUNCTIONS, "coalesce", "kind", "text"])),
    *("now", "query", "forbid", "require", "nulls", "mixed kinds"),
    *("strategy direct", "strategy augmented", "strategy auto"),
    *("registered before rows", "registered after rows", "enforcement"),
    *("changes of ownership", "large ordered indexes"),
)
CHECKS = (
    *("checked updates", "updates that changed the count", "batches", "large batches"),
    *("commits of transactions", "rollbacks", "refused commits", "moves of the clock"),
    *("lists of witnesses", "changes heard by subscribers", "answers of ask"),
    *("audits of the kernel", "audits of every view", "distinct states evaluated", "trials"),
)


def _of_formula(formula):
    yield formula.kind
    for node in nodes(parse_formula(formula.text)):
        match node:
            case s.Quantified(word) | s.Variable("now" as word):
                yield word
            case s.Atom(relation) if relation in _RELATIONS:
                yield _RELATIONS[relation]
            case s.Call(function):
                yield f"function {function}"
            case s.Aggregate(function):
                yield f"aggregate {function}"
                yield from ["aggregate distinct"] * node.distinct
            case _ if type(node) in _NODES:
                yield _NODES[type(node)]


def _of_database(referee, is_large):
    """What the trial is seen to have reached, when it is over."""
    _, _, *tables = referee.state.model.contents()
    values = {value for rows in tables for row in rows for value in row}
    if NULL in values:
        yield "nulls"
    if len({kind for kind, _ in values - {NULL}}) > 1:
        yield "mixed kinds"
    core = referee.db._engine.session.core
    split = [core.number(node.whole) for node in core.live if isinstance(node, Split)]
    if any(core.kernel.ownership(table)[1] for table in split):
        yield "changes of ownership"
    if is_large and len(values) >= 12 and referee.registered:
        plan = str(referee.registered[-1].query.explain())
        if any(way.value in plan for way in (Way.ADDED, Way.RANGE, Way.PRUNING)):
            yield "large ordered indexes"


@dataclass
class Coverage:
    checks: Counter = field(default_factory=Counter)
    updates: Counter = field(default_factory=Counter)  # by construct
    formulas: set = field(default_factory=set)  # pairs of a construct and a text

    @classmethod
    def of(cls, trial, referee):
        checks = referee.tally + Counter(trials=1)
        checks["distinct states evaluated"] = trial.start.evaluated()
        checks["checked updates"] = total = referee.updates
        checks["updates that changed the count"] = referee.telling
        coverage = cls(checks)
        shared = (
            dict.fromkeys(_of_database(referee, trial.scene.is_large), 0) | referee.first_update
        )
        for formula in {entry.formula for entry in referee.registered}:
            for construct, start in (dict.fromkeys(_of_formula(formula), 0) | shared).items():
                if start < total:
                    coverage.updates[construct] = total - start
                    coverage.formulas.add((construct, formula.text))
        return coverage

    def add(self, other):
        self.checks.update(other.checks)
        self.updates.update(other.updates)
        self.formulas |= other.formulas

    def missing(self):
        reached = self.updates + self.checks
        return [name for name in CONSTRUCTS + CHECKS if name not in reached]

    def report(self):
        formulas = Counter(construct for construct, _ in self.formulas)
        yield "An update counts for each construct of its trial's formulas and database."
        yield f"{'construct':<26}{'formulas':>10}{'updates':>14}"
        for name in CONSTRUCTS:
            yield f"{name:<26}{formulas[name]:>10,}{self.updates[name]:>14,}"
        yield ""
        yield f"{len({text for _, text in self.formulas}):>12,} distinct formulas"
        for name in dict.fromkeys((*CHECKS, *self.checks)):
            yield f"{self.checks[name]:>12,} {name}"
