"""Why a witness is one: the rows that make it so, and the rows that it lacks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..engine.engine import Engine
from ..engine.listings import first_rows
from ..logic.conditions import compare
from ..logic.formula import All, Formula, Literal, Some, free_variables
from ..logic.normal import disjuncts
from ..logic.translate import Translation
from ..syntax import tree as s
from ..syntax.printer import show_name
from ..values import Value, literal
from .formula_text import formula_text

#: Of the assignments that make `at least N` true, this many are shown.
MAX_EXAMPLES = 5


@dataclass
class Evidence:
    """Each item is written as in a formula."""

    rows: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)


def evidence(engine: Engine, translation: Translation, witness: Mapping[str, Value]) -> Evidence:
    """Call with the lock. Each of the small questions that it asks reads its relations once."""
    resolved = translation.resolved
    gatherer = _Gatherer(engine, translation)
    gatherer.explain(
        resolved.formula, dict(zip(resolved.head, map(witness.get, resolved.names), strict=True))
    )
    return Evidence(
        list(dict.fromkeys(gatherer.found.rows)), list(dict.fromkeys(gatherer.found.missing))
    )


class _Gatherer:
    def __init__(self, engine: Engine, translation: Translation) -> None:
        self._session, self._schema, self._translation = engine.session, engine.schema, translation
        self.found = Evidence()

    def explain(self, formula: Formula, values: Mapping[int, Value]) -> None:
        """By the first disjunct that holds."""
        for variables, plain, nested, steps in disjuncts(
            formula, self._translation.resolved.makes_values
        ):
            for extended in self._extend(
                All((*plain, *nested, *steps)), values, variables, limit=1
            ):
                for part in plain:
                    self._literal(part, extended)
                for some in nested:
                    self._nested(some, extended)
                return

    def _literal(self, part: Literal, values: Mapping[int, Value]) -> None:
        if not part.relation:
            return None
        if not part.factor.positive:
            return self.found.missing.append(self._text(replace(part, negated=False), values))
        fixed = [(values[a],) if isinstance(a, int) else a for a in part.arguments]
        row = self._schema.find_row(part.relation, fixed)
        cells = map(literal, row)
        if isinstance(part.source, s.Atom) and part.source.columns:
            cells = map("{}: {}".format, map(show_name, part.relation.columns), cells)
        return self.found.rows.append(f"{show_name(part.relation.name)}({', '.join(cells)})")

    def _nested(self, some: Some, values: Mapping[int, Value]) -> None:
        if not some.positive:
            self.found.missing.append(self._text(replace(some, positive=True), values))
        elif not some.variables:
            self.explain(some.body, values)
        else:
            for extended in self._extend(
                some.body, values, some.variables, min(some.least, MAX_EXAMPLES)
            ):
                self.explain(some.body, extended)

    def _extend(
        self, formula: Formula, values: Mapping[int, Value], variables: Sequence[int], limit: int
    ) -> Iterator[dict[int, Value]]:
        """Values for the further variables, under which the formula holds."""
        known = sorted(free_variables(formula).intersection(values))
        equations = [compare("=", variable, (values[variable],)) for variable in known]
        pinned = [
            Literal(factor, s.Truth(True), False)
            for factor in equations
            if not isinstance(factor, bool)
        ]
        head = (*known, *variables)
        resolved = replace(self._translation.resolved, formula=All((*pinned, formula)), head=head)
        question = Translation(resolved, self._session.core.universe, "auto")
        for row in first_rows(self._session, question.cases, limit):
            yield {**dict(zip(head, row, strict=True)), **values}

    def _text(self, formula: Formula, values: Mapping[int, Value]) -> str:
        resolved = self._translation.resolved
        constants = {resolved.variables[v].name: values[v] for v in free_variables(formula)}
        return formula_text(formula, resolved, constants)
