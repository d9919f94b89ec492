"""Formulas that are asked once at a time. Each is kept by its text, with its parameters left open.

A formula is translated whenever that could raise an error or give a warning. Beside the schema,
both depend only on the types that the columns have held, on the *shape* of the parameters, which is
their types, and on their *ties*: which of them equal one another or a constant.
"""

from collections import OrderedDict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from types import NoneType
from typing import Any, TypeAlias

from ..errors import DataError, MemoryLimitError
from ..logic.goals import Given, Unsearchable
from ..logic.translate import Translation
from ..logic.witness import MAX_UNRELATED
from ..syntax import tree as s
from ..values import KINDS, Witness, identity, is_collection
from .answers import Found, answer_once
from .ranking import Ranking
from .schema import Schema
from .searches import Search, plain_parameter
from .session import Session

MAX_QUESTIONS = 256
MAX_TEXT = 10_000  # characters of one that is kept
MAX_VARIANTS = 16  # shapes of one question, and ties of one shape
MAX_SORTED = 1000  # witnesses of a search that are held to be ordered, if the limit is lower

#: Always plain, and among values of known types Python's equality is the language's.
_SIMPLE = frozenset([int, str, bool, NoneType])
_REREADABLE = frozenset([*KINDS, list, tuple, set, frozenset, range])

_Shape: TypeAlias = tuple[object, ...]
_Ties: TypeAlias = tuple[int, ...]


@dataclass
class _Prepared:
    search: Search
    constants: list[object]  # in the form in which they are compared
    quiet: set[_Ties] = field(default_factory=set)  # those that need no translation


@dataclass
class _Question:
    rule: s.Rule
    parameters: tuple[str, ...]
    shapes: dict[_Shape, _Prepared | None] = field(default_factory=dict)  # None if unsearchable


class Questions:
    def __init__(self, session: Session, schema: Schema) -> None:
        self._session, self._schema = session, schema
        self._kept: OrderedDict[str, _Question] = OrderedDict()  # the latest comes last
        schema.on_removal.append(self._kept.clear)

    def rule(self, text: object) -> s.Rule | None:
        """The text as it was parsed, if that is still known."""
        question = self._kept.get(text) if type(text) is str else None
        return question.rule if question else None

    def ask(
        self,
        rule: s.Rule,
        limit: int | None,
        params: Mapping[str, object] | None,
        order: Sequence[str] = (),
    ) -> Found:
        with self._session:
            translation = self._schema.translate(rule.formula, rule.kind, params)
            self._schema.doubts.warn(translation)
            if len(translation.resolved.variables) > MAX_UNRELATED:
                _ = translation.count  # for the limits that fewer variables cannot pass
            question = self._keep(rule, translation)
            values = {name: plain_parameter((params or {})[name]) for name in question.parameters}
            search = self._prepare(question, translation, values)
            if search and (found := _run(search, values.values(), limit, order)):
                return Found(found[0], search.variables, found[1])
            return self._count(translation, limit, order)

    def ask_again(
        self, text: object, limit: int | None, params: Any, order: Sequence[str] = ()
    ) -> tuple[int, tuple[str, ...], list[Witness]] | None:
        """None unless it is known to need no check. The text and parameters may be anything."""
        if type(text) is not str or text not in self._kept:
            return None
        with self._session.reading:
            question = self._kept.get(text)
            if not question or not (known := _quiet_search(question, params)):
                return None
            self._kept.move_to_end(text)
            search, values = known
            if found := _run(search, values, limit, order):
                return found[0], search.variables, found[1]
        with self._session:
            rule = question.rule
            translation = self._schema.translate(rule.formula, rule.kind, params)
            return self._count(translation, limit, order)

    def _keep(self, rule: s.Rule, translation: Translation) -> _Question:
        question = _Question(rule, tuple(sorted(translation.resolved.parameters)))
        if type(rule.text) is str and 0 < len(rule.text) <= MAX_TEXT:
            question = self._kept.setdefault(rule.text, question)
            self._kept.move_to_end(rule.text)
            if len(self._kept) > MAX_QUESTIONS:
                self._kept.popitem(last=False)
        return question

    def _prepare(
        self, question: _Question, translation: Translation, params: Mapping[str, Given]
    ) -> Search | None:
        shapes, values = question.shapes, list(params.values())
        known = shapes.get(shape := _shape(values))
        if shape not in shapes or (known and not known.search.is_current()):
            known = None
            with suppress(Unsearchable):
                made = Search(
                    self._session, self._schema, question.rule.formula, translation, params
                )
                known = _Prepared(made, list(map(_comparable, made.constants)))
            shapes[shape] = known
            if len(shapes) > MAX_VARIANTS:
                del shapes[next(iter(shapes))]
        if not known:
            return None
        if known.search.folds:
            known.search.fit(self._schema, translation)
        elif len(known.quiet) < MAX_VARIANTS and not self._schema.doubts.is_suspect(translation):
            known.quiet.add(_ties([*map(_comparable, values)], known.constants))
        return known.search

    def _count(self, translation: Translation, limit: int | None, order: Sequence[str]) -> Found:
        """By views, which have the first claim on memory."""
        while True:
            try:
                with ExitStack() as held:
                    held.callback(self._session.kernel.trim)
                    return answer_once(self._session, self._schema, translation, limit, held, order)
            except MemoryLimitError:
                if not self._session.kernel.drop_spares():
                    raise


def _run(
    search: Search, values: Iterable[Given], limit: int | None, order: Sequence[str]
) -> tuple[int, list[Witness]] | None:
    """A search cannot stream its witnesses, so ordering many of them is left to views."""
    if not order:
        return search.run(values, limit)
    ranking = Ranking(order, search.variables)
    found = search.run(values, None if limit is None else max(limit, MAX_SORTED))
    if not found or len(found[1]) < found[0]:
        return None
    return found[0], ranking.first(found[1], limit)


def _quiet_search(question: _Question, params: Any) -> tuple[Search, list[Given]] | None:
    """The search for these parameters, and their plain values."""
    if type(params := {} if params is None else params) is not dict:
        return None
    try:
        values = keys = [params[name] for name in question.parameters]
        shape: _Shape = tuple(map(type, values))
        if not _SIMPLE.issuperset(shape):
            if any(type(v) not in _REREADABLE and is_collection(v) for v in values):
                return None  # it may be an iterator, which can be read only once
            values = list(map(plain_parameter, values))
            shape, keys = _shape(values), list(map(_comparable, values))
    except (KeyError, DataError):
        return None
    known = question.shapes.get(shape)
    if known and _ties(keys, known.constants) in known.quiet and known.search.is_current():
        return known.search, values
    return None


def _shape(values: list[Given]) -> _Shape:
    return tuple(frozenset(map(type, v)) if isinstance(v, list) else type(v) for v in values)


def _comparable(value: Given) -> object:
    return frozenset(map(identity, value)) if isinstance(value, list) else identity(value)[1]


def _ties(values: list[object], constants: list[object]) -> _Ties:
    if len(values) + len(constants) < 2:
        return ()
    return tuple(map([*constants, *values].index, values))
