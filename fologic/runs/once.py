"""Answers formulas once. It reads only the data that they need, and prepares for no updates."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..api.database import Database
from ..api.facade import Facade
from ..engine.answers import Answer, answer_once
from ..errors import FologicError, SchemaError, locate, suggestion
from ..explain.evidence import Evidence, evidence
from ..explain.explanation import Explanation
from ..syntax import tree as s
from ..syntax.parser import parse_each, parse_formula
from .preparation import AddData, Prepared, prepare, register


class Verdict(NamedTuple):
    name: str
    kind: s.RuleKind
    answer: Answer
    evidence: Sequence[Evidence] = ()  # for the first few violations of a constraint


def ask(db: Database, formula: str, add_data: AddData, limit: int | None) -> Answer:
    rule = s.Rule("query", "", parse_formula(formula))
    prepared = prepare(db, [rule], Path(), add_data, with_stored_rules=False)
    return _verdicts(db, prepared, limit, explained=0)[0].answer


def check(
    db: Facade, text: str, path: Path, add_data: AddData, limit: int | None, explained: int = 0
) -> list[Verdict]:
    """Answer the rules of a script and of any stored database, or raise a group of all errors.

    Evidence reads the relations anew for each violation, so only the first `explained` get it.
    """
    prepared = prepare(db, parse_each(text, str(path)), path.parent, add_data)
    if not prepared:
        raise SchemaError(
            f"{path} has no rule, so nothing was checked; a rule starts with forbid, require or"
            " query, as in forbid loop := Link(x, x)"
        )
    if not isinstance(db, Database):  # shards answer only what is registered
        return [_registered_verdict(db, each, limit) for each in prepared]
    return _verdicts(db, prepared, limit, explained)


def explain(
    db: Database, subject: str, kind: s.RuleKind, text: str, path: Path, add_data: AddData
) -> Explanation:
    """Explain a formula, or the rule of that name in the script or in a stored database."""
    statements = list(parse_each(text, str(path)))
    names = {statement.name for statement in statements if isinstance(statement, s.Rule)}
    is_name = subject in names or (subject.isidentifier() and subject not in ("true", "false"))
    if not is_name:
        statements.append(s.Rule(kind, "", parse_formula(subject), text=subject))
    prepared = prepare(db, statements, path.parent, add_data, needs_rows=False)
    rules = {each.rule.name: each for each in prepared}
    if is_name and subject not in rules:
        hint = suggestion(subject, rules) if rules else "; give its script with --rules"
        raise SchemaError(f"there is no rule named {subject}{hint}")
    rule, params, _ = rules[subject if is_name else ""]
    return db._rules.add(replace(rule, enforce=False), params).query.explain()


def _registered_verdict(db: Facade, prepared: Prepared, limit: int | None) -> Verdict:
    query, rule = register(db, prepared), prepared.rule
    sample = list(islice(query.witnesses(), limit))
    return Verdict(rule.name, rule.kind, Answer(query.count, query.variables, sample))


def _verdicts(
    db: Database, prepared: Iterable[Prepared], limit: int | None, explained: int
) -> list[Verdict]:
    session, schema = db._session, db._schema
    verdicts = []
    with session, ExitStack() as held:
        for rule, _, translation in prepared:
            schema.warn(translation)
            try:
                answer = answer_once(session, schema, translation, limit, held)
                violations = [] if rule.kind == "query" else answer.sample[:explained]
                reasons = [evidence(session, schema, translation, each) for each in violations]
            except FologicError as error:
                raise locate(error, rule.place) from None
            verdicts.append(Verdict(rule.name, rule.kind, answer, reasons))
    return verdicts
