"""Checks the rules of a script once, and builds nothing that only later updates would need."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from .answers import Answer, answer_once
from .database import Database
from .errors import FologicError, SchemaError, locate
from .logic import syntax as s
from .logic.parser import parse_script
from .statements import Interpreter


class Verdict(NamedTuple):
    name: str
    kind: s.RuleKind
    answer: Answer


def check(
    db: Database, text: str, path: Path, load_data: Callable[[], None], limit: int | None
) -> list[Verdict]:
    """The script's relations are declared before the data is loaded, so that their types apply."""
    session, schema = db._session, db._schema
    statements = parse_script(text, str(path))
    interpreter = Interpreter(session, schema, db._rules, db.load, path.parent)
    rules: dict[str, s.Rule] = {}
    others = []
    for statement in statements:
        if isinstance(statement, s.Rule):
            if rules.setdefault(statement.name, statement) is not statement:
                raise SchemaError(
                    f"there is already a query or constraint named {statement.name}",
                    statement.place,
                )
        elif isinstance(statement, s.Drop) and statement.name in rules:
            del rules[statement.name]
        else:
            others.append(statement)
    with session.transaction():
        interpreter.run(statement for statement in others if isinstance(statement, s.Declare))
        load_data()
        interpreter.run(statement for statement in others if not isinstance(statement, s.Declare))

    with session, ExitStack() as held:
        translations = [schema.translate(rule.formula, rule.kind, None) for rule in rules.values()]
        verdicts = []
        for rule, translation in zip(rules.values(), translations, strict=True):
            schema.warn(translation)
            try:
                verdicts.append(
                    Verdict(rule.name, rule.kind, answer_once(session, schema, translation, limit, held))
                )
            except FologicError as error:
                raise locate(error, rule.place) from None
        return verdicts
