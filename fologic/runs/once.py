"""Answers formulas once. It reads only the data that they need, and prepares for no updates."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from ..api.answer import Answer
from ..api.facade import Facade
from ..api.including import read_script
from ..engine import policy
from ..engine.answers import answer_once
from ..engine.engine import Engine, Params
from ..errors import FologicError, SchemaError, locate, suggestion
from ..explain.evidence import Evidence, evidence, recall
from ..explain.explanation import Explanation
from ..explain.explanation import explain as explain_entry
from ..isub.tables import repeatable
from ..syntax import tree as s
from ..syntax.parser import parse_each, parse_formula
from ..values import Witness, identity
from .choosing import Choose
from .preparation import AddData, Prepared, prepare, register


class Verdict(NamedTuple):
    name: str
    kind: s.RuleKind
    answer: Answer
    evidence: Sequence[Evidence] = ()  # for the first few violations of a constraint
    status: policy.Status = "pass"
    severity: s.Severity = "error"
    allowed: int | None = None  # how many violations, if the rule has an allowance
    messages: Sequence[str] | None = None  # one for each witness shown, if the rule has a message


@repeatable()
def ask(
    engine: Engine,
    formula: str,
    add_data: AddData,
    limit: int | None,
    params: Params | None = None,
    order: Sequence[str] = (),
) -> Answer:
    rule = s.Rule("query", "", parse_formula(formula))
    prepared = prepare(engine, [rule], Path(), add_data, with_stored_rules=False, params=params)
    return _verdicts(engine, prepared, limit, 0, order)[0].answer


@repeatable()
def check(
    engine: Engine,
    text: str,
    path: Path,
    add_data: AddData,
    limit: int | None,
    explained: int = 0,
    *,
    params: Params | None = None,
    choose: Choose | None = None,
) -> list[Verdict]:
    """Answer the rules of a script and of any stored database, or raise a group of all errors.

    Evidence reads the relations anew for each violation, so only the first `explained` get it.
    """
    script = parse_each(text, str(path))
    prepared = prepare(engine, script, path.parent, add_data, params=params, choose=choose)
    if not prepared:
        raise SchemaError(
            f"{path} has no rule, so nothing was checked; a rule starts with forbid, require or"
            " query, as in forbid loop := Link(x, x)"
        )
    if not engine.has_rows:  # shards answer only what is registered
        return [_registered_verdict(engine, each, limit) for each in prepared]
    return _verdicts(engine, prepared, limit, explained)


def explain(
    engine: Engine,
    subject: str,
    kind: s.RuleKind,
    text: str,
    path: Path,
    add_data: AddData,
    params: Params | None = None,
) -> Explanation:
    """Explain a formula, or the rule of that name in the script or in a stored database."""
    statements = read_script(text, path)
    names = {statement.name for statement in statements if isinstance(statement, s.Rule)}
    is_name = subject in names or (subject.isidentifier() and subject not in ("true", "false"))
    if not is_name:
        statements.append(s.Rule(kind, "", parse_formula(subject), text=subject))
    prepared = prepare(engine, statements, path.parent, add_data, needs_rows=False, params=params)
    rules = {each.rule.name: each for each in prepared}
    if is_name and subject not in rules:
        hint = suggestion(subject, rules) if rules else "; give its script with --rules"
        raise SchemaError(f"there is no rule named {subject}{hint}")
    rule, params, _ = rules[subject if is_name else ""]
    with engine.session:
        return explain_entry(engine, engine.add(replace(rule, enforce=False), params))


def _registered_verdict(engine: Engine, prepared: Prepared, limit: int | None) -> Verdict:
    query = register(Facade(engine), prepared)
    sample = list(islice(query.witnesses(), limit))
    return _verdict(engine, prepared.rule, _answer(query.count, query.variables, sample))


def _verdicts(
    engine: Engine,
    prepared: Iterable[Prepared],
    limit: int | None,
    explained: int,
    order: Sequence[str] = (),
) -> list[Verdict]:
    session, schema = engine.session, engine.schema
    verdicts = []
    with session, ExitStack() as held:
        for rule, _, translation in prepared:
            schema.doubts.warn(translation)
            try:
                found = answer_once(session, schema, translation, limit, held, order)
                answer = Answer(*found) if order else _answer(*found)
                violations = [] if rule.kind == "query" else answer.sample[:explained]
                reasons = [evidence(engine, translation, each) for each in violations]
            except FologicError as error:
                raise locate(error, rule.place) from None
            verdicts.append(_verdict(engine, rule, answer, reasons))
        recall(schema, [each for verdict in verdicts for each in verdict.evidence])
    return verdicts


def _verdict(
    engine: Engine, rule: s.Rule, answer: Answer, reasons: Sequence[Evidence] = ()
) -> Verdict:
    status = policy.status(rule, answer.count, engine.size_of)
    allowed = None if rule.allow is None else policy.tolerated(rule, engine.size_of)
    told = (policy.message_for(rule, witness) or "" for witness in answer.sample)
    messages = None if rule.message is None else list(told)
    return Verdict(rule.name, rule.kind, answer, reasons, status, rule.severity, allowed, messages)


def _answer(count: int, variables: tuple[str, ...], sample: list[Witness]) -> Answer:
    """Sorted, so that a whole sample depends on neither the plan nor the order of the rows."""
    for name in reversed(variables):
        if {type(witness[name]) for witness in sample} in ({int}, {str}):
            sample.sort(key=itemgetter(name))
        else:
            sample.sort(key=lambda witness: identity(witness[name]))
    return Answer(count, variables, sample)
