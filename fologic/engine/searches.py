"""A formula that the kernel can answer by searching the stored rows, for any of its parameters."""

from collections.abc import Iterable, Mapping, Sequence

from ..kernel import Route
from ..logic.formula import Resolved
from ..logic.goals import Given, Unsearchable, limited, open_formula
from ..logic.routes import route
from ..logic.translate import Translation
from ..syntax import tree as s
from ..values import Value, Witness, is_collection, plain, witness_recaster
from .schema import Schema
from .session import Session


def plain_parameter(value: object) -> Given:
    return list(map(plain, value)) if is_collection(value) else plain(value)


class Search:
    """Raises Unsearchable. Use it under the session's lock, and only while its relations last."""

    def __init__(
        self,
        session: Session,
        schema: Schema,
        tree: s.Formula,
        translation: Translation,
        params: Mapping[str, Given],
        pinned: Sequence[str] = (),
    ) -> None:
        def definition(name: str) -> tuple[s.Define, Resolved]:
            found = schema.definitions[name]
            return found.statement, found.translation.resolved

        opened = open_formula(tree, translation.resolved, params, schema.signatures, definition)
        # Unlike a parameter, a pinned value is not in the universe unless the formula finds it.
        if not limited(opened.goal, set(opened.inputs)).issuperset(map(opened.head.get, pinned)):
            raise Unsearchable
        self._route = Route(session.kernel, route(opened, pinned, session.core.number))
        self._kernel = session.kernel
        self.variables = translation.resolved.names
        self.constants, self.folds = opened.constants, opened.folds

        stored = _stored_behind(translation.resolved, schema)
        self._types = [(schema.stored[name], list(schema.stored[name].seen)) for name in stored]
        self.fit(schema, translation)

    def fit(self, schema: Schema, translation: Translation) -> None:
        """Give values the types that this reading of the formula gives them."""
        types = zip(self.variables, schema.answer_types(translation), strict=True)
        self._recast = witness_recaster(dict(types))

    def is_current(self) -> bool:
        """Its columns have held just the types that they had when it was made."""
        for relation, seen in self._types:  # noqa: SIM110, as `all` takes three times as long
            if relation.seen != seen:
                return False
        return True

    def run(
        self, params: Iterable[Given], limit: int | None, pinned: Iterable[Value] = ()
    ) -> tuple[int, list[Witness]] | None:
        """The count and some witnesses; None if views are likely to be cheaper."""
        found = self._route.search(self._kernel, [*params, *self.constants, *pinned], limit)
        if found and self._recast:
            self._recast(found[1])
        return found


def _stored_behind(resolved: Resolved, schema: Schema) -> set[str]:
    names, waiting = set(), list(resolved.relations)
    while waiting:
        if (name := waiting.pop()) not in names and name in schema.definitions:
            waiting += schema.definitions[name].translation.resolved.relations
        names.add(name)
    return names & schema.stored.keys()
