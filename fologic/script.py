"""Answers formulas once. It reads only the data that they need, and prepares for no updates."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from .answers import Answer, answer_once
from .database import Database
from .errors import FologicError, MisfitError, SchemaError, locate, suggestion
from .loading import Loader
from .logic import syntax as s
from .logic.parser import parse_formula, parse_script
from .logic.translate import Translation
from .needs import atoms, relations_read
from .statements import Interpreter

AddData = Callable[[Loader], None]


class Verdict(NamedTuple):
    name: str
    kind: s.RuleKind
    answer: Answer


def ask(db: Database, formula: str, add_data: AddData, limit: int | None) -> Answer:
    rule = s.Rule("query", "", parse_formula(formula))
    return _answer(db, [rule], [], Path(), add_data, limit)[0].answer


def check(
    db: Database, text: str, path: Path, add_data: AddData, limit: int | None
) -> list[Verdict]:
    rules: dict[str, s.Rule] = {}
    others = []
    for statement in parse_script(text, str(path)):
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
    return _answer(db, list(rules.values()), others, path.parent, add_data, limit)


def _answer(
    db: Database,
    rules: Sequence[s.Rule],
    others: Sequence[s.Statement],
    folder: Path,
    add_data: AddData,
    limit: int | None,
) -> list[Verdict]:
    translations = _prepare(db, rules, others, folder, add_data)
    with db._session, ExitStack() as held:
        verdicts = []
        for rule, translation in zip(rules, translations, strict=True):
            db._schema.warn(translation)
            try:
                answer = answer_once(db._session, db._schema, translation, limit, held)
            except FologicError as error:
                raise locate(error, rule.place) from None
            verdicts.append(Verdict(rule.name, rule.kind, answer))
        return verdicts


def _prepare(
    db: Database,
    rules: Sequence[s.Rule],
    others: Sequence[s.Statement],
    folder: Path,
    add_data: AddData,
) -> list[Translation]:
    """Read the relations that are named, and then whatever else the translated rules depend on.

    The script's relations are declared before the data is read, so that their types apply.
    """
    session, schema, loader = db._session, db._schema, Loader(db)
    mentions = list(atoms([*others, *rules]))
    defined = {statement.name for statement in others if isinstance(statement, s.Define)}
    named = defined | {atom.relation for atom in mentions}

    def load(path: Path, name: str | None) -> None:
        if session.depth > 1:  # inside `begin`, where a rollback must be able to undo it
            db.load(path, name)
        else:
            loader.add(path, name)
            loader.fill(named)

    interpreter = Interpreter(session, schema, db._rules, load, folder)
    with session.transaction():
        add_data(loader)
        interpreter.run(statement for statement in others if isinstance(statement, s.Declare))
        loader.fill(named)
        with _suggesting(mentions, lambda: [*db.relations, *loader.waiting, *defined]):
            interpreter.run(other for other in others if not isinstance(other, s.Declare))
            translations = [schema.translate(rule.formula, rule.kind, None) for rule in rules]
        if loader.waiting:
            loader.fill(relations_read(translations))
    return translations


@contextmanager
def _suggesting(mentions: Iterable[s.Atom], names: Callable[[], list[str]]) -> Iterator[None]:
    """A misspelt relation gets its suggestion from all names, even of tables that were skipped."""
    try:
        yield
    except SchemaError as error:
        known = names()
        for atom in mentions:
            message = f"there is no relation {atom.relation}"
            if atom.relation not in known and f"{message};" in str(error):
                raise MisfitError(message + suggestion(atom.relation, known), atom.place) from None
        raise
