"""Runs the statements of a script."""

from collections.abc import Callable, Iterable
from pathlib import Path

from .errors import FologicError, FormulaError, locate
from .logic import syntax as s
from .rules import Rules
from .schema import Schema, declaration
from .session import Session


class Interpreter:
    """Use it inside a transaction. Each statement or `begin` block is then checked and reported as
    if it were a commit, though a later error still undoes it."""

    def __init__(
        self,
        session: Session,
        schema: Schema,
        rules: Rules,
        load: Callable[[Path, str | None], None],
        folder: Path,
    ) -> None:
        self._session, self._schema, self._rules = session, schema, rules
        self._load, self._folder = load, folder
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

    def _control(self, statement: s.Control) -> None:
        if statement.action == "begin":
            if self._begun:
                raise FormulaError("a transaction has already begun")
            self._session.begin()
            self._begun = statement
        elif not self._begun:
            raise FormulaError(f"this {statement.action} has no begin")
        else:
            self._begun = None
            self._session.commit() if statement.action == "commit" else self._session.rollback()

    def _perform(self, statement: s.Statement) -> None:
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
            case s.Control():
                self._control(statement)
            case s.Drop(name):
                self._rules.drop(name)

    def _write(self, atom: s.Atom, insert: bool) -> None:
        relation = self._schema.writable(atom.relation)
        values = [argument.value for argument in atom.arguments if isinstance(argument, s.Constant)]
        columns = dict(zip(atom.columns or (), values, strict=False))
        self._session.write(lambda: relation.write(() if columns else values, columns, insert))
