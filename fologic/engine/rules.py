"""The queries and constraints of a database, by name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count

from ..errors import SchemaError, suggestion, warn
from ..isub.tables import Strategy
from ..lint.ticks import aging_variables
from ..logic.resolve import resolve
from ..syntax import tree as s
from ..syntax.printer import show_name
from ..values import Identity, identity, is_collection, plain
from .answers import Answers
from .enforcement import Enforcement
from .inherited import Ratchet, SetAside
from .moving import MovableAnswers
from .policy import require_sound
from .schema import Narrow, Schema
from .session import Session


@dataclass(frozen=True, eq=False)
class Registered:
    rule: s.Rule
    is_named: bool  # else a query's name is empty, and a constraint's is made up
    params: Mapping[str, object]
    strategy: Strategy | None
    answers: MovableAnswers


class Rules:
    def __init__(self, session: Session, schema: Schema) -> None:
        self._session, self._schema = session, schema
        self.registered: dict[Answers, Registered] = {}
        self.queries: dict[str, Registered] = {}
        self.constraints: dict[str, Registered] = {}
        self.restored: set[Registered] = set()  # from a file; a program may state them again
        self.set_aside = SetAside(session)

    def named(self, name: str) -> Registered | None:
        return self.queries.get(name) or self.constraints.get(name)

    def _unused_name(self, stem: str) -> str:
        return next(name for n in count(1) if not self.named(name := f"{stem}_{n}"))

    def add(
        self,
        rule: s.Rule,
        params: Mapping[str, object] | None = None,
        strategy: Strategy | None = None,
        narrow: Narrow | None = None,
        *,
        is_stored: bool = False,
    ) -> Registered:
        with self._session, self._session.transaction:
            params, is_named = dict(params or {}), bool(rule.name)
            if not is_named and rule.kind != "query":
                rule = replace(rule, name=self._unused_name(rule.kind))
                if rule.enforce and self._session.keeper:
                    warn("this constraint has no name, so it ends when the file is closed")
            if known := self.named(rule.name):
                if not (known in self.restored and self._restates(known, rule, params, strategy)):
                    raise SchemaError(f"there is already a query or constraint named {rule.name}")
                if known.rule == rule:
                    return known
                self.remove(known)
            translation = self._schema.translate(rule.formula, rule.kind, params, strategy, narrow)
            require_sound(rule, translation.resolved, self._schema.signatures)
            for remark in aging_variables(translation.resolved):
                warn(*remark)
            self._schema.doubts.monitor(translation)
            used = {name: params[name] for name in translation.resolved.parameters}
            answers = MovableAnswers(self._session, self._schema, translation)
            self._session.on_rollback(answers.release)
            entry = Registered(rule, is_named, used, strategy, answers)
            self._list(entry)
            self._session.on_rollback(lambda: self._unlist(entry))
            self.set_aside.discard_rule(rule.name)
            if known:
                self.restored.add(entry)
            if rule.enforce and is_stored:
                Ratchet(rule, answers, self._schema)
            elif rule.enforce:
                Enforcement(rule, answers, self._schema).check()
            self._session.kernel.trim()
        return entry

    def reread(self, entry: Registered) -> None:
        """A relation that it reads has been replaced, in a way that leaves its answer as it is."""
        rule = entry.rule
        translation = self._schema.translate(rule.formula, rule.kind, entry.params, entry.strategy)
        self._schema.doubts.monitor_instead(entry.answers.translation, translation)
        entry.answers.move(translation)

    def _restates(
        self, known: Registered, rule: s.Rule, params: Mapping[str, object], given: Strategy | None
    ) -> bool:
        """It may say something else of itself, as a program does that has been edited."""
        older = replace(known.rule, severity=rule.severity, allow=rule.allow, message=rule.message)
        if (older, known.strategy) != (rule, given):
            return False
        resolve(rule.formula, self._schema.signatures, params)  # for its errors
        return all(_meaning(value) == _meaning(params[n]) for n, value in known.params.items())

    def require_unused_definition(self, name: str) -> None:
        if name in self._schema.stored:
            raise SchemaError(
                f"{name} is a stored relation; drop relation {show_name(name)} removes it"
            )
        if name not in self._schema.definitions:
            known = [*self.queries, *self.constraints, *self._schema.definitions]
            raise SchemaError(
                f"there is no query, constraint or define named {name}{suggestion(name, known)}"
            )
        readers = [
            (e.rule.name or e.rule.text, e.answers.translation) for e in self.registered.values()
        ]
        readers += [(other, d.translation) for other, d in self._schema.definitions.items()]
        users = [reader for reader, each in readers if name in each.resolved.relations]
        users += [
            e.rule.name
            for e in self.constraints.values()
            if e.rule.allow and e.rule.allow.relation == name
        ]
        if users:
            raise SchemaError(f"{name} is still used by {', '.join(dict.fromkeys(users))}")

    def remove(self, entry: Registered) -> None:
        """The tables go only at the commit, so that a rollback need not build them again."""
        with self._session.transaction:
            self._session.shield()
            if (answers := entry.answers) in self.registered:
                self._unlist(entry)
                self._session.on_rollback(lambda: self._list(entry))
                self._session.on_commit(answers.release)
                self._session.on_commit(lambda: self._schema.doubts.unmonitor(answers.translation))

    def _list(self, entry: Registered) -> None:
        self.registered[entry.answers] = entry
        entry.answers.show()
        if entry.rule.kind != "query":
            self.constraints[entry.rule.name] = entry
        elif entry.rule.name:
            self.queries[entry.rule.name] = entry

    def _unlist(self, entry: Registered) -> None:
        del self.registered[entry.answers]
        entry.answers.show(dropped=True)
        self.queries.pop(entry.rule.name, None)
        self.constraints.pop(entry.rule.name, None)


def _meaning(parameter: object) -> set[Identity]:
    """A collection can only follow `in`, where order and repeats do not matter."""
    return {identity(plain(v)) for v in (parameter if is_collection(parameter) else [parameter])}
