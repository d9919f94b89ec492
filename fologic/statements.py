"""Runs the statements of a script."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal

from .errors import FologicError, FormulaError, locate
from .logic import syntax as s
from .rules import Rules
from .schema import Schema, declaration
from .session import Session

Load = Callable[[Path, str | None], None]


class Performer:
    """What each statement does to a database."""

    def __init__(
        self, session: Session, schema: Schema, rules: Rules, load: Load, folder: Path
    ) -> None:
        self.session, self._schema, self._rules = session, schema, rules
        self._load, self._folder = load, folder

    def control(self, action: Literal["begin", "commit", "rollback"]) -> None:
        getattr(self.session, action)()

    def perform(self, statement: s.Statement) -> None:
        match statement:
            case s.Write(insert, atom):
                self._write(atom, insert)
            case s.Declare(name, columns, key, symmetric):
                declaration(
                    name, [column for column, _ in columns], key, symmetric
                )  # finds repeats
                wanted = declaration(name, dict(columns), key, symmetric)
                if (
                    name not in self._schema.stored
                    or self._schema.stored[name].declaration != wanted
                ):
                    self._schema.declare(wanted)
            case s.Load(path, name):
                self._load(self._folder / path, name)
            case s.Define():
                self._schema.define(statement)
            case s.Rule():
                self._rules.add(statement)
            case s.Drop(name):
                self._rules.drop(name)

    def _write(self, atom: s.Atom, insert: bool) -> None:
        relation = self._schema.writable(atom.relation)
        values = [argument.value for argument in atom.arguments if isinstance(argument, s.Constant)]
        columns = dict(zip(atom.columns or (), values, strict=False))
        self.session.write(lambda: relation.write(() if columns else values, columns, insert))


class Interpreter:
    """Use it inside a transaction. Each statement or `begin` block is then checked and reported as
    if it were a commit, though a later error still undoes it."""

    def __init__(self, performer: Performer) -> None:
        self._performer, self._session = performer, performer.session
        self._begun: s.Control | None = None

    def run(self, statements: Iterable[s.Statement]) -> None:
        try:
            for statement in statements:
                try:
                    self._perform(statement)
                    if self._session.depth == 1:
                        self._session.checkpoint()
                except FologicError as error:
                    raise locate(error, statement.place) from None
            if self._begun:
                raise FormulaError("this begin has no commit or rollback", self._begun.place)
        finally:
            if self._begun:
                self._control(s.Control("rollback"))

    def _perform(self, statement: s.Statement) -> None:
        if isinstance(statement, s.Control):
            self._control(statement)
        else:
            self._performer.perform(statement)

    def _control(self, statement: s.Control) -> None:
        begins = statement.action == "begin"
        if begins and self._begun:
            raise FormulaError("a transaction has already begun")
        if not begins and not self._begun:
            raise FormulaError(f"this {statement.action} has no begin")
        self._begun = None
        self._performer.control(statement.action)
        self._begun = statement if begins else None
