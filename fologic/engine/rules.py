"""The queries and constraints of a database, by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import count

from ..api.query import Constraint, Enforcement, Query
from ..errors import SchemaError, suggestion, warn
from ..explain.explanation import Explanation, explain
from ..isub.counting import Strategy
from ..logic.resolve import Resolved
from ..syntax import tree as s
from .answers import Answers
from .schema import Schema
from .session import Session

QueryMaker = Callable[..., Query]  # with the arguments of Query


@dataclass(frozen=True, eq=False)
class Registered:
    rule: s.Rule
    is_named: bool  # else a query's name is empty, and a constraint's is made up
    params: Mapping[str, object]
    strategy: Strategy | None
    answers: Answers
    query: Query
    constraint: Constraint | None


class Rules:
    def __init__(self, session: Session, schema: Schema, make_query: QueryMaker) -> None:
        self._session, self._schema, self._make_query = session, schema, make_query
        self.registered: dict[Answers, Registered] = {}
        self.queries: dict[str, Query] = {}
        self.constraints: dict[str, Constraint] = {}
        self.restored: set[Registered] = set()  # from a file; a program may state them again

    def _unused_name(self, stem: str) -> str:
        return next(name for n in count(1) if not self._is_taken(name := f"{stem}_{n}"))

    def add(
        self,
        rule: s.Rule,
        params: Mapping[str, object] | None = None,
        strategy: Strategy | None = None,
        narrow: Callable[[Resolved], None] | None = None,
    ) -> Registered:
        with self._session, self._session.transaction():
            params, is_named = dict(params or {}), bool(rule.name)
            if not is_named and rule.kind != "query":
                rule = replace(rule, name=self._unused_name(rule.kind))
                if rule.enforce and self._session.keeper:
                    warn("this constraint has no name, so it ends when the file is closed")
            if self._is_taken(rule.name):
                for entry in self.restored.intersection(self.registered.values()):
                    if (entry.rule, entry.params, entry.strategy) == (rule, params, strategy):
                        return entry
                raise SchemaError(f"there is already a query or constraint named {rule.name}")
            translation = self._schema.translate(rule.formula, rule.kind, params, strategy, narrow)
            self._schema.monitor(translation)
            used = {name: params[name] for name in translation.resolved.parameters}
            answers = Answers(self._session, self._schema, translation)
            self._session.on_rollback(answers.release)
            query = self._make_query(
                answers,
                rule.name or None,
                rule.text,
                lambda: self._drop(answers),
                lambda: self._explain(answers),
            )
            constraint = (
                None
                if rule.kind == "query"
                else Constraint(query, rule.name, rule.kind, rule.enforce)
            )
            entry = Registered(rule, is_named, used, strategy, answers, query, constraint)
            self._list(entry)
            self._session.on_rollback(lambda: self._unlist(entry))
            if constraint is not None and rule.enforce:
                Enforcement(constraint, answers).check()
            self._session.kernel.trim()
        return entry

    def drop(self, name: str) -> None:
        """Drop a query or a constraint, or else a definition that nothing names."""
        if self._is_taken(name):
            return (self.queries if name in self.queries else self.constraints)[name].drop()
        if name in self._schema.stored:
            raise SchemaError(f"{name} is a stored relation, and those cannot be dropped")
        if name not in self._schema.definitions:
            known = [*self.queries, *self.constraints, *self._schema.definitions]
            raise SchemaError(
                f"there is no query, constraint or define named {name}{suggestion(name, known)}"
            )
        readers = [
            (e.rule.name or e.rule.text, e.answers.translation) for e in self.registered.values()
        ]
        readers += [(other, d.translation) for other, d in self._schema.definitions.items()]
        if users := [
            reader for reader, translation in readers if name in translation.resolved.relations
        ]:
            raise SchemaError(f"{name} is still used by {', '.join(users)}")
        return self._schema.undefine(name)

    def _drop(self, answers: Answers) -> None:
        """The tables go only at the commit, so that a rollback need not build them again."""
        with self._session.transaction():
            if entry := self.registered.get(answers):
                self._unlist(entry)
                self._session.on_rollback(lambda: self._list(entry))
                self._session.on_commit(answers.release)
                self._session.on_commit(lambda: self._schema.unmonitor(answers.translation))

    def _explain(self, answers: Answers) -> Explanation:
        others = {
            e.rule.name or e.rule.text: a.require_alive()
            for a, e in self.registered.items()
            if a is not answers
        }
        names = {d.signature.atom: name for name, d in self._schema.definitions.items()}
        return explain(self.registered[answers].rule, answers, others, names)

    def _is_taken(self, name: str) -> bool:
        return name in self.queries or name in self.constraints

    def _list(self, entry: Registered) -> None:
        self.registered[entry.answers] = entry
        entry.answers.show()
        if entry.constraint is not None:
            self.constraints[entry.rule.name] = entry.constraint
        elif entry.rule.name:
            self.queries[entry.rule.name] = entry.query

    def _unlist(self, entry: Registered) -> None:
        del self.registered[entry.answers]
        entry.answers.show(dropped=True)
        self.queries.pop(entry.rule.name, None)
        self.constraints.pop(entry.rule.name, None)
