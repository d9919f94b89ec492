"""Runs a script up to the point where its rules can be answered, and finds all of its errors."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import inf
from pathlib import Path

from ..api import arguments
from ..api.facade import Facade
from ..api.including import expanded
from ..api.live.mirror import Mirror
from ..api.loading import Loader, load
from ..api.query import Query
from ..api.statements import Interpreter
from ..engine.engine import Engine
from ..engine.policy import require_sound
from ..errors import FologicError, MisfitError, Place, SchemaError, locate, suggestion, warn
from ..logic.conditions import relation_hint
from ..logic.resolve import find_columns
from ..logic.translate import relations_read
from ..sources.feeds.events import Wanted
from ..sources.options import ReadOptions
from ..sources.tables import file_sources
from ..syntax import tree as s
from ..syntax.parser import Unreadable
from .choosing import Choose, require_used, rule_names, with_values, without
from .needs import Prepared as Prepared
from .needs import (
    bases,
    cells_read,
    columns_read,
    declarations_first,
    depended_on,
    dropped,
    relations_named,
)

AddData = Callable[[Loader], None]


def prepare(
    engine: Engine,
    script: Iterable[s.Statement | Unreadable],
    folder: Path,
    add_data: AddData,
    *,
    with_stored_rules: bool = True,
    read_all: bool = False,
    needs_rows: bool = True,
    params: Mapping[str, object] | None = None,
    choose: Choose | None = None,
) -> list[Prepared]:
    """The script's rules, then those of stored databases, with the data that they depend on read.

    If anything is wrong, it raises an ExceptionGroup of FologicErrors in the order of their lines.
    """
    narrows = engine.has_rows and needs_rows and not read_all
    preparer = _Preparer(engine, folder, narrows, arguments.params(params) or {})
    with engine.transaction():
        with preparer.noting():
            preparer.read(expanded(script, folder), add_data, choose)
            prepared = preparer.translate(with_stored_rules)
        if preparer.errors:
            raise ExceptionGroup("the script has errors", _in_order(preparer.errors))
        preparer.complete(prepared, read_all)
        if needs_rows and not read_all:
            preparer.warn_of_unfilled(prepared)
    return prepared


def add_postgres(loader: Loader, url: str) -> None:
    from ..sources.postgres import read_once

    def take(wanted: Wanted) -> None:
        Mirror(Facade(loader.engine)).apply(read_once(url, wanted))

    loader.take_database = take


def register(db: Facade, prepared: Prepared) -> Query:
    """Nothing is enforced: the data is only being looked at."""
    rule, params, _ = prepared
    try:
        return db.__register__(replace(rule, enforce=False), params)
    except FologicError as error:
        raise locate(error, rule.place) from None


def _in_order(errors: Sequence[FologicError]) -> list[FologicError]:
    def position(error: FologicError) -> tuple[bool, str, float]:
        place = error.__place__
        return (False, place.file or "", place.line) if place else (True, "", inf)

    return sorted(errors, key=position)


class _Preparer(Interpreter):
    """Goes on after an error, but passes over whatever is wrong only as a consequence of it."""

    def __init__(
        self, engine: Engine, folder: Path, narrows: bool, params: Mapping[str, object]
    ) -> None:
        """If it `narrows`, the columns that no rule reads are left out."""
        super().__init__(engine, self._load_named)
        self._narrows, self._params = narrows, params
        self._unwanted: set[str] = set()  # the rules that are not chosen
        self._schema, self._rules, self._folder = engine.schema, engine.rules, folder
        self._db, self._loader = Facade(engine), Loader(engine)
        self.errors: list[FologicError] = []
        self._written: dict[str, s.Rule] = {}
        self._stored: dict[str, tuple[s.Rule, Mapping[str, object]]] = {}
        self._named: set[str] = set()  # the relations that the script defines or mentions
        self._defined: set[str] = set()
        self._unfilled: dict[str, s.Declare] = {}  # by the script itself, or a stored database
        self._failed: set[str] = set()  # the names that a faulty statement was to introduce
        self._lacks_tables = False  # a load has failed, and any relation might have been in it

    @contextmanager
    def noting(self, place: Place | None = None) -> Iterator[None]:
        try:
            yield
        except FologicError as error:
            self.errors.append(locate(error, place))

    def read(
        self, script: Sequence[s.Statement | Unreadable], add_data: AddData, choose: Choose | None
    ) -> None:
        """Relations are declared before the data is read, so that their types apply."""
        statements = list(self._readable(script))
        if not self.errors:
            with self.noting():
                require_used(self._params, statements)
        self._schema.keeps_copies = True
        self._schema.foresee(statements)
        self._loader.reads = {name: set() for name in cells_read(statements) if self._narrows}
        add_data(self._loader)  # which may ask for more columns
        self._adopt_stored_rules()
        if choose and not self.errors:
            names = rule_names(statements, self._folder, self._stored)
            self._unwanted = set(names) - set(choose(names))
            statements = without(self._unwanted, statements)
        self._defined = {each.name for each in statements if isinstance(each, s.Define)}
        self._named = self._defined | relations_named(statements)
        read = cells_read(statements)
        self._loader.reads = {n: read[n] | c for n, c in self._loader.reads.items() if n in read}
        stored = set(self._db.relations)
        declarations, rest = declarations_first(statements)
        written = {each.atom.relation for each in statements if isinstance(each, s.Write)}
        settled = stored | written | dropped(statements)
        self._unfilled = {d.name: d for d in declarations if d.name not in settled}
        self.run(declarations)
        if (take := self._loader.take_database) and not self.errors:
            local = stored | self._filled_locally(statements)
            take({name: c for name, c in columns_read(statements).items() if name not in local})
        elif take:
            self._lacks_tables = True
        self._loader.fill(self._named - self._failed)
        with self.noting():
            self.run(rest)
        self._adopt_stored_rules()

    def translate(self, with_stored_rules: bool) -> list[Prepared]:
        rules: list[tuple[s.Rule, Mapping[str, object]]]
        rules = [(rule, self._params) for rule in self._written.values()]
        if with_stored_rules:
            rules += (each for name, each in self._stored.items() if name not in self._written)
        prepared = []
        for rule, params in rules:
            if rule.name not in self._unwanted and self._fits(rule):
                with self.noting(rule.place):
                    translation = self._schema.translate(rule.formula, rule.kind, params)
                    require_sound(rule, translation.resolved, self._schema.signatures)
                    prepared.append(Prepared(rule, params, translation))
        return prepared

    def complete(self, prepared: Sequence[Prepared], read_all: bool) -> None:
        """Read what the answers depend on, though the script does not name it."""
        if self._loader.has_more:
            needed = None if read_all else depended_on(prepared, self._schema)
            self._loader.fill(needed)
            if needed is None:
                self._loader.fill_universe()
        if self._loader.take_database:
            for rule, _, translation in prepared:
                if relations_read([translation]) is None:
                    warn(
                        f"{rule.name or 'the formula'} ranges over all values, which here are only"
                        " those in the tables and columns that were taken from the database",
                        rule.place,
                    )

    def warn_of_unfilled(self, prepared: Sequence[Prepared]) -> None:
        """A file that was renamed or forgotten would otherwise make its rules pass."""
        loader = self._loader
        if not self._unfilled or loader.take_database:  # a server refuses a table that it lacks
            return
        needed = depended_on(prepared, self._schema)
        for name, declaration in self._unfilled.items():
            is_empty = name not in loader.filled and not self._db.relations[name].size
            if is_empty and (needed is None or name in needed):
                hint = suggestion(name, loader.waiting) if loader.waiting else ""
                warn(
                    f"{name} is empty: no DATA has its name, or is given as {name}=FILE{hint}",
                    declaration.place,
                )

    def _filled_locally(self, statements: Sequence[s.Statement]) -> set[str]:
        """The relations that get their rows from files, or from the script that declares them."""
        names = set(self._loader.waiting)
        for statement in statements:
            match statement:
                case s.Write(atom=atom) if atom.relation in self._db.relations:
                    names.add(atom.relation)
                case s.Load(path, name, written):
                    with suppress(FologicError):  # the load will report it, in its place
                        options = ReadOptions.written(written)
                        found = file_sources(self._folder / path, name, options)
                        names.update(source.relation for source in found)
        return names

    def _readable(self, script: Iterable[s.Statement | Unreadable]) -> Iterator[s.Statement]:
        for statement in script:
            if isinstance(statement, Unreadable):
                self.errors.append(statement.error)
                self._excuse(statement.name, statement.is_load)
            else:
                yield statement

    def _perform(self, statement: s.Statement) -> None:
        try:
            if self._attempt(statement):
                return
        except FologicError as error:
            self.errors.append(locate(error, statement.place))
        if isinstance(statement, s.Declare | s.Define | s.Load):
            self._excuse(statement.name, isinstance(statement, s.Load))

    def _attempt(self, statement: s.Statement) -> bool:
        """Rules are only collected: registering them would build views for updates."""
        match statement:
            case s.Rule(name=name):
                if self._written.setdefault(name, statement) is not statement:
                    raise SchemaError(f"there is already a query or constraint named {name}")
            case s.Drop(name) if name in self._written or name in self._stored:
                self._written.pop(name, None)
                self._stored.pop(name, None)
            case s.Drop(name) | s.DropRelation(name) if name in self._failed:
                return False
            case s.DropRelation(name):
                stored = (rule for rule, _ in self._stored.values())
                self._engine.drop_relation(name, [*self._written.values(), *stored])
            case _ if not self._fits(statement):
                return False
            case s.Define():
                super()._perform(with_values(statement, self._params))
            case _:
                super()._perform(statement)
        return True

    def _excuse(self, name: str | None, is_load: bool) -> None:
        if name is not None:
            self._failed.add(name)
        elif is_load:
            self._lacks_tables = True

    def _fits(self, statement: s.Statement) -> bool:
        """Whether every atom fits its relation. Each one that does not is an error of its own."""
        misfits = [atom for atom in s.atoms([statement]) if not self._atom_fits(atom, statement)]
        for name in bases([statement]) - self._schema.signatures.keys():
            if name not in self._failed and not self._lacks_tables:
                message = f"there is no relation {name}{self._hint(name)}"
                self.errors.append(MisfitError(message, statement.place))
            return False
        return not misfits

    def _atom_fits(self, atom: s.Atom, statement: s.Statement) -> bool:
        name, signatures = atom.relation, self._schema.signatures
        if isinstance(statement, s.Define) and name == statement.name:
            return True  # recursion, which is refused in its own words
        if name in self._failed or (self._lacks_tables and name not in signatures):
            return False
        try:
            if name not in signatures:
                raise MisfitError(f"there is no relation {name}{self._hint(name)}", atom.place)
            if not isinstance(statement, s.Write):  # which may give a key alone
                find_columns(atom, signatures[name])
        except MisfitError as error:
            self.errors.append(error)
            return False
        return True

    def _hint(self, name: str) -> str:
        """A misspelt relation gets its suggestion from all names, even of tables not yet read."""
        if name in self._defined:
            return " here; a define must come before its use"
        return relation_hint(
            name, [*self._schema.signatures, *self._loader.waiting, *self._defined]
        )

    def _load_named(self, path: Path, name: str | None, options: ReadOptions) -> None:
        path = self._folder / path
        if self._session.depth > 1:  # inside `begin`, where a rollback must be able to undo it
            load(self._engine, path, name, options)
        else:
            self._loader.add(path, name, options)
            self._adopt_stored_rules()
            self._loader.fill(self._named - self._failed)

    def _adopt_stored_rules(self) -> None:
        """They are answered like the script's own, so that one that is enforced stops nothing."""
        for entry in list(self._rules.registered.values()):
            self._stored[entry.rule.name] = entry.rule, entry.params
            self._engine.remove(entry)
        for name, (rule, params, _) in self._rules.set_aside.rules.items():
            self._stored[name] = rule, params  # so that it is an error, and does not just pass
            self._rules.set_aside.discard_rule(name)
